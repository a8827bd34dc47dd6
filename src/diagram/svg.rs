//! Writes the panels as SVG.

use syntone_compiler::picture::{Node, Panel, Shape};

use super::layout::{self, Layout, Place, Route};

const MARGIN: f64 = 24.0;
const LINE_HEIGHT: f64 = 16.0;
/// Of the monospaced font at 13 pixels.
const CHARACTER_WIDTH: f64 = 7.9;

/// The user's text stays text. XML has no way to write most control characters.
fn escape(text: &str) -> String {
    let is_allowed = |character: &char| !character.is_control() && !matches!(character, '\u{fffe}' | '\u{ffff}');
    text.chars().filter(is_allowed).collect::<String>().replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn lines(node: &Node) -> impl Iterator<Item = (&String, &'static str)> {
    node.name.iter().map(|name| (name, "bold")).chain(node.lines.iter().map(|line| (line, "normal")))
}

fn size(node: &Node) -> (f64, f64) {
    let longest = lines(node).map(|(line, _)| line.chars().count()).max().unwrap_or(0);
    if node.shape == Shape::Junction {
        (6.0, 6.0)
    } else {
        (longest as f64 * CHARACTER_WIDTH + 20.0, lines(node).count() as f64 * LINE_HEIGHT + 12.0)
    }
}

fn node(node: &Node, Place { left, middle, width, height }: Place) -> String {
    let (fill, radius) = match node.shape {
        Shape::Source => ("#f2f2f2", 14),
        Shape::Control => ("#ffe9b8", 14),
        Shape::Formula => ("#ffffff", 3),
        Shape::Call => ("#d5e8f7", 3),
        Shape::Own => ("#d3efdc", 3),
        Shape::State => ("#f3dcec", 3),
        Shape::Output => ("#ffd5c2", 14),
        Shape::Junction => ("#444444", 3),
    };
    let top = middle - height / 2.0;
    let mut svg = format!(
        "<rect x='{left:.1}' y='{top:.1}' width='{width:.1}' height='{height:.1}' rx='{radius}' fill='{fill}' stroke='#444444'/>\n"
    );
    for (row, (line, weight)) in (0..).zip(lines(node).filter(|(line, _)| !line.is_empty())) {
        let x = left + width / 2.0;
        let y = top + 18.5 + f64::from(row) * LINE_HEIGHT;
        svg += &format!(
            "<text x='{x:.1}' y='{y:.1}' text-anchor='middle' font-weight='{weight}'>{}</text>\n",
            escape(line)
        );
    }
    svg
}

fn arrow(route: &Route, places: &[Place]) -> String {
    // Feedback runs a little lower, so that it does not lie on the arrow that it answers.
    let drop = if route.is_feedback { 8.0 } else { 0.0 };
    let ends = |stop: &usize| {
        [places[*stop].left, places[*stop].left + places[*stop].width].map(|x| (x, places[*stop].middle + drop))
    };
    let mut points: Vec<(f64, f64)> =
        route.stops.iter().flat_map(ends).skip(1).take(2 * route.stops.len() - 2).collect();
    if route.is_feedback {
        points.reverse();
    }
    let mut path = format!("M{:.1} {:.1}", points[0].0, points[0].1);
    if route.stops[0] == route.stops[1] {
        let Place { left, middle, width, height } = places[route.stops[0]];
        path = format!("M{:.1} {:.1} c0 18 -28 18 -28 0", left + width / 2.0 + 14.0, middle + height / 2.0);
    } else {
        for pair in points.windows(2) {
            let (_, from) = pair[0];
            let (x, to) = pair[1];
            let half_way = (pair[0].0 + pair[1].0) / 2.0;
            path += &format!(" C{half_way:.1} {from:.1} {half_way:.1} {to:.1} {x:.1} {to:.1}");
        }
    }
    let dashes = if route.is_feedback { " stroke-dasharray='5 3'" } else { "" };
    format!("<path d='{path}' fill='none' stroke='#555555'{dashes} marker-end='url(#head)'/>\n")
}

pub fn document(panels: &[Panel]) -> String {
    let mut body = String::new();
    let mut widest = 0f64;
    let mut top = MARGIN;
    for panel in panels {
        let Layout { places, routes, width, height } = layout::arrange(panel, panel.nodes.iter().map(size).collect());
        body += &format!(
            "<text x='{MARGIN}' y='{:.1}' font-size='17' font-weight='bold'>{}</text>\n",
            top + 12.0,
            escape(&panel.title)
        );
        body += &format!("<g transform='translate({MARGIN} {:.1})'>\n", top + 30.0);
        body.extend(routes.iter().map(|route| arrow(route, &places)));
        body.extend(panel.nodes.iter().zip(&places).map(|(shown, &place)| node(shown, place)));
        body += "</g>\n";
        widest = widest.max(width).max(11.0 * panel.title.chars().count() as f64);
        top = top + height + 30.0 + 1.5 * MARGIN;
    }
    let width = widest + 2.0 * MARGIN;
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width:.0}' height='{top:.0}' viewBox='0 0 {width:.0} {top:.0}' font-family='DejaVu Sans Mono, Menlo, Consolas, monospace' font-size='13'>\n\
         <defs><marker id='head' markerWidth='8' markerHeight='8' refX='8' refY='4' orient='auto'><path d='M0 0 L8 4 L0 8 z' fill='#555555'/></marker></defs>\n\
         <rect width='100%' height='100%' fill='#ffffff'/>\n{body}</svg>\n"
    )
}

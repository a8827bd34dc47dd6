//! Places a panel's nodes in columns, so that signals run from left to right and few arrows cross.

use syntone_compiler::picture::{Panel, Shape};

const COLUMN_GAP: f64 = 46.0;
const ROW_GAP: f64 = 16.0;

#[derive(Clone, Copy, Default)]
pub struct Place {
    pub left: f64,
    pub middle: f64,
    pub width: f64,
    pub height: f64,
}

pub struct Route {
    /// From left to right: a node, the gaps that it passes through, and a node.
    pub stops: Vec<usize>,
    /// Whether the signal runs against the columns.
    pub is_feedback: bool,
}

pub struct Layout {
    /// The nodes, and then the gaps.
    pub places: Vec<Place>,
    pub routes: Vec<Route>,
    pub width: f64,
    pub height: f64,
}

/// Each node after its sources, apart from those that close a cycle. The search starts from the outputs.
fn order(panel: &Panel) -> Vec<usize> {
    let mut order = Vec::new();
    let mut seen = vec![false; panel.nodes.len()];
    let sources = |node: usize| panel.edges.iter().filter(move |edge| edge.1 == node).map(|edge| edge.0);
    let is_output = |&node: &usize| panel.nodes[node].shape == Shape::Output;
    for root in (0..panel.nodes.len()).filter(is_output).chain(0..panel.nodes.len()) {
        let mut stack: Vec<usize> = (!std::mem::replace(&mut seen[root], true)).then_some(root).into_iter().collect();
        while let Some(&node) = stack.last() {
            match sources(node).find(|&source| !std::mem::replace(&mut seen[source], true)) {
                Some(source) => stack.push(source),
                None => order.extend(stack.pop()),
            }
        }
    }
    order
}

pub fn arrange(panel: &Panel, sizes: Vec<(f64, f64)>) -> Layout {
    let order = order(panel);
    let mut rank = vec![0; order.len()];
    for (position, &node) in order.iter().enumerate() {
        rank[node] = position;
    }
    let forward: Vec<(usize, usize, bool)> = panel
        .edges
        .iter()
        .map(|&(from, to)| if rank[from] < rank[to] { (from, to, false) } else { (to, from, true) })
        .collect();
    // As early as it can be, and then as close as it can be to what reads it.
    let mut column = vec![0; order.len()];
    for &node in &order {
        column[node] = forward
            .iter()
            .filter(|edge| edge.1 == node && edge.0 != node)
            .map(|edge| column[edge.0] + 1)
            .max()
            .unwrap_or(0);
    }
    for &node in order.iter().rev() {
        column[node] = forward
            .iter()
            .filter(|edge| edge.0 == node && edge.1 != node)
            .map(|edge| column[edge.1] - 1)
            .min()
            .unwrap_or(column[node]);
    }

    let mut places: Vec<Place> =
        sizes.into_iter().map(|(width, height)| Place { width, height, ..Place::default() }).collect();
    let mut columns = vec![Vec::new(); column.iter().max().map_or(0, |last| last + 1)];
    for &node in order.iter() {
        columns[column[node]].push(node);
    }
    let route = |&(from, to, is_feedback): &(usize, usize, bool)| {
        let gaps = (column[from] + 1..column[to]).map(|between| {
            columns[between].push(places.len());
            places.push(Place::default());
            places.len() - 1
        });
        Route { stops: [from].into_iter().chain(gaps).chain([to]).collect(), is_feedback }
    };
    let routes: Vec<Route> = forward.iter().map(route).collect();
    place_rows(&mut places, &mut columns, &routes);

    let mut width = 0.0;
    for nodes in &columns {
        let widest = nodes.iter().fold(0f64, |widest, &node| widest.max(places[node].width));
        for &node in nodes {
            places[node].width = if node < order.len() { places[node].width } else { widest };
            places[node].left = width + (widest - places[node].width) / 2.0;
        }
        width += widest + COLUMN_GAP;
    }
    let top = places.iter().fold(f64::MAX, |top, place| top.min(place.middle - place.height / 2.0));
    for place in places.iter_mut() {
        place.middle -= top;
    }
    let height = places.iter().fold(0f64, |bottom, place| bottom.max(place.middle + place.height / 2.0));
    Layout { places, routes, width: width - COLUMN_GAP, height }
}

/// Moves each node towards the mean height of its neighbours, sweeping to and fro.
fn place_rows(places: &mut [Place], columns: &mut [Vec<usize>], routes: &[Route]) {
    let mut neighbours = vec![[Vec::new(), Vec::new()]; places.len()];
    for pair in routes.iter().flat_map(|route| route.stops.windows(2)).filter(|pair| pair[0] != pair[1]) {
        neighbours[pair[1]][0].push(pair[0]);
        neighbours[pair[0]][1].push(pair[1]);
    }
    for sweep in 0..12 {
        for index in 0..columns.len() {
            let nodes = if sweep % 2 == 0 { &mut columns[index] } else { &mut columns[columns.len() - 1 - index] };
            let wish = |node: usize| match &neighbours[node][sweep % 2] {
                others if others.is_empty() => places[node].middle,
                others => others.iter().map(|&other| places[other].middle).sum::<f64>() / others.len() as f64,
            };
            let mut wishes: Vec<(f64, usize)> = nodes.iter().map(|&node| (wish(node), node)).collect();
            wishes.sort_by(|first, second| first.0.total_cmp(&second.0));
            let mut floor = f64::MIN;
            let mut pushed = 0.0;
            for &(wish, node) in &wishes {
                places[node].middle = wish.max(floor + places[node].height / 2.0);
                floor = places[node].middle + places[node].height / 2.0 + ROW_GAP;
                pushed += (places[node].middle - wish) / wishes.len() as f64;
            }
            for &node in nodes.iter() {
                places[node].middle -= pushed;
            }
        }
    }
}

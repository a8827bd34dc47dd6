//! The oscilloscope, the spectrum, the level meters and the probes.

use std::sync::atomic::Ordering::Relaxed;

use ratatui::prelude::*;
use ratatui::widgets::Block;
use ratatui::widgets::canvas::{self, Canvas};
use syntone_display::scope::{
    HISTORY, History, Meter, SCOPE_FRAMES, SPECTRUM_FLOOR, meter_share, shown_probes, spectrum_band,
};
use syntone_live::Session;
use syntone_runtime::Patch;

const COLOURS: [Color; 4] = [Color::Cyan, Color::Magenta, Color::Green, Color::Yellow];

type Path = Vec<(f64, f64)>;

pub struct Signals {
    sample_rate: u32,
    history: History,
    /// Redraws for which the limiter's mark stays lit.
    limiting: u8,
    /// Where the probes that fit begin.
    pub first_probe: usize,
}

fn plot(frame: &mut Frame, area: Rect, (title, footer): (&str, String), bounds: [[f64; 2]; 2], paths: &[Path]) {
    let block = Block::bordered()
        .border_style(Style::new().dim())
        .title(format!(" {title} ").not_dim())
        .title_bottom(Line::from(format!(" {footer} ")).right_aligned());
    let paint = |context: &mut canvas::Context| {
        for (path, color) in paths.iter().zip(COLOURS.into_iter().cycle()).collect::<Vec<_>>().into_iter().rev() {
            for ends in path.windows(2) {
                context.draw(&canvas::Line::new(ends[0].0, ends[0].1, ends[1].0, ends[1].1, color));
            }
        }
    };
    frame.render_widget(Canvas::default().block(block).x_bounds(bounds[0]).y_bounds(bounds[1]).paint(paint), area);
}

/// They fill as many columns as they need. A narrow column has room only for the bars.
fn draw_probe_meters(frame: &mut Frame, area: Rect, meters: &[Meter]) {
    let block = Block::bordered().border_style(Style::new().dim()).title(" Meters ".not_dim());
    let inside = block.inner(area);
    frame.render_widget(block, area);
    let column_count = meters.len().div_ceil(inside.height.max(1).into());
    let columns = Layout::horizontal(vec![Constraint::Fill(1); column_count]).spacing(1).split(inside);
    let widest_name = meters.iter().map(|meter| Span::raw(meter.name).width()).max().unwrap_or(0);
    for (row, meter) in columns.iter().flat_map(|column| column.rows()).zip(meters) {
        let name_width = widest_name.min(usize::from(row.width / 3)) as u16;
        let value_width = if row.width >= 24 { 9 } else { 0 };
        let widths = [Constraint::Length(name_width), Constraint::Fill(1), Constraint::Length(value_width)];
        let [name, bar, value] = Layout::horizontal(widths).spacing(1).areas(row);
        let lit = (meter.share * f32::from(bar.width)).round() as usize;
        frame.render_widget(Span::raw(meter.name), name);
        frame.render_widget(Line::from_iter(["█".repeat(lit).green(), "·".repeat(bar.width.into()).dim()]), bar);
        frame.render_widget(Line::raw(&meter.text).right_aligned(), value);
    }
}

/// A range around some values, which is never empty.
fn bounds(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    if high > low { [low, high] } else { [low - 1.0, low + 1.0] }
}

fn over_time(values: impl IntoIterator<Item = f32>) -> Path {
    (0..).map(f64::from).zip(values.into_iter().map(f64::from)).collect()
}

impl Signals {
    pub fn new(sample_rate: u32) -> Self {
        Self { sample_rate, history: History::default(), limiting: 0, first_probe: 0 }
    }

    pub fn update(&mut self, session: &mut Session) {
        self.history.update(session.scope());
        let has_limited = f32::from_bits(session.status.limiter_gain.swap(1f32.to_bits(), Relaxed)) < 1.0;
        self.limiting = if has_limited { 30 } else { self.limiting.saturating_sub(1) };
    }

    pub fn is_limiting(&self) -> bool {
        self.limiting > 0
    }

    pub fn draw_meters(&self, frame: &mut Frame, area: Rect) {
        for ((row, level), name) in area.rows().zip(self.history.levels).zip(["L ", "R "]) {
            let decibels = 20.0 * level.log10();
            let width = usize::from(row.width.saturating_sub(10));
            let lit = (meter_share(level) * width as f32).round() as usize;
            let bar = Span::raw("█".repeat(lit)).fg(if decibels > -1.0 { Color::Red } else { Color::Green });
            let figure = if decibels > -99.0 { format!(" {decibels:4.0} dB") } else { String::new() };
            frame.render_widget(
                Line::from_iter([name.into(), bar, Span::raw("·".repeat(width - lit)).dim(), figure.into()]),
                row,
            );
        }
    }

    pub fn draw_scope(&self, frame: &mut Frame, area: Rect) {
        let (sides, scale) = self.history.scope();
        let scale = f64::from(scale);
        let footer = format!("±{scale}, {:.0} ms", 1000.0 * SCOPE_FRAMES as f64 / f64::from(self.sample_rate));
        plot(frame, area, ("Scope", footer), [[0.0, SCOPE_FRAMES as f64], [-scale, scale]], &sides.map(over_time));
    }

    pub fn draw_spectrum(&self, frame: &mut Frame, area: Rect) {
        let columns = usize::from(area.width) * 2;
        let path = over_time(self.history.spectrum(self.sample_rate, columns));
        let band = spectrum_band(self.sample_rate);
        let footer = format!("{} Hz to {:.0} kHz", band.start, band.end / 1000.0);
        plot(frame, area, ("Spectrum", footer), [[0.0, columns as f64], [SPECTRUM_FLOOR.into(), 0.0]], &[path]);
    }

    pub fn draw_probes(&self, frame: &mut Frame, area: Rect, patch: &Patch) {
        let probes = shown_probes(patch);
        let meters = self.history.meters(patch);
        let shares = [meters.is_empty(), probes.is_empty()].map(|is_empty| Constraint::Fill(u16::from(!is_empty)));
        let [meter_area, area] = Layout::horizontal(shares).areas(area);
        if !meters.is_empty() {
            draw_probe_meters(frame, meter_area, &meters);
        }
        let shown = probes.len().min(usize::from(area.width / 24).max(1));
        let areas = Layout::horizontal(vec![Constraint::Fill(1); shown]).split(area);
        let in_turn = probes.iter().cycle().skip(self.first_probe % probes.len().max(1));
        for ((probe, columns), &area) in in_turn.zip(areas.iter()) {
            let first = columns.start;
            let signal = |column: usize| self.history.probe(column).map(f64::from);
            let paths: Vec<Path> = match columns.len() {
                2 | 3 => vec![signal(first).zip(signal(first + 1)).skip(HISTORY / 2).collect()],
                _ => columns.clone().map(|column| over_time(self.history.probe(column))).collect(),
            };
            let bounds = [
                bounds(paths.iter().flatten().map(|point| point.0)),
                bounds(paths.iter().flatten().map(|point| point.1)),
            ];
            let more = if probes.len() > shown { " (n: next)" } else { "" };
            let footer = if probe.signals == 1 {
                format!("{:.3}", signal(first).next_back().unwrap_or(0.0))
            } else {
                format!("{:.1} to {:.1}", bounds[1][0], bounds[1][1])
            };
            plot(frame, area, (&format!("{}{more}", probe.name), footer), bounds, &paths);
        }
    }
}

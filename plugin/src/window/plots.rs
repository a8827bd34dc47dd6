//! The scope, the spectrum and the MIDI monitor.

use egui::{Align2, Color32, FontId, Mesh, Painter, Pos2, Rect, Ui, lerp, pos2, vec2};
use syntone_display::monitor::Monitor;
use syntone_display::scope::{History, SCOPE_FRAMES, SPECTRUM_FLOOR, spectrum_band};

use super::theme;

/// Draws a plot's frame, and gives a painter with the room inside it.
pub fn well(ui: &Ui, area: Rect, title: &str, note: &str) -> (Painter, Rect) {
    let painter = ui.painter_at(area);
    theme::card(&painter, area, theme::WELL);
    theme::heading(&painter, area, title, theme::DIM);
    theme::small(&painter, area.right_top() + vec2(-12.0, 9.0), Align2::RIGHT_TOP, note);
    (painter, area.shrink(12.0).with_min_y(area.top() + 28.0))
}

/// Values from 0 at the bottom to 1 at the top, spread over the width.
pub fn across(area: Rect, shares: impl ExactSizeIterator<Item = f32>) -> Vec<Pos2> {
    let last = shares.len().max(2) as f32 - 1.0;
    let point = |(index, share): (usize, f32)| area.lerp_inside(vec2(index as f32 / last, 1.0 - share.clamp(0.0, 1.0)));
    shares.enumerate().map(point).collect()
}

pub fn scope(ui: &Ui, area: Rect, history: &History, sample_rate: u32) {
    let ([left, right], scale) = history.scope();
    let note = format!("±{scale}   {:.0} ms", 1000.0 * SCOPE_FRAMES as f32 / sample_rate as f32);
    let (painter, inner) = well(ui, area, "Scope", &note);
    painter.hline(inner.x_range(), inner.center().y, (1.0, theme::LINE));
    let trace = |side: &[f32]| across(inner, side.iter().map(|sample| 0.5 + 0.5 * sample / scale));
    if right != left {
        theme::glow(&painter, trace(&right), theme::VIOLET);
    }
    theme::glow(&painter, trace(&left), theme::TEAL);
}

pub fn spectrum(ui: &Ui, area: Rect, history: &History, sample_rate: u32) {
    let (painter, inner) = well(ui, area, "Spectrum", &format!("{SPECTRUM_FLOOR} to 0 dB"));
    let inner = inner.with_max_y(inner.bottom() - 8.0);
    let band = spectrum_band(sample_rate);
    for (frequency, name) in [(100.0, "100 Hz"), (1000.0, "1 kHz"), (10_000.0, "10 kHz")] {
        if band.contains(&frequency) {
            let x = lerp(inner.x_range(), (frequency / band.start).ln() / (band.end / band.start).ln());
            painter.vline(x, inner.y_range(), (1.0, theme::LINE));
            theme::small(&painter, pos2(x, inner.bottom() + 3.0), Align2::CENTER_TOP, name);
        }
    }
    let levels = history.spectrum(sample_rate, (inner.width() / 2.0).max(2.0) as usize);
    let points = across(inner, smoothed(&levels).into_iter().map(|level| 1.0 - level / SPECTRUM_FLOOR));
    let mut fill = Mesh::default();
    for (column, &point) in (0..).zip(&points) {
        let height = (inner.bottom() - point.y) / inner.height().max(1.0);
        fill.colored_vertex(point, theme::VIOLET.gamma_multiply(0.6 * height.max(0.0)));
        fill.colored_vertex(pos2(point.x, inner.bottom()), Color32::TRANSPARENT);
        if column > 0 {
            let top = 2 * column;
            fill.add_triangle(top - 2, top - 1, top);
            fill.add_triangle(top - 1, top, top + 1);
        }
    }
    painter.add(fill);
    painter.line(points, (1.3, theme::VIOLET));
}

/// Several low columns show one bin. This joins the steps that they make by slopes.
fn smoothed(levels: &[f32]) -> Vec<f32> {
    let mut smooth = Vec::with_capacity(levels.len());
    let mut last = levels.first().copied().unwrap_or_default();
    for step in levels.chunk_by(|one, next| one == next) {
        let rise = step.len().min(12);
        smooth.extend((1..=step.len()).map(|place| lerp(last..=step[0], (place as f32 / rise as f32).min(1.0))));
        last = step[0];
    }
    smooth
}

pub fn monitor(ui: &Ui, area: Rect, monitor: &Monitor) {
    const LINES: usize = 4;
    let (painter, inner) = well(ui, area, "MIDI", "");
    let lines: Vec<String> = monitor.lines(LINES).collect();
    if lines.is_empty() {
        theme::small(&painter, inner.min, Align2::LEFT_TOP, "Nothing has come yet");
    }
    for (row, line) in lines.iter().enumerate() {
        let colour = if row + 1 == lines.len() { theme::TEXT } else { theme::DIM };
        let place = inner.min + vec2(0.0, 14.0 * row as f32 - 2.0);
        painter.text(place, Align2::LEFT_TOP, line, FontId::monospace(11.0), colour);
    }
}

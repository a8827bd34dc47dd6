//! The phase portrait of a probe, which turns if it has three signals.

use egui::{Align2, FontId, Painter, Pos2, Rect, Sense, Stroke, Ui, Vec2, vec2};
use syntone_display::scope::{HISTORY, History, shown_probes};
use syntone_runtime::Patch;

use super::plots::{across, well};
use super::theme;

/// With no probe, the output is drawn against itself so many frames earlier.
const LAG: usize = 24;
/// Radians a second.
const SPIN: f32 = 0.35;
const TILT: f32 = 0.5;
/// The trail is drawn in so many pieces, each brighter than the one before.
const PIECES: usize = 32;

#[derive(Default)]
pub struct Portrait {
    /// Counts the clicks that have moved on to the next probe.
    turn: usize,
    /// The lowest and the highest of each axis. They close in slowly, so that the picture does not tremble.
    bounds: [[f32; 2]; 3],
    angle: f32,
}

fn extent(signal: &[f32]) -> [f32; 2] {
    signal.iter().fold([f32::MAX, f32::MIN], |[low, high], &value| [low.min(value), high.max(value)])
}

/// From 0 to 1.
fn share(value: f32, [low, high]: [f32; 2]) -> f32 {
    Some((value - low) / (high - low)).filter(|share| share.is_finite()).unwrap_or(0.5)
}

impl Portrait {
    pub fn show(&mut self, ui: &mut Ui, area: Rect, history: &History, patch: &Patch) {
        let probes = shown_probes(patch);
        let response = ui.allocate_rect(area, Sense::click_and_drag());
        self.turn += usize::from(response.clicked());
        let drift = if response.dragged() { 0.0 } else { SPIN * ui.input(|input| input.stable_dt.min(0.1)) };
        self.angle += drift + 0.01 * response.drag_delta().x;

        let (title, signals): (&str, Vec<Vec<f32>>) = match probes.get(self.turn % probes.len().max(1)) {
            Some((probe, columns)) => (&probe.name, columns.clone().map(|own| history.probe(own).collect()).collect()),
            None => {
                let delayed = |lag: usize| history.output(0).skip(HISTORY / 2 - lag).take(HISTORY / 2).collect();
                ("Portrait", vec![delayed(0), delayed(LAG)])
            }
        };
        let (painter, inner) = well(ui, area, title, if probes.len() > 1 { "click for the next probe" } else { "" });
        if !matches!(signals.len(), 2 | 3) {
            return traces(&painter, inner, &signals);
        }
        let radius = 0.5 * inner.size().min_elem().max(0.0);
        for ring in [1.0, 2.0 / 3.0, 1.0 / 3.0] {
            painter.circle_stroke(inner.center(), ring * radius, (1.0, theme::LINE.gamma_multiply(0.7)));
        }
        if signals.iter().map(|signal| extent(signal)).all(|[low, high]| high - low < 1e-5) {
            let hint = if patch.voices().is_empty() { "Waiting for sound" } else { "Play a note" };
            painter.text(inner.center(), Align2::CENTER_CENTER, hint, FontId::proportional(15.0), theme::DIM);
            self.bounds = Default::default();
            return;
        }
        let points = self.project(&signals);
        trail(&painter, &points.into_iter().map(|point| inner.center() + radius * point).collect::<Vec<_>>());
    }

    /// To within about 1 of the centre.
    fn project(&mut self, signals: &[Vec<f32>]) -> Vec<Vec2> {
        for ([low, high], signal) in self.bounds.iter_mut().zip(signals) {
            let [least, most] = extent(signal);
            let pace = if (*high - *low).is_normal() { 0.04 } else { 1.0 };
            *low = least.min(*low + pace * (least - *low));
            *high = most.max(*high + pace * (most - *high));
        }
        let axis = |axis: usize, frame: usize| 2.0 * share(signals[axis][frame], self.bounds[axis]) - 1.0;
        let (sine, cosine) = self.angle.sin_cos();
        let point = |frame: usize| {
            let [x, y] = [axis(0, frame), axis(1, frame)];
            if signals.len() == 2 {
                return 0.9 * vec2(x, -y);
            }
            let depth = x * sine + y * cosine;
            let height = axis(2, frame) + 0.25;
            vec2(x * cosine - y * sine, -0.75 * (height * TILT.cos()) - depth * TILT.sin())
        };
        // A note that has just begun or ended would draw a stroke to the origin.
        let has_signal = |&frame: &usize| signals.iter().any(|signal| signal[frame] != 0.0);
        (0..signals[0].len()).filter(has_signal).map(point).collect()
    }
}

/// Oldest first.
fn trail(painter: &Painter, points: &[Pos2]) {
    let length = points.len().div_ceil(PIECES).max(1);
    for (width, opacity) in [(7.0, 0.035), (1.3, 0.9)] {
        for start in (0..points.len()).step_by(length) {
            let youth = (start + length) as f32 / points.len() as f32;
            let colour = theme::VIOLET.lerp_to_gamma(theme::TEAL, (youth * youth).min(1.0));
            let stroke = Stroke::new(width, colour.gamma_multiply(opacity * (0.3 + 0.7 * youth.min(1.0))));
            painter.line(points[start..points.len().min(start + length + 1)].into(), stroke);
        }
    }
    if let Some(&head) = points.last() {
        painter.circle_filled(head, 7.0, theme::TEAL.gamma_multiply(0.2));
        painter.circle_filled(head, 2.5, theme::TEXT);
    }
}

/// A probe of one signal, or of many, is drawn against time.
fn traces(painter: &Painter, area: Rect, signals: &[Vec<f32>]) {
    let bounds = extent(&signals.concat());
    for (signal, colour) in signals.iter().zip(theme::ACCENTS.into_iter().cycle()) {
        theme::glow(painter, across(area, signal.iter().step_by(2).map(|&value| share(value, bounds))), colour);
    }
}

//! Draws the phase portrait.

use egui::{Align2, FontId, Painter, Pos2, Rect, Sense, Stroke, Ui, Vec2, vec2};
use syntone_display::portrait::{Picture, Portrait, SPIN, picture_count};
use syntone_display::scope::{History, Meter};
use syntone_runtime::Patch;

use super::plots::{across, well};
use super::theme;

/// The trail is drawn in so many pieces, each brighter than the one before.
const PIECES: usize = 32;
const LOWEST_METER: f32 = 18.0;

pub fn show(portrait: &mut Portrait, ui: &mut Ui, area: Rect, history: &History, patch: &Patch) {
    let response = ui.allocate_rect(area, Sense::click_and_drag());
    portrait.turn += usize::from(response.clicked());
    let drift = if response.dragged() { 0.0 } else { SPIN * ui.input(|input| input.stable_dt.min(0.1)) };
    portrait.angle += drift + 0.01 * response.drag_delta().x;

    let (title, picture) = portrait.picture(history, patch);
    let note = if picture_count(patch) > 1 { "click for the next probe" } else { "" };
    let (painter, inner) = well(ui, area, title, note);
    let radius = 0.5 * inner.size().min_elem().max(0.0);
    if !matches!(picture, Picture::Traces(_) | Picture::Meters(_)) {
        for ring in [1.0, 2.0 / 3.0, 1.0 / 3.0] {
            painter.circle_stroke(inner.center(), ring * radius, (1.0, theme::LINE.gamma_multiply(0.7)));
        }
    }
    match picture {
        Picture::Still(hint) => {
            painter.text(inner.center(), Align2::CENTER_CENTER, hint, FontId::proportional(15.0), theme::DIM);
        }
        Picture::Orbit(points) => {
            let places: Vec<Pos2> = points.iter().map(|&point| inner.center() + radius * Vec2::from(point)).collect();
            trail(&painter, &places);
        }
        Picture::Meters(all) => meters(&painter, inner, &all),
        Picture::Traces(traces) => {
            for (trace, colour) in traces.into_iter().zip(theme::ACCENTS.into_iter().cycle()) {
                theme::glow(&painter, across(inner, trace.into_iter()), colour);
            }
        }
    }
}

/// A bar for each, with its name and its value on it. They fill as many columns as they need.
fn meters(painter: &Painter, area: Rect, meters: &[Meter]) {
    let columns = meters.len().div_ceil((area.height() / LOWEST_METER).max(1.0) as usize).max(1);
    let rows = meters.len().div_ceil(columns).max(1);
    let cell = vec2(area.width() / columns as f32, (area.height() / rows as f32).min(2.0 * LOWEST_METER));
    for (index, meter) in meters.iter().enumerate() {
        let corner = area.min + vec2((index / rows) as f32, (index % rows) as f32) * cell;
        let bar = Rect::from_min_size(corner, cell).shrink2(vec2(3.0, 0.1 * cell.y));
        let painter = painter.with_clip_rect(bar);
        painter.rect_filled(bar, 3.0, theme::RAISED);
        painter.rect_filled(
            bar.with_max_x(bar.left() + meter.share * bar.width()),
            3.0,
            theme::TEAL.gamma_multiply(0.45),
        );
        let inside = bar.shrink2(vec2(6.0, 0.0));
        let font = FontId::proportional(12.0);
        let value = painter.text(inside.right_center(), Align2::RIGHT_CENTER, &meter.text, font.clone(), theme::TEXT);
        let painter = painter.with_clip_rect(bar.with_max_x(value.left() - 4.0));
        painter.text(inside.left_center(), Align2::LEFT_CENTER, meter.name, font, theme::TEXT);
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

//! Colours, type, and the few shapes that every part draws.

use egui::{
    Align2, Color32, Context, CornerRadius, FontId, Id, LayerId, Order, Painter, Pos2, Rect, Shape, Stroke, StrokeKind,
    TextFormat, TextStyle, Ui, Visuals, vec2,
};

pub const BACKGROUND: Color32 = Color32::from_rgb(0x0b, 0x0d, 0x12);
pub const WELL: Color32 = Color32::from_rgb(0x10, 0x13, 0x1b);
pub const PANEL: Color32 = Color32::from_rgb(0x17, 0x1b, 0x25);
pub const RAISED: Color32 = Color32::from_rgb(0x24, 0x2a, 0x38);
pub const LINE: Color32 = Color32::from_rgb(0x22, 0x28, 0x36);
pub const TEXT: Color32 = Color32::from_rgb(0xe6, 0xea, 0xf4);
pub const DIM: Color32 = Color32::from_rgb(0x8d, 0x97, 0xaf);
pub const TEAL: Color32 = Color32::from_rgb(0x3f, 0xe0, 0xc5);
pub const VIOLET: Color32 = Color32::from_rgb(0xa4, 0x8b, 0xff);
pub const AMBER: Color32 = Color32::from_rgb(0xff, 0xb8, 0x5c);
pub const BLUE: Color32 = Color32::from_rgb(0x62, 0xb4, 0xff);
pub const RED: Color32 = Color32::from_rgb(0xff, 0x7a, 0x7a);
/// Groups of controls, and signals, take these in turn.
pub const ACCENTS: [Color32; 4] = [TEAL, VIOLET, AMBER, BLUE];

/// Between panels.
pub const GAP: f32 = 10.0;
pub const ROUNDING: f32 = 8.0;

pub fn apply(context: &Context) {
    let mut visuals = Visuals::dark();
    visuals.panel_fill = BACKGROUND;
    visuals.window_fill = PANEL;
    visuals.window_stroke = Stroke::new(1.0, RAISED);
    visuals.extreme_bg_color = BACKGROUND;
    visuals.selection.bg_fill = PANEL.lerp_to_gamma(TEAL, 0.25);
    visuals.selection.stroke = Stroke::new(1.0, TEAL);
    visuals.widgets.noninteractive.fg_stroke.color = TEXT;
    visuals.widgets.noninteractive.bg_stroke.color = RAISED;
    let widgets = &mut visuals.widgets;
    let states = [&mut widgets.inactive, &mut widgets.open, &mut widgets.hovered, &mut widgets.active];
    for (state, brightness) in states.into_iter().zip([0.0, 0.05, 0.08, 0.14]) {
        state.weak_bg_fill = RAISED.lerp_to_gamma(TEXT, brightness);
        state.bg_fill = state.weak_bg_fill;
        state.bg_stroke = Stroke::NONE;
        state.fg_stroke.color = TEXT;
        state.corner_radius = CornerRadius::same(5);
    }
    context.set_theme(egui::Theme::Dark);
    context.set_visuals(visuals);
    context.options_mut(|options| options.zoom_with_keyboard = false);
    context.all_styles_mut(|style| {
        style.spacing.button_padding = vec2(10.0, 5.0);
        style.interaction.selectable_labels = false;
        for text in [TextStyle::Body, TextStyle::Button] {
            style.text_styles.insert(text, FontId::proportional(14.0));
        }
    });
}

pub fn card(painter: &Painter, area: Rect, fill: Color32) {
    painter.rect(area, ROUNDING, fill, Stroke::new(1.0, LINE), StrokeKind::Inside);
}

/// In spaced capitals, in the top left corner.
pub fn heading(painter: &Painter, area: Rect, text: &str, colour: Color32) {
    let format = TextFormat { extra_letter_spacing: 1.4, ..TextFormat::simple(FontId::proportional(11.0), colour) };
    let galley = painter.layout_job(egui::text::LayoutJob::simple_format(text.to_uppercase(), format));
    painter.with_clip_rect(area.shrink(4.0)).galley(area.min + vec2(12.0, 9.0), galley, colour);
}

pub fn small(painter: &Painter, place: Pos2, anchor: Align2, text: impl ToString) {
    painter.text(place, anchor, text, FontId::proportional(11.0), DIM);
}

/// A line with a halo, as on a phosphor screen.
pub fn glow(painter: &Painter, points: Vec<Pos2>, colour: Color32) {
    painter.add(Shape::line(points.clone(), Stroke::new(5.0, colour.gamma_multiply(0.10))));
    painter.add(Shape::line(points, Stroke::new(1.4, colour)));
}

/// Dims the whole window behind some words.
pub fn veil(ui: &Ui, text: &str) {
    let painter = ui.ctx().layer_painter(LayerId::new(Order::Foreground, Id::unique("veil")));
    let area = ui.ctx().content_rect();
    painter.rect(area.shrink(8.0), ROUNDING, BACKGROUND.gamma_multiply(0.85), (2.0, TEAL), StrokeKind::Inside);
    painter.text(area.center(), Align2::CENTER_CENTER, text, FontId::proportional(26.0), TEAL);
}

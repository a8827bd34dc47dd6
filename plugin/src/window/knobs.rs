//! Knobs, menus and switches, on a card for each group.

use std::f32::consts::PI;
use std::sync::Arc;

use egui::{
    Align2, Color32, ComboBox, CursorIcon, FontId, Key, Label, Pos2, Rect, RichText, ScrollArea, Sense, Stroke,
    TextEdit, Ui, UiBuilder, Vec2, vec2,
};
use syntone_display::controls::{Group, as_shown, as_typed, caption, groups};

use super::theme::{self, GAP};
use crate::loaded::{Knob, LoadedPatch};
use crate::shared::Shared;
use crate::song::Song;

const CELL: Vec2 = vec2(96.0, 104.0);
const HEADING: f32 = 26.0;
const PADDING: f32 = 8.0;
const RADIUS: f32 = 25.0;
/// A knob turns this far each way from straight up.
const SWEEP: f32 = 0.75 * PI;
/// Points of dragging for the whole range.
const TRAVEL: f32 = 200.0;

#[derive(Default)]
pub struct Knobs {
    grip: Option<Grip>,
    /// The name of the control whose value is being typed, and the text.
    typing: Option<(String, String)>,
}

/// A knob that is being dragged, or a button that is held.
struct Grip {
    loaded: Arc<LoadedPatch>,
    index: usize,
    /// It is finer than the control's steps.
    position: f32,
}

/// Where each group's card goes. The cards of a row share out its spare width.
fn arrange(groups: &[Group], width: f32) -> Vec<Rect> {
    let most_columns = ((width - 2.0 * PADDING) / CELL.x).max(1.0) as usize;
    let size = |group: &Group| {
        let columns = group.controls.len().min(most_columns);
        vec2(columns as f32, group.controls.len().div_ceil(columns) as f32) * CELL + vec2(2.0 * PADDING, HEADING + 4.0)
    };
    let mut rows: Vec<Vec<Vec2>> = Vec::new();
    let taken = |row: &[Vec2]| row.iter().map(|size| size.x + GAP).sum::<f32>();
    for size in groups.iter().map(size) {
        match rows.last_mut().filter(|row| taken(row) + size.x <= width) {
            Some(row) => row.push(size),
            None => rows.push(vec![size]),
        }
    }
    let mut cards = Vec::new();
    let mut corner = Pos2::ZERO;
    for row in rows {
        let spare = (width + GAP - taken(&row)) / row.len() as f32;
        let height = row.iter().fold(0f32, |height, size| height.max(size.y));
        for size in row {
            cards.push(Rect::from_min_size(corner, vec2(size.x + spare, height)));
            corner.x += size.x + spare + GAP;
        }
        corner = Pos2::new(0.0, corner.y + height + GAP);
    }
    cards
}

/// One control, with all that it needs to draw itself and to move.
struct Cell<'a> {
    loaded: &'a Arc<LoadedPatch>,
    index: usize,
    area: Rect,
    accent: Color32,
    shared: &'a Shared,
}

fn report(shared: &Shared) {
    shared.flags.knobs_touched.set(true);
    shared.host.request_flush();
}

fn turn(knob: &Knob, value: f32, shared: &Shared) {
    if value != knob.value() {
        knob.turn(value);
        shared.flags.knobs_turned.set(true);
        report(shared);
    }
}

impl Cell<'_> {
    fn knob(&self) -> &Knob {
        &self.loaded.knobs[self.index]
    }

    fn centre(&self) -> Pos2 {
        self.area.center_top() + vec2(0.0, RADIUS + 6.0)
    }

    /// A line of text under the knob.
    fn line(&self, row: u8) -> Rect {
        let centre = self.centre() + vec2(0.0, RADIUS + 11.0 + 18.0 * f32::from(row));
        Rect::from_center_size(centre, vec2(self.area.width() - 4.0, 18.0))
    }

    fn set(&self, value: f32) {
        turn(self.knob(), value, self.shared);
    }

    fn slide_to(&self, position: f32) {
        let control = &self.knob().control;
        self.set(as_shown(control, self.knob().value(), control.at_position(position)));
    }

    fn menu(&self, ui: &mut Ui) {
        let choices = self.knob().control.choices();
        let mut chosen = (self.knob().value() as usize).min(choices.len() - 1);
        let area = Rect::from_center_size(self.centre(), vec2(self.area.width().min(130.0) - 6.0, 26.0));
        let ui = &mut ui.new_child(UiBuilder::new().max_rect(area));
        let menu = ComboBox::from_id_salt(self.knob().control.name()).width(area.width()).truncate();
        if menu.show_index(ui, &mut chosen, choices.len(), |index| choices[index].as_str()).changed() {
            self.set(chosen as f32);
        }
    }

    fn switch(&self, ui: &mut Ui) {
        let area = Rect::from_center_size(self.centre(), vec2(48.0, 24.0));
        let response = ui.allocate_rect(area, Sense::click()).on_hover_cursor(CursorIcon::PointingHand);
        if response.clicked() {
            self.set(1.0 - self.knob().value());
        }
        let travel = ui.ctx().animate_bool(response.id, self.knob().value() > 0.0);
        ui.painter().rect_filled(area, 12.0, theme::BACKGROUND.lerp_to_gamma(self.accent, 0.8 * travel));
        ui.painter().circle_filled(area.left_center() + vec2(12.0 + 24.0 * travel, 0.0), 9.0, theme::TEXT);
    }

    fn paint_dial(&self, ui: &Ui, is_active: bool) {
        let control = &self.knob().control;
        let painter = ui.painter();
        let point = |position: f32, radius: f32| {
            self.centre() + radius * Vec2::angled((2.0 * position - 1.0) * SWEEP - PI / 2.0)
        };
        let arc = |from: f32, to: f32| {
            (0..=40u8).map(|step| point(from + (to - from) * f32::from(step) / 40.0, RADIUS)).collect()
        };
        let position = control.position(self.knob().value());
        // A range around 0 fills outward from there.
        let origin = if *control.range().start() < 0.0 { control.position(0.0) } else { 0.0 };
        painter.line(arc(0.0, 1.0), (3.5, theme::BACKGROUND));
        if (position - origin).abs() > 0.002 {
            painter.line(arc(origin, position), (9.0, self.accent.gamma_multiply(if is_active { 0.2 } else { 0.09 })));
            painter.line(arc(origin, position), (3.5, self.accent));
        }
        let cap = RADIUS - 7.0;
        painter.circle_filled(self.centre() + vec2(0.0, 2.0), cap + 1.0, Color32::from_black_alpha(90));
        let fill = theme::RAISED.lerp_to_gamma(theme::TEXT, if is_active { 0.1 } else { 0.03 });
        painter.circle(self.centre(), cap, fill, Stroke::new(1.0, theme::RAISED.lerp_to_gamma(theme::TEXT, 0.14)));
        painter.line_segment([point(position, 7.0), point(position, cap - 2.0)], (2.2, theme::TEXT));
    }
}

impl Knobs {
    pub fn height(&self, song: &Song, width: f32) -> f32 {
        arrange(&groups(song.loaded.patch.controls()), width).last().map_or(0.0, Rect::bottom)
    }

    pub fn show(&mut self, ui: &mut Ui, song: &Song, shared: &Shared) {
        let loaded = &song.loaded;
        let is_stale = self.grip.as_ref().is_some_and(|grip| !Arc::ptr_eq(&grip.loaded, loaded));
        if is_stale || !ui.input(|input| input.pointer.primary_down()) {
            self.let_go(shared);
        }
        let groups = groups(loaded.patch.controls());
        let width = ui.available_width();
        let cards = arrange(&groups, width);
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            let origin = ui.cursor().min.to_vec2();
            for ((group, card), accent) in groups.iter().zip(&cards).zip(theme::ACCENTS.into_iter().cycle()) {
                let card = card.translate(origin);
                theme::card(ui.painter(), card, theme::PANEL);
                theme::heading(ui.painter(), card, group.heading.unwrap_or("Controls"), accent);
                let inner = card.shrink(PADDING).with_min_y(card.top() + HEADING);
                let columns = ((inner.width() / CELL.x + 0.01) as usize).clamp(1, group.controls.len());
                let size = vec2((inner.width() / columns as f32).min(1.4 * CELL.x), CELL.y);
                let first = inner.center_top() - vec2(size.x * columns as f32 / 2.0, 0.0);
                for (place, &index) in group.controls.iter().enumerate() {
                    let corner = first + vec2((place % columns) as f32, (place / columns) as f32) * size;
                    let cell = Cell { loaded, index, area: Rect::from_min_size(corner, size), accent, shared };
                    if ui.is_rect_visible(cell.area) {
                        self.control(&mut ui.new_child(UiBuilder::new().id_salt(index).max_rect(cell.area)), &cell);
                    }
                }
                ui.expand_to_include_rect(card);
            }
        });
    }

    pub fn let_go(&mut self, shared: &Shared) {
        if let Some(grip) = self.grip.take() {
            let knob = &grip.loaded.knobs[grip.index];
            if knob.control.is_button() {
                turn(knob, 0.0, shared);
            }
            knob.hold(false);
            report(shared);
        }
    }

    fn control(&mut self, ui: &mut Ui, cell: &Cell) {
        let knob = cell.knob();
        if !knob.control.choices().is_empty() {
            cell.menu(ui);
        } else if knob.control.is_button() {
            self.button(ui, cell);
        } else if knob.control.is_switch() {
            cell.switch(ui);
        } else {
            self.dial(ui, cell);
            self.value(ui, cell);
        }
        let label = RichText::new(caption(cell.loaded.patch.controls(), cell.index)).size(13.0);
        ui.put(cell.line(0), Label::new(label).truncate());
        if !cell.shared.is_export {
            let slot = knob.id.map_or("none".into(), |id| (id + 1).to_string());
            let corner = cell.centre() + vec2(RADIUS + 3.0, -RADIUS - 4.0);
            let area = ui.painter().text(corner, Align2::LEFT_TOP, &slot, FontId::proportional(10.0), theme::DIM);
            ui.allocate_rect(area, Sense::hover()).on_hover_text(format!("Its slot in the host: {slot}"));
        }
    }

    /// It springs back in `let_go`, a redraw later at the earliest.
    fn button(&mut self, ui: &mut Ui, cell: &Cell) {
        let knob = cell.knob();
        let area = Rect::from_center_size(cell.centre(), Vec2::splat(2.0 * RADIUS - 8.0));
        let response = ui.allocate_rect(area, Sense::click_and_drag()).on_hover_cursor(CursorIcon::PointingHand);
        if self.grip.is_none() && (response.is_pointer_button_down_on() || response.clicked()) {
            knob.hold(true);
            self.grip = Some(Grip { loaded: cell.loaded.clone(), index: cell.index, position: 1.0 });
            cell.set(1.0);
        }
        let fill = if knob.value() > 0.0 { cell.accent } else { theme::RAISED };
        ui.painter().circle(area.center(), area.width() / 2.0, fill, Stroke::new(2.0, cell.accent));
    }

    fn dial(&mut self, ui: &mut Ui, cell: &Cell) {
        let knob = cell.knob();
        let area = Rect::from_center_size(cell.centre(), Vec2::splat(2.0 * RADIUS + 6.0));
        let response = ui.allocate_rect(area, Sense::click_and_drag()).on_hover_cursor(CursorIcon::ResizeVertical);
        if response.dragged() {
            let grip = self.grip.get_or_insert_with(|| {
                knob.hold(true);
                Grip { loaded: cell.loaded.clone(), index: cell.index, position: knob.control.position(knob.value()) }
            });
            let motion = response.drag_delta().x - response.drag_delta().y;
            if motion != 0.0 {
                let fineness = if ui.input(|input| input.modifiers.shift) { 0.1 } else { 1.0 };
                grip.position = (grip.position + fineness * motion / TRAVEL).clamp(0.0, 1.0);
                cell.slide_to(grip.position);
            }
        } else if response.double_clicked() {
            cell.set(knob.control.default());
        } else if let Some(pointer) = response.interact_pointer_pos()
            && response.clicked()
        {
            // A click near the rim turns the knob to it.
            let reach = pointer - cell.centre();
            if reach.length() > RADIUS / 2.0 {
                cell.slide_to((0.5 + 0.5 * reach.x.atan2(-reach.y) / SWEEP).clamp(0.0, 1.0));
            }
        }
        cell.paint_dial(ui, response.hovered() || response.dragged());
    }

    /// A click on it lets one type another.
    fn value(&mut self, ui: &mut Ui, cell: &Cell) {
        let control = &cell.knob().control;
        let value = cell.knob().value();
        let id = ui.scope_id().with("value");
        let Some((_, text)) = self.typing.as_mut().filter(|(name, _)| name == control.name()) else {
            let text = RichText::new(control.format(value)).size(12.5).color(cell.accent);
            let response = ui.put(cell.line(1), Label::new(text).truncate().sense(Sense::click()));
            if response.on_hover_cursor(CursorIcon::Text).clicked() {
                self.typing = Some((control.name().into(), String::new()));
                ui.memory_mut(|memory| memory.request_focus(id));
            }
            return;
        };
        let parsed = as_typed(control, value, text);
        let colour = if parsed.is_ok() { theme::TEXT } else { theme::RED };
        let field = TextEdit::singleline(text).id(id).hint_text(control.format(value)).align(Align2::CENTER_CENTER);
        if !ui.put(cell.line(1), field.text_color(colour)).has_focus() {
            if let Some(value) = parsed.ok()
                && !ui.input(|input| input.key_pressed(Key::Escape))
            {
                cell.set(control.nearest(value));
            }
            self.typing = None;
        }
    }
}

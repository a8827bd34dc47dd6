//! The top of the window: the patch's name and menu, and the meters.

use std::f32::consts::TAU;
use std::sync::atomic::Ordering::Relaxed;

use egui::{Align, Align2, Button, FontId, Layout, Rect, RichText, Sense, Ui, vec2};
use syntone_display::scope::meter_share;
use syntone_store::Document;
use syntone_store::examples::Shelf;

use super::{Browser, View, theme};
use crate::command::Command;
use crate::song::{FileStatus, Song};

/// Under this width there is no room for the name and the figures.
const ROOMY: f32 = 880.0;

impl View {
    pub(super) fn header(&mut self, ui: &mut Ui, song: &Song) {
        let is_roomy = ui.available_width() > ROOMY;
        ui.horizontal_centered(|ui| {
            emblem(ui);
            let identity = self.shared.identity.clone();
            if self.shared.is_export {
                ui.label(RichText::new(&identity.name).size(21.0));
                ui.label(RichText::new(&identity.vendor).color(theme::DIM));
            } else {
                if is_roomy {
                    ui.label(RichText::new(identity.name.to_uppercase()).size(17.0).extra_letter_spacing(3.0));
                    ui.add_space(14.0);
                }
                self.chooser(ui, song);
                ui.toggle_value(&mut self.editor.is_open, "Edit");
            }
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| self.readings(ui, song, is_roomy));
        });
    }

    fn chooser(&mut self, ui: &mut Ui, song: &Song) {
        let edited = song.edited();
        let mark = if song.file == FileStatus::Unsaved { " •" } else { "" };
        let title: String = edited.title().chars().take(22).collect();
        let button = Button::new(RichText::new(title + mark).size(16.0)).right_text("  ").min_size(vec2(190.0, 30.0));
        let (response, _) = egui::containers::menu::MenuButton::from_button(button).ui(ui, |ui| self.menu(ui, song));
        let tip = response.rect.right_center() + vec2(-15.0, 3.0);
        ui.painter().line(vec![tip + vec2(-4.5, -5.0), tip, tip + vec2(4.5, -5.0)], (1.5, theme::DIM));
        if let Some(path) = song.path() {
            response.on_hover_text(path.display().to_string());
        }
    }

    fn menu(&mut self, ui: &mut Ui, song: &Song) {
        ui.horizontal(|ui| {
            if ui.button("Open a file…").clicked() {
                self.browser = Some(Browser::for_opening(song));
            }
            if ui.button("Save as…").clicked() {
                self.browser = Some(Browser::for_saving(song));
            }
            if song.previous.as_ref().is_some_and(|title| ui.button(format!("Back to {title}")).clicked()) {
                self.tell(Command::GoBack);
            }
        });
        ui.separator();
        let mut chosen: Option<Document> = None;
        ui.horizontal_top(|ui| {
            for shelf in Shelf::ALL {
                ui.vertical(|ui| {
                    ui.set_width(140.0);
                    ui.spacing_mut().item_spacing.y = 0.0;
                    ui.label(RichText::new(shelf.heading()).color(theme::DIM).size(12.0));
                    ui.add_space(4.0);
                    for example in shelf.documents() {
                        let is_open = song.folder.is_none() && example.name == song.edited().name;
                        if ui.selectable_label(is_open, example.title().replace('_', " ")).clicked() {
                            chosen = Some(example);
                        }
                    }
                });
            }
        });
        if let Some(example) = chosen {
            self.tell(Command::OpenExample(example));
        }
    }

    /// From the right.
    fn readings(&mut self, ui: &mut Ui, song: &Song, is_roomy: bool) {
        let shared = &self.shared;
        let patch = &song.loaded.patch;
        meters(ui, self.history.levels);
        figure(ui, "LOAD", format!("{:.0}%", 100.0 * shared.readings.load.get()));
        let voices: usize = patch.voices().iter().map(|voice| voice.count).sum();
        if voices > 0 {
            figure(ui, "VOICES", format!("{} / {voices}", shared.readings.notes.load(Relaxed)));
        }
        if patch.reads_transport() && is_roomy {
            figure(ui, "TEMPO", format!("{:.1}", shared.readings.tempo.get()));
        }
        if voices == 0 {
            return;
        }
        if ui.button("Silence").on_hover_text("Ends every note").clicked() {
            shared.flags.stop_all_notes.set(true);
        }
        let mut is_mpe = shared.flags.is_mpe.is_up();
        if ui.toggle_value(&mut is_mpe, "MPE").on_hover_text("Channels 2 to 16 each carry one finger").changed() {
            shared.flags.is_mpe.set(is_mpe);
            shared.mark_song_changed();
        }
    }
}

/// A spiral that settles on a cycle.
fn emblem(ui: &mut Ui) {
    let (area, _) = ui.allocate_exact_size(vec2(30.0, 30.0), Sense::hover());
    let point = |step: u8| {
        let turns = f32::from(step) / 32.0;
        area.center() + 14.0 * (1.0 - (-0.6 * turns).exp()) * egui::Vec2::angled(TAU * turns)
    };
    theme::glow(ui.painter(), (0..100).map(point).collect(), theme::TEAL);
}

fn figure(ui: &mut Ui, name: &str, value: String) {
    let (area, _) = ui.allocate_exact_size(vec2(54.0, 32.0), Sense::hover());
    ui.painter().text(area.center_top(), Align2::CENTER_TOP, name, FontId::proportional(9.5), theme::DIM);
    ui.painter().text(area.center_bottom(), Align2::CENTER_BOTTOM, value, FontId::proportional(15.0), theme::TEXT);
}

fn meters(ui: &mut Ui, levels: [f32; 2]) {
    const LIGHTS: u8 = 24;
    let (area, _) = ui.allocate_exact_size(vec2(4.0 * f32::from(LIGHTS), 18.0), Sense::hover());
    for (level, top) in levels.into_iter().zip([0.0, 10.0]) {
        for light in 0..LIGHTS {
            let share = (f32::from(light) + 0.5) / f32::from(LIGHTS);
            let colour = match share {
                _ if share > meter_share(level) => theme::RAISED,
                0.96.. => theme::RED,
                0.85.. => theme::AMBER,
                _ => theme::TEAL,
            };
            let corner = area.min + vec2(4.0 * f32::from(light), top);
            ui.painter().rect_filled(Rect::from_min_size(corner, vec2(3.0, 8.0)), 1.0, colour);
        }
    }
}

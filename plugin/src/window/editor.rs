//! The patch's text, in colour, with its errors. A pause in typing reloads it.

use std::path::Path;
use std::time::{Duration, Instant};

use egui::text::{CCursor, CCursorRange, LayoutJob};
use egui::{
    Align, Align2, Color32, FontId, Frame, Id, Key, Label, Layout, Margin, Modifiers, Panel, RichText, ScrollArea,
    Sense, Stroke, TextBuffer, TextEdit, TextFormat, Ui, pos2,
};
use syntone_display::syntax::{Kind, pieces};
use syntone_runtime::Diagnostic;

use super::theme;
use crate::command::Command;
use crate::shared::Shared;
use crate::song::{FileStatus, Song};

const PAUSE: Duration = Duration::from_millis(400);
const FONT: FontId = FontId::monospace(13.0);
/// For the numbers of the lines.
const GUTTER: i8 = 42;
const MOST_DIAGNOSTICS: usize = 20;

pub struct Editor {
    pub is_open: bool,
    text: String,
    /// The song's, when the text was taken from it.
    revision: u64,
    /// When a key was last typed that the worker has not had.
    typed: Option<Instant>,
    /// The byte to bring the cursor to.
    goal: Option<usize>,
}

#[derive(PartialEq, Eq)]
pub enum Request {
    Save,
}

fn colour(kind: Kind) -> Color32 {
    match kind {
        Kind::Comment => theme::DIM,
        Kind::Keyword => theme::VIOLET,
        Kind::Function => theme::BLUE,
        Kind::Number => theme::AMBER,
        Kind::Text => theme::TEAL,
        Kind::Name | Kind::Symbol => theme::TEXT,
    }
}

fn severity(diagnostic: &Diagnostic) -> Color32 {
    if diagnostic.is_error() { theme::RED } else { theme::AMBER }
}

fn coloured(text: &str, marks: &[&Diagnostic]) -> LayoutJob {
    let mut job = LayoutJob::default();
    for (range, kind) in pieces(text) {
        let mut format = TextFormat { line_height: Some(18.0), ..TextFormat::simple(FONT, colour(kind)) };
        let covers = |mark: &&&Diagnostic| range.start < mark.range().end && mark.range().start < range.end;
        if let Some(mark) = marks.iter().find(covers) {
            format.underline = Stroke::new(1.5, severity(mark));
            format.background = severity(mark).gamma_multiply(0.12);
        }
        job.append(&text[range], 0.0, format);
    }
    if job.is_empty() { LayoutJob::simple_singleline(String::new(), FONT, theme::TEXT) } else { job }
}

impl Editor {
    pub fn new(song: &Song) -> Self {
        Self { is_open: false, text: song.edited().text.clone(), revision: song.revision, typed: None, goal: None }
    }

    /// Takes a text that has come from elsewhere, or passes on its own.
    pub fn follow(&mut self, song: &Song, shared: &Shared) {
        if song.revision != self.revision {
            *self = Self { is_open: self.is_open, ..Self::new(song) };
        } else if self.typed.is_some_and(|typed| typed.elapsed() > PAUSE) {
            self.send_text(shared);
        }
    }

    pub fn send_text(&mut self, shared: &Shared) {
        if self.typed.take().is_some() {
            shared.tell(Command::Edit(self.text.clone()));
        }
    }

    pub fn show(&mut self, ui: &mut Ui, song: &Song) -> Option<Request> {
        theme::card(ui.painter(), ui.max_rect(), theme::WELL);
        let mut saves = ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::S));
        let margin = Frame::new().inner_margin(Margin::symmetric(12, 7));
        Panel::top("file").frame(margin).show(ui, |ui| {
            ui.horizontal(|ui| {
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                    let (status, action) = match song.file {
                        FileStatus::Same => ("as in its file", "Save"),
                        FileStatus::Unsaved => ("edited, and kept in the song", "Save"),
                        FileStatus::Absent | FileStatus::Differs => ("kept in the song", "Save as…"),
                    };
                    saves |= ui.button(action).clicked();
                    ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                        ui.add(Label::new(&song.edited().name).truncate());
                        ui.add(Label::new(RichText::new(status).size(12.0).color(theme::DIM)).truncate());
                    });
                });
            });
        });
        if !song.diagnostics.is_empty() {
            let height = (48.0 * song.diagnostics.len() as f32 + 20.0).min(0.35 * ui.available_height());
            Panel::bottom("diagnostics").frame(margin).exact_size(height).show(ui, |ui| {
                ScrollArea::vertical()
                    .auto_shrink(false)
                    .min_scrolled_height(0.0)
                    .show(ui, |ui| self.diagnostics(ui, song));
            });
        }
        ScrollArea::both().auto_shrink(false).show(ui, |ui| self.page(ui, song));
        saves.then_some(Request::Save)
    }

    fn diagnostics(&mut self, ui: &mut Ui, song: &Song) {
        for diagnostic in song.diagnostics.iter().take(MOST_DIAGNOSTICS) {
            let is_here = diagnostic.file() == Path::new(&song.edited().name);
            let file = if is_here { "Line".into() } else { format!("{}, line", diagnostic.file().display()) };
            let text = RichText::new(format!("{file} {}: {}", diagnostic.line(), diagnostic.message()));
            if ui.add(Label::new(text.color(severity(diagnostic))).sense(Sense::click())).clicked() && is_here {
                self.goal = Some(diagnostic.range().start);
            }
            if let Some(help) = diagnostic.help() {
                ui.label(RichText::new(help).size(13.0).color(theme::DIM));
            }
        }
    }

    fn page(&mut self, ui: &mut Ui, song: &Song) {
        let edited = song.edited();
        let is_here = |diagnostic: &&Diagnostic| diagnostic.file() == Path::new(&edited.name);
        let marks: Vec<&Diagnostic> = song.diagnostics.iter().filter(is_here).collect();
        let mut layouter = |ui: &Ui, text: &dyn TextBuffer, _: f32| {
            // The places are those of the text that was compiled.
            let marks = if text.as_str() == edited.text { &marks[..] } else { &[] };
            ui.painter().layout_job(coloured(text.as_str(), marks))
        };
        let id = Id::unique(("page", self.revision));
        let frame = Frame::new().inner_margin(Margin { left: GUTTER, ..Margin::same(8) });
        let field = TextEdit::multiline(&mut self.text).id(id).code_editor().frame(frame).layouter(&mut layouter);
        let mut output = field.min_size(ui.available_size()).desired_width(f32::INFINITY).show(ui);
        if output.response.changed() {
            self.typed = Some(Instant::now());
        }
        for (line, row) in (1..).zip(&output.galley.rows) {
            let place = pos2(output.galley_pos.x - 12.0, output.galley_pos.y + row.pos.y + 2.0);
            if ui.clip_rect().y_range().expand(20.0).contains(place.y) {
                let colour = marks.iter().find(|mark| mark.line() == line).map_or(theme::DIM, |mark| severity(mark));
                ui.painter().text(place, Align2::RIGHT_TOP, line, FontId::monospace(11.0), colour.gamma_multiply(0.8));
            }
        }
        if let Some(before) = self.goal.take().and_then(|goal| self.text.get(..goal)) {
            let cursor = CCursor::new(before.chars().count());
            ui.scroll_to_rect(
                output.galley.pos_from_cursor(cursor).translate(output.galley_pos.to_vec2()),
                Some(Align::Center),
            );
            output.state.cursor.set_char_range(Some(CCursorRange::one(cursor)));
            output.state.store(ui.ctx(), id);
            ui.memory_mut(|memory| memory.request_focus(id));
        }
    }
}

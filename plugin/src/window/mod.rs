//! The window. It draws the worker's latest song, and changes it only by sending the worker commands.

mod browser;
mod editor;
mod embedded;
mod header;
mod input;
mod knobs;
mod piano;
mod plots;
mod portrait;
mod shell;
mod theme;

use std::path::Path;
use std::sync::Arc;

use egui::{Align, CentralPanel, Color32, Frame, Layout, Margin, Panel, Rect, RichText, Ui, UiBuilder, vec2};
use syntone_display::monitor::Monitor;
use syntone_display::portrait::Portrait;
use syntone_display::scope::History;

use self::browser::Browser;
use self::editor::Editor;
pub use self::embedded::Embedded;
use self::knobs::Knobs;
use self::piano::Piano;
use self::theme::GAP;
use crate::command::Command;
use crate::shared::Shared;
use crate::song::{FileStatus, Song};
use crate::sync::lock;

struct View {
    shared: Arc<Shared>,
    history: History,
    monitor: Monitor,
    portrait: Portrait,
    knobs: Knobs,
    piano: Piano,
    editor: Editor,
    browser: Option<Browser>,
    /// Whether a patch is being dragged over the window.
    is_drop_near: bool,
}

impl View {
    fn new(shared: Arc<Shared>) -> Self {
        shared.flags.is_window_open.set(true);
        Self {
            history: History::default(),
            monitor: Monitor::default(),
            portrait: Portrait::default(),
            knobs: Knobs::default(),
            piano: Piano::default(),
            editor: Editor::new(&shared.song()),
            browser: None,
            is_drop_near: false,
            shared,
        }
    }

    fn takes(&self, file: &Path) -> bool {
        !self.shared.is_export && is_patch(file)
    }

    /// What has been typed goes first, so that no command acts on an older text.
    fn tell(&mut self, command: Command) {
        self.editor.send_text(&self.shared);
        self.shared.tell(command);
    }

    fn open(&mut self, file: &Path) {
        self.tell(Command::Open(file.into()));
    }

    fn save(&mut self, song: &Song) {
        match song.path().filter(|_| matches!(song.file, FileStatus::Same | FileStatus::Unsaved)) {
            Some(path) => self.tell(Command::SaveAs(path)),
            None => self.browser = Some(Browser::for_saving(song)),
        }
    }

    fn show(&mut self, ui: &mut Ui) {
        let song = self.shared.song();
        if let Some(scope) = &mut *lock(&self.shared.scope) {
            self.history.update(std::iter::from_fn(|| scope.pop().ok()));
        }
        let messages = std::iter::from_fn(|| self.shared.monitor.pop());
        self.monitor.extend(messages.inspect(|&message| self.piano.hear(message)));
        self.editor.follow(&song, &self.shared);

        let strip = |fill: Color32, margin: Margin| Frame::new().fill(fill).inner_margin(margin);
        let header = Panel::top("header").frame(strip(theme::PANEL, Margin::symmetric(14, 0))).exact_size(52.0);
        header.show_separator_line(false).show(ui, |ui| self.header(ui, &song));
        self.banner(ui, &song);
        let gap = GAP as i8;
        let footer = Panel::bottom("footer").frame(strip(theme::BACKGROUND, Margin { top: 0, ..Margin::same(gap) }));
        footer.exact_size(100.0).show_separator_line(false).show(ui, |ui| self.footer(ui, &song));
        if self.editor.is_open {
            let width = ui.available_width();
            let panel = Panel::right("editor").frame(strip(theme::BACKGROUND, Margin { left: 0, ..Margin::same(gap) }));
            let panel = panel.default_size(0.55 * width).size_range(300.0..=width - 260.0).show_separator_line(false);
            if panel.show(ui, |ui| self.editor.show(ui, &song)).inner == Some(editor::Request::Save) {
                self.save(&song);
            }
        }
        CentralPanel::no_frame()
            .frame(strip(theme::BACKGROUND, Margin::same(gap)))
            .show(ui, |ui| self.centre(ui, &song));
        self.browse(ui);
        if self.is_drop_near {
            theme::veil(ui, "Drop it to play it");
        }
    }

    /// Says what needs the user, if anything does.
    fn banner(&mut self, ui: &mut Ui, song: &Song) {
        let has_errors = song.diagnostics.iter().any(|diagnostic| diagnostic.is_error());
        let has_editor = !self.shared.is_export;
        type Action = Option<(&'static str, fn(&mut View))>;
        let (colour, text, action): (Color32, String, Action) = if let Some(message) = &song.message {
            let dismiss: Action = Some(("OK", |view| view.tell(Command::DismissMessage)));
            (theme::RED, sentence(message), dismiss.filter(|_| song.unreadable.is_none()))
        } else if self.shared.flags.is_turned_down.is_up() {
            let text =
                "The patch is more than 18 dB over full scale, so it is turned down. Lower its gain or its feedback.";
            (theme::RED, text.into(), None)
        } else if song.file == FileStatus::Differs {
            let text = format!("{} differs on the disk, so the song's own copy is playing.", song.edited().name);
            (theme::AMBER, text, Some(("Use the file", |view| view.tell(Command::UseFile))))
        } else if let Some(first) = song.diagnostics.iter().find(|own| own.is_error() == has_errors)
            && !self.editor.is_open
            && (has_errors || first.code() == "not-finite" || first.code().starts_with("ode-"))
        {
            let outcome = if song.draft.is_some() { " The last good patch plays on." } else { "" };
            let text = format!("{}, line {}: {}.{outcome}", first.file().display(), first.line(), first.message());
            let edit: Action = Some(("Show it", |view| view.editor.is_open = true));
            (if has_errors { theme::RED } else { theme::AMBER }, text, edit.filter(|_| has_editor))
        } else if song.is_interpreted {
            let text = "This host allows no new machine code, so the interpreter is playing. It is far slower.";
            (theme::AMBER, text.into(), None)
        } else {
            return;
        };
        let frame =
            Frame::new().fill(theme::BACKGROUND.lerp_to_gamma(colour, 0.16)).inner_margin(Margin::symmetric(14, 6));
        Panel::top("banner").frame(frame).show_separator_line(false).show(ui, |ui| {
            ui.horizontal(|ui| {
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                    if let Some((_, act)) = action.filter(|(label, _)| ui.button(*label).clicked()) {
                        act(self);
                    }
                    let label = egui::Label::new(RichText::new(text).color(colour)).wrap();
                    ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(label));
                });
            });
        });
    }

    /// The plots take whatever room the controls leave.
    fn centre(&mut self, ui: &mut Ui, song: &Song) {
        let whole = ui.max_rect();
        let patch = &song.loaded.patch;
        let mut plots = whole;
        if !song.loaded.knobs.is_empty() && song.unreadable.is_none() {
            let height = self.knobs.height(song, whole.width()).min(0.58 * whole.height());
            let area = whole.with_min_y(whole.bottom() - height);
            ui.scope_builder(UiBuilder::new().max_rect(area), |ui| self.knobs.show(ui, song, &self.shared));
            plots.max.y = area.top() - GAP;
        }
        let side = (1.25 * plots.height()).min(0.56 * plots.width());
        let rest = plots.with_min_x(plots.left() + side + GAP);
        let half = vec2(rest.width(), (rest.height() - GAP) / 2.0);
        portrait::show(&mut self.portrait, ui, plots.with_max_x(plots.left() + side), &self.history, patch);
        plots::scope(ui, Rect::from_min_size(rest.min, half), &self.history, patch.sample_rate());
        plots::spectrum(ui, Rect::from_min_size(rest.max - half, half), &self.history, patch.sample_rate());
    }

    fn footer(&mut self, ui: &mut Ui, song: &Song) {
        let (monitor, piano) = ui.max_rect().split_left_right_at_x(ui.max_rect().left() + 270.0);
        plots::monitor(ui, monitor, &self.monitor);
        self.piano.show(ui, piano.with_min_x(piano.left() + GAP), &song.loaded.patch, &self.shared);
    }

    fn browse(&mut self, ui: &mut Ui) {
        let Some(outcome) = self.browser.as_mut().and_then(|browser| browser.show(ui)) else { return };
        self.browser = None;
        match outcome {
            browser::Outcome::Open(path) => self.open(&path),
            browser::Outcome::Save(path) => self.tell(Command::SaveAs(path)),
            browser::Outcome::Cancel => {}
        }
    }
}

impl Drop for View {
    /// The window may close in the middle of an edit, a note or a gesture.
    fn drop(&mut self) {
        self.editor.send_text(&self.shared);
        self.piano.press(None, &self.shared);
        self.knobs.let_go(&self.shared);
        self.shared.flags.is_window_open.set(false);
    }
}

fn is_patch(file: &Path) -> bool {
    file.extension().is_some_and(|extension| ["syn", "dsp"].iter().any(|own| extension.eq_ignore_ascii_case(own)))
}

fn sentence(text: &str) -> String {
    let mut letters = text.trim_end_matches('.').chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}

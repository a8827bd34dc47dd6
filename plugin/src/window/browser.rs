//! A file dialog inside the window. The system's own would block the host, or need a desktop portal.

use std::path::{MAIN_SEPARATOR, PathBuf};

use egui::{Align, Button, Id, Key, Layout, Modal, RichText, ScrollArea, TextEdit, Ui};
use syntone_compiler::source::is_faust;
use syntone_files::reason;

use super::{is_patch, theme};
use crate::song::Song;

pub struct Browser {
    is_saving: bool,
    folder: PathBuf,
    /// Folders first, each with a separator at its end.
    entries: Result<Vec<String>, String>,
    /// A name in the folder, or any path.
    typed: String,
    /// What a name that is typed with no ending gets: that of the patch, which says what language it is in.
    extension: &'static str,
    needs_focus: bool,
}

pub enum Outcome {
    Open(PathBuf),
    Save(PathBuf),
    Cancel,
}

impl Browser {
    pub fn for_opening(song: &Song) -> Self {
        let folder = song.folder.clone().filter(|folder| folder.is_dir()).or_else(std::env::home_dir);
        let mut browser = Self {
            is_saving: false,
            folder: PathBuf::new(),
            entries: Ok(Vec::new()),
            typed: String::new(),
            extension: if is_faust(song.edited().name.as_ref()) { "dsp" } else { "syn" },
            needs_focus: true,
        };
        browser.enter(folder.unwrap_or_else(|| MAIN_SEPARATOR.to_string().into()));
        browser
    }

    pub fn for_saving(song: &Song) -> Self {
        Self { is_saving: true, typed: song.edited().name.clone(), ..Self::for_opening(song) }
    }

    fn enter(&mut self, folder: PathBuf) {
        let list = |entries: std::fs::ReadDir| {
            let shown = |path: PathBuf| {
                let name = path.file_name()?.to_str().filter(|name| !name.starts_with('.'))?;
                if path.is_dir() {
                    Some(format!("{name}{MAIN_SEPARATOR}"))
                } else {
                    is_patch(&path).then(|| name.into())
                }
            };
            let mut names: Vec<String> = entries.flatten().filter_map(|entry| shown(entry.path())).collect();
            names.sort_by_cached_key(|name| (!name.ends_with(MAIN_SEPARATOR), name.to_lowercase()));
            names
        };
        self.entries = folder.read_dir().map(list).map_err(|error| format!("Cannot list it: {}", reason(&error)));
        self.folder = folder;
    }

    fn target(&self) -> PathBuf {
        let path = self.folder.join(self.typed.trim());
        if self.is_saving && !path.is_dir() && !is_patch(&path) {
            path.with_added_extension(self.extension)
        } else {
            path
        }
    }

    pub fn show(&mut self, ui: &Ui) -> Option<Outcome> {
        let modal = Modal::new(Id::unique("browser")).show(ui.ctx(), |ui| self.contents(ui));
        if modal.should_close() { Some(Outcome::Cancel) } else { modal.inner }
    }

    fn contents(&mut self, ui: &mut Ui) -> Option<Outcome> {
        ui.set_width(480.0);
        ui.label(RichText::new(if self.is_saving { "Save the patch" } else { "Open a patch" }).size(18.0));
        ui.horizontal(|ui| {
            if let Some(parent) = self.folder.parent()
                && ui.button("Up").clicked()
            {
                self.enter(parent.into());
            }
            ui.add(egui::Label::new(RichText::new(self.folder.display().to_string()).color(theme::DIM)).truncate());
        });
        ui.separator();
        let mut is_chosen =
            ScrollArea::vertical().max_height(250.0).auto_shrink(false).show(ui, |ui| self.list(ui)).inner;
        ui.separator();
        let field =
            ui.add(TextEdit::singleline(&mut self.typed).hint_text("Name or path").desired_width(f32::INFINITY));
        if std::mem::take(&mut self.needs_focus) {
            field.request_focus();
        }
        is_chosen |= field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));

        let target = self.target();
        let replaces = self.is_saving && target.is_file();
        // A file is replaced only by the button that says so.
        is_chosen &= !replaces;
        let label = if replaces {
            "Replace"
        } else if self.is_saving {
            "Save"
        } else {
            "Open"
        };
        let buttons = |ui: &mut Ui| {
            is_chosen |= ui.add_enabled(!self.typed.trim().is_empty(), Button::new(label)).clicked();
            ui.button("Cancel").clicked()
        };
        if ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), buttons).inner).inner {
            return Some(Outcome::Cancel);
        } else if is_chosen && target.is_dir() {
            self.enter(target);
            self.typed.clear();
            self.needs_focus = true;
            return None;
        }
        is_chosen.then_some(if self.is_saving { Outcome::Save(target) } else { Outcome::Open(target) })
    }

    /// Gives whether a file was chosen.
    fn list(&mut self, ui: &mut Ui) -> bool {
        let names = match &self.entries {
            Ok(names) if !names.is_empty() => names,
            other => {
                ui.colored_label(theme::DIM, other.as_ref().err().map_or("There are no patches here", String::as_str));
                return false;
            }
        };
        let mut clicked = None;
        ui.with_layout(Layout::top_down_justified(Align::LEFT), |ui| {
            for name in names {
                let response = ui.selectable_label(*name == self.typed, name);
                if response.clicked() {
                    clicked = Some((name.clone(), response.double_clicked()));
                }
            }
        });
        let Some((name, is_double)) = clicked else { return false };
        match name.strip_suffix(MAIN_SEPARATOR) {
            Some(folder) => self.enter(self.folder.join(folder)),
            None => self.typed = name.clone(),
        }
        is_double && self.typed == name
    }
}

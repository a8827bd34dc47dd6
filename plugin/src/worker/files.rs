//! Opens, edits and saves the patch, and follows its files. No edit on either side is replaced unasked.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use syntone_files::{Disk, output, reason, text};
use syntone_store::{Document, examples, read_file};

use super::{Keeps, Worker};
use crate::song::FileStatus;

impl Worker {
    pub(super) fn open(&mut self, path: &Path) {
        match Document::open(path) {
            Ok((document, folder)) => self.switch_to(document, Some(folder)),
            Err(fault) => self.song.message = Some(fault),
        }
    }

    pub(super) fn go_back(&mut self) {
        if let Some((document, folder)) = self.previous.take() {
            self.switch_to(Arc::unwrap_or_clone(document), folder);
        }
    }

    fn remember_patch(&mut self) {
        self.song.previous = Some(self.song.edited().title().into());
        self.previous = Some((self.song.edited().clone(), self.song.folder.clone()));
    }

    pub(super) fn switch_to(&mut self, document: Document, folder: Option<PathBuf>) {
        self.remember_patch();
        self.song.folder = folder;
        self.song.revision += 1;
        self.change(document, Keeps::Notes);
        self.compare_with_file();
    }

    pub(super) fn edit(&mut self, text: String) {
        let mut document = Document::clone(self.song.edited());
        document.text = text;
        self.change(document, Keeps::Everything);
        if matches!(self.song.file, FileStatus::Same | FileStatus::Unsaved) {
            let is_saved = self.agreed_text.as_ref() == Some(&self.song.edited().text);
            self.song.file = if is_saved { FileStatus::Same } else { FileStatus::Unsaved };
        }
    }

    /// Files that the patch lacks come from its folder, or else from the examples'.
    fn change(&mut self, document: Document, keeps: Keeps) {
        let began = SystemTime::now();
        let folder = self.song.folder.clone();
        let read = |path: &str| match &folder {
            Some(folder) => read_file(&folder.join(path)).ok(),
            None => examples::read(path),
        };
        self.adopt(document, keeps, read);
        self.watch(began);
        self.shared.mark_song_changed();
    }

    fn watch(&mut self, since: SystemTime) {
        let document = self.song.edited();
        let known = document.files().map(|(path, _)| path).chain([document.name.as_str()]).map(Path::new);
        let on_disk = |path: &Path| Some(Disk::locate(&self.song.folder.as_ref()?.join(path)));
        let paths: Vec<PathBuf> =
            known.chain(self.wanted_files.iter().map(PathBuf::as_path)).filter_map(on_disk).collect();
        self.watcher.follow(&paths, since);
    }

    fn text_on_disk(&self) -> Option<String> {
        Some(Document::open(&self.song.path()?).ok()?.0.text)
    }

    /// The patch with each of its other files as it is on the disk. One that has gone from there is kept.
    fn with_files_on_disk(&self) -> Document {
        let mut document = Document::clone(self.song.edited());
        for (path, _) in self.song.edited().files() {
            if let Some(bytes) = self.song.folder.as_ref().and_then(|folder| read_file(&folder.join(path)).ok()) {
                document.add(path, bytes);
            }
        }
        document
    }

    /// Finds how the patch stands to its file, and changes neither.
    pub(super) fn compare_with_file(&mut self) {
        let began = SystemTime::now();
        let document = self.song.edited().clone();
        let text = self.text_on_disk();
        self.song.file = match &text {
            None => FileStatus::Absent,
            Some(text) if *text == document.text && self.with_files_on_disk() == *document => FileStatus::Same,
            Some(_) => FileStatus::Differs,
        };
        self.agreed_text = text.filter(|_| self.song.file == FileStatus::Same);
        self.watch(began);
    }

    /// After one of the files has changed.
    pub(super) fn follow_save(&mut self) {
        let Some(text) = self.text_on_disk() else { return self.song.file = FileStatus::Absent };
        let is_text_new = self.agreed_text.as_ref() != Some(&text);
        let has_own_edits = self.agreed_text.as_ref() != Some(&self.song.edited().text);
        if is_text_new && has_own_edits {
            return self.compare_with_file();
        }
        let mut document = self.with_files_on_disk();
        if is_text_new {
            document.text.clone_from(&text);
            self.song.revision += 1;
        }
        self.agreed_text = Some(text);
        self.song.file = if has_own_edits { FileStatus::Unsaved } else { FileStatus::Same };
        // A draft may have been waiting for a file to appear.
        if document != **self.song.edited() || self.song.draft.is_some() {
            self.change(document, Keeps::Everything);
        }
    }

    pub(super) fn use_file(&mut self) {
        let Some(text) = self.text_on_disk() else { return self.compare_with_file() };
        self.remember_patch();
        let mut document = self.with_files_on_disk();
        document.text = text;
        self.song.revision += 1;
        self.change(document, Keeps::Everything);
        self.compare_with_file();
    }

    /// Writes the patch, and beside it those of its files that are not there yet.
    pub(super) fn save_as(&mut self, path: &Path) {
        let mut document = Document::clone(self.song.edited());
        let folder = path.parent().unwrap_or(path);
        let write = |path: &Path, bytes: &[u8]| {
            let written =
                std::fs::create_dir_all(path.parent().unwrap_or(path)).and_then(|()| output::write(path, bytes));
            written.map_err(|error| format!("cannot write {}: {}", path.display(), reason(&error)))
        };
        let bytes = match read_file(path).and_then(|bytes| text::decode(&bytes)) {
            Ok((_, encoding)) => encoding.encode(&document.text),
            Err(_) => Vec::new(),
        };
        // The file's own encoding may lack a letter that has been typed.
        let is_whole = text::decode(&bytes).is_ok_and(|(text, _)| text == document.text);
        let written = write(path, if is_whole { &bytes } else { document.text.as_bytes() }).and_then(|()| {
            let mut missing = document.files_below().filter(|(path, _)| !folder.join(path).exists());
            missing.try_for_each(|(path, bytes)| write(&folder.join(path), bytes))
        });
        if let Err(fault) = written {
            return self.song.message = Some(fault);
        }
        document.name = path.file_name().unwrap_or_default().to_string_lossy().into();
        if self.song.path().as_deref() != Some(path) {
            self.song.folder = Some(folder.into());
            self.change(document, Keeps::Everything);
        }
        self.compare_with_file();
    }
}

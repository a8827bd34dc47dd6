//! What one instance holds of the song. The worker changes it, and the other threads read copies.

use std::path::PathBuf;
use std::sync::Arc;

use syntone_runtime::Diagnostic;
use syntone_store::Document;

use crate::loaded::LoadedPatch;

/// How the patch stands to its file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FileStatus {
    /// It is an example, or its file is not on this machine.
    Absent,
    Same,
    /// It has been edited in the window.
    Unsaved,
    /// Each has something that the other lacks, so neither replaces the other until the user chooses.
    Differs,
}

#[derive(Clone)]
pub struct Song {
    /// What plays.
    pub document: Arc<Document>,
    /// What is being edited instead, while it has errors.
    pub draft: Option<Arc<Document>>,
    pub folder: Option<PathBuf>,
    pub file: FileStatus,
    /// Counts the texts that did not come from the window's editor.
    pub revision: u64,
    /// The title of the patch that was open before this one.
    pub previous: Option<String>,
    pub loaded: Arc<LoadedPatch>,
    /// The name of the control that each of the host's slots was last given to.
    pub slots: Vec<String>,
    pub diagnostics: Vec<Diagnostic>,
    /// A fault that has no place in the text.
    pub message: Option<String>,
    pub is_interpreted: bool,
    /// Saved state that could not be played. It is saved back as it is.
    pub unreadable: Option<Arc<[u8]>>,
}

impl Song {
    pub fn edited(&self) -> &Arc<Document> {
        self.draft.as_ref().unwrap_or(&self.document)
    }

    pub fn path(&self) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(&self.edited().name))
    }
}

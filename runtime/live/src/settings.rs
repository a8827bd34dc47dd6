//! What a session is asked to play, and on what.

use std::path::PathBuf;
use std::time::SystemTime;

use syntone_files::score::Tune;
use syntone_runtime::{Compiler, Error, Patch};

use super::device::Choice;

#[derive(Clone, Debug)]
pub struct Change {
    pub name: String,
    pub value: f32,
    /// Without a time, the value to start at.
    pub seconds: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub path: PathBuf,
    /// When the reading of the patch began. A later save is reloaded.
    pub loaded: Option<SystemTime>,
    pub choice: Choice,
    pub port: Option<String>,
    pub tune: Tune,
    pub repeats: bool,
    pub tempo: Option<f64>,
    pub is_mpe: bool,
    pub scale: Option<PathBuf>,
    pub keymap: Option<PathBuf>,
    pub changes: Vec<Change>,
    pub seconds: Option<f64>,
    pub input: Option<PathBuf>,
    pub record: Option<PathBuf>,
    pub wants_scope: bool,
}

impl Settings {
    pub fn load_patch(&self, sample_rate: u32) -> Result<Patch, Error> {
        Compiler::new(sample_rate).with_disk().tuning(self.scale.as_deref(), self.keymap.as_deref()).load(&self.path)
    }

    pub(super) fn timed_changes(&self) -> impl Iterator<Item = &Change> {
        self.changes.iter().filter(|change| change.seconds.is_some())
    }
}

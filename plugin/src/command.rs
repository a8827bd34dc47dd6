//! What the other threads ask of the worker.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::SyncSender;

use syntone_playback::handover::Renderer;
use syntone_store::Document;

use crate::loaded::LoadedPatch;

/// A command with a [`Reply`] has had its whole effect on the song by the time the reply comes.
pub enum Command {
    Open(PathBuf),
    OpenExample(Document),
    /// Brings back the patch that was open before, with any edits that were not saved.
    GoBack,
    /// The text of the window's editor.
    Edit(String),
    /// Takes what is on the disk in place of the song's copy.
    UseFile,
    SaveAs(PathBuf),
    DismissMessage,
    /// Opens the state that a song has saved.
    Restore(Arc<[u8]>, Reply<()>),
    /// Compiles the patch for a sample rate, which decides its latency. The plug-in must not be active.
    Prepare(u32, Reply<()>),
    /// Makes an engine for a sample rate. It gives `None` only if no patch at all can have that rate.
    Activate(u32, Reply<Option<Renderer<Playable>>>),
    Deactivate,
    Quit,
}

pub type Reply<T> = SyncSender<T>;

/// What the audio thread keeps beside each version of the patch.
pub struct Playable {
    pub loaded: Arc<LoadedPatch>,
    pub dry_delay: DryDelay,
}

impl Playable {
    pub fn new(loaded: Arc<LoadedPatch>) -> Self {
        Self { dry_delay: vec![[0.0; 2]; loaded.patch.latency() as usize], loaded }
    }
}

/// The memory in which the bypass delays the input. It has a stereo frame for each frame of a patch's latency.
pub type DryDelay = Vec<[f32; 2]>;

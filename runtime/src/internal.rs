//! What the board's tools, the page, the tests and the benchmarks need beyond the documented API. It may change in any
//! release.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use syntone_compiler::backend::{Executable, InProcess};
use syntone_compiler::faust::libraries;
use syntone_compiler::ir::Program;
use syntone_compiler::source::{SourceFile, Sources};
use syntone_core::changes;
use syntone_core::conductor::Storage;
use syntone_core::note::{Note, Signals};

pub use crate::control::three_digits;
use crate::{Compiler, Engine, Patch, Reload};

pub trait CompilerInternals {
    fn backend(self, backend: Arc<InProcess>) -> Self;
    /// As [`Compiler::file`], with no copy.
    fn shared_file(self, path: &str, contents: Arc<[u8]>) -> Self;
    /// Lets `kick.wav` stand for `samples/kick.wav`, since a browser gives a dropped file no folder.
    fn ignoring_folders(self) -> Self;
}

impl CompilerInternals for Compiler {
    fn backend(mut self, backend: Arc<InProcess>) -> Self {
        self.backend = backend;
        self
    }

    fn shared_file(mut self, path: &str, contents: Arc<[u8]>) -> Self {
        self.store.add(path.as_ref(), contents);
        self
    }

    fn ignoring_folders(mut self) -> Self {
        self.store.ignores_folders = true;
        self
    }
}

/// A patch without its text, whose notices cannot be explained.
pub fn bare_patch(program: Arc<Program>, backend: &InProcess) -> Result<Patch, String> {
    Ok(Patch::new(Executable::new(program, backend)?, Arc::default(), Vec::new(), Vec::new()))
}

pub trait PatchInternals {
    fn program(&self) -> &Arc<Program>;
    fn sources(&self) -> &Sources;
    /// A line for each licence that the Faust files which it reads declare.
    fn licences(&self) -> Vec<String>;
    /// The same program, with another back end's code.
    fn on_backend(&self, backend: &InProcess) -> Result<Patch, String>;
    /// The index among the program's controls of one of [`Patch::controls`].
    fn program_control(&self, control: usize) -> usize;
}

impl PatchInternals for Patch {
    fn program(&self) -> &Arc<Program> {
        self.ir()
    }

    fn sources(&self) -> &Sources {
        &self.0.sources
    }

    fn licences(&self) -> Vec<String> {
        let is_read = |file: &&SourceFile| file.path != Path::new(libraries::PROVIDED);
        libraries::licences(self.sources().all().filter(is_read).map(|file| (&*file.path, &*file.text)))
    }

    fn on_backend(&self, backend: &InProcess) -> Result<Patch, String> {
        Ok(Patch::new(Executable::new(self.ir().clone(), backend)?, self.0.sources.clone(), Vec::new(), Vec::new()))
    }

    fn program_control(&self, control: usize) -> usize {
        self.controls()[control].index
    }
}

pub trait EngineInternals {
    /// The number of frames played so far.
    fn position(&self) -> u64;
    /// Moves the clock that `time` reads, and nothing else.
    fn set_position(&mut self, position: u64);
    /// Starts all the notes of one voice on one key, as no keyboard could.
    fn fill_voice(&mut self, voice: usize, key: u8);
    /// Reloads with no cross-fade, and frees the old version.
    fn reload_at_once(&mut self, reload: Reload);
    /// Lets frames go by unplayed. The song moves on.
    fn rest(&mut self, frames: usize);
    /// As [`Engine::reset`], but the song stays where it is.
    fn reset_in_time(&mut self);
}

impl EngineInternals for Engine {
    fn position(&self) -> u64 {
        self.current.conductor.position
    }

    fn set_position(&mut self, position: u64) {
        self.current.conductor.position = position;
    }

    fn fill_voice(&mut self, voice: usize, key: u8) {
        let signals = Signals { key, velocity: 1.0, gate: true, ..Note::SILENT.signals };
        let note = Note { signals, sounding: true, held: true, changed: changes::ALL, ..Note::SILENT };
        self.current.conductor.storage.voice(voice).notes.fill(note);
    }

    fn reload_at_once(&mut self, reload: Reload) {
        self.switch_to(reload);
    }

    fn rest(&mut self, frames: usize) {
        self.set_position(self.position() + frames as u64);
        if let Some(transport) = self.current.conductor.storage.transport() {
            transport.skip(frames);
        }
    }

    fn reset_in_time(&mut self) {
        let before = self.current.conductor.storage.transport().copied();
        self.reset();
        if let Some((transport, before)) = self.current.conductor.storage.transport().zip(before) {
            *transport = before;
        }
    }
}

/// For several loopers that keep time together, and for storing a loop. Times are in frames.
pub trait LooperInternals {
    /// Its first round begins at 0. Each message has its frame and its *take*: 0, or the number of an overdub.
    fn repeating(length: u64, events: impl Iterator<Item = (u64, [u8; 3], u32)>) -> Self;
    /// The present round, if it repeats.
    fn round(&self) -> Option<Range<u64>>;
    /// Has an empty looper overdub, in the round of another.
    fn join(&mut self, round: Range<u64>);
    /// As [`Looper::hear`](crate::Looper::hear). If it keeps the message, it gives its frame and its take.
    fn record(&mut self, now: u64, message: [u8; 3]) -> Option<(u64, u32)>;
    /// Removes a take, and stops overdubbing. `send` gets the messages that end its notes.
    fn undo(&mut self, take: u32, send: impl FnMut([u8; 3]));
}

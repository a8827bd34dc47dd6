//! The thread that compiles. It alone changes the song, and it frees what the audio thread is done with.

mod files;
mod state;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use syntone_compiler::backend::FloatMode;
use syntone_files::watcher::{POLL, Watcher};
use syntone_playback::handover::{Controller, Renderer};
use syntone_runtime::{Compiler, Error, Patch};
use syntone_store::Document;
use syntone_store::bundle::Identity;
use syntone_store::examples::{self, Shelf};

pub use self::state::save;
use crate::command::{Command, Playable, Reply};
use crate::loaded::{LoadedPatch, hashed_ids, slot_ids};
use crate::shared::{Host, Shared};
use crate::song::{FileStatus, Song};

/// A host's own threads may have far less.
const STACK_BYTES: usize = 16 << 20;
/// The controls must be known before the host says its rate.
const FIRST_RATE: u32 = 48_000;
/// With no file to watch, only freeing and notices wait for the next round.
const IDLE_POLL: Duration = Duration::from_millis(100);

struct Worker {
    shared: Arc<Shared>,
    song: Song,
    /// The version that the host was last told of.
    announced: u64,
    sample_rate: u32,
    /// Whether the song's patch can play as it is: it is for that rate, and is native code if the host allows any.
    is_prepared: bool,
    /// It runs while the plug-in is active.
    controller: Controller<Playable>,
    watcher: Watcher,
    /// Those that a patch with errors has asked for. The cure may be that one appears.
    wanted_files: Vec<PathBuf>,
    /// The text of the patch's file when the two last agreed.
    agreed_text: Option<String>,
    previous: Option<(Arc<Document>, Option<PathBuf>)>,
}

/// Ends the thread when it is dropped.
pub struct WorkerThread {
    pub shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl WorkerThread {
    pub fn spawn(identity: Arc<Identity>, export: Option<Arc<Document>>, host: Box<dyn Host>) -> Option<Self> {
        let (ready, started) = mpsc::sync_channel(1);
        let work = move || {
            // A new thread has the mode of the one that made it.
            let _mode = FloatMode::standard();
            let (commands, queue) = mpsc::channel();
            let is_export = export.is_some();
            let Some(song) = first_song(&identity, export) else { return };
            let shared = Arc::new(Shared::new(identity, is_export, host, song.clone(), commands));
            _ = ready.send(shared.clone());
            Worker::new(shared, song).run(&queue);
        };
        let thread = thread::Builder::new().name("syntone".into()).stack_size(STACK_BYTES).spawn(work).ok()?;
        let Ok(shared) = started.recv() else {
            _ = thread.join();
            return None;
        };
        Some(Self { shared, thread: Some(thread) })
    }
}

impl Drop for WorkerThread {
    fn drop(&mut self) {
        self.shared.tell(Command::Quit);
        if let Some(thread) = self.thread.take() {
            _ = thread.join();
        }
    }
}

fn first_song(identity: &Identity, export: Option<Arc<Document>>) -> Option<Song> {
    let is_export = export.is_some();
    let shelf = if identity.is_effect { Shelf::Effects } else { Shelf::Instruments };
    let mut document = export.map(Arc::unwrap_or_clone).or_else(|| shelf.documents().next())?;
    let compiler = Compiler::new(FIRST_RATE).interpreted();
    let patch = document.gather(|document| document.compile(&compiler), examples::read).ok()?;
    let mut slots = Vec::new();
    let ids = if is_export { hashed_ids(patch.controls()) } else { slot_ids(patch.controls(), &mut slots) };
    Some(Song {
        document: document.into(),
        draft: None,
        folder: None,
        file: FileStatus::Absent,
        revision: 0,
        previous: None,
        loaded: LoadedPatch::new(0, patch, &ids, is_export, None).into(),
        slots,
        diagnostics: Vec::new(),
        message: None,
        is_interpreted: false,
        unreadable: None,
    })
}

/// What a new patch keeps of the one before.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Keeps {
    /// As after an edit: its notes, its echoes and its controls.
    Everything,
    Notes,
    Nothing,
}

impl Worker {
    fn new(shared: Arc<Shared>, song: Song) -> Self {
        Self {
            controller: Controller::new(shared.link.clone()),
            shared,
            song,
            announced: 0,
            sample_rate: FIRST_RATE,
            is_prepared: false,
            watcher: Watcher::default(),
            wanted_files: Vec::new(),
            agreed_text: None,
            previous: None,
        }
    }

    fn run(mut self, commands: &mpsc::Receiver<Command>) {
        loop {
            let next = commands.recv_timeout(if self.song.folder.is_some() { POLL } else { IDLE_POLL });
            self.shared.link.free_garbage();
            match next {
                Ok(Command::Quit) | Err(RecvTimeoutError::Disconnected) => return,
                Ok(command) => self.guarded(|worker| worker.obey(command)),
                Err(RecvTimeoutError::Timeout) if self.watcher.poll().is_some() => self.guarded(Self::follow_save),
                Err(RecvTimeoutError::Timeout) if !self.shared.link.has_notices() => {}
                Err(RecvTimeoutError::Timeout) => self.guarded(Self::explain_notices),
            }
        }
    }

    /// Publishes what some work has changed, even if it panics.
    fn guarded(&mut self, work: impl FnOnce(&mut Self)) {
        if catch_unwind(AssertUnwindSafe(|| work(self))).is_err() {
            self.song.message = Some("Syntone failed on this change, and the last good patch plays on.".into());
        }
        self.publish();
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Open(path) => self.open(&path),
            Command::OpenExample(document) => self.switch_to(document, None),
            Command::GoBack => self.go_back(),
            Command::Edit(text) => self.edit(text),
            Command::UseFile => self.use_file(),
            Command::SaveAs(path) => self.save_as(&path),
            Command::DismissMessage => self.song.message = None,
            Command::Restore(bytes, reply) => {
                self.restore(bytes);
                self.answer(&reply, ());
            }
            Command::Prepare(sample_rate, reply) => {
                self.prepare(sample_rate);
                self.answer(&reply, ());
            }
            Command::Activate(sample_rate, reply) => {
                let renderer = self.activate(sample_rate);
                self.answer(&reply, renderer);
            }
            Command::Deactivate | Command::Quit => self.controller.stop(),
        }
    }

    fn answer<T>(&mut self, reply: &Reply<T>, answer: T) {
        self.publish();
        _ = reply.send(answer);
    }

    fn explain_notices(&mut self) {
        let number = self.song.loaded.number;
        let notices = std::iter::from_fn(|| self.shared.link.take_notice(number));
        self.song.diagnostics.extend(notices.map(|notice| notice.explain()));
    }

    fn publish(&mut self) {
        self.shared.flags.is_muted.set(self.song.unreadable.is_some());
        self.shared.publish(self.song.clone());
        let number = self.song.loaded.number;
        if std::mem::replace(&mut self.announced, number) != number && !self.shared.is_export {
            self.shared.flags.needs_rescan.set(true);
            self.shared.host.request_callback();
        }
    }

    /// Also gives whether the host has refused native code.
    fn compile(&self, document: &Document, wants_native: bool) -> Result<(Patch, bool), Error> {
        let compiler = Compiler::new(self.sample_rate);
        if wants_native {
            match document.compile(&compiler) {
                Ok(patch) => return Ok((patch, false)),
                Err(error) if error.reason().is_none() => return Err(error),
                Err(_) => {}
            }
        }
        Ok((document.compile(&compiler.interpreted())?, wants_native))
    }

    /// Compiles a patch, with the files that `read` gives. It plays if it can, and is the draft if not.
    fn adopt(&mut self, mut document: Document, keeps: Keeps, read: impl Fn(&str) -> Option<Vec<u8>>) {
        // Native code waits until there is something to play it.
        let is_active = self.controller.is_running();
        let is_interpreted = std::cell::Cell::new(false);
        let compile = |document: &Document| {
            let (patch, is_refused) = self.compile(document, is_active)?;
            is_interpreted.set(is_refused);
            Ok(patch)
        };
        match document.gather(compile, read) {
            Ok(patch) => {
                self.song.document = document.into();
                self.song.draft = None;
                self.song.diagnostics = patch.warnings().into();
                self.song.message = None;
                self.song.is_interpreted = is_interpreted.get();
                self.song.unreadable = None;
                self.is_prepared = is_active;
                self.set_loaded(patch.clone(), keeps == Keeps::Everything);
                if keeps != Keeps::Nothing {
                    self.controller.reload(self.song.loaded.number, &patch, Playable::new(self.song.loaded.clone()));
                }
                self.wanted_files.clear();
            }
            Err(error) => {
                self.song.draft = Some(document.into());
                self.show(&error);
            }
        }
    }

    fn show(&mut self, error: &Error) {
        self.song.diagnostics = error.diagnostics().into();
        self.song.message = error.reason().map(Into::into);
        self.wanted_files = error.files().into();
    }

    fn set_loaded(&mut self, patch: Patch, keeps_controls: bool) {
        let Song { loaded: old, slots, .. } = &mut self.song;
        let is_export = self.shared.is_export;
        let ids = if is_export { hashed_ids(patch.controls()) } else { slot_ids(patch.controls(), slots) };
        *old = LoadedPatch::new(old.number + 1, patch, &ids, is_export, keeps_controls.then_some(&**old)).into();
    }

    fn prepare(&mut self, sample_rate: u32) {
        if self.is_prepared && self.sample_rate == sample_rate && self.song.unreadable.is_none() {
            return;
        }
        self.sample_rate = sample_rate;
        // It may have failed only at the rate before.
        if let Some(bytes) = self.song.unreadable.clone() {
            self.restore(bytes);
        }
        let compiled = self.compile(&self.song.document, true);
        self.is_prepared = compiled.is_ok();
        match compiled {
            Ok((patch, is_interpreted)) => {
                if self.song.draft.is_none() {
                    self.song.diagnostics = patch.warnings().into();
                }
                self.song.is_interpreted = is_interpreted;
                self.set_loaded(patch, true);
            }
            Err(error) => self.show(&error),
        }
    }

    fn activate(&mut self, sample_rate: u32) -> Option<Renderer<Playable>> {
        let silence = Compiler::new(sample_rate).interpreted().compile("silence.syn", "process = 0;").ok()?;
        self.prepare(sample_rate);
        let loaded = if self.is_prepared {
            self.song.loaded.clone()
        } else {
            LoadedPatch::new(self.song.loaded.number, silence, &[], false, None).into()
        };
        Some(self.controller.start(loaded.number, &loaded.patch, Playable::new(loaded.clone())))
    }
}

//! Where the threads of one instance meet. The audio thread touches only the atomics and the queues.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};

use crossbeam_queue::ArrayQueue;
use crossbeam_utils::atomic::AtomicCell;
use syntone_core::midi::Message;
use syntone_display::scope::ScopeFrame;
use syntone_runtime::{Engine, Notice, Patch, Reload};
use syntone_store::bundle::Identity;
use syntone_store::state::State;

use crate::clap::Host;
use crate::edition::Edition;
use crate::keeper::{Job, Keeper};
use crate::song::Song;

/// What one thread raises and another takes.
#[derive(Default)]
pub struct Flag(AtomicBool);

impl Flag {
    pub fn set(&self, is_up: bool) {
        self.0.store(is_up, Ordering::Release);
    }

    pub fn is_up(&self) -> bool {
        self.0.load(Ordering::Acquire)
    }

    pub fn take(&self) -> bool {
        self.is_up() && self.0.swap(false, Ordering::AcqRel)
    }
}

#[derive(Default)]
pub struct AtomicFloat(AtomicU32);

impl AtomicFloat {
    pub fn get(&self) -> f32 {
        f32::from_bits(self.0.load(Ordering::Relaxed))
    }

    pub fn set(&self, value: f32) {
        self.0.store(value.to_bits(), Ordering::Relaxed);
    }
}

/// A new engine. The audio thread puts its old one in the same box, and sends that back.
pub struct Restart {
    pub engine: Engine,
    pub edition: Arc<Edition>,
}

pub struct Update {
    pub reload: Option<Reload>,
    /// The patch that the reload goes on from.
    pub base: Patch,
    pub edition: Arc<Edition>,
}

/// It holds only the latest, so a host that has stopped calling piles nothing up.
pub type Mailbox<T> = AtomicCell<Option<Box<T>>>;

const _: () = assert!(Mailbox::<Restart>::is_lock_free());

#[derive(Default)]
pub struct Flags {
    /// The window has taken hold of a knob, moved it or let it go.
    pub knobs_touched: Flag,
    /// Saved settings have been put in the knobs.
    pub knobs_restored: Flag,
    pub needs_rescan: Flag,
    pub song_changed: Flag,
    pub is_muted: Flag,
    /// The limiter is holding back a patch that is far too loud.
    pub is_turned_down: Flag,
    pub is_mpe: Flag,
    pub is_window_open: Flag,
    pub close_window: Flag,
    pub stop_all_notes: Flag,
}

/// For the window, and only kept up while it is open.
#[derive(Default)]
pub struct Readings {
    /// The share of each block's time that computing it takes.
    pub load: AtomicFloat,
    pub notes: AtomicU32,
    pub tempo: AtomicFloat,
}

pub struct Shared {
    pub identity: Arc<Identity>,
    /// Whether it is one exported patch, rather than a player of any.
    pub is_export: bool,
    pub host: Host,
    pub flags: Flags,
    pub readings: Readings,
    pub restart: Mailbox<Restart>,
    pub update: Mailbox<Update>,
    /// What comes back from the audio thread to be freed.
    pub retired: ArrayQueue<Box<dyn Send>>,
    pub notices: ArrayQueue<Notice>,
    pub monitor: ArrayQueue<Message>,
    pub piano: ArrayQueue<Message>,
    pub scope: Mutex<Option<rtrb::Consumer<ScopeFrame>>>,
    /// In points.
    pub window_size: Mutex<Option<[u32; 2]>>,
    song: Mutex<Arc<Song>>,
    jobs: mpsc::Sender<Option<Job>>,
}

/// Each value is replaced whole, so a panic leaves none half changed.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shared {
    pub fn new(
        identity: Arc<Identity>,
        is_export: bool,
        host: Host,
        song: Song,
        jobs: mpsc::Sender<Option<Job>>,
    ) -> Self {
        Self {
            identity,
            is_export,
            host,
            flags: Flags::default(),
            readings: Readings::default(),
            restart: Mailbox::default(),
            update: Mailbox::default(),
            retired: ArrayQueue::new(8),
            notices: ArrayQueue::new(16),
            monitor: ArrayQueue::new(256),
            piano: ArrayQueue::new(256),
            scope: Mutex::default(),
            window_size: Mutex::default(),
            song: Mutex::new(song.into()),
            jobs,
        }
    }

    /// As the keeper last left it.
    pub fn song(&self) -> Arc<Song> {
        lock(&self.song).clone()
    }

    pub fn publish(&self, song: Song) {
        let old = std::mem::replace(&mut *lock(&self.song), song.into());
        drop(old);
    }

    /// Gives the keeper a job, and does not wait for it.
    pub fn tell(&self, job: impl FnOnce(&mut Keeper) + Send + 'static) {
        _ = self.jobs.send(Some(Box::new(job)));
    }

    /// Gives `None` if the job panicked.
    pub fn ask<T: Send + 'static>(&self, job: impl FnOnce(&mut Keeper) -> T + Send + 'static) -> Option<T> {
        let (answer, answers) = mpsc::sync_channel(1);
        self.tell(move |keeper| {
            let outcome = job(keeper);
            keeper.publish();
            _ = answer.send(outcome);
        });
        answers.recv().ok()
    }

    pub fn dismiss_keeper(&self) {
        _ = self.jobs.send(None);
    }

    /// Has the host's main thread told that the song needs saving.
    pub fn mark_song_changed(&self) {
        self.flags.song_changed.set(true);
        self.host.request_callback();
    }

    pub fn save(&self) -> Vec<u8> {
        let song = self.song();
        if let Some(bytes) = &song.unreadable {
            return bytes.to_vec();
        }
        let is_own = !self.is_export;
        let state = State {
            document: is_own.then(|| song.document.clone()),
            folder: song.folder.as_ref().and_then(|folder| Some(folder.to_str()?.into())),
            draft: song.draft.clone(),
            slots: song.slots.clone(),
            settings: song.edition.settings(),
            is_mpe: self.flags.is_mpe.is_up(),
            size: *lock(&self.window_size),
        };
        state.to_bytes()
    }
}

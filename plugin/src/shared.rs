//! Where the threads of one instance meet. The audio thread touches only the atomics and the queues.

use std::sync::atomic::AtomicU32;
use std::sync::{Arc, Mutex, mpsc};

use crossbeam_queue::ArrayQueue;
use syntone_core::midi::Message;
use syntone_display::scope::ScopeFrame;
use syntone_playback::handover::Link;
use syntone_store::bundle::Identity;

use crate::command::{Command, Playable, Reply};
use crate::loaded::{Edit, Gesture, LoadedPatch};
use crate::song::Song;
use crate::sync::{AtomicFloat, Flag, lock};

/// What any of an instance's threads may ask of the host.
pub trait Host: Send + Sync {
    /// Has the main thread look at the flags soon.
    fn request_callback(&self);
    /// Has the host fetch what the window has done to the knobs, even while nothing plays.
    fn request_flush(&self);
}

#[derive(Default)]
pub struct Flags {
    /// The window has turned a knob, and the engine has yet to follow.
    pub knobs_turned: Flag,
    /// The window has taken hold of a knob, turned it or let it go, and the host has yet to be told.
    pub knobs_touched: Flag,
    /// Saved settings have been put in the knobs.
    pub knobs_restored: Flag,
    /// The host has yet to be told of a new patch.
    pub needs_rescan: Flag,
    pub song_changed: Flag,
    pub is_muted: Flag,
    /// The limiter is holding back a patch that is far too loud.
    pub is_turned_down: Flag,
    pub is_mpe: Flag,
    pub is_bypassed: Flag,
    /// The host goes on showing a parameter's first name, so the slots are named by their numbers.
    pub shows_slot_numbers: Flag,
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
    pub host: Box<dyn Host>,
    pub flags: Flags,
    pub readings: Readings,
    pub gesture: Gesture,
    pub link: Arc<Link<Playable>>,
    pub monitor: ArrayQueue<Message>,
    pub piano: ArrayQueue<Message>,
    pub scope: Mutex<Option<rtrb::Consumer<ScopeFrame>>>,
    /// In points.
    pub window_size: Mutex<Option<[u32; 2]>>,
    song: Mutex<Arc<Song>>,
    commands: mpsc::Sender<Command>,
}

impl Shared {
    pub fn new(
        identity: Arc<Identity>,
        is_export: bool,
        host: Box<dyn Host>,
        song: Song,
        commands: mpsc::Sender<Command>,
    ) -> Self {
        Self {
            identity,
            is_export,
            host,
            flags: Flags::default(),
            readings: Readings::default(),
            gesture: Gesture::default(),
            link: Arc::default(),
            monitor: ArrayQueue::new(256),
            piano: ArrayQueue::new(256),
            scope: Mutex::default(),
            window_size: Mutex::default(),
            song: Mutex::new(song.into()),
            commands,
        }
    }

    /// As the worker last left it.
    pub fn song(&self) -> Arc<Song> {
        lock(&self.song).clone()
    }

    pub fn publish(&self, song: Song) {
        let old = std::mem::replace(&mut *lock(&self.song), song.into());
        drop(old);
    }

    /// Does not wait for the worker.
    pub fn tell(&self, command: Command) {
        _ = self.commands.send(command);
    }

    /// Waits for the worker's reply. Gives `None` if the command panicked.
    pub fn ask<T>(&self, command: impl FnOnce(Reply<T>) -> Command) -> Option<T> {
        let (reply, replies) = mpsc::sync_channel(1);
        self.tell(command(reply));
        replies.recv().ok()
    }

    /// Tells the host what the window has done to the knobs. It neither locks nor allocates.
    pub fn report_edits(&self, loaded: &LoadedPatch, send: impl FnMut(Edit)) {
        if self.flags.knobs_touched.take() {
            self.gesture.report(&loaded.knobs, send);
        }
    }

    /// Has the host's main thread told that the song needs saving.
    pub fn mark_song_changed(&self) {
        self.flags.song_changed.set(true);
        self.host.request_callback();
    }
}

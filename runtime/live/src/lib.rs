//! Live play: a device, the audio thread's performer, and the threads that feed it.
//!
//! The audio thread is reached only through bounded queues and atomics. Whatever it is given comes back to be freed.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

mod clock;
mod controls;
pub mod device;
mod input;
pub mod midi_ports;
mod packet;
mod performer;
mod recorder;
mod reloader;
mod session;
mod settings;

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64, Ordering};

use syntone_runtime::LooperState;

pub use self::session::{News, Session};
pub use self::settings::{Change, Settings};

/// What the audio thread and the others tell one another without a queue. A float is stored as its bits.
#[derive(Debug, Default)]
pub struct Status {
    /// Frames sent to the device.
    pub position: AtomicU64,
    /// The share of each block's time that computing it takes.
    pub load: AtomicU32,
    pub dropouts: AtomicU32,
    pub notes: AtomicU32,
    pub tempo: AtomicU32,
    /// The limiter's lowest gain since this was last reset to 1.
    pub limiter_gain: AtomicU32,
    looper_state: AtomicU8,
    /// From 0 to 1.
    pub looper_progress: AtomicU32,
    /// The last sample has been played.
    pub has_ended: AtomicBool,
    pub is_device_lost: AtomicBool,
    /// MIDI was dropped because its queue was full, so a note-off may be missing.
    pub midi_overflowed: AtomicBool,
    pub recording_overflowed: AtomicBool,
}

const LOOPER_STATES: [LooperState; 5] =
    [LooperState::Empty, LooperState::Waiting, LooperState::Recording, LooperState::Playing, LooperState::Overdubbing];

impl Status {
    pub fn looper_state(&self) -> LooperState {
        LOOPER_STATES[usize::from(self.looper_state.load(Ordering::Relaxed))]
    }

    fn set_looper_state(&self, state: LooperState) {
        let index = LOOPER_STATES.iter().position(|&known| known == state).unwrap_or(0);
        self.looper_state.store(index as u8, Ordering::Relaxed);
    }
}

thread_local! {
    static IS_IN_CALLBACK: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is inside an audio callback. A test's allocator asks, to prove that it never is.
pub fn is_in_audio_callback() -> bool {
    IS_IN_CALLBACK.get()
}

fn audio_callback(work: impl FnOnce()) {
    IS_IN_CALLBACK.set(true);
    work();
    IS_IN_CALLBACK.set(false);
}

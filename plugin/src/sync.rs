//! Values that several threads use.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crossbeam_utils::atomic::AtomicCell;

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

/// Passes a value between threads with no lock. It holds only the latest, so nothing piles up while a host sleeps.
pub type Mailbox<T> = AtomicCell<Option<Box<T>>>;

const _: () = assert!(Mailbox::<u8>::is_lock_free());

/// Each value is replaced whole, so a panic leaves none half changed.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

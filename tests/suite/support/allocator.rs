//! An allocator that counts.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicUsize};

use syntone_live::is_in_audio_callback;

/// Allocations and frees in live play's audio callback.
pub static IN_CALLBACK: AtomicUsize = AtomicUsize::new(0);
pub static LIVE_BYTES: AtomicIsize = AtomicIsize::new(0);

thread_local! {
    static ON_THIS_THREAD: Cell<usize> = const { Cell::new(0) };
}

/// Fails if the work allocates or frees.
#[track_caller]
pub fn without_allocating<T>(work: impl FnOnce() -> T) -> T {
    let before = ON_THIS_THREAD.get();
    let result = work();
    assert_eq!(ON_THIS_THREAD.get(), before, "it allocated or freed");
    result
}

fn count(bytes: isize) {
    ON_THIS_THREAD.set(ON_THIS_THREAD.get() + 1);
    IN_CALLBACK.fetch_add(usize::from(is_in_audio_callback()), Relaxed);
    LIVE_BYTES.fetch_add(bytes, Relaxed);
}

struct Counting;

// SAFETY: both methods pass their arguments on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: as the caller promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: as the caller promises.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

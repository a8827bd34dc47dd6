//! The allocator, which can say what memory a value is made of.
//!
//! All instances have the same code and static data. So a value whose blocks are copied to the same addresses in another
//! instance is whole there too, pointers and all. The builder keeps its own copy for as long as the stage uses the other,
//! so that those addresses are not given out again. The stage never allocates or frees.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::null_mut;

use crate::protocol::Footprint;

#[cfg_attr(target_family = "wasm", global_allocator)]
static ALLOCATOR: Mirroring = Mirroring {
    is_recording: Cell::new(false),
    is_sealed: Cell::new(false),
    newest: Cell::new(null_mut()),
    live_bytes: Cell::new(0),
};

struct Mirroring {
    is_recording: Cell<bool>,
    is_sealed: Cell<bool>,
    /// The head of the list of recorded blocks.
    newest: Cell<*mut Header>,
    live_bytes: Cell<usize>,
}

// SAFETY: the module is built without threads.
unsafe impl Sync for Mirroring {}

/// It lies just before its block.
#[repr(C)]
struct Header {
    older: *mut Header,
    newer: *mut Header,
    size: usize,
    is_recorded: bool,
}

/// The layout with its header, and the block's offset in that. Blocks are whole words, as which they are copied.
fn with_header(layout: Layout) -> Option<(Layout, usize)> {
    Layout::new::<Header>().extend(layout.align_to(align_of::<Header>()).ok()?.pad_to_align()).ok()
}

impl Mirroring {
    /// On the stage, the heap is the builder's to divide.
    fn trap_if_sealed(&self) {
        if self.is_sealed.get() {
            std::process::abort();
        }
    }

    /// # Safety
    ///
    /// `header` must be in the list.
    unsafe fn unlink(&self, header: *mut Header) {
        // SAFETY: the list holds the headers of live blocks alone.
        unsafe {
            let Header { older, newer, .. } = *header;
            if let Some(older) = older.as_mut() {
                older.newer = newer;
            }
            match newer.as_mut() {
                Some(newer) => newer.older = older,
                None => self.newest.set(older),
            }
            (*header).is_recorded = false;
        }
    }
}

// SAFETY: each block lies within one from the system's allocator, with the size and alignment that were asked for.
unsafe impl GlobalAlloc for Mirroring {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.trap_if_sealed();
        let Some((whole, offset)) = with_header(layout) else { return null_mut() };
        // SAFETY: `whole` is not empty, and has room for an aligned header just before `offset`.
        unsafe {
            let start = System.alloc(whole);
            if start.is_null() {
                return start;
            }
            let block = start.add(offset);
            let header = block.cast::<Header>().sub(1);
            let is_recorded = self.is_recording.get();
            header.write(Header { older: self.newest.get(), newer: null_mut(), size: layout.size(), is_recorded });
            if is_recorded && let Some(older) = self.newest.replace(header).as_mut() {
                older.newer = header;
            }
            self.live_bytes.set(self.live_bytes.get() + layout.size());
            block
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.trap_if_sealed();
        let Some((whole, offset)) = with_header(layout) else { return };
        self.live_bytes.set(self.live_bytes.get() - layout.size());
        // SAFETY: `alloc` gave the block for this layout, and wrote its header.
        unsafe {
            let header = block.cast::<Header>().sub(1);
            if (*header).is_recorded {
                self.unlink(header);
            }
            System.dealloc(block.sub(offset), whole);
        }
    }
}

/// What `make` gives must own nothing that was allocated before, unless the stage will never touch that.
pub fn record<T, E>(make: impl FnOnce() -> Result<T, E>) -> Result<(Box<T>, Footprint), E> {
    ALLOCATOR.is_recording.set(true);
    let outcome = make().map(Box::new);
    ALLOCATOR.is_recording.set(false);
    let mut blocks = Vec::new();
    while !ALLOCATOR.newest.get().is_null() {
        let header = ALLOCATOR.newest.get();
        // SAFETY: it is the head of the list.
        unsafe {
            blocks.push([header.add(1).expose_provenance(), (*header).size]);
            ALLOCATOR.unlink(header);
        }
    }
    let value = outcome?;
    let address = (&raw const *value).expose_provenance();
    Ok((value, Footprint { address, blocks }))
}

/// From now on, allocating or freeing is a trap.
pub fn seal() {
    ALLOCATOR.is_sealed.set(true);
}

pub fn live_bytes() -> usize {
    ALLOCATOR.live_bytes.get()
}

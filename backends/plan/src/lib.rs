//! Finds the lanes in a kernel, and writes it as vector [`code`] that belongs to no instruction set. The x86 generator,
//! Cranelift and WebAssembly only choose the instructions. Nothing here changes a bit of the result.
//!
//! A kernel becomes several functions that share one layout of memory, so they can take turns:
//!
//! | Module | In the lanes | Runs |
//! |---|---|---|
//! | `general` | Notes | Any frames, such as the first after a key has moved |
//! | `note_lanes` | Notes | The frames between events |
//! | `frame_lanes` | Frames, and recurrences of one shape | The same, for shared code or a few notes |
//!
//! All three write their code through `lower`. `dispatch` chooses one for each run.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

mod bounds;
pub mod code;
mod dependencies;
mod dispatch;
mod frame_lanes;
mod general;
mod interleave;
mod lower;
mod note_lanes;
pub mod specialise;
mod window;

use syntone_compiler::backend::layout::KernelLayout;
use syntone_compiler::ir::{Kernel, Program};

pub use self::dispatch::{Caller, Generator, Plan};

/// What the code is planned for.
#[derive(Clone, Copy)]
pub struct Target {
    /// Of the widest vector: 4, 8 or 16.
    pub lanes: usize,
    /// The vector registers that code may use. Vectors of 16 lanes have 16 more.
    pub registers: usize,
    /// Whether the processor flushes subnormals. Otherwise the code flushes each value that it stores.
    pub flushes: bool,
    /// Use every optimisation that is legal, even where it does not pay, so that tests reach every kind of code.
    pub is_eager: bool,
}

impl Target {
    fn registers_for(self, lanes: usize) -> usize {
        if lanes == 16 { self.registers + 16 } else { self.registers }
    }
}

/// A kernel, with all that is needed to make a function of it.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub target: Target,
    pub program: &'a Program,
    pub kernel: &'a Kernel,
    pub layout: &'a KernelLayout,
    /// Where each tape lies.
    pub tapes: &'a [usize],
    pub array_words: usize,
}

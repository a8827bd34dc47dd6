//! The vectoriser. It turns each kernel of the IR into *vector code*, which belongs to no instruction set. The x86
//! generator, Cranelift and WebAssembly then only choose the instructions. Nothing here changes a bit of the result.
//!
//! A kernel describes one frame of one note. To use SIMD, something must be found to put side by side in the lanes of a
//! vector: other notes, other frames, or other parts of the patch that have the same shape. No one choice suits every
//! situation, so each kernel becomes several functions. They share one layout of memory, and can take turns.
//!
//! | Module | Its lanes hold | It runs |
//! |---|---|---|
//! | `general` | Notes | Any frames. It is slow, and mostly computes just the first frame after an event. |
//! | `note_lanes` | Notes | The frames between events, when many notes sound |
//! | `frame_lanes` | Frames, or feedback loops of one shape | The frames between events, for shared code or a few notes |
//! | `settled` | The same | The frames of shared code in which its smoothing of controls has come to rest |
//!
//! There are three levels, and each can be printed and verified:
//!
//! | Level | Made by | Printed by | Verified by |
//! |---|---|---|---|
//! | The kernel | The compiler, then `specialise` | `ir::print` | `ir::verify` |
//! | Its loops | `frame_lanes::schedule`, `note_lanes::fission` | [`outline`] | `frame_lanes::verify` |
//! | Vector code | `frame_lanes::emit` and `note_lanes`, through `lower` | `code::print` | `code::verify` |
//!
//! Every choice between two ways is made by the target's [`CostModel`]. `dispatch` chooses a function for each run.
//! `tests/plans` has a small patch for each optimisation, with the loops that it must get.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

mod bounds;
pub mod code;
mod cost;
mod dependencies;
mod dispatch;
mod frame_lanes;
mod general;
mod interleave;
mod lower;
mod note_lanes;
pub mod outline;
mod settled;
pub mod specialise;
mod window;

use syntone_compiler::backend::layout::KernelLayout;
use syntone_compiler::ir::{Kernel, KernelId, Program};

use self::code::Code;
pub use self::cost::CostModel;
pub use self::dispatch::{Caller, Plan};
use self::outline::Outline;

/// What the code is planned for.
#[derive(Clone, Copy)]
pub struct Target {
    /// Of the widest vector: 4, 8 or 16.
    pub lanes: usize,
    /// The vector registers that code may use. Vectors of 16 lanes have 16 more.
    pub registers: usize,
    /// Whether the processor flushes subnormals. Otherwise the code flushes each value that it stores.
    pub flushes: bool,
    pub costs: &'static CostModel,
    /// Use every optimisation that is legal, even where it does not pay, so that tests reach every kind of code.
    pub is_eager: bool,
}

impl Target {
    fn registers_for(self, lanes: usize) -> usize {
        if lanes == 16 { self.registers + 16 } else { self.registers }
    }
}

/// What the controls do in the runs that a function is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Controls {
    /// At least one glides.
    Moving,
    AtRest,
    /// They are at rest, and so are the filters with which the patch smooths them.
    Settled,
}

/// A kernel, with all that is needed to make a function of it.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub target: Target,
    pub program: &'a Program,
    pub id: KernelId,
    pub kernel: &'a Kernel,
    pub controls: Controls,
    pub layout: &'a KernelLayout,
    /// Where each tape lies.
    pub tapes: &'a [usize],
    pub array_words: usize,
}

/// Turns vector code into a back end's own.
pub trait Generator {
    /// Gives the function's number, or `None` if it would need too much stack.
    fn add(&mut self, context: Context, code: &Code) -> Result<Option<usize>, String>;

    /// Is offered the outline of each function, just before that is added. Few generators want it.
    fn describe(&mut self, _outline: impl FnOnce() -> Outline) {}
}

/// Hands a finished function to the generator. In a debug build, as in the tests, it is verified first.
fn generate(
    generator: &mut impl Generator,
    context: Context,
    code: &Code,
    outline: impl FnOnce() -> Outline,
) -> Result<Option<usize>, String> {
    if cfg!(debug_assertions) {
        code.verify(context.target)?;
    }
    generator.describe(outline);
    generator.add(context, code)
}

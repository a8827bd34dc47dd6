//! What the JIT and the WebAssembly back end decide about a kernel before they choose any instruction. None of it
//! changes a bit of the result.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

pub mod dependencies;
pub mod fission;
pub mod hoist;
pub mod specialise;
mod variables;

use syntone_compiler::backend::LANES;
use syntone_compiler::backend::layout::KernelLayout;
use syntone_compiler::ir::{Kernel, Program};

use self::fission::Outputs;

/// A kernel larger than this has enough independent work of its own.
const LARGEST_INTERLEAVED: usize = 2000;

/// A kernel, with all that is needed to make a function of it.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub program: &'a Program,
    pub kernel: &'a Kernel,
    pub layout: &'a KernelLayout,
    /// Where each tape lies.
    pub tapes: &'a [usize],
}

impl Context<'_> {
    /// How many groups of four lanes may run side by side, so that one works while another waits for its feedback.
    pub fn most_groups(&self) -> usize {
        if self.layout.lanes > LANES && self.kernel.size() <= LARGEST_INTERLEAVED { 2 } else { 1 }
    }

    pub fn outputs(&self) -> Outputs {
        if self.layout.rows.is_some() { Outputs::Apart } else { Outputs::AmongInputs }
    }
}

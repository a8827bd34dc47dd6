//! The JIT. Every value is a vector, with one note in each lane.
//!
//! Cranelift can compile any kernel for four lanes. Where the processor allows, `wide` and `solo` do better.

mod choice;
mod knots;
mod narrow;
mod native;
mod phases;
mod settle;
mod shuffle;
mod solo;
mod wide;

use self::choice::KernelCode;
use self::native::Library;
pub use self::wide::Vectors;
use super::KernelId;
use super::layout::{KernelLayout, Layout};
use super::run::Run;
use crate::ir::{Kernel, Program};

/// What a function is made from.
#[derive(Clone, Copy)]
struct Parts<'a> {
    program: &'a Program,
    kernel: &'a Kernel,
    layout: &'a KernelLayout,
    /// Where each tape lies.
    tapes: &'a [usize],
}

#[derive(Clone, Copy)]
pub(super) struct Options {
    pub widest: Vectors,
    /// Use every trick that is legal, even where it does not pay.
    pub is_eager: bool,
    pub keeps_listing: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { widest: Vectors::widest(), is_eager: false, keeps_listing: false }
    }
}

pub(super) struct NativeCode {
    library: Library,
    /// `None` for a kernel that is empty, or that is left to the interpreter.
    kernels: Vec<Option<KernelCode>>,
}

impl NativeCode {
    /// The program must have been verified.
    pub fn new(program: &Program, whole: &Layout, options: Options) -> Result<Self, String> {
        let options = Options { widest: options.widest.min(Vectors::widest()), ..options };
        let (mut library, mut kernels) = (Library::new(program, whole.words, options.keeps_listing)?, Vec::new());
        for ((kernel, _), layout) in program.kernels().zip(&whole.kernels) {
            let parts = Parts { program, kernel, layout, tapes: &whole.tapes };
            kernels.push(if kernel.body.is_empty() { None } else { KernelCode::new(parts, options, &mut library)? });
        }
        library.finish()?;
        Ok(Self { library, kernels })
    }

    pub fn scratch_words(&self) -> usize {
        self.library.scratch_words()
    }

    pub fn into_listing(mut self) -> String {
        self.library.listing.take().unwrap_or_default()
    }

    /// The lanes that the next run takes when so many notes are left.
    pub fn lanes(&self, kernel: KernelId, notes: usize) -> Option<usize> {
        self.kernels[kernel.0].as_ref().map(|code| code.lanes(notes))
    }

    pub fn run(&self, kernel: KernelId, run: Run) {
        self.kernels[kernel.0].as_ref().inspect(|code| code.run(&self.library, run));
    }
}

//! What a back end is, and the memory on which those that run in this process work.
//!
//! The interpreter is the one back end here. Every other is a crate that implements [`Backend`].

mod float_mode;
mod instance;
pub mod interpreter;
pub mod layout;
mod run;

use std::sync::Arc;

pub use self::float_mode::FloatMode;
pub use self::instance::Instance;
use self::layout::Layout;
pub use self::layout::{LANES, STRIDE};
pub use self::run::Run;
use crate::ir::{KernelId, Program, Verified};

/// Turns IR into code that gives the interpreter's bits.
pub trait Backend {
    /// A [`Runnable`] for this process, or the text or bytes of a module for another.
    type Code;

    /// An error is a reason in plain words.
    fn generate(&self, program: Verified) -> Result<Self::Code, String>;
}

/// A back end whose code runs in this process.
pub type InProcess = dyn Backend<Code = Box<dyn Runnable>> + Send + Sync;

/// The kernels of one program, for memory that is laid out as [`Layout::new`] says.
pub trait Runnable: Send + Sync {
    /// The words of [`Run::scratch`] that it needs.
    fn scratch_words(&self) -> usize;
    /// How many lanes a run may touch: [`LANES`], or a multiple within the group.
    fn lanes(&self, kernel: KernelId) -> usize;
    /// It must not allocate, lock or panic.
    fn run(&self, run: Run);
}

/// A program that is ready to run. Any number of [`Instance`]s can share it.
pub struct Executable {
    program: Arc<Program>,
    layout: Layout,
    code: Box<dyn Runnable>,
}

impl Executable {
    pub fn new(program: Arc<Program>, backend: &InProcess) -> Result<Self, String> {
        let code = backend.generate(program.verify()?)?;
        Ok(Self { layout: Layout::new(&program), program, code })
    }

    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.layout
    }
}

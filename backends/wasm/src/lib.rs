//! Compiles a patch to a WebAssembly module, whose vectors have four lanes.
//!
//! ```syn
//! fn process(x) {
//!     x - x'
//! }
//! ```
//!
//! This is the heart of its loop, with names for the locals. `x'` is the array of `x`, read one word earlier:
//!
//! ```wat
//! (local.set $difference
//!   (f32x4.sub
//!     (v128.load offset=1408 (i32.add (local.get $scratch) (local.get $frame)))
//!     (v128.load offset=1404 (i32.add (local.get $scratch) (local.get $frame)))))
//! (v128.store offset=2496 (i32.add (local.get $scratch) (local.get $frame)) (local.get $difference))
//! ```
//!
//! The module imports the engine's memory, as `engine.memory`, and exports one function, `run`. That takes the number of
//! a kernel's function and the address of its [`Arguments`].
//!
//! WebAssembly cannot switch subnormals off, so the code flushes each value that can feed back. Elsewhere they live on.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

mod arithmetic;
mod function;
mod memory;
mod module;

use syntone_compiler::backend::{Backend, Run, Runnable};
use syntone_compiler::ir::Verified;
use syntone_plan::{Caller, CostModel, Plan, Target};

use self::module::Builder;

/// A browser on x86 keeps a few of the 16 registers for itself.
const TARGET: Target =
    Target { lanes: 4, registers: 14, flushes: false, costs: &CostModel::OUT_OF_ORDER, is_eager: false };

pub struct Wasm;

/// What a kernel's function works on. All are 32-bit words.
#[repr(C)]
pub struct Arguments {
    /// The addresses of the parts of a [`Run`].
    pub buffers: u32,
    pub array: u32,
    pub cells: u32,
    pub rows: u32,
    pub scratch: u32,
    /// The address of a list that has the address of each of the program's tables.
    pub tables: u32,
    /// The frames, as offsets in a buffer in bytes.
    pub start: u32,
    pub end: u32,
    pub changed: u32,
    pub moving: u32,
}

/// An instance of a module.
pub trait Instance: Send + Sync + 'static {
    /// Calls its `run`.
    fn call(&self, function: u32, run: Run);
}

pub struct Module {
    pub bytes: Vec<u8>,
    plan: Plan,
    scratch_words: usize,
}

impl Backend for Wasm {
    type Code = Module;

    fn generate(&self, program: Verified) -> Result<Module, String> {
        let mut builder = Builder::new();
        let plan = Plan::new(program.program(), TARGET, &mut builder)?;
        Ok(Module { scratch_words: builder.scratch_words, bytes: builder.finish(), plan })
    }
}

struct Linked<I> {
    instance: I,
    scratch_words: usize,
}

impl<I: Instance> Caller for Linked<I> {
    fn scratch_words(&self) -> usize {
        self.scratch_words
    }

    fn call(&self, function: usize, run: Run) {
        self.instance.call(function as u32, run);
    }
}

impl Module {
    /// `instance` must be made from its bytes.
    pub fn link(self, instance: impl Instance) -> Box<dyn Runnable> {
        self.plan.link(Linked { instance, scratch_words: self.scratch_words })
    }
}

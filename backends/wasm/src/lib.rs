//! Compiles a patch to a WebAssembly module, with a note in each of a vector's four lanes.
//!
//! ```syn
//! fn process(x) {
//!     x - x'
//! }
//! ```
//!
//! This is the heart of its loop, with names for the locals. The cell behind `x'` stays in `$cell0`:
//!
//! ```wat
//! (local.set $r0 (v128.load32_splat (i32.add (local.get $buffers) (local.get $frame))))
//! (local.set $r1 (local.get $cell0))
//! (local.set $cell0 (local.get $r0))
//! (local.set $r2 (f32x4.sub (local.get $r0) (local.get $r1)))
//! (v128.store32_lane offset=512 0 (i32.add (local.get $buffers) (local.get $frame)) (local.get $r2))
//! ```
//!
//! The module imports the engine's memory, as `engine.memory`, and exports one function, `run`. That takes the number of
//! a kernel's function and the address of its [`Arguments`].
//!
//! WebAssembly cannot switch subnormals off, so the code flushes each value that it stores. Within a frame they live on.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

mod arithmetic;
mod dispatch;
mod function;
mod loops;
mod memory;
mod module;
mod region;

use syntone_compiler::backend::layout::Layout;
use syntone_compiler::backend::{Backend, Run, Runnable, interpreter};
use syntone_compiler::ir::Verified;
use syntone_plan::Context;

use self::dispatch::{KernelCode, Linked};
use self::module::Builder;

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
    /// `None` for a kernel that is empty, or that would need too much stack and is left to the interpreter.
    kernels: Vec<Option<KernelCode>>,
    scratch_words: usize,
}

impl Backend for Wasm {
    type Code = Module;

    fn generate(&self, program: Verified) -> Result<Module, String> {
        let program = program.program();
        let memory = Layout::new(program);
        let mut builder = Builder::new();
        let mut kernels = Vec::new();
        for ((kernel, _), layout) in program.kernels().zip(&memory.kernels) {
            let context = Context { program, kernel, layout, tapes: &memory.tapes };
            kernels.push(if kernel.body.is_empty() { None } else { KernelCode::new(context, &mut builder) });
        }
        let scratch_words = builder.scratch_words.max(interpreter::scratch_words(program));
        Ok(Module { bytes: builder.finish(), kernels, scratch_words })
    }
}

impl Module {
    /// `instance` must be made from its bytes.
    pub fn link(self, instance: impl Instance) -> Box<dyn Runnable> {
        Box::new(Linked { instance, kernels: self.kernels, scratch_words: self.scratch_words })
    }
}

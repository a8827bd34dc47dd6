//! The back ends. The interpreter and the JIT run in this process, and share one layout of memory.

mod carry;
mod flush;
mod instance;
mod interpreter;
mod jit;
mod layout;
mod run;
pub mod rust;

pub use self::flush::FlushSubnormals;
pub use self::instance::{Instance, KernelId};
pub use self::jit::Vectors;
pub use self::layout::{LANES, STRIDE};

use self::jit::{NativeCode, Options};
use self::layout::Layout;
use crate::ir::Program;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Backend {
    /// Native code, with voices in SIMD lanes.
    #[default]
    Jit,
    /// The plain reference, one note at a time.
    Interpreter,
    /// The JIT as it is on a processor with no wider vectors than these.
    JitUpTo(Vectors),
    /// The same, with no regard to what pays, so that tests reach every kind of code.
    EagerJitUpTo(Vectors),
}

/// A program that is ready to run. Any number of [`Instance`]s can share it.
pub struct Executable {
    program: Program,
    layout: Layout,
    native: Option<NativeCode>,
}

impl Executable {
    /// Fails on a processor that Cranelift does not support, or on a fault of the compiler's own.
    pub fn new(program: Program, backend: Backend) -> Result<Self, String> {
        program.verify().map_err(|fault| format!("the compiler made a mistake: {fault}"))?;
        let layout = Layout::new(&program);
        let options = match backend {
            Backend::Jit => Some(Options::default()),
            Backend::JitUpTo(widest) => Some(Options { widest, ..Options::default() }),
            Backend::EagerJitUpTo(widest) => Some(Options { widest, is_eager: true, ..Options::default() }),
            Backend::Interpreter => None,
        };
        let native = options.map(|options| NativeCode::new(&program, &layout, options)).transpose()?;
        Ok(Self { program, layout, native })
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The JIT's machine code as text, for tuning the compiler.
    pub fn assembly(&self) -> Result<String, String> {
        let options = Options { keeps_listing: true, ..Options::default() };
        NativeCode::new(&self.program, &self.layout, options).map(NativeCode::into_listing)
    }
}

//! Compiles a patch to native code, in which every value is a vector.
//!
//! ```syn
//! fn process(x) {
//!     x - x'
//! }
//! ```
//!
//! With AVX2, this is its loop. The cell behind `x'` stays in `ymm14`, and `r9` counts the frames in bytes:
//!
//! ```asm
//! L1:
//!     mov eax,[rdi+3Ch]
//!     mov [rbx],eax
//!     vbroadcastss ymm0,[rsi+r9]
//!     vsubps ymm1,ymm0,ymm14
//!     vmovss [rsi+r9+200h],xmm1
//!     vmovups ymm14,ymm0
//!     add r9,4h
//!     cmp r9,[rdi+30h]
//!     jb L1
//! ```
//!
//! A kernel becomes several functions that share one layout of memory, so they can take turns:
//!
//! | Function | In the lanes | Runs | Made by |
//! |---|---|---|---|
//! | General | Notes | Any frames, such as the first after a key has moved | `cranelift` or `x86` |
//! | Specialised | Notes | The frames between events | `x86` |
//! | Time-vectorised | Frames | The same, for shared code or a few notes | `time_vectorised`, with both |
//!
//! `syntone-plan` has the analyses that they share. `dispatch` chooses a function for each run, and `native` calls it.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

mod cranelift;
mod dispatch;
mod native;
mod time_vectorised;
mod transpose;
mod x86;

use syntone_compiler::backend::layout::Layout;
use syntone_compiler::backend::{Backend, LANES, Run, Runnable, interpreter};
use syntone_compiler::ir::{KernelId, Program, Verified};
use syntone_plan::Context;

use self::dispatch::KernelCode;
use self::native::Library;
pub use self::x86::Vectors;

#[derive(Clone, Copy, Debug)]
pub struct Jit {
    /// No wider vectors are used, even if the processor has them.
    pub widest: Vectors,
    /// Use every optimisation that is legal, even where it does not pay, so that tests reach every kind of code.
    pub is_eager: bool,
}

impl Default for Jit {
    fn default() -> Self {
        Self { widest: Vectors::widest(), is_eager: false }
    }
}

impl Backend for Jit {
    type Code = Box<dyn Runnable>;

    fn generate(&self, program: Verified) -> Result<Self::Code, String> {
        let jit = Self { widest: self.widest.min(Vectors::widest()), ..*self };
        Ok(Box::new(jit.compile(program.program(), false)?))
    }
}

impl Jit {
    /// The machine code as text. It is never run, so on x86-64 it may use vectors that this processor lacks.
    pub fn assembly(&self, program: Verified) -> Result<String, String> {
        let mut code = self.compile(program.program(), true)?;
        Ok(code.library.listing.take().unwrap_or_default())
    }

    fn compile(self, program: &Program, keeps_listing: bool) -> Result<NativeCode, String> {
        let memory = Layout::new(program);
        let mut library = Library::new(program, memory.words, keeps_listing)?;
        let mut kernels = Vec::new();
        for ((kernel, _), layout) in program.kernels().zip(&memory.kernels) {
            let context = Context { program, kernel, layout, tapes: &memory.tapes };
            kernels.push(if kernel.body.is_empty() { None } else { KernelCode::new(context, self, &mut library)? });
        }
        library.finish()?;
        let scratch_words = library.scratch_words().max(interpreter::scratch_words(program));
        Ok(NativeCode { library, kernels, scratch_words })
    }
}

struct NativeCode {
    library: Library,
    /// `None` for a kernel that is empty, or that would need too much stack and is left to the interpreter.
    kernels: Vec<Option<KernelCode>>,
    scratch_words: usize,
}

impl Runnable for NativeCode {
    fn scratch_words(&self) -> usize {
        self.scratch_words
    }

    fn lanes(&self, kernel: KernelId, notes: usize) -> usize {
        self.kernels[kernel.0].as_ref().map_or(LANES, |code| code.lanes(notes))
    }

    fn run(&self, run: Run) {
        match &self.kernels[run.kernel.0] {
            Some(code) => code.run(&self.library, run),
            None => interpreter::interpret(run, &|_| {}),
        }
    }
}

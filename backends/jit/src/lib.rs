//! Compiles a patch to native code, in which every value is a vector.
//!
//! ```syn
//! fn process(x) {
//!     x - x'
//! }
//! ```
//!
//! With AVX2, this is its loop. `x'` is the array of `x`, read one word earlier, and `r9` counts the frames in bytes:
//!
//! ```asm
//! L5:
//!     vmovups ymm0,[rbx+r9+160h]
//!     vsubps ymm0,ymm0,[rbx+r9+15Ch]
//!     vmovups ymm1,[rbx+r9+180h]
//!     vsubps ymm1,ymm1,[rbx+r9+17Ch]
//!     vmovups [rbx+r9+5A0h],ymm0
//!     vmovups [rbx+r9+5C0h],ymm1
//!     add r9d,40h
//!     cmp r9d,r14d
//!     jl L5
//! ```
//!
//! `syntone-plan` writes the vector code. `x86` or `cranelift` chooses its instructions, and `native` calls them.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

#[cfg(any(target_os = "macos", all(test, unix)))]
mod apple_memory;
mod cranelift;
mod native;
mod x86;

use syntone_compiler::backend::{Backend, Runnable};
use syntone_compiler::ir::Verified;
use syntone_plan::{CostModel, Plan, Target};

use self::native::Library;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Vectors {
    /// Cranelift's 128 bits, which every processor has.
    Narrow,
    Avx2,
    Avx512,
}

impl Vectors {
    /// The widest that this processor has.
    pub fn widest() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            let has_512 = is_x86_feature_detected!("avx512dq") && is_x86_feature_detected!("avx512vl");
            return if has_512 { Self::Avx512 } else { Self::Avx2 };
        }
        Self::Narrow
    }

    fn lanes(self) -> usize {
        match self {
            Self::Narrow => 4,
            Self::Avx2 => 8,
            Self::Avx512 => 16,
        }
    }
}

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
        let mut library = Library::new(program.program(), jit.widest, false)?;
        let plan = Plan::new(program.program(), jit.target(), &mut library)?;
        library.finish()?;
        Ok(plan.link(library))
    }
}

impl Jit {
    /// The machine code as text. It is never run, so on x86-64 it may use vectors that this processor lacks.
    pub fn assembly(&self, program: Verified) -> Result<String, String> {
        let mut library = Library::new(program.program(), self.widest, true)?;
        Plan::new(program.program(), self.target(), &mut library)?;
        Ok(library.listing.take().unwrap_or_default())
    }

    pub fn target(self) -> Target {
        // Each back end keeps one for itself.
        let registers = if cfg!(target_arch = "aarch64") { 31 } else { 15 };
        Target {
            lanes: self.widest.lanes(),
            registers,
            flushes: true,
            costs: &CostModel::OUT_OF_ORDER,
            is_eager: self.is_eager,
        }
    }
}

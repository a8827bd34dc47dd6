//! Runs 8 or 16 notes at once with AVX2 or AVX-512, since Cranelift's vectors end at 128 bits.
//!
//! A kernel becomes a list of steps on numbered values. One pass over them picks the registers, and iced encodes.

mod allocate;
mod arithmetic;
mod encode;
mod loops;
mod lower;
mod memory;
mod step;

use self::lower::Lowerer;
use super::{Parts, Variant};
use crate::backend::layout::Layout;
use crate::ir::{Expression, Instruction, Kernel, Op, Program, visit};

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
        // The code follows the System V calling convention.
        #[cfg(all(target_arch = "x86_64", unix))]
        if is_x86_feature_detected!("avx2") {
            let has_512 = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq");
            return if has_512 { Self::Avx512 } else { Self::Avx2 };
        }
        Self::Narrow
    }

    pub(super) fn lanes(self) -> usize {
        4 << self as usize
    }

    fn bytes(self) -> usize {
        4 * self.lanes()
    }
}

pub(super) struct Code {
    /// The constants, and then the instructions.
    pub bytes: Vec<u8>,
    pub entry: usize,
    pub scratch_words: usize,
    pub listing: Vec<iced_x86::Instruction>,
}

/// There is no wide instruction to divide ints or to fetch 16 bits, so such kernels are left to Cranelift.
pub(super) fn suits(kernel: &Kernel) -> bool {
    let mut divides = false;
    for block in kernel.blocks() {
        visit(block, &mut |step| divides |= matches!(step, Instruction::Define(_, Expression::Op(Op::Quotient, _))));
    }
    !divides && !kernel.lines.iter().any(|line| line.is_narrow)
}

pub(super) fn compile(program: &Program, layout: &Layout, variant: Variant) -> Result<Code, String> {
    let Variant { kernel, vectors, groups } = variant;
    let code = (kernel.of(program), &layout.kernels[kernel.0], &layout.tapes[..]);
    assemble(Lowerer::new(program, code, vectors, groups).notes_in_lanes(code.0), vectors)
}

/// A parallel pass of a solo, whose arrays take the first words of scratch memory.
pub(super) fn compile_pass(program: &Program, code: Parts, vectors: Vectors, words: usize) -> Result<Code, String> {
    // Four vectors side by side hide the wait in a long sum.
    assemble(Lowerer::new(program, code, vectors, 4).frames_in_lanes(&code.0.body, words), vectors)
}

fn assemble(steps: step::Steps, vectors: Vectors) -> Result<Code, String> {
    let mut assembler = encode::Assembler::new(vectors, &steps.constants);
    let scratch_bytes = allocate::allocate(&steps, &mut assembler);
    assembler.finish(scratch_bytes / 4)
}

//! Runs 8 or 16 notes at once with AVX2 or AVX-512, since Cranelift's vectors end at 128 bits.
//!
//! A kernel becomes a list of steps on numbered values. One pass over them picks the registers, and iced encodes.

mod allocate;
mod arithmetic;
mod encode;
mod hoist;
mod loops;
mod lower;
mod memory;
mod pin;
mod step;
mod streams;

use self::hoist::Hoisted;
use self::lower::Lowerer;
pub(super) use self::step::Steps;
use self::streams::Streams;
use super::Parts;
use super::native::{Function, Library};
use super::phases::{Plan, Processor};
use crate::backend::run::Run;
use crate::ir::{Expression, Instruction, Op, visit};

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

    fn registers(self) -> usize {
        if self == Self::Avx512 { 32 } else { 16 }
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
}

/// A function with notes in its lanes, and the signals that are moved for it.
pub(super) struct Wide {
    function: Function,
    streams: Streams,
}

/// What is left to Cranelift: there is no wide instruction to divide ints or to fetch 16 bits, and it is better at
/// finding one note's place in a line, a tape or a table.
pub(super) fn suits(Parts { kernel, layout, .. }: Parts) -> bool {
    let mut suits = true;
    let mut check = |instruction: &Instruction| {
        suits &= match *instruction {
            Instruction::Define(_, Expression::Op(op, _)) => op != Op::Quotient,
            Instruction::Define(_, Expression::Tap { line, .. }) | Instruction::Push { line, .. } => {
                !layout.is_uniform() && !layout.lines[line].is_narrow
            }
            Instruction::Define(_, Expression::Load { .. } | Expression::Lookup { .. }) | Instruction::Store { .. } => {
                !layout.is_uniform()
            }
            _ => true,
        }
    };
    kernel.blocks().for_each(|block| visit(block, &mut check));
    suits && layout.width >= Vectors::Avx2.lanes()
}

impl Wide {
    /// It takes any run. Most are one frame long, so it is made to compile quickly.
    pub fn general(parts: Parts, library: &mut Library) -> Result<Self, String> {
        let streams = Streams::of_rows(parts, Vectors::Avx2.lanes());
        let steps = Lowerer::new(parts, Vectors::Avx2, 1, &streams).frame_by_frame(parts.kernel);
        Ok(Self { function: library.add_wide(parts, steps)?, streams })
    }

    /// One for each shape: its vectors, and the groups of them. The kernel has no updates.
    pub fn settled(parts: Parts, shapes: &[(Vectors, usize)], library: &mut Library) -> Result<Vec<Self>, String> {
        let Some(hoisted) = (!shapes.is_empty()).then(|| Hoisted::new(parts)) else { return Ok(Vec::new()) };
        let processors: Vec<Processor> =
            shapes.iter().map(|&(vectors, groups)| Processor::wide(groups, groups * vectors.bytes())).collect();
        let make = |(&(vectors, groups), plan): (&(Vectors, usize), Plan)| {
            library.title(format_args!("{groups} of {vectors:?}"));
            let streams = Streams::of_rows_and_lines(parts, groups * vectors.lanes());
            let steps = Lowerer::new(parts, vectors, groups, &streams).in_phases(&hoisted, &plan);
            Ok(Self { function: library.add_wide(parts, steps)?, streams })
        };
        shapes.iter().zip(Plan::for_each(&hoisted.own, &processors, false)).map(make).collect()
    }

    pub fn lanes(&self) -> usize {
        self.streams.lanes
    }

    pub fn run(&self, library: &Library, mut run: Run) {
        let longest = self.streams.piece(&run);
        for start in run.frames.clone().step_by(longest) {
            let mut piece = run.part(start..run.frames.end.min(start + longest));
            self.streams.before(&mut piece);
            library.call(self.function, piece.part(piece.frames.clone()));
            self.streams.after(&mut piece);
        }
        self.streams.deliver_rows(&mut run);
    }
}

/// A pass of a solo, whose arrays take the first words of scratch memory.
pub(super) fn parallel_pass(parts: Parts, vectors: Vectors, words: usize) -> Steps {
    // Four vectors side by side hide the wait in a long sum.
    Lowerer::new(parts, vectors, 4, &Streams::none(words)).parallel_pass(&parts.kernel.body)
}

pub(super) fn serial_pass(parts: Parts, words: usize) -> Steps {
    let plans = Plan::for_each(&parts.kernel.body, &[Processor::wide(1, Vectors::Avx2.bytes())], true);
    Lowerer::new(parts, Vectors::Avx2, 1, &Streams::none(words)).serial_pass(&plans[0])
}

pub(super) fn assemble(steps: &Steps, listing: Option<&mut String>) -> Result<Code, String> {
    let mut assembler = encode::Assembler::new(steps.vectors, &steps.constants, listing);
    let scratch_bytes = allocate::allocate(steps, &mut assembler);
    assembler.finish(scratch_bytes / 4)
}

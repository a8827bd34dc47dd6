//! Runs 8 or 16 notes at once with AVX2 or AVX-512, since Cranelift's vectors end at 128 bits.
//!
//! 1. `lower`, with `arithmetic`, `memory` and `loops`, turns a kernel into a list of `step`s on numbered values.
//! 2. `pin` keeps each loop's cells and constants in registers.
//! 3. `allocate` gives the other values theirs, in one pass.
//! 4. `encode` has iced write the bytes.
//!
//! Around each call, `streams` transposes the notes' delay lines and outputs, so that the code moves whole vectors.

mod allocate;
mod arithmetic;
mod encode;
mod loops;
mod lower;
mod memory;
mod pin;
mod step;
mod streams;

use syntone_compiler::backend::Run;
use syntone_compiler::ir::{Expression, Instruction, Op, visit};

use self::lower::Lowerer;
pub(super) use self::step::Steps;
use self::streams::Streams;
use super::Context;
use super::native::{Function, Library};
use syntone_plan::fission::{Cutter, Outputs, Processor};
use syntone_plan::hoist::Hoisted;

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
        match self {
            Self::Narrow => 4,
            Self::Avx2 => 8,
            Self::Avx512 => 16,
        }
    }

    fn registers(self) -> usize {
        if self == Self::Avx512 { 32 } else { 16 }
    }

    fn bytes(self) -> usize {
        4 * self.lanes()
    }
}

/// The vectors that hold each value. A second group fills the time that feedback spends waiting.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub vectors: Vectors,
    pub groups: usize,
}

impl Shape {
    pub const ONE_AVX2: Self = Self { vectors: Vectors::Avx2, groups: 1 };

    pub fn lanes(self) -> usize {
        self.groups * self.vectors.lanes()
    }

    fn processor(self) -> Processor {
        Processor { groups: self.groups, vector_bytes: self.vectors.bytes() }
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

/// Whether the kernel can have wide code. Otherwise it is left to Cranelift: there is no wide instruction to divide
/// ints or to fetch 16 bits, and Cranelift is better at finding one note's place in a line, a tape or a table.
pub(super) fn suits(Context { kernel, layout, .. }: Context) -> bool {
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
    for block in kernel.blocks() {
        visit(block, &mut check);
    }
    suits && layout.width >= Vectors::Avx2.lanes()
}

impl Wide {
    /// It takes any run. Most are one frame long, so it is made to compile quickly.
    pub fn general(context: Context, library: &mut Library) -> Result<Self, String> {
        let streams = Streams::of_rows(context, Vectors::Avx2.lanes());
        let steps = Lowerer::new(context, Shape::ONE_AVX2, &streams).frame_by_frame(context.kernel);
        Ok(Self { function: library.add_x86(context, steps)?, streams })
    }

    /// One for each shape. The kernel has no updates.
    pub fn specialised(context: Context, shapes: &[Shape], library: &mut Library) -> Result<Vec<Self>, String> {
        if shapes.is_empty() {
            return Ok(Vec::new());
        }
        let hoisted = Hoisted::new(context);
        let cutter = Cutter::new(&hoisted.own, Outputs::Apart);
        let mut all = Vec::new();
        for &shape in shapes {
            library.title(format_args!("{} of {:?}", shape.groups, shape.vectors));
            let streams = Streams::of_rows_and_lines(context, shape.lanes());
            let fission = cutter.cut_for(shape.processor());
            let steps = Lowerer::new(context, shape, &streams).specialised(&hoisted, &fission);
            all.push(Self { function: library.add_x86(context, steps)?, streams });
        }
        Ok(all)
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

/// A time-vectorised pass, whose arrays take the first words of scratch memory.
pub(super) fn parallel_pass(context: Context, vectors: Vectors, words: usize) -> Steps {
    // Four vectors side by side hide the wait in a long sum, unless their code would outgrow the processor's cache.
    let groups = if context.kernel.body.len() > 3000 { 1 } else { 4 };
    Lowerer::new(context, Shape { vectors, groups }, &Streams::none(words)).parallel_pass(&context.kernel.body)
}

pub(super) fn serial_pass(context: Context, words: usize) -> Steps {
    let fission = Cutter::new(&context.kernel.body, Outputs::AmongInputs).cut_for(Shape::ONE_AVX2.processor());
    Lowerer::new(context, Shape::ONE_AVX2, &Streams::none(words)).serial_pass(&fission)
}

pub(super) fn assemble(steps: &Steps, listing: Option<&mut String>) -> Result<Code, String> {
    let mut assembler = encode::Assembler::new(steps.vectors, &steps.constants, listing);
    let scratch_bytes = allocate::allocate(steps, &mut assembler);
    assembler.finish(scratch_bytes / 4)
}

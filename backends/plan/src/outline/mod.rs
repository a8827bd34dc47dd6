//! The loops of each function, as plain data. The file tests print it, and `syntone check --explain` sums it up by line.

mod print;

use syntone_compiler::graph::origin::Origin;
use syntone_compiler::ir::{Instruction, KernelId, Program, Register};

use crate::code::Code;
use crate::{Context, Controls, CostModel, Generator, Plan, Target};

pub struct Outline {
    pub kernel: KernelId,
    pub strategy: Strategy,
    pub controls: Controls,
    /// The estimate for one frame, of as many notes as its lanes hold.
    pub cycles: f32,
    pub loops: Vec<Loop>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Strategy {
    /// Computes any frames, with no optimisation.
    General,
    /// Each value takes `groups` vectors, with a note in each of their lanes.
    NoteLanes { lanes: usize, groups: usize },
    /// For a voice, it is called for each note while there are no more than `most_notes`.
    FrameLanes { most_notes: usize },
}

pub struct Loop {
    /// If feedback through a delay makes it take turns with other loops over strips of the run, their greatest length.
    pub strip: Option<Strip>,
    /// Several feedback loops may share it.
    pub parts: Vec<Part>,
    pub cycles: f32,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Strip {
    Frames(usize),
    /// The delay is a signal, so it is measured in each run.
    Measured,
}

pub struct Part {
    pub mode: Mode,
    /// What runs in each turn of the loop.
    pub instructions: Vec<Instruction>,
    pub work: Vec<Work>,
    /// What it would take with the loop to itself.
    pub cycles: f32,
}

/// The operations that one piece of a patch's text costs in a frame.
#[derive(Clone, Copy)]
pub struct Work {
    pub origin: Origin,
    pub operations: f32,
    /// Whether they are in a branch, or in the later passes of a loop that may stop early.
    pub is_conditional: bool,
}

/// What is in the lanes.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// It does not depend on the frame, so it runs once in a call.
    Invariant,
    Frames {
        lanes: usize,
    },
    Notes {
        lanes: usize,
    },
    /// Feedback loops of one shape. With more than one stage they are in series, and each stage is `lag` frames behind
    /// the one before.
    Bank {
        lanes: usize,
        stages: usize,
        lag: usize,
    },
    Scalar(Obstacle),
    /// In the general function.
    Unoptimised,
}

/// Why a feedback loop has a vector to itself.
#[derive(Clone, Copy, PartialEq)]
pub enum Obstacle {
    /// No other has its shape.
    NoTwin,
    /// Others have its shape, but packing them would cost more than it saves, or they depend on it in a way that cannot
    /// be pipelined.
    NotWorthPacking,
    /// It has a branch or an inner loop, from a `when` or a solver.
    Region,
    /// It goes through a delay that may be too short to be cut into strips, or whose length depends on the loop itself.
    Delay,
    /// It writes a list by index.
    Tape,
}

impl Outline {
    pub(crate) fn general(context: Context) -> Self {
        let costs = context.target.costs;
        let cycles = costs.operations(&context.kernel.body) / costs.serial_throughput;
        let only_loop = Loop::of_kernel(context, Mode::Unoptimised, &context.kernel.body, cycles);
        Self::new(context, Strategy::General, cycles, vec![only_loop])
    }

    pub(crate) fn new(context: Context, strategy: Strategy, cycles: f32, loops: Vec<Loop>) -> Self {
        Self { kernel: context.id, strategy, controls: context.controls, cycles, loops }
    }
}

impl Loop {
    /// A loop with one part, whose registers are the kernel's own.
    pub(crate) fn of_kernel<'a>(
        context: Context,
        mode: Mode,
        instructions: impl IntoIterator<Item = &'a Instruction>,
        cycles: f32,
    ) -> Self {
        let instructions: Vec<Instruction> = instructions.into_iter().cloned().collect();
        let work = work(&instructions, context.target.costs, &|register| {
            Some(context.kernel.origins[register.index as usize])
        });
        Self { strip: None, parts: vec![Part { mode, instructions, work, cycles }], cycles }
    }
}

/// The operations that some instructions spend on each origin.
pub(crate) fn work<'a>(
    instructions: impl IntoIterator<Item = &'a Instruction>,
    costs: &CostModel,
    origin_of: &dyn Fn(Register) -> Option<Origin>,
) -> Vec<Work> {
    let mut found = Vec::new();
    for instruction in instructions {
        if let Instruction::Define(register, _) = *instruction
            && let Some(origin) = origin_of(register)
        {
            found.push(Work { origin, operations: costs.of(instruction).operations, is_conditional: false });
        }
        let (usual_passes, most_passes) = match *instruction {
            Instruction::Repeat { count, until: Some(_), .. } => {
                (costs.passes(count).min(costs.unknown_passes), costs.passes(count))
            }
            Instruction::Repeat { count, .. } => (costs.passes(count), costs.passes(count)),
            _ => (0.0, 1.0),
        };
        for inner in work(instruction.body().iter(), costs, origin_of) {
            found.push(Work { operations: usual_passes * inner.operations, ..inner });
            found.push(Work {
                operations: (most_passes - usual_passes) * inner.operations,
                is_conditional: true,
                ..inner
            });
        }
    }
    found.retain(|work| work.operations > 0.0);
    found
}

/// A function of a plan, with its vector code as text.
pub struct Function {
    pub outline: Outline,
    pub code: String,
}

#[derive(Default)]
struct Recorder(Vec<Function>);

impl Generator for Recorder {
    fn describe(&mut self, outline: impl FnOnce() -> Outline) {
        self.0.push(Function { outline: outline(), code: String::new() });
    }

    fn add(&mut self, _: Context, code: &Code) -> Result<Option<usize>, String> {
        let number = self.0.len() - 1;
        self.0[number].code = code.to_string();
        Ok(Some(number))
    }
}

/// Plans a program, and makes no machine code.
pub fn functions(program: &Program, target: Target) -> Result<Vec<Function>, String> {
    let mut recorder = Recorder::default();
    Plan::new(program, target, &mut recorder)?;
    Ok(recorder.0)
}

//! What instructions and loops are expected to cost. The figures steer choices, and change nothing but the speed.
//!
//! A loop is limited in one of two ways. Its *throughput* bound is the operations that it must start, divided by how many
//! the processor starts in a cycle. Its *latency* bound is the critical path from one frame's state to the next frame's.
//!
//! ```text
//! y = x + 0.9 * y'     2 operations: 0.7 cycles.  A multiply and an add in series: 6 cycles.
//! ```
//!
//! So that loop waits for most of its time, and more work can join it for nothing. Most optimisations here use that.

use syntone_compiler::ir::{Expression, Instruction, Op, Operand};

#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub operations: f32,
    /// The cycles until the result is ready.
    pub latency: f32,
}

/// A figure in `_cycles` is for one frame. A figure in `_operations` counts simple vector instructions.
pub struct CostModel {
    pub arithmetic: Cost,
    /// Also of a square root.
    pub division: Cost,
    /// A read or a write of a cell, which mostly stays in a register.
    pub cell: Cost,
    pub memory: Cost,
    /// A tap whose delay is a signal. Its index goes through memory to each lane's load.
    pub gather: Cost,
    /// The guess for a loop whose count is a signal.
    pub unknown_passes: f32,
    /// Beyond this many, the operations of a branch overlap, or are seldom needed.
    pub short_branch_operations: f32,

    /// How many operations start in a cycle, in a loop with feedback and in a loop without.
    pub serial_throughput: f32,
    pub parallel_throughput: f32,
    /// The same with notes in the lanes, for 4, 8 and 16 lanes.
    pub note_throughputs: [f32; 3],
    /// The time of one operation, for ordering instructions within a loop.
    pub issue_cycles: f32,
    /// How many operations the processor looks ahead by.
    pub window_operations: f32,
    /// The window grows by this much for each cycle that feedback waits.
    pub operations_per_wait: f32,
    /// The most that feedback loops may have between them and still share a loop.
    pub shared_loop_operations: f32,
    /// The processor overlaps the turns of a shorter loop by itself.
    pub short_loop_operations: f32,

    /// Loading a feedback loop's input and storing its output.
    pub serial_loop_operations: f32,
    pub parallel_loop_cycles: f32,
    pub note_loop_cycles: f32,
    /// Of cutting a run into strips.
    pub strip_cycles: f32,
    /// Of calling a function for each note.
    pub call_cycles: f32,
    /// Of copying an input or an output.
    pub port_cycles: f32,
    /// Of preparing a delay line for a run.
    pub transfer_cycles: f32,
    /// For each lane of a note's delay line or output.
    pub transpose_cycles: f32,

    /// Handing a value to another lane.
    pub permute: Cost,
    /// A value from an earlier loop, which takes a store and a load.
    pub import_operations: f32,
    /// A state that does not fit in the registers.
    pub spill_operations: f32,
    /// A transformation must bring the cost under this share of what it was, to be worth its set-up.
    pub worthwhile: f32,
    /// Code with notes in its lanes tends to take this share of its estimate.
    pub note_lanes_bias: f32,
}

impl CostModel {
    /// For a processor that runs instructions out of order. It was fitted to the benchmark on x86-64.
    pub const OUT_OF_ORDER: Self = Self {
        arithmetic: Cost { operations: 1.0, latency: 3.0 },
        division: Cost { operations: 2.0, latency: 11.0 },
        cell: Cost { operations: 0.1, latency: 0.0 },
        memory: Cost { operations: 4.0, latency: 6.0 },
        gather: Cost { operations: 4.0, latency: 30.0 },
        unknown_passes: 2.0,
        short_branch_operations: 64.0,
        serial_throughput: 3.0,
        parallel_throughput: 2.0,
        note_throughputs: [3.0, 2.0, 1.8],
        issue_cycles: 0.3,
        window_operations: 160.0,
        operations_per_wait: 4.0,
        shared_loop_operations: 100.0,
        short_loop_operations: 24.0,
        serial_loop_operations: 2.0,
        parallel_loop_cycles: 0.2,
        note_loop_cycles: 3.0,
        strip_cycles: 1.0,
        call_cycles: 2.0,
        port_cycles: 0.1,
        transfer_cycles: 0.15,
        transpose_cycles: 0.25,
        permute: Cost { operations: 2.0, latency: 6.0 },
        import_operations: 3.0,
        spill_operations: 12.0,
        worthwhile: 0.85,
        note_lanes_bias: 0.8,
    };

    /// A region counts with all that is inside it.
    pub fn of(&self, instruction: &Instruction) -> Cost {
        match instruction {
            Instruction::Define(_, Expression::Op(Op::Divide | Op::SquareRoot, _)) => self.division,
            Instruction::Define(_, Expression::Op(..)) => self.arithmetic,
            Instruction::Define(_, Expression::Get(_)) | Instruction::Set(..) => self.cell,
            Instruction::Define(_, Expression::Tap { age: Operand::Register(_), .. }) => self.gather,
            Instruction::If(_, body) => {
                let operations = self.operations(body);
                Cost { operations, latency: operations.min(self.short_branch_operations + operations / 4.0) }
            }
            Instruction::Repeat { count, body, .. } => {
                let operations = self.operations(body) * self.passes(*count);
                Cost { operations, latency: 2.0 * operations }
            }
            _ => self.memory,
        }
    }

    /// How often a counted region is expected to run.
    pub fn passes(&self, count: Operand) -> f32 {
        count.constant().map_or(self.unknown_passes, |count| count.bits as f32)
    }

    pub fn operations<'a>(&self, instructions: impl IntoIterator<Item = &'a Instruction>) -> f32 {
        instructions.into_iter().map(|instruction| self.of(instruction).operations).sum()
    }

    /// For one frame of a loop with feedback: the larger of its two bounds.
    pub fn serial_cycles(&self, Cost { operations, latency }: Cost) -> f32 {
        latency.max(operations / self.serial_throughput)
    }

    pub fn note_throughput(&self, lanes: usize) -> f32 {
        let [four, eight, sixteen] = self.note_throughputs;
        match lanes {
            4 => four,
            8 => eight,
            _ => sixteen,
        }
    }

    /// Of moving a frame between a vector and the rows of its lanes, four frames at a time.
    pub fn transpose_operations(&self, lanes: usize) -> f32 {
        4.0 + lanes as f32 / 4.0
    }

    /// Of the same for a few rows, a word at a time.
    pub fn insert_operations(&self, rows: usize) -> f32 {
        (1.5 * rows as f32 - 0.5).max(0.0)
    }
}

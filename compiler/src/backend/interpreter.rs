//! The reference back end: one instruction of one note at a time, with no masks and no tricks.
//!
//! What it gives is what a patch means.
//!
//! ```syn
//! fn process(x) {
//!     x - x'
//! }
//! ```
//!
//! The IR shows all that it does in a frame. It reads the input and what the last frame left, and writes memory last:
//!
//! ```text
//! r0: float = buffer0
//! r1: float = cell0
//! r2: float = Subtract r0 r1
//! output1 <- r2
//! cell0 <- r0
//! ```

use super::layout::{LANES, STRIDE};
use super::{Backend, Run, Runnable};
use crate::ir::{Expression, Instruction, KernelId, Operand, Program, Verified};

pub struct Interpreter;

impl Backend for Interpreter {
    type Code = Box<dyn Runnable>;

    fn generate(&self, program: Verified) -> Result<Self::Code, String> {
        Ok(observed(program, |_| {}))
    }
}

/// The interpreter, with a function that sees each instruction as it runs.
pub fn observed(program: Verified, observe: impl Fn(&Instruction) + Send + Sync + 'static) -> Box<dyn Runnable> {
    Box::new(Interpreted { registers: scratch_words(program.program()), observe })
}

/// The registers lie in scratch memory.
pub fn scratch_words(program: &Program) -> usize {
    program.kernels().map(|(kernel, _)| kernel.registers).max().unwrap_or(0)
}

struct Interpreted<F> {
    registers: usize,
    observe: F,
}

impl<F: Fn(&Instruction) + Send + Sync> Runnable for Interpreted<F> {
    fn scratch_words(&self) -> usize {
        self.registers
    }

    fn lanes(&self, _: KernelId) -> usize {
        LANES
    }

    fn run(&self, run: Run) {
        interpret(run, &self.observe);
    }
}

pub fn interpret(run: Run, observe: &impl Fn(&Instruction)) {
    let program = &*run.executable.program;
    let kernel = run.kernel.of(program);
    let tapes = &run.executable.layout.tapes;
    let mut machine = Machine { program, tapes, memory: run, lane: 0, frame: 0 };
    for lane in 0..machine.memory.notes {
        machine.lane = lane;
        let mut changed = machine.memory.changes.changed;
        for frame in machine.memory.frames.clone() {
            machine.frame = frame;
            for update in kernel.updates.iter().filter(|update| update.inputs & changed != 0) {
                machine.block(&update.body, observe);
            }
            machine.block(&kernel.body, observe);
            changed = machine.memory.changes.moving;
        }
    }
}

struct Machine<'a> {
    program: &'a Program,
    tapes: &'a [usize],
    memory: Run<'a>,
    lane: usize,
    frame: usize,
}

fn clamp(index: u32, length: usize) -> usize {
    ((index as i32).max(0) as usize).min(length - 1)
}

impl Machine<'_> {
    fn cell(&self, cell: usize) -> u32 {
        self.memory.cell(cell, self.lane)
    }

    fn set_cell(&mut self, cell: usize, bits: u32) {
        self.memory.set_cell(cell, self.lane, bits);
    }

    fn value(&self, operand: Operand) -> u32 {
        match operand {
            Operand::Register(register) => self.memory.scratch[register.index as usize],
            Operand::Cell(cell) => self.cell(cell.index as usize),
            Operand::Constant(constant) => constant.bits,
        }
    }

    fn part(&self) -> usize {
        self.memory.part_start(self.lane)
    }

    fn tape_word(&self, tape: usize, index: Operand) -> usize {
        let declared = &self.program.tapes[tape];
        declared.voice.map_or(0, |_| self.part())
            + self.tapes[tape]
            + clamp(self.value(index), declared.length as usize)
    }

    fn evaluate(&self, expression: &Expression) -> u32 {
        match *expression {
            Expression::Op(op, ref operands) => {
                let last = operands.len() - 1;
                op.evaluate(operands[last].ty(), [0, 1, 2].map(|index| self.value(operands[last.min(index)])))
            }
            Expression::Get(cell) => self.cell(cell.index as usize),
            Expression::Input(buffer) => self.memory.buffers[buffer * STRIDE + self.frame].to_bits(),
            Expression::Tap { line, age } => {
                let line = &self.memory.layout.lines[line];
                let age = (self.value(age) as usize).min(line.length - 1);
                self.memory.array[self.part() + line.offset + line.index(self.memory.position(line, self.lane), age)]
            }
            Expression::Load { tape, index } => self.memory.array[self.tape_word(tape, index)],
            Expression::Lookup { table, index } => {
                let words = &self.program.tables[table].words;
                words[clamp(self.value(index), words.len())]
            }
        }
    }

    fn block(&mut self, block: &[Instruction], observe: &impl Fn(&Instruction)) {
        for instruction in block {
            observe(instruction);
            match *instruction {
                Instruction::Define(register, ref expression) => {
                    self.memory.scratch[register.index as usize] = self.evaluate(expression)
                }
                Instruction::Set(cell, value) => self.set_cell(cell.index as usize, self.value(value)),
                Instruction::Output(row, value) => {
                    let value = f32::from_bits(self.value(value));
                    match self.memory.layout.rows {
                        Some(rows) => self.memory.rows[(self.lane * rows + row) * STRIDE + self.frame] = value,
                        None => self.memory.buffers[row * STRIDE + self.frame] = value,
                    }
                }
                Instruction::Push { line, value } => {
                    let line = &self.memory.layout.lines[line];
                    let position = self.memory.position(line, self.lane);
                    self.memory.array[self.part() + line.offset + position] = self.value(value);
                    self.set_cell(line.position_cell, line.wrap(position + 1) as u32);
                }
                Instruction::Store { tape, index, value } => {
                    self.memory.array[self.tape_word(tape, index)] = self.value(value)
                }
                Instruction::If(condition, ref body) if self.value(condition) != 0 => self.block(body, observe),
                Instruction::If(..) => {}
                Instruction::Repeat { count, until, ref body } => {
                    for _ in 0..(self.value(count) as i32).max(1) {
                        self.block(body, observe);
                        if until.is_some_and(|cell| self.cell(cell.index as usize) != 0) {
                            break;
                        }
                    }
                }
            }
        }
    }
}

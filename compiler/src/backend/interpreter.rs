//! The reference back end: one instruction of one note at a time, with no masks and no tricks.

use super::instance::KernelId;
use super::layout::{Layout, STRIDE};
use super::run::Run;
use crate::ir::{Expression, Instruction, Kernel, Operand, Program};

pub(super) struct Interpreter<'a> {
    program: &'a Program,
    kernel: &'a Kernel,
    tapes: &'a [usize],
    memory: Run<'a>,
    registers: &'a mut [u32],
    lane: usize,
    frame: usize,
    cycles: u64,
}

fn clamp(index: u32, length: usize) -> usize {
    ((index as i32).max(0) as usize).min(length - 1)
}

impl<'a> Interpreter<'a> {
    pub fn new(
        program: &'a Program,
        layout: &'a Layout,
        kernel: KernelId,
        memory: Run<'a>,
        registers: &'a mut [u32],
    ) -> Self {
        Self {
            program,
            kernel: kernel.of(program),
            tapes: &layout.tapes,
            memory,
            registers,
            lane: 0,
            frame: 0,
            cycles: 0,
        }
    }

    /// Gives the cycles that a Cortex-M4 might have taken.
    pub fn run(mut self) -> u64 {
        for lane in 0..self.memory.notes {
            let mut changed = self.memory.changes.changed;
            for frame in self.memory.frames.clone() {
                (self.lane, self.frame) = (lane, frame);
                for update in self.kernel.updates.iter().filter(|update| update.inputs & changed != 0) {
                    self.block(&update.body);
                }
                self.block(&self.kernel.body);
                changed = self.memory.changes.moving;
            }
        }
        self.cycles
    }

    fn cell(&self, cell: usize) -> u32 {
        self.memory.cell(cell, self.lane)
    }

    fn set_cell(&mut self, cell: usize, bits: u32) {
        self.memory.set_cell(cell, self.lane, bits);
    }

    fn value(&self, operand: Operand) -> u32 {
        match operand {
            Operand::Register(register) => self.registers[register.index as usize],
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
                line.load(
                    &self.memory.array[self.part()..],
                    (self.cell(line.position_cell) as usize + age) % line.length,
                )
            }
            Expression::Load { tape, index } => self.memory.array[self.tape_word(tape, index)],
            Expression::Lookup { table, index } => {
                let words = &self.program.tables[table].words;
                words[clamp(self.value(index), words.len())]
            }
        }
    }

    fn block(&mut self, block: &[Instruction]) {
        for instruction in block {
            self.cycles += super::rust::cycles(instruction);
            match *instruction {
                Instruction::Define(register, ref expression) => {
                    self.registers[register.index as usize] = self.evaluate(expression)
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
                    let (line, part, value) = (&self.memory.layout.lines[line], self.part(), self.value(value));
                    let position = (self.cell(line.position_cell) as usize + line.length - 1) % line.length;
                    line.store(&mut self.memory.array[part..], position, value);
                    self.set_cell(line.position_cell, position as u32);
                }
                Instruction::Store { tape, index, value } => {
                    self.memory.array[self.tape_word(tape, index)] = self.value(value)
                }
                Instruction::If(condition, ref body) if self.value(condition) != 0 => self.block(body),
                Instruction::If(..) => {}
                Instruction::Repeat { count, until, ref body } => {
                    for _ in 0..(self.value(count) as i32).max(1) {
                        self.block(body);
                        if until.is_some_and(|cell| self.cell(cell.index as usize) != 0) {
                            break;
                        }
                    }
                }
            }
        }
    }
}

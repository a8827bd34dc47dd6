//! The frame of a wide function, and its loops over frames.

use std::mem::offset_of;

use iced_x86::Code::*;
use iced_x86::Instruction as Machine;
use iced_x86::Register::RAX;
use rustc_hash::FxHashMap;
use syntone_core::changes;

use super::encode::{at, indexed};
use super::lower::Lowerer;
use super::step::*;
use crate::backend::STRIDE;
use crate::backend::jit::native::Arguments;
use crate::backend::jit::phases::{Phase, Plan, Processor};
use crate::ir::{Expression, Instruction, Kernel, Operand, visit_mut};

const END: usize = offset_of!(Arguments, end);

/// The body with the updates that depend on controls in front of it, reading their results from registers. A control
/// that rests fills its buffer, so it does no harm to work its updates out again.
fn with_updates(kernel: &Kernel) -> Vec<Instruction> {
    let updates = kernel.updates.iter().filter(|update| update.inputs >= changes::control(0));
    let (mut body, mut values) = (Vec::new(), FxHashMap::default());
    for (block, is_update) in updates.map(|update| (&update.body, true)).chain([(&kernel.body, false)]) {
        let start = body.len();
        body.extend_from_slice(block);
        visit_mut(&mut body[start..], &mut |instruction| {
            if let Instruction::Define(register, Expression::Get(cell)) = *instruction {
                values
                    .get(&Operand::Cell(cell))
                    .copied()
                    .into_iter()
                    .for_each(|value| _ = values.insert(Operand::Register(register), value));
            }
            instruction
                .operands_mut()
                .into_iter()
                .for_each(|operand| *operand = *values.get(operand).unwrap_or(operand));
            if let (Instruction::Set(cell, value), true) = (&*instruction, is_update) {
                values.insert(Operand::Cell(*cell), *value);
            }
        });
    }
    body
}

impl Lowerer<'_> {
    fn function(mut self, body: impl FnOnce(&mut Self)) -> Steps {
        self.scalar(Machine::with1(Push_r64, SCRATCH));
        let arguments = [
            (BUFFERS, offset_of!(Arguments, buffers)),
            (ARRAY, offset_of!(Arguments, array)),
            (CELLS, offset_of!(Arguments, cells)),
            (ROWS, offset_of!(Arguments, rows)),
            (SCRATCH, offset_of!(Arguments, scratch)),
            (FRAME, offset_of!(Arguments, start)),
        ];
        for (register, offset) in arguments {
            self.scalar(Machine::with2(Mov_r64_rm64, register, at(ARGUMENTS, offset)));
        }
        body(&mut self);
        self.scalar(Machine::with1(Pop_r64, SCRATCH));
        [VEX_Vzeroupper, Retnq].into_iter().for_each(|code| self.scalar(Ok(Machine::with(code))));
        self.steps
    }

    /// From frame 0, in strides that divide the length of a buffer, and so perhaps past the end of the run.
    fn in_strides(&mut self, frames: usize, body: impl FnOnce(&mut Self)) {
        assert!(STRIDE.is_multiple_of(frames));
        self.scalar(Machine::with2(Xor_r64_rm64, FRAME, FRAME));
        self.do_while(Jb_rel32_64, |this| {
            body(this);
            this.scalar(Machine::with2(Add_rm64_imm32, FRAME, 4 * frames as i32));
            this.scalar(Machine::with2(Cmp_r64_rm64, FRAME, at(ARGUMENTS, END)));
        });
    }

    pub fn frames_in_lanes(mut self, body: &[Instruction], words: usize) -> Steps {
        self.has_frames_in_lanes = true;
        self.scratch(4 * words);
        self.function(|this| {
            this.in_strides(this.groups * this.vectors.lanes(), |this| {
                this.scalar(Machine::with2(Lea_r64_m, SLOTS, indexed(SCRATCH, FRAME, 1, 0)));
                this.block(body);
            });
        })
    }

    pub fn notes_in_lanes(mut self, kernel: &Kernel) -> Steps {
        self.scratch(self.layout.rows.unwrap_or(0) * self.groups * STRIDE * self.vectors.bytes());
        self.function(|this| {
            for update in &kernel.updates {
                this.scalar(Machine::with2(
                    Test_rm32_imm32,
                    at(ARGUMENTS, offset_of!(Arguments, changed)),
                    update.inputs,
                ));
                this.unless_zero(|this| this.block(&update.body));
            }
            let after = this.label();
            if kernel.inputs() >= changes::control(0) {
                this.scalar(Machine::with2(
                    Test_rm32_imm32,
                    at(ARGUMENTS, offset_of!(Arguments, moving)),
                    kernel.inputs(),
                ));
                this.unless_zero(|this| {
                    this.chunks(&with_updates(kernel));
                    this.push(Step::Jump(Jmp_rel32_64, after));
                });
            }
            this.chunks(&kernel.body);
            this.push(Step::Label(after));
            // A voice's run begins at frame 0, and nobody reads its rows past the end.
            this.in_strides(4, Self::transpose);
        })
    }

    fn chunks(&mut self, body: &[Instruction]) {
        let (end, pack) = (at(ARGUMENTS, END), self.groups * self.vectors.bytes());
        let plan = Plan::new(body, Processor::wide(self.groups, pack), false);
        let (handover, [start, stop]) =
            (self.scratch(plan.slots * pack * plan.chunk), [(); 2].map(|()| self.variable()));
        self.do_while(Jb_rel32_64, |this| {
            this.scalar(Machine::with2(Mov_rm64_r64, start, FRAME));
            this.scalar(Machine::with2(Lea_r64_m, RAX, at(FRAME, 4 * plan.chunk)));
            this.scalar(Machine::with2(Cmp_r64_rm64, RAX, end));
            this.scalar(Machine::with2(Cmova_r64_rm64, RAX, end));
            this.scalar(Machine::with2(Mov_rm64_r64, stop, RAX));
            for phase in &plan.phases {
                this.scalar(Machine::with2(Mov_r64_rm64, FRAME, start));
                this.scalar(Machine::with2(Lea_r64_m, SLOTS, at(SCRATCH, handover)));
                this.do_while(Jb_rel32_64, |this| {
                    this.phase(phase);
                    this.scalar(Machine::with2(Add_rm64_imm32, SLOTS, (plan.slots * pack) as i32));
                    this.scalar(Machine::with2(Add_rm64_imm8, FRAME, 4));
                    this.scalar(Machine::with2(Cmp_r64_rm64, FRAME, stop));
                });
            }
            this.scalar(Machine::with2(Cmp_r64_rm64, FRAME, end));
        });
    }

    fn phase(&mut self, phase: &Phase) {
        phase.instructions.iter().for_each(|instruction| self.block(std::slice::from_ref(instruction)));
        for &(register, slot) in &phase.exports {
            for group in 0..self.groups {
                let slot = Address::At(SLOTS, (slot * self.groups + group) * self.vectors.bytes());
                let value =
                    std::mem::replace(&mut self.registers[register.index as usize][group], Source::Memory(slot));
                self.push(Step::Store(slot, value));
            }
        }
    }
}

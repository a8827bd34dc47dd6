//! The prologue and epilogue of a wide function, and its loops over frames.

use std::mem::offset_of;

use iced_x86::Code::*;
use iced_x86::Register::{EAX, RAX};
use iced_x86::{Instruction as Machine, MemoryOperand};
use syntone_compiler::backend::STRIDE;
use syntone_compiler::ir::{Instruction, Kernel, Register};

use super::encode::at;
use super::lower::{Lanes, Lowerer};
use super::pin::pin;
use super::step::*;
use crate::native::Arguments;
use syntone_plan::fission::{Export, Fission, Loop};
use syntone_plan::hoist::Hoisted;

fn argument(offset: usize) -> MemoryOperand {
    at(ARGUMENTS, offset)
}

const START: usize = offset_of!(Arguments, start);
const END: usize = offset_of!(Arguments, end);

impl Lowerer<'_> {
    fn function(mut self, body: impl FnOnce(&mut Self)) -> Steps {
        self.scalar(Machine::with1(Push_r64, SCRATCH));
        let arguments = [
            (BUFFERS, offset_of!(Arguments, buffers)),
            (ARRAY, offset_of!(Arguments, array)),
            (CELLS, offset_of!(Arguments, cells)),
            (ROWS, offset_of!(Arguments, rows)),
            (SCRATCH, offset_of!(Arguments, scratch)),
            (FRAME, START),
        ];
        for (register, offset) in arguments {
            self.scalar(Machine::with2(Mov_r64_rm64, register, argument(offset)));
        }
        body(&mut self);
        self.scalar(Machine::with1(Pop_r64, SCRATCH));
        for code in [VEX_Vzeroupper, Retnq] {
            self.scalar(Ok(Machine::with(code)));
        }
        self.steps
    }

    /// Runs `body` for every so many frames, from the present one until `end`.
    fn over_frames(&mut self, frames: usize, end: MemoryOperand, body: impl FnOnce(&mut Self)) {
        let first = self.steps.steps.len();
        self.do_while(Jb_rel32_64, |this| {
            body(this);
            this.scalar(Machine::with2(Add_rm64_imm32, FRAME, 4 * frames as i32));
            this.scalar(Machine::with2(Cmp_r64_rm64, FRAME, end));
        });
        pin(&mut self.steps.steps, first, self.vectors.registers());
    }

    /// In strides that divide the length of a buffer, and so perhaps beyond both ends of the run.
    fn frames_in_lanes(&mut self, body: &[Instruction]) {
        let frames = self.groups * self.vectors.lanes();
        assert!(STRIDE.is_multiple_of(frames));
        self.scalar(Machine::with2(And_rm64_imm32, FRAME, -4 * frames as i32));
        self.over_frames(frames, argument(END), |this| this.block(body));
    }

    pub fn parallel_pass(mut self, body: &[Instruction]) -> Steps {
        self.lanes = Lanes::Frames;
        self.is_pass = true;
        self.steps.notes = 1;
        self.function(|this| this.frames_in_lanes(body))
    }

    pub fn serial_pass(mut self, fission: &Fission) -> Steps {
        self.is_pass = true;
        self.function(|this| this.chunks(fission))
    }

    pub fn frame_by_frame(self, kernel: &Kernel) -> Steps {
        self.function(|this| {
            let changed = this.variable();
            this.scalar(Machine::with2(Mov_r32_rm32, EAX, argument(offset_of!(Arguments, changed))));
            this.scalar(Machine::with2(Mov_rm32_r32, changed, EAX));
            this.over_frames(1, argument(END), |this| {
                for update in &kernel.updates {
                    this.scalar(Machine::with2(Test_rm32_imm32, changed, update.inputs));
                    this.unless_zero(|this| this.block(&update.body));
                }
                this.scalar(Machine::with2(Mov_r32_rm32, EAX, argument(offset_of!(Arguments, moving))));
                this.scalar(Machine::with2(Mov_rm32_r32, changed, EAX));
                this.block(&kernel.body);
            });
        })
    }

    pub fn specialised(self, hoisted: &Hoisted, fission: &Fission) -> Steps {
        self.function(|this| {
            this.open_streams();
            for instruction in &hoisted.steady {
                this.block(std::slice::from_ref(instruction));
                if let Instruction::Define(register, _) = *instruction {
                    let place = this.scratch(this.groups * this.vectors.bytes());
                    this.store_register(register, SCRATCH, place);
                    this.read_from(register, SCRATCH, place);
                }
            }
            if hoisted.extra_buffers > 0 {
                this.extra_buffers = this.scratch(4 * STRIDE * hoisted.extra_buffers);
                // Two vectors side by side hide the wait in a long formula.
                let groups = std::mem::replace(&mut this.groups, 2);
                let lanes = std::mem::replace(&mut this.lanes, Lanes::Frames);
                this.frames_in_lanes(&hoisted.common);
                this.groups = groups;
                this.lanes = lanes;
                this.scalar(Machine::with2(Mov_r64_rm64, FRAME, argument(START)));
            }
            this.chunks(fission);
        })
    }

    fn chunks(&mut self, fission: &Fission) {
        let pack = self.groups * self.vectors.bytes();
        let handover = self.scratch(fission.slots * pack * fission.chunk);
        let [start, stop] = [(); 2].map(|()| self.variable());
        self.do_while(Jb_rel32_64, |this| {
            this.scalar(Machine::with2(Mov_rm64_r64, start, FRAME));
            this.scalar(Machine::with2(Lea_r64_m, RAX, at(FRAME, 4 * fission.chunk)));
            this.scalar(Machine::with2(Cmp_r64_rm64, RAX, argument(END)));
            this.scalar(Machine::with2(Cmova_r64_rm64, RAX, argument(END)));
            this.scalar(Machine::with2(Mov_rm64_r64, stop, RAX));
            for short in &fission.loops {
                this.scalar(Machine::with2(Mov_r64_rm64, FRAME, start));
                this.scalar(Machine::with2(Lea_r64_m, SLOTS, at(SCRATCH, handover)));
                this.over_frames(1, stop, |this| {
                    this.loop_body(short);
                    this.scalar(Machine::with2(Add_rm64_imm32, SLOTS, (fission.slots * pack) as i32));
                });
            }
            this.scalar(Machine::with2(Mov_r64_rm64, FRAME, stop));
            this.scalar(Machine::with2(Cmp_r64_rm64, FRAME, argument(END)));
        });
    }

    fn loop_body(&mut self, short: &Loop) {
        let pack = self.groups * self.vectors.bytes();
        let mut exports = short.exports.iter().peekable();
        for &instruction in &short.instructions {
            self.block(std::slice::from_ref(instruction));
            let is_due =
                |export: &&Export| matches!(instruction, Instruction::Define(own, _) if *own == export.register);
            if let Some(&Export { register, slot }) = exports.next_if(is_due) {
                self.store_register(register, SLOTS, slot * pack);
            }
        }
        for &Export { register, slot } in short.exports.iter() {
            self.read_from(register, SLOTS, slot * pack);
        }
    }

    fn store_register(&mut self, register: Register, base: iced_x86::Register, offset: usize) {
        for (group, value) in self.registers[register.index as usize].clone().into_iter().enumerate() {
            self.push(Step::Store(Address::At(base, offset + group * self.vectors.bytes()), value));
        }
    }

    fn read_from(&mut self, register: Register, base: iced_x86::Register, offset: usize) {
        let place = |group: usize| Source::Memory(Address::At(base, offset + group * self.vectors.bytes()));
        self.registers[register.index as usize] = (0..self.groups).map(place).collect();
    }
}

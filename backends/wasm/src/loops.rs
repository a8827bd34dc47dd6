//! The loops of a kernel's function: over chunks of frames, and in each chunk over the frames of each short loop.

use std::mem::offset_of;

use syntone_compiler::backend::STRIDE;
use syntone_compiler::ir::{Operand, Role};
use syntone_plan::fission::{Cutter, Fission, Loop, Processor};
use syntone_plan::hoist::Hoisted;
use wasm_encoder::BlockType;

use crate::Arguments;
use crate::function::{Home, Kind, Scalar, Translator, VECTOR_BYTES, at};

impl Translator<'_> {
    pub fn loops(&mut self, kind: Kind) {
        let context = self.context;
        if kind == Kind::General {
            // It seldom runs for more than a frame.
            let whole = Loop { instructions: context.kernel.body.iter().collect(), exports: Vec::new() };
            return self.chunks(&Fission { loops: vec![whole], slots: 0, chunk: STRIDE });
        }
        let hoisted = context.layout.rows.map(|_| Hoisted::new(context));
        if let Some(hoisted) = &hoisted {
            for instruction in &hoisted.steady {
                self.instruction(instruction);
            }
            self.common(hoisted);
        }
        let body = hoisted.as_ref().map_or(&context.kernel.body, |hoisted| &hoisted.own);
        let processor = Processor { groups: self.groups, vector_bytes: VECTOR_BYTES };
        self.chunks(&Cutter::new(body, context.outputs()).cut_for(processor));
    }

    /// Runs from `Frame` to `Stop`, in steps of so many bytes.
    fn over_frames(&mut self, step: usize, body: impl FnOnce(&mut Self)) {
        self.do_while(|this| {
            body(this);
            this.get(Scalar::Frame).i32_const(step as i32).i32_add();
            this.set(Scalar::Frame);
            this.get(Scalar::Frame);
            this.get(Scalar::Stop).i32_lt_u();
        });
    }

    /// What is the same for every note, four frames at a time.
    fn common(&mut self, hoisted: &Hoisted) {
        if hoisted.extra_buffers == 0 {
            return;
        }
        self.scratch_bytes = 4 * STRIDE * hoisted.extra_buffers;
        self.get(Scalar::Start).i32_const(-(VECTOR_BYTES as i32)).i32_and();
        self.set(Scalar::Frame);
        self.argument(offset_of!(Arguments, end));
        self.set(Scalar::Stop);
        let groups = std::mem::replace(&mut self.groups, 1);
        self.has_frames_in_lanes = true;
        self.over_frames(VECTOR_BYTES, |this| this.block(&hoisted.common));
        self.has_frames_in_lanes = false;
        self.groups = groups;
    }

    /// While a control that the updates read is moving, a chunk is one frame, so that they run before each.
    fn chunks(&mut self, Fission { loops, slots, chunk }: &Fission) {
        let kernel = self.context.kernel;
        let first_slot = self.scratch_bytes;
        let bytes_per_frame = slots * self.groups * VECTOR_BYTES;
        self.scratch_bytes += bytes_per_frame * chunk;
        self.do_while(|this| {
            this.get(Scalar::Start);
            this.set(Scalar::Frame);
            for update in &kernel.updates {
                this.get(Scalar::Changed).i32_const(update.inputs as i32).i32_and().if_(BlockType::Empty);
                this.block(&update.body);
                this.code().end();
            }
            this.argument(offset_of!(Arguments, moving));
            this.set(Scalar::Changed);
            this.end_chunk(*chunk);
            for short in loops {
                this.get(Scalar::Scratch).i32_const(first_slot as i32).i32_add();
                this.set(Scalar::Slots);
                this.short_loop(short, bytes_per_frame);
            }
            this.get(Scalar::Stop);
            this.set(Scalar::Start);
            this.get(Scalar::Stop);
            this.argument(offset_of!(Arguments, end));
            this.code().i32_lt_u();
        });
    }

    /// Sets `Stop`.
    fn end_chunk(&mut self, frames: usize) {
        let inputs = self.context.kernel.inputs();
        self.get(Scalar::Start).i32_const(4).i32_const(4 * frames as i32);
        self.get(Scalar::Changed).i32_const(inputs as i32).i32_and().select().i32_add();
        self.set(Scalar::Stop);
        for _ in 0..2 {
            self.get(Scalar::Stop);
            self.argument(offset_of!(Arguments, end));
        }
        self.code().i32_lt_u().select();
        self.set(Scalar::Stop);
    }

    fn short_loop(&mut self, short: &Loop, bytes_per_frame: usize) {
        let cells = &self.context.kernel.cells;
        let is_scratch = |cell: usize| cells.get(cell).is_some_and(|info| info.role == Role::Scratch);
        let variables = short.variables(self.context.layout, self.groups);
        for &cell in &variables {
            let pack = self.pack(|this, group| match cell.checked_sub(cells.len()) {
                Some(line) => this.position(line, group),
                None => this.read_cell(cell, group),
            });
            self.variables.insert(cell, pack);
        }
        self.get(Scalar::Start);
        self.set(Scalar::Frame);
        self.over_frames(4, |this| {
            // Otherwise they would seem to live from one frame to the next.
            for &cell in variables.iter().filter(|&&cell| is_scratch(cell)) {
                for group in 0..this.groups {
                    this.write_cell(cell, group, |this| this.constant(0));
                }
            }
            this.exporting(short);
            this.get(Scalar::Slots).i32_const(bytes_per_frame as i32).i32_add();
            this.set(Scalar::Slots);
        });
        for export in &short.exports {
            self.registers[export.register.index as usize] = Home::Slot(export.slot * self.groups * VECTOR_BYTES);
        }
        let packs = std::mem::take(&mut self.variables);
        for cell in variables {
            for group in (0..self.groups).filter(|_| !is_scratch(cell)) {
                self.write_cell(cell, group, |this| _ = this.code().local_get(packs[&cell][group]));
            }
            self.free_pack(packs[&cell]);
        }
    }

    /// Stores each register that a later loop reads, as soon as it has its value.
    fn exporting(&mut self, short: &Loop) {
        let mut exports = short.exports.iter().peekable();
        self.sequence(&short.instructions, |this, register| {
            let Some(export) = exports.next_if(|export| export.register == register) else { return };
            for group in 0..this.groups {
                let place = at((export.slot * this.groups + group) * VECTOR_BYTES);
                this.get(Scalar::Slots);
                this.operand(Operand::Register(register), group);
                this.code().v128_store(place);
            }
        });
    }
}

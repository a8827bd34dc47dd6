//! The loops of a kernel's function: over chunks of frames, and in each chunk over the frames of each short loop.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, StackSlotData, StackSlotKind, Value, types};
use syntone_compiler::ir::{Instruction, Kernel, Role};

use super::function::{Translator, VECTOR_BYTES, vector_type};
use crate::native::Arguments;
use syntone_plan::fission::{Cutter, Fission, Loop, Outputs, Processor};

/// The slots through which loops pass values.
#[derive(Clone, Copy)]
struct Handover {
    first_frame: Value,
    bytes_per_frame: usize,
}

impl Translator<'_> {
    fn argument(&mut self, arguments: Value, ty: ir::Type, offset: usize) -> Value {
        self.builder.ins().load(ty, MemFlagsData::trusted(), arguments, offset as i32)
    }

    /// While a control that the kernel reads is moving, a chunk is one frame, so the updates run before each.
    pub fn loops(&mut self, kernel: &Kernel, arguments: Value) {
        let pack = self.groups * VECTOR_BYTES;
        let processor = Processor { groups: self.groups, vector_bytes: VECTOR_BYTES };
        let outputs = if self.layout.rows.is_some() { Outputs::Apart } else { Outputs::AmongInputs };
        let Fission { loops, slots, chunk } = Cutter::new(&kernel.body, outputs).cut_for(processor);
        let handover = StackSlotData::new(StackSlotKind::ExplicitSlot, (slots * pack * chunk) as u32, 4);
        let handover = self.builder.create_sized_stack_slot(handover);

        let [frame, changed] = [types::I64, types::I32].map(|ty| self.builder.declare_var(ty));
        let start = self.argument(arguments, types::I64, offset_of!(Arguments, start));
        let first_changes = self.argument(arguments, types::I32, offset_of!(Arguments, changed));
        self.builder.def_var(frame, start);
        self.builder.def_var(changed, first_changes);
        self.do_while(|this| {
            let start = this.builder.use_var(frame);
            this.frame = start;
            for update in &kernel.updates {
                let bits = this.builder.use_var(changed);
                let is_due = this.builder.ins().band_imm_u(bits, i64::from(update.inputs));
                this.only_if(is_due, |this| this.block(&update.body));
            }
            let moving = this.argument(arguments, types::I32, offset_of!(Arguments, moving));
            let end = this.argument(arguments, types::I64, offset_of!(Arguments, end));
            this.builder.def_var(changed, moving);
            let is_moving = this.builder.ins().band_imm_u(moving, i64::from(kernel.inputs()));
            let [next, later] = [1, chunk].map(|frames| this.builder.ins().iadd_imm_s(start, 4 * frames as i64));
            let later = this.builder.ins().umin(later, end);
            let stop = this.builder.ins().select(is_moving, next, later);
            for short in &loops {
                let first_frame = this.builder.ins().stack_addr(types::I64, handover, 0);
                this.short_loop(kernel, short, [start, stop], Handover { first_frame, bytes_per_frame: slots * pack });
            }
            this.builder.def_var(frame, stop);
            let end = this.argument(arguments, types::I64, offset_of!(Arguments, end));
            this.builder.ins().icmp(IntCC::UnsignedLessThan, stop, end)
        });
        self.builder.ins().return_(&[]);
    }

    fn short_loop(&mut self, kernel: &Kernel, short: &Loop, [start, stop]: [Value; 2], handover: Handover) {
        let [frame, slots] = [start, handover.first_frame].map(|first| {
            let variable = self.builder.declare_var(types::I64);
            self.builder.def_var(variable, first);
            variable
        });
        let cells = self.load_variables(kernel, short);
        let is_scratch = |cell: &usize| kernel.cells.get(*cell).is_some_and(|info| info.role == Role::Scratch);
        let (scratch, carried): (Vec<usize>, Vec<usize>) = cells.into_iter().partition(is_scratch);
        self.do_while(|this| {
            this.frame = this.builder.use_var(frame);
            this.slots = this.builder.use_var(slots);
            // Otherwise they would seem to live from one frame to the next.
            for &cell in &scratch {
                let zero = this.constant(kernel.cells[cell].initial);
                for group in 0..this.groups {
                    this.write_cell(cell, group, zero);
                }
            }
            for instruction in &short.instructions {
                this.block(std::slice::from_ref(instruction));
                if let Instruction::Define(register, _) = instruction
                    && let Some(export) = short.exports.iter().find(|export| export.register == *register)
                {
                    this.export(*register, export.slot * this.groups * VECTOR_BYTES);
                }
            }
            let next = this.builder.ins().iadd_imm_s(this.frame, 4);
            let next_slots = this.builder.ins().iadd_imm_s(this.slots, handover.bytes_per_frame as i64);
            this.builder.def_var(frame, next);
            this.builder.def_var(slots, next_slots);
            this.builder.ins().icmp(IntCC::UnsignedLessThan, next, stop)
        });
        self.store_variables(&carried);
        for export in short.exports.iter() {
            self.registers[export.register.index as usize].clear();
        }
    }

    fn load_variables(&mut self, kernel: &Kernel, short: &Loop) -> Vec<usize> {
        let cells = short.variables(self.layout, self.groups);
        for &cell in &cells {
            let groups = 0..self.groups;
            let load = |group: usize| {
                let value = match kernel.cells.get(cell) {
                    Some(info) => self.read_cell(cell, vector_type(info.initial.ty), group),
                    None => self.position(cell - kernel.cells.len(), group),
                };
                let variable = self.builder.declare_var(self.type_of(value));
                self.builder.def_var(variable, value);
                variable
            };
            let variables = groups.map(load).collect();
            self.variables.insert(cell, variables);
        }
        cells
    }

    fn store_variables(&mut self, cells: &[usize]) {
        let variables = std::mem::take(&mut self.variables);
        for &cell in cells {
            for (group, &variable) in variables[&cell].iter().enumerate() {
                let value = self.builder.use_var(variable);
                self.write_cell(cell, group, value);
            }
        }
    }
}

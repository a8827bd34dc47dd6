//! Buffers, lines, tapes and tables. Every index that comes from a patch is clamped here.

use std::mem::offset_of;

use syntone_compiler::backend::layout::{LANES, LineLayout, STRIDE};
use syntone_compiler::ir::Operand;

use crate::Arguments;
use crate::function::{Local, Scalar, Translator, at};

/// A place in memory for each lane.
#[derive(Clone, Copy)]
struct Places {
    addresses: Local,
    /// In bytes, from each address.
    offset: usize,
    is_narrow: bool,
}

impl Translator<'_> {
    /// Leaves an address, and gives the offset from it. The buffers beyond the program's lie in scratch memory.
    fn buffer_address(&mut self, buffer: usize) -> usize {
        let extra = buffer.checked_sub(self.context.program.buffers.count);
        self.get(if extra.is_some() { Scalar::Scratch } else { Scalar::Buffers });
        self.get(Scalar::Frame).i32_add();
        4 * STRIDE * extra.unwrap_or(buffer)
    }

    pub fn input(&mut self, buffer: usize) {
        let place = at(self.buffer_address(buffer));
        if self.has_frames_in_lanes {
            self.code().v128_load(place);
        } else {
            self.code().v128_load32_splat(place);
        }
    }

    pub fn output(&mut self, row: usize, value: Operand, group: usize) {
        let Some(rows) = self.context.layout.rows.filter(|_| !self.has_frames_in_lanes) else {
            let place = at(self.buffer_address(row));
            self.operand(value, group);
            if self.has_frames_in_lanes {
                self.code().v128_store(place);
            } else {
                self.code().v128_store32_lane(place, 0);
            }
            return;
        };
        for lane in 0..self.distinct_lanes() {
            self.get(Scalar::Rows);
            self.get(Scalar::Frame).i32_add();
            self.operand(value, group);
            let row = (group * LANES + usize::from(lane)) * rows + row;
            self.code().v128_store32_lane(at(4 * STRIDE * row), lane);
        }
    }

    /// A negative index is a very large one here.
    fn below(&mut self, length: usize) {
        self.constant(length as u32 - 1);
        self.code().i32x4_min_u();
    }

    fn clamped(&mut self, index: Operand, length: usize, group: usize) {
        self.operand(index, group);
        self.code().v128_const(0).i32x4_max_s();
        self.below(length);
    }

    /// Takes the indices off the stack. `base` gives the addresses that they count from.
    fn places(&mut self, offset: usize, is_narrow: bool, base: impl FnOnce(&mut Self)) -> Places {
        self.code().i32_const(if is_narrow { 1 } else { 2 }).i32x4_shl();
        base(self);
        self.code().i32x4_add();
        Places { addresses: self.keep(), offset, is_narrow }
    }

    fn gather(&mut self, Places { addresses, offset, is_narrow }: Places) {
        let lanes = self.distinct_lanes();
        let mut code = self.code();
        for lane in (0..lanes).rev() {
            code.local_get(addresses).i32x4_extract_lane(lane);
        }
        if is_narrow {
            code.v128_load16_splat(at(offset));
            for lane in 1..lanes {
                code.v128_load16_lane(at(offset), 2 * lane + 1);
            }
            code.i32_const(16).i32x4_shr_s();
        } else {
            code.v128_load32_splat(at(offset));
            for lane in 1..lanes {
                code.v128_load32_lane(at(offset), lane);
            }
        }
    }

    fn read(&mut self, places: Places) {
        self.gather(places);
        self.free(places.addresses);
    }

    /// Stores a copy at each of `shifts`, which are in bytes. Lanes that may not write put back what is there.
    fn write(&mut self, places: Places, shifts: &[usize], value: Operand, group: usize) {
        self.flushed(value, group);
        self.apply_mask(group, |this| this.gather(places));
        let value = self.keep();
        for shift in shifts {
            for lane in 0..self.distinct_lanes() {
                let mut code = self.code();
                code.local_get(places.addresses).i32x4_extract_lane(lane).local_get(value);
                if places.is_narrow {
                    code.v128_store16_lane(at(places.offset + shift), 2 * lane);
                } else {
                    code.v128_store32_lane(at(places.offset + shift), lane);
                }
            }
        }
        self.free(value);
        self.free(places.addresses);
    }

    pub fn lookup(&mut self, table: usize, index: Operand, group: usize) {
        self.clamped(index, self.context.program.tables[table].words.len(), group);
        let places = self.places(0, false, |this| {
            this.argument(offset_of!(Arguments, tables));
            this.code().v128_load32_splat(at(4 * table));
        });
        self.read(places);
    }

    fn tape_places(&mut self, tape: usize, index: Operand, group: usize) -> Places {
        let declared = &self.context.program.tapes[tape];
        let part = self.parts[group];
        self.clamped(index, declared.length as usize, group);
        self.places(4 * self.context.tapes[tape], false, |this| {
            if declared.voice.is_some() {
                this.code().local_get(part);
            } else {
                this.get(Scalar::Arguments).v128_load32_splat(at(offset_of!(Arguments, array)));
            }
        })
    }

    pub fn load(&mut self, tape: usize, index: Operand, group: usize) {
        let places = self.tape_places(tape, index, group);
        self.read(places);
    }

    pub fn store(&mut self, tape: usize, index: Operand, value: Operand, group: usize) {
        let places = self.tape_places(tape, index, group);
        self.write(places, &[0], value, group);
    }

    /// Takes the indices off the stack, and moves them on by some values.
    fn line_places(&mut self, line: LineLayout, values: usize, group: usize) -> Places {
        let part = self.parts[group];
        self.places(4 * (line.offset + values), line.is_narrow, |this| _ = this.code().local_get(part))
    }

    /// Always within the line, whatever its cell was set to from outside.
    pub fn position(&mut self, line: usize, group: usize) {
        let LineLayout { position_cell, length, .. } = self.context.layout.lines[line];
        self.read_cell(position_cell, group);
        if !self.variables.contains_key(&position_cell) {
            self.below(length);
        }
    }

    /// Where the oldest value is, and so where the next one goes.
    fn oldest(&mut self, line: usize, group: usize) {
        self.position(line, group);
        self.constant(1);
        self.code().i32x4_sub();
        self.below(self.context.layout.lines[line].length);
    }

    pub fn tap(&mut self, line: usize, age: Operand, group: usize) {
        let layout = self.context.layout.lines[line];
        let mut beyond = 0;
        match age.constant().map(|age| (age.bits as usize).min(layout.length - 1)) {
            Some(age) if layout.is_mirrored => {
                self.position(line, group);
                beyond = age;
            }
            Some(age) if age == layout.length - 1 => self.oldest(line, group),
            _ => {
                self.operand(age, group);
                self.below(layout.length);
                self.position(line, group);
                self.code().i32x4_add();
                let unwrapped = self.keep();
                // Short of the end, the difference is negative, and so the larger of the two.
                self.code().local_get(unwrapped).local_get(unwrapped);
                self.constant(layout.length as u32);
                self.code().i32x4_sub().i32x4_min_u();
                self.free(unwrapped);
            }
        }
        let places = self.line_places(layout, beyond, group);
        self.read(places);
    }

    pub fn push(&mut self, line: usize, value: Operand, group: usize) {
        let layout = self.context.layout.lines[line];
        self.oldest(line, group);
        let position = self.keep();
        self.code().local_get(position);
        let places = self.line_places(layout, 0, group);
        self.write(places, &[0, 4 * layout.length][..=usize::from(layout.is_mirrored)], value, group);
        self.write_cell(layout.position_cell, group, |this| {
            this.code().local_get(position);
            this.apply_mask(group, |this| this.position(line, group));
        });
        self.free(position);
    }
}

//! Buffers, lines, tapes and tables. Every index that comes from a patch is clamped here.
//!
//! An index is a vector, or a scalar where all lanes are alike.

use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Value, types};
use smallvec::SmallVec;
use syntone_compiler::backend::layout::{LANES, LineLayout};
use syntone_compiler::graph::constant::Type;
use syntone_compiler::ir::Operand;

use super::function::{Translator, vector_type};

/// One for each distinct lane.
type Addresses = SmallVec<[Value; LANES]>;

/// Addresses in a line that several instructions share.
#[derive(Default)]
pub(super) struct Cursor {
    newest: Option<Addresses>,
    /// The oldest value, which is also where the next one goes, and its position.
    oldest: Option<(Addresses, Value)>,
}

/// Where in memory a line, a tape or a table lies.
#[derive(Clone, Copy)]
struct Place {
    base: Value,
    /// In bytes.
    offset: usize,
    /// Whether the offset is from the note's part of the array.
    is_per_note: bool,
    is_narrow: bool,
}

impl Translator<'_> {
    fn frame_address(&mut self, base: Value) -> Value {
        self.builder.ins().iadd(base, self.frame)
    }

    pub fn input(&mut self, buffer: usize, ty: Type) -> Value {
        let address = self.frame_address(self.buffers);
        let ty = vector_type(ty);
        let value = self.builder.ins().load(
            ty.lane_type(),
            MemFlagsData::trusted(),
            address,
            (4 * buffer * self.stride) as i32,
        );
        self.builder.ins().splat(ty, value)
    }

    pub fn output(&mut self, row: usize, value: Operand, group: usize) {
        let value = self.operand(value, group);
        let address = self.frame_address(if self.layout.rows.is_some() { self.rows } else { self.buffers });
        for lane in 0..self.distinct_lanes() {
            let row = (group * LANES + usize::from(lane)) * self.layout.rows.unwrap_or(0) + row;
            let scalar = self.builder.ins().extractlane(value, lane);
            self.builder.ins().store(MemFlagsData::trusted(), scalar, address, (4 * row * self.stride) as i32);
        }
    }

    fn index_type(&self) -> ir::Type {
        if self.layout.is_uniform() { types::I32 } else { types::I32X4 }
    }

    fn fixed_index(&mut self, index: usize) -> Value {
        if self.layout.is_uniform() {
            self.builder.ins().iconst(types::I32, index as i64)
        } else {
            self.constant((index as i32).into())
        }
    }

    fn index(&mut self, operand: Operand, group: usize) -> Value {
        match operand.constant() {
            Some(constant) => self.fixed_index(constant.bits as usize),
            None => {
                let vector = self.operand(operand, group);
                if self.layout.is_uniform() { self.builder.ins().extractlane(vector, 0) } else { vector }
            }
        }
    }

    /// A negative index is a very large one here.
    fn below(&mut self, index: Value, length: usize) -> Value {
        let last = self.fixed_index(length - 1);
        self.builder.ins().umin(index, last)
    }

    fn clamped(&mut self, operand: Operand, length: usize, group: usize) -> Value {
        if let Some(constant) = operand.constant() {
            return self.fixed_index(((constant.bits as i32).max(0) as usize).min(length - 1));
        }
        let index = self.index(operand, group);
        let zero = self.fixed_index(0);
        let index = self.builder.ins().smax(index, zero);
        self.below(index, length)
    }

    fn addresses(&mut self, place: Place, mut index: Value, group: usize) -> Addresses {
        let mut base = place.base;
        if place.is_per_note && self.layout.is_uniform() {
            base = self.part;
        } else if place.is_per_note {
            for _ in 0..=usize::from(place.is_narrow) {
                let part = self.read_cell(self.layout.part_cell(), types::I32X4, group);
                index = self.builder.ins().iadd(index, part);
            }
        }
        let address = |lane: u8| {
            let index = if self.layout.is_uniform() { index } else { self.builder.ins().extractlane(index, lane) };
            let index = self.builder.ins().uextend(types::I64, index);
            let bytes = self.builder.ins().ishl_imm_s(index, if place.is_narrow { 1 } else { 2 });
            self.builder.ins().iadd(base, bytes)
        };
        (0..if self.layout.is_uniform() { 1 } else { LANES as u8 }).map(address).collect()
    }

    fn gather(&mut self, place: Place, addresses: &Addresses, ty: Type) -> Value {
        let ty = vector_type(ty);
        let offset = displacement(place);
        self.by_lane(ty, |this, lane| {
            if place.is_narrow {
                this.builder.ins().sload16(types::I32, MemFlagsData::trusted(), addresses[usize::from(lane)], offset)
            } else {
                this.builder.ins().load(ty.lane_type(), MemFlagsData::trusted(), addresses[usize::from(lane)], offset)
            }
        })
    }

    fn scatter(&mut self, place: Place, addresses: &Addresses, value: Value) {
        for (lane, &address) in (0..).zip(addresses) {
            let scalar = self.builder.ins().extractlane(value, lane);
            if place.is_narrow {
                self.builder.ins().istore16(MemFlagsData::trusted(), scalar, address, displacement(place))
            } else {
                self.builder.ins().store(MemFlagsData::trusted(), scalar, address, displacement(place))
            };
        }
    }

    /// The value to store. Lanes that may not write put back what is there.
    fn merged(&mut self, place: Place, addresses: &Addresses, value: Operand, group: usize) -> Value {
        let new = self.operand(value, group);
        self.masked(group, new, |this| this.gather(place, addresses, value.ty()))
    }

    pub fn lookup(&mut self, table: usize, index: Operand, group: usize) -> Value {
        let table = &self.program.tables[table];
        let base = self.builder.ins().iconst(types::I64, table.words.as_ptr().expose_provenance() as i64);
        let place = Place { base, offset: 0, is_per_note: false, is_narrow: false };
        let index = self.clamped(index, table.words.len(), group);
        let addresses = self.addresses(place, index, group);
        self.gather(place, &addresses, table.ty)
    }

    fn tape_item(&mut self, tape: usize, index: Operand, group: usize) -> (Place, Addresses) {
        let declared = &self.program.tapes[tape];
        let place = Place {
            base: self.array,
            offset: 4 * self.tapes[tape],
            is_per_note: declared.voice.is_some(),
            is_narrow: false,
        };
        let index = self.clamped(index, declared.length as usize, group);
        (place, self.addresses(place, index, group))
    }

    pub fn load(&mut self, tape: usize, index: Operand, group: usize) -> Value {
        let (place, addresses) = self.tape_item(tape, index, group);
        self.gather(place, &addresses, self.program.tapes[tape].ty)
    }

    pub fn store(&mut self, tape: usize, index: Operand, value: Operand, group: usize) {
        let (place, addresses) = self.tape_item(tape, index, group);
        let value = self.merged(place, &addresses, value, group);
        self.scatter(place, &addresses, value);
    }

    /// The place of a line, moved on by some values.
    fn line_place(&self, line: LineLayout, values: usize) -> Place {
        Place { base: self.array, offset: 4 * (line.offset + values), is_per_note: true, is_narrow: line.is_narrow }
    }

    /// Always within the line, whatever its cell was set to from outside.
    pub fn position(&mut self, line: usize, group: usize) -> Value {
        let LineLayout { position_cell, length, .. } = self.layout.lines[line];
        let position = self.read_cell(position_cell, self.index_type(), group);
        if self.is_in_variable(position_cell) { position } else { self.below(position, length) }
    }

    fn newest(&mut self, line: usize, group: usize) -> Addresses {
        let known = self.cursors.get(&(line, group)).and_then(|cursor| cursor.newest.clone());
        let addresses = known.unwrap_or_else(|| {
            let position = self.position(line, group);
            self.addresses(self.line_place(self.layout.lines[line], 0), position, group)
        });
        self.cursors.entry((line, group)).or_default().newest.insert(addresses).clone()
    }

    fn oldest(&mut self, line: usize, group: usize) -> (Addresses, Value) {
        let known = self.cursors.get(&(line, group)).and_then(|cursor| cursor.oldest.clone());
        let oldest = known.unwrap_or_else(|| {
            let layout = self.layout.lines[line];
            let position = self.read_cell(layout.position_cell, self.index_type(), group);
            let one = self.fixed_index(1);
            let position = self.builder.ins().isub(position, one);
            let position = self.below(position, layout.length);
            (self.addresses(self.line_place(layout, 0), position, group), position)
        });
        self.cursors.entry((line, group)).or_default().oldest.insert(oldest).clone()
    }

    pub fn tap(&mut self, line: usize, age: Operand, ty: Type, group: usize) -> Value {
        let layout = self.layout.lines[line];
        let fixed = age.constant().map(|age| (age.bits as usize).min(layout.length - 1));
        let (addresses, beyond) = match fixed {
            Some(age) if layout.is_mirrored => (self.newest(line, group), age),
            Some(age) if age == layout.length - 1 => (self.oldest(line, group).0, 0),
            _ => {
                let age = fixed.map(|age| self.fixed_index(age)).unwrap_or_else(|| {
                    let age = self.index(age, group);
                    self.below(age, layout.length)
                });
                let position = self.position(line, group);
                let length = self.fixed_index(layout.length);
                let unwrapped = self.builder.ins().iadd(position, age);
                // Short of the end, the difference is negative, and so the larger of the two.
                let wrapped = self.builder.ins().isub(unwrapped, length);
                let index = self.builder.ins().umin(unwrapped, wrapped);
                (self.addresses(self.line_place(layout, 0), index, group), 0)
            }
        };
        self.gather(self.line_place(layout, beyond), &addresses, ty)
    }

    pub fn push(&mut self, line: usize, value: Operand, group: usize) {
        let layout = self.layout.lines[line];
        let (addresses, position) = self.oldest(line, group);
        let value = self.merged(self.line_place(layout, 0), &addresses, value, group);
        for copy in 0..=usize::from(layout.is_mirrored) {
            self.scatter(self.line_place(layout, copy * layout.length), &addresses, value);
        }
        let position = self.masked(group, position, |this| this.position(line, group));
        self.write_cell(layout.position_cell, group, position);
        self.cursors.insert((line, group), Cursor { newest: self.mask.is_none().then_some(addresses), oldest: None });
    }
}

fn displacement(place: Place) -> i32 {
    i32::try_from(place.offset).expect("the limit on memory keeps one note's part under 2 GiB")
}

//! Lines, tapes and tables. Every index that comes from a patch is clamped here.

use rustc_hash::FxHashMap;
use syntone_compiler::backend::layout::LineLayout;
use syntone_compiler::ir::{Op, Operand, Register};

use super::{Lanes, Lowerer, Pack};
use crate::bounds::Neighbour;
use crate::code::{Address, Destination, Int, Operation, Origin, QUAD, Source, Step};

/// A line whose values wait in scratch memory with their notes side by side.
#[derive(Clone)]
pub struct Stream {
    /// Of the next push. It has a pointer if a frame has several, and goes by the `Slot` counter if not.
    pub next: Address,
    /// For each age that is too old for the values before `next`, where its own are.
    pub far: FxHashMap<Operand, Address>,
}

impl Lowerer<'_> {
    /// An int from 0 to just under `length`. A negative one counts as a very large one.
    fn below(&mut self, index: Source, length: usize) -> Source {
        match index {
            Source::Splat(index) => Source::Splat(index.min(length as u32 - 1)),
            _ => self.builder.compute(Operation::UnsignedMinimum, &[index, Source::Splat(length as u32 - 1)]),
        }
    }

    fn clamped(&mut self, index: Operand, length: usize, group: usize) -> Source {
        let index = self.builder.with_constant(Op::Maximum, self.operand(index, group), 0);
        self.below(index, length)
    }

    /// Brings an index that is too low by at most the capacity into the ring.
    fn wrapped_up(&mut self, index: Source, line: &LineLayout) -> Source {
        let raised = self.builder.with_constant(Op::Add, index, line.capacity);
        // Of the two, the one that is negative counts as the larger.
        self.builder.compute(Operation::UnsignedMinimum, &[index, raised])
    }

    /// An index from some offset in a note's part, as an index in the array.
    fn in_part(&mut self, offset: usize, index: Source, group: usize) -> Source {
        let start = self.builder.with_constant(Op::Add, self.cell(self.context.layout.part_cell(), group), offset);
        self.builder.of_ints(Op::Add, index, start)
    }

    fn counting_lanes(&self) -> usize {
        match self.lanes {
            Lanes::One => 1,
            Lanes::Several(lanes) => lanes,
            Lanes::Frames => self.builder.lanes,
        }
    }

    fn gather(&mut self, origin: Origin, indices: Source) -> Source {
        let words = match origin {
            Origin::Array => self.context.array_words,
            Origin::Table(table) => self.context.program.tables[table].words.len(),
        };
        let operation = match self.lanes {
            Lanes::Frames => Operation::GatherNear { origin, words },
            _ => Operation::Gather { origin, lanes: self.counting_lanes() },
        };
        self.builder.compute(operation, &[indices])
    }

    /// Lanes that may not write put back what is there.
    fn scatter(&mut self, indices: Source, value: Operand, group: usize) {
        let value = self.flushed(value, group);
        let value = self.masked(group, value, |this| this.gather(Origin::Array, indices));
        self.builder.push(Step::Scatter([indices, value], self.counting_lanes()));
    }

    pub(super) fn lookup(&mut self, table: usize, index: Operand, group: usize) -> Source {
        let index = self.clamped(index, self.context.program.tables[table].words.len(), group);
        self.gather(Origin::Table(table), index)
    }

    fn tape_index(&mut self, tape: usize, index: Operand, group: usize) -> Source {
        let declared = &self.context.program.tapes[tape];
        let offset = self.context.tapes[tape];
        let index = self.clamped(index, declared.length as usize, group);
        if declared.voice.is_some() {
            self.in_part(offset, index, group)
        } else {
            self.builder.with_constant(Op::Add, index, offset)
        }
    }

    pub(super) fn load(&mut self, tape: usize, index: Operand, group: usize) -> Source {
        let index = self.tape_index(tape, index, group);
        self.gather(Origin::Array, index)
    }

    pub(super) fn store(&mut self, tape: usize, index: Operand, value: Operand, group: usize) {
        let index = self.tape_index(tape, index, group);
        self.scatter(index, value, group);
    }

    /// Always within the ring, whatever its cell was set to from outside.
    pub fn position(&mut self, line: &LineLayout, group: usize) -> Source {
        self.below(self.cell(line.position_cell, group), line.capacity)
    }

    /// How far before the next push a tap reads.
    pub fn distance(&mut self, line: &LineLayout, age: Operand, group: usize) -> Source {
        match self.below(self.operand(age, group), line.length) {
            Source::Splat(age) => Source::Splat(age + 1),
            age => self.builder.with_constant(Op::Add, age, 1),
        }
    }

    pub(super) fn tap(&mut self, line: usize, age: Operand, group: usize) -> Source {
        let layout = &self.context.layout.lines[line];
        if let Some(stream) = self.streams.get(&line) {
            let address = match (stream.far.get(&age), age.constant()) {
                (Some(&far), _) => far,
                (None, age) => {
                    let age = age.expect("a tap that is not far is fixed").bits as usize;
                    stream.next.minus((age.min(layout.length - 1) + 1) * self.pack_bytes())
                }
            };
            return self.builder.owned(Source::Memory(address.plus(group * self.builder.vector_bytes())));
        }
        let position = self.position(layout, group);
        let distance = self.distance(layout, age, group);
        let index = self.builder.of_ints(Op::Subtract, position, distance);
        let index = self.wrapped_up(index, layout);
        let index = self.in_part(layout.offset, index, group);
        self.gather(Origin::Array, index)
    }

    /// Of a line whose pushes in this run lie one after another, even past the end of the ring.
    pub fn tap_in_window(&mut self, register: Register, line: usize, age: Operand, positions: &[Source]) -> Pack {
        let line = &self.context.layout.lines[line];
        // Wide vectors of frames have a quicker way to gather two.
        let fewest = if self.lanes == Lanes::Frames && self.builder.lanes > QUAD { 3 } else { 2 };
        let neighbour = self.bounds.and_then(|bounds| bounds.neighbour(register)).filter(|own| own.count >= fewest);
        let index = |this: &mut Self, younger_by: usize, group: usize| {
            let age = this.operand(age, group);
            let age = if younger_by > 0 { this.builder.with_constant(Op::Subtract, age, younger_by) } else { age };
            let age = this.below(age, line.length);
            let newest = this.builder.with_constant(Op::Subtract, positions[group], 1);
            let index = this.builder.of_ints(Op::Subtract, newest, age);
            let index = this.wrapped_up(index, line);
            this.in_part(line.offset, index, group)
        };
        let Some(Neighbour { youngest, older_by, .. }) = neighbour else {
            let gather = |group: usize| {
                let index = index(self, 0, group);
                self.gather(Origin::Array, index)
            };
            return (0..positions.len()).map(gather).collect();
        };
        let pack = self.pack_bytes();
        let vectors = self.fetched.get(&youngest).copied().unwrap_or_else(|| {
            let vectors = self.builder.scratch(QUAD * pack);
            for (group, place) in self.places(vectors).enumerate() {
                let index = index(self, older_by, group);
                self.builder.quads_to_lanes(index, place, pack);
            }
            *self.fetched.entry(youngest).or_insert(vectors)
        });
        let own = self.places(vectors.plus((QUAD - 1 - older_by) * pack));
        own.map(|place| self.builder.owned(Source::Memory(place))).collect()
    }

    pub(super) fn push(&mut self, line: usize, value: Operand) {
        let Some(next) = self.streams.get(&line).map(|stream| stream.next) else {
            for group in 0..self.groups {
                let layout = &self.context.layout.lines[line];
                if self.unwrapped.contains(&line) {
                    self.push_to_window(layout, value, group);
                } else {
                    self.push_to_ring(layout, value, group);
                }
            }
            return;
        };
        for (group, place) in self.places(next).enumerate() {
            let value = self.flushed(value, group);
            self.builder.store(Destination::Memory(place), value);
        }
        let bytes = self.pack_bytes();
        if let Some(pointer) = next.pointer {
            self.builder.advance(Int::Word(pointer), bytes);
        } else if let Some(stream) = self.streams.get_mut(&line) {
            stream.next = next.plus(bytes);
        }
    }

    fn push_to_window(&mut self, line: &LineLayout, value: Operand, group: usize) {
        let position = self.cell(line.position_cell, group);
        let index = self.in_part(line.offset, position, group);
        self.scatter(index, value, group);
        let next = self.builder.with_constant(Op::Add, position, 1);
        self.set_cell(line.position_cell, next, group);
    }

    /// From now on, a line's position is a variable that does not wrap. Its window keeps the cell up to date.
    pub fn unwrap(&mut self, line: usize) {
        let layout = &self.context.layout.lines[line];
        let variables = self.builder.scratch(self.pack_bytes());
        for (group, variable) in self.places(variables).enumerate() {
            let position = self.position(layout, group);
            self.builder.store(Destination::Variable(variable), position);
        }
        self.moved_cells.insert(layout.position_cell, variables);
        self.unwrapped.insert(line);
    }

    fn push_to_ring(&mut self, line: &LineLayout, value: Operand, group: usize) {
        let position = self.position(line, group);
        let index = self.in_part(line.offset, position, group);
        self.scatter(index, value, group);
        let lowered = self.builder.with_constant(Op::Subtract, position, line.capacity - 1);
        let next = self.wrapped_up(lowered, line);
        self.set_cell(line.position_cell, next, group);
    }
}

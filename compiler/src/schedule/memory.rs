//! States, tapes, noise and the clocks that tell the time.

use std::sync::Arc;

use syntone_core::held::HELD_WORDS;

use super::clock::Commit;
use super::lower::Lowerer;
use crate::constant::{Constant, Data, Type};
use crate::graph::{Graph, Kind, NodeId, NoteInput};
use crate::ir::{Instruction, Memory, Op, Part, Role, Tape};
use crate::math::Number;

impl<'a> Lowerer<'a> {
    pub fn state(&mut self, id: NodeId) -> Number<'a> {
        let node = &self.graph.nodes[id];
        let ty = self.analysis.types[id];
        let initial = self.value(node.operands[0]).widen(ty);
        let first = initial.constant().unwrap_or(Constant::zero(ty));
        // A running minimum may well start from infinity.
        let role = if first.to_f64().is_infinite() { Role::Memory } else { self.role_of(id) };
        let cell = self.named_cell(id, Part::Main, first, role);
        self.states.insert(id, cell);
        match node.operands.get(1).map(|&next| (next, self.graph.nodes[next].kind)) {
            Some((ode, Kind::Ode(_))) if self.started.insert(ode) => self.later(node.clock, Commit::Ode(ode)),
            Some((_, Kind::Ode(_))) => {}
            Some((next, _)) => self.later(node.clock, Commit::Cell(cell, next)),
            None => self.later(node.clock, Commit::Cell(cell, id)),
        }
        let stored = self.get(cell);
        if initial.constant().is_some() { stored } else { self.is_first(id).select(initial, stored) }
    }

    /// A counter that is hashed. That has no chain of multiplications from one sample to the next.
    pub fn noise(&mut self, id: NodeId) -> Number<'a> {
        let path = self.graph.nodes[id].path;
        let cell = self.named_cell(id, Part::Main, self.graph.paths.seed(path) as i32, Role::Memory);
        let mut bits = self.get(cell);
        self.set(cell, bits + 0x9e37_79b9_u32 as i32);
        if self.root != Graph::TOP {
            bits = bits + self.note_input(NoteInput::Seed);
        }
        for (shift, factor) in [(16, 0x85eb_ca6b_u32), (13, 0xc2b2_ae35)] {
            bits = (bits ^ bits.binary(Op::ShiftRightUnsigned, shift)) * factor as i32;
        }
        (bits >> 8).float() / 8_388_608f32
    }

    /// Whole seconds and samples are counted apart, so that the count neither drifts nor overflows.
    pub fn elapsed(&mut self) -> Number<'a> {
        let rate = self.common.sample_rate as i32;
        let cells = [Role::Seconds, Role::Samples].map(|role| self.cell(0, role));
        let [seconds, samples] = cells.map(|cell| self.get(cell));
        let carries = samples.equals(rate - 1);
        self.set(cells[0], seconds + carries.select(1, 0));
        self.set(cells[1], carries.select(0, samples + 1));
        seconds.float() + samples.float() / rate as f32
    }

    /// The index of a tape. The first use in its own kernel sets it up.
    pub fn tape(&mut self, id: NodeId) -> usize {
        let node = &self.graph.nodes[id];
        if node.kind == Kind::HeldKeys {
            return *self.common.feeds.held_keys.get_or_insert_with(|| {
                let length = HELD_WORDS as u32;
                self.common.tapes.push(Tape { length, ty: Type::Int, initial: None, voice: None, origin: node.origin });
                self.common.tapes.len() - 1
            });
        }
        let tape = self.declare_tape(id);
        if node.clock == Graph::TOP {
            self.common.in_lockstep |= self.root != Graph::TOP || self.stage < self.stages.voices.len();
        }
        let is_here =
            node.clock != Graph::TOP || self.root == Graph::TOP && self.stages.stage(self.graph, id) == self.stage;
        if is_here && self.started.insert(id) {
            self.name(id, Part::Main, Memory::Tape(tape));
            self.on_clock(node.clock, |this| this.fill_tape(id, tape));
            if node.clock != Graph::TOP {
                self.later(node.clock, Commit::Write(id));
                self.count_as_delay(self.common.tapes[tape].length);
            }
        }
        tape
    }

    fn declare_tape(&mut self, id: NodeId) -> usize {
        let node = &self.graph.nodes[id];
        let ty = self.analysis.types[id];
        let (None, Kind::Tape { length, initial }) = (self.common.tape_of.get(&id), node.kind) else {
            return self.common.tape_of[&id];
        };
        let initial = initial.map(|table| match &self.graph.tables[table] {
            data if data.ty == ty => self.common.table(data),
            data => {
                self.common.table(&Arc::new(Data { ty, words: data.items().map(|item| item.widen(ty).bits).collect() }))
            }
        });
        let voice = self.graph.voice_of(node.clock).map(|_| self.stage);
        self.common.tapes.push(Tape { length, ty, initial, voice, origin: node.origin });
        self.common.tape_of.insert(id, self.common.tapes.len() - 1);
        self.common.tapes.len() - 1
    }

    /// Stores the first items that are signals.
    fn fill_tape(&mut self, id: NodeId, tape: usize) {
        let node = &self.graph.nodes[id];
        let ty = self.analysis.types[id];
        let items: Vec<Number> = node.operands[2..].iter().map(|&item| self.value(item).widen(ty)).collect();
        if !items.is_empty() {
            let is_first = self.is_first(id);
            self.only_if(is_first, |this, _| {
                for (index, item) in (0..).zip(items) {
                    this.push(Instruction::Store { tape, index: i32::into(index), value: item.operand });
                }
            });
        }
    }

    /// Sets up the tapes outside every clock that start in this stage. The last stage writes them all.
    pub fn shared_tapes(&mut self) {
        for &tape in &self.stages.tapes {
            if self.stages.stage(self.graph, tape) == self.stage {
                self.tape(tape);
            }
            if self.stage == self.stages.voices.len() {
                self.later(Graph::TOP, Commit::Write(tape));
            }
        }
    }

    pub fn write_to_tape(&mut self, id: NodeId) -> Instruction {
        let operands = &self.graph.nodes[id].operands;
        let index = self.value(operands[0]);
        let value = self.value(operands[1]).widen(self.analysis.types[id]);
        if value.ty() == Type::Float {
            // A tape may be too long to search, so a cell turns to NaN once anything but a finite value is written.
            let witness = self.named_cell(id, Part::Extra(0), 0f32, Role::Memory);
            self.set(witness, self.get(witness) + value * 0f32);
        }
        Instruction::Store { tape: self.declare_tape(id), index: index.operand, value: value.operand }
    }
}

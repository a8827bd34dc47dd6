//! Builds a bank from its lanes' instructions.
//!
//! It starts with the recurrences. Then the *glue* is added, which is the arithmetic between one recurrence of a pipeline
//! and the next. Glue runs in the earlier recurrence's lane, and isomorphic glue of several lanes shares its instructions.
//!
//! ```text
//! lane 1   a = x + p * a'         lane 0   b = tanh(a) + q * b'
//!
//! bank     [b, a] = [t, x] + [q, p] * [b', a']      t is lane 1 of the next line, from `lag` steps ago
//!          [_, t] = tanh([b, a])
//! ```

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;
use syntone_compiler::ir::{Expression, Instruction, Operand, Register};

use super::bank::{Bank, ByLane, Feed, Lane, Output, State};
use super::body::{Body, registers_read};
use super::shape::{Shape, feedback_latency};
use crate::Target;
use crate::dependencies::InstructionId;

/// A recurrence, as one lane of a bank.
#[derive(Clone, Copy)]
pub struct Seed<'a> {
    pub shape: &'a Shape,
    /// How many lanes lie before it in its pipeline.
    pub depth: usize,
}

/// Isomorphic instructions, in at most one copy for each lane. They become one copy with vector operands.
struct Pack<'a> {
    shapes: ByLane<&'a Shape>,
    /// The copy whose registers and cells give the vectors their names.
    leader: &'a Shape,
    /// For each external operand, the vector that has it in the same lane, if one does.
    sources: Vec<Option<Register>>,
}

/// Where a register of the body has gone.
#[derive(Clone, Copy)]
struct Place {
    vector: Register,
    lane: Lane,
}

/// A pack, by its place in a packer.
#[derive(Clone, Copy)]
pub struct PackId(usize);

pub struct Packer<'a> {
    body: &'a Body,
    depths: PrimaryMap<Lane, usize>,
    packs: Vec<Pack<'a>>,
    places: FxHashMap<Register, Place>,
}

impl<'a> Packer<'a> {
    /// The seeds are in the order of their lanes, and there is at least one.
    pub fn new(body: &'a Body, seeds: &[Seed<'a>]) -> Self {
        let leader = seeds[0].shape;
        let depths: PrimaryMap<Lane, usize> = seeds.iter().map(|seed| seed.depth).collect();
        let empty =
            Pack { shapes: vec![None; seeds.len()].into(), leader, sources: vec![None; leader.externals.len()] };
        let mut packer = Self { body, depths, packs: vec![empty], places: FxHashMap::default() };
        for (lane, seed) in packer.depths.keys().zip(seeds) {
            packer.put(seed.shape, PackId(0), lane);
        }
        packer
    }

    fn put(&mut self, shape: &'a Shape, PackId(pack): PackId, lane: Lane) {
        let pack = &mut self.packs[pack];
        pack.shapes[lane] = Some(shape);
        for (&own, &vector) in shape.registers.iter().zip(&pack.leader.registers) {
            self.places.insert(own, Place { vector, lane });
        }
    }

    fn place(&self, operand: Operand) -> Option<Place> {
        self.places.get(&operand.register()?).copied()
    }

    /// The vector that has an operand in this lane.
    fn source(&self, operand: Operand, lane: Lane) -> Option<Register> {
        self.place(operand).filter(|place| place.lane == lane).map(|place| place.vector)
    }

    /// Some glue, with its operands in an order that does not depend on how it was written.
    pub fn glue_shape(&self, ids: &[InstructionId], lane: Lane) -> Shape {
        // Only a recurrence has more than one instruction.
        let &[id] = ids else { return Shape::of_recurrence(self.body, ids) };
        let mut instruction = self.body.instructions[id].clone();
        if let Instruction::Define(_, Expression::Op(op, operands)) = &mut instruction
            && op.is_commutative()
        {
            operands.sort_by_key(|&operand| self.source(operand, lane));
        }
        Shape::new(self.body, vec![instruction])
    }

    /// Adds glue to a lane. What it reads of the bank must have been added before it.
    pub fn add(&mut self, shape: &'a Shape, lane: Lane) -> PackId {
        let sources: Vec<Option<Register>> =
            shape.externals.iter().map(|&operand| self.source(operand, lane)).collect();
        let fits = |pack: &Pack| pack.shapes[lane].is_none() && pack.sources == sources && pack.leader.key == shape.key;
        let pack = self.packs.iter().position(fits).unwrap_or_else(|| {
            self.packs.push(Pack { shapes: vec![None; self.depths.len()].into(), leader: shape, sources });
            self.packs.len() - 1
        });
        self.put(shape, PackId(pack), lane);
        PackId(pack)
    }

    /// How many lanes do useful work in a pack.
    pub fn lanes_in(&self, PackId(pack): PackId) -> usize {
        self.packs[pack].shapes.values().flatten().count()
    }

    pub fn finish(&self, target: Target) -> Bank {
        let mut bank = Bank { depths: self.depths.clone(), ..Bank::default() };
        let latencies = self.packs.iter().map(|pack| feedback_latency(&pack.leader.instructions, target.costs));
        bank.cost.latency = latencies.fold(1.0, f32::max);
        let uses_inside = self.uses_inside();
        let is_read_outside =
            |&register: &Register| self.body.uses(register) > *uses_inside.get(&register).unwrap_or(&0);
        for pack in &self.packs {
            self.add_instructions(&mut bank, pack);
            for (index, &cell) in pack.leader.cells.iter().enumerate() {
                bank.states.push(State { cell, lanes: pack.by_lane(|shape| Some(shape.cells[index])) });
            }
            for (index, &register) in pack.leader.registers.iter().enumerate() {
                let lanes = pack.by_lane(|shape| Some(shape.registers[index]).filter(is_read_outside));
                if lanes.values().any(Option::is_some) {
                    bank.outputs.push(Output { register, lanes });
                }
            }
        }
        bank.estimate(self.body, target);
        bank
    }

    /// How often the packs read each register.
    fn uses_inside(&self) -> FxHashMap<Register, usize> {
        let mut uses = FxHashMap::default();
        let shapes = self.packs.iter().flat_map(|pack| pack.shapes.values().flatten());
        for register in shapes.flat_map(|shape| &shape.instructions).flat_map(registers_read) {
            *uses.entry(register).or_default() += 1;
        }
        uses
    }

    fn add_instructions(&self, bank: &mut Bank, pack: &Pack) {
        let feed = |operand: Operand| match self.place(operand) {
            Some(Place { vector, lane }) => Feed::Lane(vector, lane),
            None => Feed::Outside(operand),
        };
        let mut externals = Vec::new();
        for (index, &source) in pack.sources.iter().enumerate() {
            externals.push(match source {
                Some(vector) => Operand::Register(vector),
                None => {
                    let feeds = pack.by_lane(|shape| Some(feed(shape.externals[index])));
                    bank.input(self.body, feeds, pack.leader.externals[index])
                }
            });
        }
        bank.body.extend(pack.leader.with_externals(externals));
    }
}

impl Pack<'_> {
    fn by_lane<T>(&self, item: impl Fn(&Shape) -> Option<T>) -> ByLane<T> {
        self.shapes.values().map(|&shape| item(shape?)).collect()
    }
}

//! Writes a loop with frames in the lanes.
//!
//! The loop is unrolled into *groups*: each value takes two or four vectors, so that one group works while another waits.
//!
//! ```text
//! before   for each frame:       y = 2 * x
//! after    for each 16 frames:   y[0..8] = 2 * x[0..8];  y[8..16] = 2 * x[8..16]
//! ```

use rustc_hash::{FxHashMap, FxHashSet};
use syntone_compiler::backend::layout::OVERRUN;
use syntone_compiler::ir::{Expression, Instruction, Op, Operand, Register};

use super::Emitter;
use super::align::Aligner;
use crate::code::{Counter, Destination};
use crate::dependencies::InstructionId;
use crate::frame_lanes::body::registers_read;
use crate::interleave::{Item, interleave};
use crate::lower::Pack;

const MANY_ROWS: usize = 16;
const MOST_GROUPS: usize = 4;
/// With all its groups. A longer loop takes longer to compile than it saves.
const LONGEST_LOOP: usize = 1600;

impl Emitter<'_> {
    /// The instructions that need code. The others only name a row.
    fn working(&self, instructions: &[InstructionId]) -> Vec<InstructionId> {
        let works = |id: &InstructionId| match self.body.instructions[*id] {
            Instruction::Define(register, _) => !self.is_row(register),
            _ => self.rows.stores.contains_key(id),
        };
        instructions.iter().copied().filter(works).collect()
    }

    /// The register pressure: the most values that are alive at one time.
    fn pressure(&self, instructions: &[InstructionId]) -> usize {
        let own: FxHashSet<InstructionId> = instructions.iter().copied().collect();
        let is_own =
            |register: &Register| self.body.definer(Operand::Register(*register)).is_some_and(|at| own.contains(&at));
        let mut alive = FxHashSet::default();
        let mut most = 1;
        for instruction in instructions.iter().rev().map(|&id| &self.body.instructions[id]) {
            if let Instruction::Define(register, _) = instruction {
                alive.remove(register);
            }
            alive.extend(registers_read(instruction).into_iter().filter(is_own));
            most = most.max(alive.len());
        }
        most
    }

    /// How often to unroll: enough to fill the time for which a long formula waits, if the values fit in the registers.
    fn groups(&self, instructions: &[InstructionId], frames: usize) -> usize {
        let target = self.lowerer.context.target;
        let mut ready = FxHashMap::<Register, f32>::default();
        let mut operations = 0.0;
        for instruction in instructions.iter().map(|&id| &self.body.instructions[id]) {
            let start =
                registers_read(instruction).iter().filter_map(|own| ready.get(own)).fold(0f32, |a, &b| a.max(b));
            operations += target.costs.of(instruction).operations;
            if let Instruction::Define(register, _) = *instruction {
                ready.insert(register, start + target.costs.of(instruction).latency);
            }
        }
        let depth = ready.into_values().fold(0.0, f32::max);
        let wanted =
            if operations > target.costs.short_loop_operations && 2.0 * depth > operations { MOST_GROUPS } else { 2 };
        let fitting = target.registers_for(target.lanes) / (self.pressure(instructions) + 1);
        let most = wanted.min(fitting).min(LONGEST_LOOP / instructions.len()).min(frames.min(OVERRUN) / target.lanes);
        1 << most.max(1).ilog2()
    }

    fn interleaved(&self, instructions: &[InstructionId]) -> Vec<InstructionId> {
        let places: FxHashMap<InstructionId, usize> = instructions.iter().copied().zip(0..).collect();
        let item = |&id: &InstructionId| {
            let instruction = &self.body.instructions[id];
            let definers = instruction.operands().into_iter().filter_map(|&operand| self.body.definer(operand));
            let reads: Vec<usize> = definers.filter_map(|definer| places.get(&definer).copied()).collect();
            Item { instruction, needs: reads.clone(), reads }
        };
        let items: Vec<Item> = instructions.iter().map(item).collect();
        let target = self.lowerer.context.target;
        let order = interleave(&items, self.lowerer.groups, target.registers_for(target.lanes) * 3 / 4, target.costs);
        order.into_iter().map(|place| instructions[place]).collect()
    }

    /// An order in which all that a row leads to follows at once on its first use, so that it is loaded only once.
    /// A shifted row is slow to load, since it straddles cache lines. Gives `None` unless many rows are shared.
    fn by_rows(&self, instructions: &[InstructionId]) -> Option<Vec<InstructionId>> {
        // For each register, how many rows must have been loaded before it is known.
        let mut turns = FxHashMap::<Register, usize>::default();
        let mut rows = FxHashMap::<Register, usize>::default();
        let mut order = Vec::new();
        for &id in instructions {
            let instruction = &self.body.instructions[id];
            let mut turn = 0;
            for register in registers_read(instruction) {
                if !turns.contains_key(&register) || rows.contains_key(&register) {
                    *rows.entry(register).or_default() += 1;
                }
                turn = turn.max(*turns.entry(register).or_insert(rows.len()));
            }
            if let Instruction::Define(register, _) = *instruction {
                turns.insert(register, turn);
            }
            order.push((turn, id));
        }
        order.sort_by_key(|&(turn, _)| turn);
        let order: Vec<InstructionId> = order.into_iter().map(|(_, id)| id).collect();
        let saved_loads: usize = rows.values().map(|uses| uses - 1).sum();
        let target = self.lowerer.context.target;
        let pays = rows.len() >= MANY_ROWS && 5 * saved_loads > order.len();
        let fits = || self.pressure(&order) + 2 < target.registers_for(target.lanes);
        (pays && fits() || target.is_eager && saved_loads % 2 == 1).then_some(order)
    }

    /// `frames` is about how many it has to do at once.
    pub fn parallel(&mut self, instructions: &[InstructionId], frames: usize) {
        let instructions = self.working(instructions);
        if instructions.is_empty() {
            return;
        }
        let by_rows = self.by_rows(&instructions);
        let loads_once = by_rows.is_some();
        self.begin_frames(self.groups(by_rows.as_ref().unwrap_or(&instructions), frames));
        self.lowerer.fetched.clear();
        let instructions = by_rows.unwrap_or_else(|| self.interleaved(&instructions));
        self.lowerer.builder.set(Counter::Frame, Counter::Start);
        let start = self.lowerer.builder.begin_loop();
        let mut computed = FxHashSet::default();
        let reads = instructions.iter().flat_map(|&id| registers_read(&self.body.instructions[id]));
        let rows = reads.filter_map(|register| self.rows.homes.get(&register).copied());
        let mut aligner = Aligner::new(rows, self.lowerer.context.target);
        for id in instructions {
            let instruction = &self.body.instructions[id];
            for register in registers_read(instruction) {
                if self.rows.homes.contains_key(&register) && !computed.contains(&register) {
                    self.read_row(Operand::Register(register));
                    if let Some(pack) = aligner.read(&mut self.lowerer, self.rows.homes[&register]) {
                        self.lowerer.define(register, pack);
                        if loads_once {
                            computed.insert(register);
                        }
                    } else if loads_once && self.body.uses(register) > 1 {
                        self.lowerer.load_now(register);
                        computed.insert(register);
                    }
                }
            }
            let value = match *instruction {
                Instruction::Define(register, ref expression) => {
                    match *expression {
                        Expression::Tap { line, age } => self.varying_tap(register, line, age),
                        _ => self.lowerer.instruction(instruction),
                    }
                    computed.insert(register);
                    Operand::Register(register)
                }
                _ => *instruction.operands()[0],
            };
            for store in self.rows.stores.get(&id).into_iter().flatten() {
                for (group, place) in self.lowerer.places(store.row).enumerate() {
                    let lowerer = &mut self.lowerer;
                    let value =
                        if store.is_remembered { lowerer.flushed(value, group) } else { lowerer.operand(value, group) };
                    lowerer.builder.store(Destination::Memory(place), value);
                }
            }
        }
        self.lowerer.builder.next(Counter::Frame, self.lowerer.pack_bytes(), Counter::Stop);
        self.lowerer.builder.pin(start);
    }

    fn varying_tap(&mut self, register: Register, line: usize, age: Operand) {
        let frame = Operand::Register(self.body.frame_number);
        self.read_row(frame);
        let lowerer = &mut self.lowerer;
        let first = lowerer.position(&lowerer.context.layout.lines[line], 0);
        let groups = 0..lowerer.groups;
        let positions: Pack =
            groups.map(|group| lowerer.builder.of_ints(Op::Add, first, lowerer.operand(frame, group))).collect();
        let values = lowerer.tap_in_window(register, line, age, &positions);
        lowerer.define(register, values);
    }
}

//! Writes a loop that takes one frame after another, with a recurrence in each lane.
//!
//! ```text
//! for each 4 frames:
//!     transpose 4 frames of each input row into 4 vectors
//!     for each of those frames: one step of the bank
//!     transpose 4 output vectors back into their rows
//! ```
//!
//! Signals that differ from lane to lane are transposed four frames at a time, inside the loop, while the feedback waits.
//! A pipeline begins and ends under a mask, since its lanes do not all begin and end together.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use smallvec::smallvec;
use syntone_compiler::ir::{Op, Operand, Register};

use super::Emitter;
use crate::code::{Address, Condition, Counter, Destination, Int, Operation, QUAD, Source, Step, WORD};
use crate::frame_lanes::bank::{Bank, ByLane, FEW_ROWS, Feed, Input, Lane, Output};
use crate::lower::{Lanes, QUAD_BYTES};

/// Some lanes of an input.
enum Part {
    /// A whole vector.
    Vector(Source),
    Word(Address),
    /// The lanes of a variable, in the order that a constant gives.
    Permuted(Address, usize),
}

/// Four frames of some rows, as vectors.
struct Transposed {
    rows: ByLane<Address>,
    vectors: Address,
}

/// How a bank meets the rows.
#[derive(Default)]
struct Wiring {
    /// Each part has the mask of its lanes.
    inputs: Vec<(Register, Vec<(Part, Source)>)>,
    outputs: Vec<(Register, Vec<Destination>)>,
    /// For each register that is handed on, its last values, newest first.
    delays: Vec<(Register, Vec<Address>)>,
}

#[derive(Default)]
struct Transpositions {
    before: Vec<Transposed>,
    after: Vec<Transposed>,
}

/// The different items among some lanes, each with the mask of its lanes as bits.
fn distinct<T: Copy + PartialEq>(lanes: &ByLane<T>) -> Vec<(T, u32)> {
    let mut found = Vec::<(T, u32)>::new();
    for (lane, &item) in lanes.iter() {
        let Some(item) = item else { continue };
        match found.iter_mut().find(|known| known.0 == item) {
            Some(known) => known.1 |= 1 << lane.index(),
            None => found.push((item, 1 << lane.index())),
        }
    }
    found
}

fn all_bits<T>(items: &[(T, u32)]) -> u32 {
    items.iter().fold(0, |bits, item| bits | item.1)
}

impl Emitter<'_> {
    /// A variable with an invariant value in each lane.
    fn assemble(&mut self, lanes: &ByLane<Operand>) -> Source {
        let bits = |lane: usize| {
            lanes.get(Lane::new(lane)).copied().flatten().and_then(Operand::constant).map_or(0, |own| own.bits)
        };
        let word = |operand: &Option<Operand>| match (*operand)? {
            Operand::Cell(cell) => Some(self.own_word(cell.index as usize)),
            Operand::Register(register) => Some(self.invariants[&register]),
            Operand::Constant(_) => None,
        };
        let words: ByLane<Address> = lanes.values().map(word).collect();
        let builder = &mut self.lowerer.builder;
        let first = match *words.values().as_slice() {
            [Some(only)] => builder.broadcast(only),
            _ if words.values().all(Option::is_none) => return builder.constant(bits),
            _ => builder.constant(bits),
        };
        let variable = builder.variable();
        builder.store(Destination::Variable(variable), first);
        if lanes.len() > 1 {
            for (lane, word) in words.iter() {
                if let Some(word) = *word {
                    builder.copy_word(word, variable.plus(WORD * lane.index()));
                }
            }
        }
        Source::Variable(variable)
    }

    fn invariant_lanes(&self, feeds: &ByLane<Feed>) -> ByLane<Operand> {
        let invariant = |feed: &Option<Feed>| match *feed {
            Some(Feed::Outside(operand)) if self.body.definer(operand).is_none() => Some(operand),
            _ => None,
        };
        feeds.values().map(invariant).collect()
    }

    /// Before the first pass.
    pub fn gather_cells(&mut self, bank: &Bank) {
        for state in &bank.states {
            let cells: ByLane<Operand> = state.lanes.values().map(|cell| cell.map(Operand::Cell)).collect();
            if let Source::Variable(variable) = self.assemble(&cells) {
                self.lowerer.moved_cells.insert(state.cell.index as usize, variable);
            }
        }
        for Input { feeds, .. } in &bank.inputs {
            let lanes = self.invariant_lanes(feeds);
            if lanes.values().any(Option::is_some) && !self.settings.contains_key(&lanes) {
                let vector = self.assemble(&lanes);
                self.settings.insert(lanes, vector);
            }
        }
    }

    /// After the last pass.
    pub fn scatter_cells(&mut self, bank: &Bank) {
        for state in &bank.states {
            let variable = self.lowerer.moved_cells[&(state.cell.index as usize)];
            for (lane, cell) in state.lanes.iter() {
                if let Some(cell) = cell.filter(|&cell| !self.lowerer.is_scratch(cell)) {
                    let own = self.own_word(cell.index as usize);
                    self.lowerer.builder.copy_word(variable.plus(WORD * lane.index()), own);
                }
            }
        }
    }

    /// A lane's own frame of a signal's row.
    fn row(&self, bank: &Bank, signal: Register, lane: Lane) -> Option<Address> {
        Some(self.rows.homes.get(&signal)?.minus(WORD * bank.lag * bank.depths[lane]))
    }

    fn transposed(&mut self, rows: ByLane<Address>) -> Transposed {
        let builder = &mut self.lowerer.builder;
        let rows = rows.values().map(|row| row.map(|row| row.by(Counter::Index))).collect();
        Transposed { rows, vectors: builder.scratch(QUAD * builder.vector_bytes()) }
    }

    fn wire(&mut self, bank: &Bank, transpositions: &mut Transpositions) -> Wiring {
        let mut wiring = Wiring::default();
        for register in bank.handed_on() {
            wiring.delays.push((register, (0..bank.lag).map(|_| self.lowerer.builder.variable()).collect()));
        }
        let oldest: FxHashMap<Register, Address> =
            wiring.delays.iter().map(|delay| (delay.0, delay.1[bank.lag - 1])).collect();
        for Input { register, feeds } in bank.inputs.iter().filter(|input| !input.feeds.is_empty()) {
            let parts = self.parts(bank, feeds, &oldest, transpositions);
            let masked = |(part, bits): (Part, u32)| (part, self.lowerer.builder.mask(|lane| bits & 1 << lane != 0));
            wiring.inputs.push((*register, parts.into_iter().map(masked).collect()));
        }
        for Output { register, lanes } in &bank.outputs {
            let rows: ByLane<Address> = lanes.iter().map(|(lane, own)| self.row(bank, (*own)?, lane)).collect();
            let destinations = if rows.values().flatten().count() > FEW_ROWS {
                let transposed = self.transposed(rows);
                let slot = Destination::Memory(transposed.vectors.by(Counter::Slot));
                transpositions.after.push(transposed);
                vec![slot]
            } else {
                rows.iter().filter_map(|(lane, row)| Some(Destination::Lane((*row)?, lane.index()))).collect()
            };
            wiring.outputs.push((*register, destinations));
        }
        wiring
    }

    /// Each has the bits of its lanes. Those that are ready soonest come first.
    fn parts(
        &mut self,
        bank: &Bank,
        feeds: &ByLane<Feed>,
        oldest: &FxHashMap<Register, Address>,
        transpositions: &mut Transpositions,
    ) -> Vec<(Part, u32)> {
        let mut parts = Vec::new();
        let invariant = self.invariant_lanes(feeds);
        if let Some(&vector) = self.settings.get(&invariant) {
            parts.push((Part::Vector(vector), all_bits(&distinct(&invariant))));
        }
        let row = |(lane, feed): (Lane, &Option<Feed>)| match *feed {
            Some(Feed::Outside(Operand::Register(signal))) => self.row(bank, signal, lane),
            _ => None,
        };
        let rows: ByLane<Address> = feeds.iter().map(row).collect();
        let words = distinct(&rows);
        if words.len() > FEW_ROWS {
            let transposed = self.transposed(rows);
            parts.push((Part::Vector(Source::Memory(transposed.vectors.by(Counter::Slot))), all_bits(&words)));
            transpositions.before.push(transposed);
        } else {
            parts.extend(words.into_iter().map(|(word, bits)| (Part::Word(word), bits)));
        }
        let handed =
            |feed: &Option<Feed>| if let Some(Feed::Lane(pack, lane)) = *feed { Some((pack, lane)) } else { None };
        let packs: ByLane<Register> = feeds.values().map(|feed| handed(feed).map(|from| from.0)).collect();
        for (pack, bits) in distinct(&packs) {
            let from =
                |lane: usize| feeds.get(Lane::new(lane)).and_then(handed).map_or(0, |(_, source)| source.as_u32());
            parts.push((Part::Permuted(oldest[&pack], self.lowerer.builder.constant_index(from)), bits));
        }
        parts
    }

    pub fn serial(&mut self, banks: &[Bank]) {
        let lanes = banks.iter().map(Bank::lanes).fold(QUAD, usize::max).next_power_of_two();
        let skew = banks.iter().map(Bank::skew).max().unwrap_or(0);
        self.lowerer.builder.set_width(lanes);
        self.lowerer.groups = 1;
        let mut transpositions = Transpositions::default();
        let wirings: Vec<Wiring> = banks.iter().map(|bank| self.wire(bank, &mut transpositions)).collect();
        let banks: Vec<(&Bank, &Wiring)> = banks.iter().zip(&wirings).collect();
        self.lowerer.builder.set(Counter::Frame, Counter::Start);
        let start = self.lowerer.builder.code.steps.len();
        if skew == 0 && transpositions.before.is_empty() && transpositions.after.is_empty() {
            self.steps(&banks, Counter::Stop, None);
        } else {
            self.by_quads(&banks, &transpositions, skew);
        }
        self.lowerer.builder.pin(start);
        self.lowerer.alive = Some(Source::Splat(u32::MAX));
    }

    /// A pipeline's run always starts at 0.
    fn by_quads(&mut self, banks: &[(&Bank, &Wiring)], transpositions: &Transpositions, skew: usize) {
        let builder = &mut self.lowerer.builder;
        let bytes = builder.vector_bytes();
        let end = Int::Word(builder.word());
        builder.count(end, Op::Add, Counter::Stop, WORD * skew);
        builder.begin_loop();
        builder.set(Counter::Index, Counter::Frame);
        for Transposed { rows, vectors } in &transpositions.before {
            let any = rows.values().flatten().next().copied();
            let rows: Vec<Address> = rows.values().filter_map(|row| row.or(any)).collect();
            builder.rows_to_lanes(&rows, *vectors, bytes);
        }
        builder.count(Counter::Limit, Op::Add, Counter::Frame, QUAD_BYTES);
        builder.count(Counter::Limit, Op::Minimum, Counter::Limit, end);
        if skew == 0 {
            self.steps(banks, Counter::Limit, None);
        } else {
            // The frames by which these four are inside both ends.
            builder.count(Counter::Slot, Op::Subtract, Counter::Stop, Counter::Limit);
            builder.advance(Counter::Slot, WORD * skew);
            builder.count(Counter::Slot, Op::Minimum, Counter::Slot, Counter::Frame);
            builder.push(Step::If(Condition::Less(Counter::Slot.into(), (WORD * skew).into())));
            let present = builder.variable();
            let frame = builder.splat(Counter::Frame);
            builder.store(Destination::Variable(present), frame);
            self.steps(banks, Counter::Limit, Some(present));
            self.lowerer.builder.push(Step::Else);
            self.steps(banks, Counter::Limit, None);
            self.lowerer.builder.push(Step::EndIf);
        }
        let builder = &mut self.lowerer.builder;
        for Transposed { rows, vectors } in &transpositions.after {
            builder.lanes_to_rows(*vectors, bytes, rows.values().copied());
        }
        builder.push(Step::While(Condition::Less(Counter::Frame.into(), end)));
    }

    /// From `Frame` until `end`. With a variable that holds the frame, only the lanes that are inside the run may write.
    fn steps(&mut self, banks: &[(&Bank, &Wiring)], end: Counter, present: Option<Address>) {
        self.lowerer.builder.set(Counter::Slot, 0);
        self.lowerer.builder.begin_loop();
        for &(bank, wiring) in banks {
            self.lowerer.mask = present.map(|present| smallvec![self.is_in_run(bank, present)]);
            self.step(bank, wiring);
            self.lowerer.mask = None;
        }
        let builder = &mut self.lowerer.builder;
        if let Some(present) = present {
            let next = builder.with_constant(Op::Add, Source::Variable(present), WORD);
            builder.store(Destination::Variable(present), next);
        }
        builder.advance(Counter::Slot, builder.vector_bytes());
        builder.next(Counter::Frame, WORD, end);
    }

    fn is_in_run(&mut self, bank: &Bank, present: Address) -> Source {
        let builder = &mut self.lowerer.builder;
        // A spare lane never begins.
        let skews = builder.constant(|lane| {
            bank.depths.get(Lane::new(lane)).map_or(1 << 20, |depth| (WORD * bank.lag * depth) as u32)
        });
        let own = builder.of_ints(Op::Subtract, Source::Variable(present), skews);
        let clamped = builder.compute(Operation::UnsignedMinimum, &[own, Source::Variable(self.last_frame)]);
        builder.of_ints(Op::Equal, own, clamped)
    }

    fn step(&mut self, bank: &Bank, wiring: &Wiring) {
        let lowerer = &mut self.lowerer;
        lowerer.lanes = if bank.lanes() == 1 { Lanes::One } else { Lanes::Several(bank.lanes()) };
        lowerer.alive = Some(lowerer.builder.mask(|lane| lane < bank.lanes()));
        for (register, parts) in &wiring.inputs {
            let builder = &mut lowerer.builder;
            let mut whole = None;
            for (part, mask) in parts {
                let part = match *part {
                    Part::Vector(vector) => vector,
                    Part::Word(word) => builder.broadcast(word),
                    Part::Permuted(variable, order) => {
                        builder.compute(Operation::Permute(order), &[Source::Variable(variable)])
                    }
                };
                whole = Some(whole.map_or(part, |others| builder.select(*mask, part, others)));
            }
            lowerer.define(*register, whole.into_iter().collect());
        }
        // What is known of a register holds only for its own lane.
        let bounds = lowerer.bounds.take();
        lowerer.bounds = bounds.filter(|_| bank.lanes() == 1);
        lowerer.block(&bank.body);
        lowerer.bounds = bounds;
        for (register, destinations) in &wiring.outputs {
            for &destination in destinations {
                lowerer.builder.store(destination, lowerer.operand(Operand::Register(*register), 0));
            }
        }
        for (register, variables) in &wiring.delays {
            for pair in variables.windows(2).rev() {
                lowerer.builder.store(Destination::Variable(pair[1]), Source::Variable(pair[0]));
            }
            lowerer
                .builder
                .store(Destination::Variable(variables[0]), lowerer.operand(Operand::Register(*register), 0));
        }
    }
}

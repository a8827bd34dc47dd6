//! Keeps a loop's cells and constants in the registers that its other values leave free.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::encode::SPARE_NUMBER;
use super::step::{Address, CELLS, Operation, SCRATCH, Source, Step, Value};

/// Registers for the operands that an instruction cannot read from memory.
const ELBOW_ROOM: usize = 2;
/// Enough for any one step.
const FEWEST_FREE: usize = 5;

#[derive(Clone, Copy, Default)]
struct Uses {
    reads: usize,
    writes: usize,
}

impl Uses {
    /// Feedback comes first, since a trip through memory would lengthen it. A store costs about two loads.
    fn worth(self) -> (bool, usize) {
        (self.reads > 0 && self.writes > 0, self.reads + 2 * self.writes)
    }
}

/// The most values that are alive at one time, apart from copies of cells, which pinning makes needless.
fn pressure(steps: &[Step]) -> usize {
    let copy = |step: &Step| match step {
        Step::Compute(value, Operation::Move, from) if matches!(from[0], Source::Memory(Address::At(CELLS, _))) => {
            Some(*value)
        }
        _ => None,
    };
    let (copies, mut alive, mut most) =
        (steps.iter().filter_map(copy).collect::<FxHashSet<Value>>(), FxHashSet::default(), 0);
    for step in steps.iter().rev() {
        if let Step::Compute(value, ..) = step {
            alive.remove(value);
        }
        alive.extend(step.values().filter(|value| !copies.contains(value)));
        most = most.max(alive.len());
    }
    most
}

/// Appends a loop's body, in which a pinned register is copied only if it changes before the copy's last use.
fn append_without_copies(steps: &mut Vec<Step>, body: Vec<Step>) {
    let uses = body.iter().enumerate().flat_map(|(index, step)| step.values().map(move |value| (value, index)));
    let (last_use, mut copies) = (uses.collect::<FxHashMap<Value, usize>>(), Vec::<(Value, usize)>::new());
    for (index, mut step) in body.into_iter().enumerate() {
        copies.retain(|(value, _)| last_use.get(value).is_some_and(|&last| last >= index));
        for source in step.sources_mut() {
            let copy = copies.iter().find(|copy| matches!(*source, Source::Value(value) if value == copy.0));
            *source = copy.map_or(*source, |copy| Source::Pinned(copy.1));
        }
        let is_due = |&mut (value, register): &mut (Value, usize)| match step {
            Step::Assign(assigned, _) => assigned == register && last_use[&value] > index,
            _ => matches!(step, Step::Label(_) | Step::Jump(..)),
        };
        let copy = |(value, register)| Step::Compute(value, Operation::Move, smallvec![Source::Pinned(register)]);
        steps.extend(copies.extract_if(.., is_due).map(copy));
        match step {
            Step::Compute(value, Operation::Move, ref from) if let Source::Pinned(register) = from[0] => {
                copies.push((value, register))
            }
            _ => steps.push(step),
        }
    }
}

fn uses(steps: &[Step]) -> Vec<(Address, Uses)> {
    let mut uses = FxHashMap::<Address, Uses>::default();
    for step in steps {
        for source in step.sources() {
            if let Source::Memory(address) = *source {
                uses.entry(address).or_default().reads += 1;
            }
        }
        if let Step::Store(address, _) = *step {
            uses.entry(address).or_default().writes += 1;
        }
    }
    let may_be_pinned = |&(address, uses): &(Address, Uses)| match address {
        Address::Constant(_) | Address::At(CELLS, _) => true,
        // What is written there is read lane by lane.
        Address::At(SCRATCH, _) => uses.writes == 0,
        _ => false,
    };
    let mut uses: Vec<(Address, Uses)> = uses.into_iter().filter(may_be_pinned).collect();
    uses.sort_unstable_by_key(|&(address, uses)| (Reverse(uses.worth()), address));
    uses
}

/// The steps from `first` on are one whole loop.
pub(super) fn pin(steps: &mut Vec<Step>, first: usize, registers: usize) {
    let (mut body, usable) = (steps.split_off(first), registers - 1);
    let (mut chosen, free) = (uses(&body), usable.saturating_sub(FEWEST_FREE.max(pressure(&body) + ELBOW_ROOM)));
    let feedback = chosen.iter().take_while(|(_, uses)| uses.worth().0).count();
    chosen.truncate(free.max(feedback.min(usable * 3 / 5)));
    let pins = || chosen.iter().copied().zip((0..registers).rev().filter(|&register| register != SPARE_NUMBER));
    let register_of: FxHashMap<Address, usize> = pins().map(|((address, _), register)| (address, register)).collect();
    for step in &mut body {
        for source in step.sources_mut() {
            if let Source::Memory(address) = *source {
                *source = register_of.get(&address).map_or(*source, |&register| Source::Pinned(register));
            }
        }
        if let Step::Store(address, source) = *step
            && let Some(&register) = register_of.get(&address)
        {
            *step = Step::Assign(register, source);
        }
    }
    steps.push(Step::Reserve(pins().fold(0, |bits, (_, register)| bits | 1 << register)));
    steps.extend(pins().map(|((address, _), register)| Step::Assign(register, Source::Memory(address))));
    append_without_copies(steps, body);
    let written = pins().filter(|((_, uses), _)| uses.writes > 0);
    steps.extend(written.map(|((address, _), register)| Step::Store(address, Source::Pinned(register))));
    steps.push(Step::Reserve(0));
}

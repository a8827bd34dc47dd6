//! Keeps a loop's cells and constants in the registers that its other values leave free.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::encode::SPARE_NUMBER;
use super::step::{Address, CELLS, SCRATCH, Source, Step, Value};

/// Registers for the operands that an instruction cannot read from memory.
const ELBOW_ROOM: usize = 2;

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

/// The most values that are alive at one time.
fn pressure(steps: &[Step]) -> usize {
    let (mut alive, mut most) = (rustc_hash::FxHashSet::<Value>::default(), 0);
    for step in steps.iter().rev() {
        if let Step::Compute(value, ..) = step {
            alive.remove(value);
        }
        alive.extend(step.values());
        most = most.max(alive.len());
    }
    most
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
    let (mut chosen, free) = (uses(&body), usable.saturating_sub(pressure(&body) + ELBOW_ROOM));
    let feedback = chosen.iter().take_while(|(_, uses)| uses.worth().0).count();
    chosen.truncate(free.max(feedback.min(usable / 3)));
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
    steps.append(&mut body);
    let written = pins().filter(|((_, uses), _)| uses.writes > 0);
    steps.extend(written.map(|((address, _), register)| Step::Store(address, Source::Pinned(register))));
    steps.push(Step::Reserve(0));
}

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
    fn is_feedback(self) -> bool {
        self.reads > 0 && self.writes > 0
    }

    /// A store costs about two loads.
    fn cost(self) -> usize {
        self.reads + 2 * self.writes
    }
}

/// Memory that a register stands for during a loop.
struct Pin {
    address: Address,
    register: usize,
    is_written: bool,
}

/// A value that is read straight from a pinned register, for as long as that does not change.
struct Alias {
    value: Value,
    register: usize,
}

/// The most values that are alive at one time, apart from copies of cells, which pinning makes needless.
fn pressure(steps: &[Step]) -> usize {
    let copy = |step: &Step| match step {
        Step::Compute(value, Operation::Move, from) if matches!(from[0], Source::Memory(Address::At(CELLS, _))) => {
            Some(*value)
        }
        _ => None,
    };
    let copies = steps.iter().filter_map(copy).collect::<FxHashSet<Value>>();
    let mut alive = FxHashSet::default();
    let mut most = 0;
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
    let mut last_use = FxHashMap::<Value, usize>::default();
    for (index, step) in body.iter().enumerate() {
        last_use.extend(step.values().map(|value| (value, index)));
    }
    let mut aliases = Vec::<Alias>::new();
    for (index, mut step) in body.into_iter().enumerate() {
        aliases.retain(|alias| last_use.get(&alias.value).is_some_and(|&last| last >= index));
        for source in step.sources_mut() {
            if let Source::Value(value) = *source
                && let Some(alias) = aliases.iter().find(|alias| alias.value == value)
            {
                *source = Source::Pinned(alias.register);
            }
        }
        let must_be_copied = |alias: &mut Alias| match step {
            Step::Assign(register, _) => register == alias.register && last_use[&alias.value] > index,
            _ => matches!(step, Step::Label(_) | Step::Jump(..)),
        };
        for Alias { value, register } in aliases.extract_if(.., must_be_copied) {
            steps.push(Step::Compute(value, Operation::Move, smallvec![Source::Pinned(register)]));
        }
        match step {
            Step::Compute(value, Operation::Move, ref from) if let Source::Pinned(register) = from[0] => {
                aliases.push(Alias { value, register });
            }
            _ => steps.push(step),
        }
    }
}

/// The memory that may be pinned, the most deserving first.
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
    // Feedback comes first, since a trip through memory would lengthen it.
    uses.sort_unstable_by_key(|&(address, uses)| (!uses.is_feedback(), Reverse(uses.cost()), address));
    uses
}

fn choose(body: &[Step], registers: usize) -> Vec<Pin> {
    let usable = registers - 1;
    let free = usable.saturating_sub(FEWEST_FREE.max(pressure(body) + ELBOW_ROOM));
    let candidates = uses(body);
    // Feedback is pinned even where other values must spill for it.
    let feedback = candidates.iter().take_while(|(_, uses)| uses.is_feedback()).count();
    let most_for_feedback = usable * 3 / 5;
    let count = free.max(feedback.min(most_for_feedback));
    let numbers = (0..registers).rev().filter(|&register| register != SPARE_NUMBER);
    let pin =
        |((address, uses), register): ((Address, Uses), usize)| Pin { address, register, is_written: uses.writes > 0 };
    candidates.into_iter().zip(numbers).take(count).map(pin).collect()
}

/// The steps from `first` on are one whole loop.
pub(super) fn pin(steps: &mut Vec<Step>, first: usize, registers: usize) {
    let mut body = steps.split_off(first);
    let pins = choose(&body, registers);
    let register_of: FxHashMap<Address, usize> = pins.iter().map(|pin| (pin.address, pin.register)).collect();
    for step in &mut body {
        for source in step.sources_mut() {
            if let Source::Memory(address) = *source
                && let Some(&register) = register_of.get(&address)
            {
                *source = Source::Pinned(register);
            }
        }
        if let Step::Store(address, source) = *step
            && let Some(&register) = register_of.get(&address)
        {
            *step = Step::Assign(register, source);
        }
    }
    steps.push(Step::Reserve(pins.iter().fold(0, |bits, pin| bits | 1 << pin.register)));
    for pin in &pins {
        steps.push(Step::Assign(pin.register, Source::Memory(pin.address)));
    }
    append_without_copies(steps, body);
    for pin in pins.iter().filter(|pin| pin.is_written) {
        steps.push(Step::Store(pin.address, Source::Pinned(pin.register)));
    }
    steps.push(Step::Reserve(0));
}

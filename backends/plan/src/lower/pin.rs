//! Keeps a loop's variables and constants in the registers that its other values leave free.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use crate::code::{Destination, Operation, Source, Step, Value};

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

/// A value that is read straight from a pinned register, for as long as that does not change.
struct Alias {
    value: Value,
    register: usize,
}

/// The most values that are alive at one time, apart from copies of variables, which pinning makes needless.
fn pressure(steps: &[Step]) -> usize {
    let copy = |step: &Step| match step {
        Step::Compute(value, Operation::Copy, from) if matches!(from[0], Source::Variable(_)) => Some(*value),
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
            Step::Store(Destination::Pinned(register), _) => {
                register == alias.register && last_use[&alias.value] > index
            }
            _ => step.is_control_flow(),
        };
        for Alias { value, register } in aliases.extract_if(.., must_be_copied) {
            steps.push(Step::Compute(value, Operation::Copy, smallvec![Source::Pinned(register)]));
        }
        match step {
            Step::Compute(value, Operation::Copy, ref from) if let Source::Pinned(register) = from[0] => {
                aliases.push(Alias { value, register });
            }
            _ => steps.push(step),
        }
    }
}

/// What may be pinned, the most deserving first.
fn candidates(steps: &[Step]) -> Vec<(Source, Uses)> {
    let mut uses = FxHashMap::<Source, Uses>::default();
    for step in steps {
        let read = match step {
            // A back end makes cheaper instructions of these constants.
            Step::Compute(_, Operation::Op(op, _), sources) if op.is_shift() => &sources[..1],
            _ => step.sources(),
        };
        for &source in read {
            if matches!(source, Source::Variable(_) | Source::Constant(_) | Source::Splat(1..)) {
                uses.entry(source).or_default().reads += 1;
            }
        }
        if let Step::Store(Destination::Variable(address), _) = *step {
            uses.entry(Source::Variable(address)).or_default().writes += 1;
        }
    }
    let mut uses: Vec<(Source, Uses)> = uses.into_iter().collect();
    // Feedback comes first, since a trip through memory would lengthen it.
    uses.sort_unstable_by_key(|&(source, uses)| (!uses.is_feedback(), Reverse(uses.cost()), source));
    uses
}

/// The most variables that get a register even where other values must spill for it.
pub fn most_for_feedback(registers: usize) -> usize {
    registers * 2 / 3
}

fn choose(body: &[Step], registers: usize) -> Vec<(Source, Uses)> {
    let free = registers.saturating_sub(FEWEST_FREE.max(pressure(body) + ELBOW_ROOM));
    let mut candidates = candidates(body);
    let feedback = candidates.iter().take_while(|(_, uses)| uses.is_feedback()).count();
    candidates.truncate(free.max(feedback.min(most_for_feedback(registers))));
    candidates
}

/// Taps that are fetched together leave all but one of their ages unread.
fn remove_unread(body: &mut Vec<Step>) {
    let mut read = FxHashSet::default();
    body.reverse();
    body.retain(|step| {
        let is_needed = !matches!(step, Step::Compute(value, ..) if !read.contains(value));
        read.extend(step.values().filter(|_| is_needed));
        is_needed
    });
    body.reverse();
}

/// The steps from `first` on are one whole loop.
pub(super) fn pin(steps: &mut Vec<Step>, first: usize, registers: usize) {
    let mut body = steps.split_off(first);
    remove_unread(&mut body);
    let pins = choose(&body, registers);
    let register_of: FxHashMap<Source, usize> = pins.iter().zip(0..).map(|(pin, register)| (pin.0, register)).collect();
    for step in &mut body {
        let is_shift = matches!(step, Step::Compute(_, Operation::Op(op, _), _) if op.is_shift());
        for source in step.sources_mut() {
            let stays = matches!(source, Source::Value(_)) || is_shift && matches!(source, Source::Splat(_));
            if !stays && let Some(&register) = register_of.get(source) {
                *source = Source::Pinned(register);
            }
        }
        if let Step::Store(to @ Destination::Variable(_), _) = step
            && let Destination::Variable(address) = *to
            && let Some(&register) = register_of.get(&Source::Variable(address))
        {
            *to = Destination::Pinned(register);
        }
    }
    steps.push(Step::Reserve(pins.len()));
    for (register, &(source, _)) in pins.iter().enumerate() {
        steps.push(Step::Store(Destination::Pinned(register), source));
    }
    append_without_copies(steps, body);
    for (register, &(source, uses)) in pins.iter().enumerate() {
        if let (Source::Variable(address), 1..) = (source, uses.writes) {
            steps.push(Step::Store(Destination::Variable(address), Source::Pinned(register)));
        }
    }
    steps.push(Step::Reserve(0));
}

//! Cuts a flat body into parallel and serial passes, and gives each signal between them an array.

use rustc_hash::FxHashMap;

use super::flatten::{self, Flat};
use super::history::{History, Kind};
use super::transfer::{Store, Transfer};
use crate::backend::STRIDE;
use crate::backend::jit::knots::{depth_first, size_and_latency};
use crate::ir::{Expression, Instruction, Kernel, Operand, Register, visit};

/// A larger kernel would take too long to compile.
const LARGEST: usize = 16_000;
/// What a load for each of eight lanes costs, with its share of the stores.
const GATHER_CYCLES: f32 = 20.0;
/// Code with notes in its lanes tends to beat its estimate.
const CAUTION: f32 = 0.65;
/// Arrays begin on multiples of this many words.
const ALIGNMENT: usize = 16;

pub(super) struct Pass {
    pub is_parallel: bool,
    /// Its inputs and outputs are offsets in scratch memory, in words.
    pub body: Vec<Instruction>,
}

#[derive(Default)]
pub(super) struct Plan {
    pub before: Vec<Transfer>,
    pub passes: Vec<Pass>,
    pub after: Vec<Transfer>,
    pub registers: usize,
    pub words: usize,
    /// Its likely time, as a share of that of one frame after another.
    pub share: f32,
    /// The notes that it can run in the time of a vector of them.
    pub notes: f32,
}

impl Plan {
    pub fn new(kernel: &Kernel, lanes: usize) -> Option<Self> {
        let Flat { body, registers } = (flatten::size(&kernel.body) <= LARGEST).then(|| flatten::flatten(kernel))?;
        let (history, mut plan) = (History::new(kernel, &body)?, Self { registers, ..Self::default() });
        let (arrays, mut levels) = (plan.arrays(&body, &history), vec![0; body.len()]);
        // Even levels are parallel and odd ones serial. All goes as early as it can.
        let mut recurrences = Vec::<f32>::new();
        for knot in &history.knots {
            let earliest =
                knot.iter().flat_map(|&index| &history.needs[index]).map(|&need| levels[need]).max().unwrap_or(0);
            let level = earliest + usize::from((earliest % 2 == 1) != (history.kinds[knot[0]] == Kind::Serial));
            knot.iter().for_each(|&index| levels[index] = level);
            recurrences.resize(recurrences.len().max(level + 1), 0.0);
            if level % 2 == 1 {
                recurrences[level] = recurrences[level].max(longest_chain(&body, &history, knot));
            }
        }
        plan.fill(&body, &history, arrays, &levels);

        plan.estimate(kernel, &recurrences, serial_work(&body, &levels), lanes);
        plan.passes.retain(|pass| !pass.body.is_empty());
        Some(plan)
    }

    /// In cycles for each frame, as roughly as in `phases`.
    fn estimate(&mut self, kernel: &Kernel, recurrences: &[f32], serial_work: f32, lanes: usize) {
        // Phases take turns, so only the feedback's own work fills the time for which it waits.
        let waiting = recurrences.iter().copied().fold(0.0, f32::max) - serial_work;
        let plain = kernel.body.iter().map(work).sum::<f32>() + waiting.max(0.0);
        let passes = self.passes.iter().zip(recurrences).map(|(pass, &recurrence)| match pass.is_parallel {
            true => pass.body.len() as f32 / lanes as f32,
            false => (pass.body.len() as f32 / 2.0).max(recurrence),
        });
        let cycles = passes.sum::<f32>() + (self.before.len() + self.after.len()) as f32 / 2.0 + 2.0;
        let mut gathering = 0.0;
        visit(&kernel.body, &mut |instruction| {
            let is_indexed = matches!(
                instruction,
                Instruction::Define(_, Expression::Tap { age: Operand::Register(_), .. } | Expression::Load { .. })
            );
            gathering += if is_indexed { GATHER_CYCLES } else { 0.0 };
        });
        (self.share, self.notes) = (cycles / plain, (CAUTION * plain + gathering) / cycles);
    }

    /// Where the next array will begin, with room before it for so many earlier frames. There is always some, since a
    /// processor mistakes one array for another if they lie whole pages apart.
    fn next_array(&self, past: usize) -> usize {
        self.words + past.max(1).next_multiple_of(ALIGNMENT)
    }

    fn array(&mut self, past: usize) -> usize {
        self.words = self.next_array(past) + STRIDE;
        self.words - STRIDE
    }

    /// The arrays that transfers fill and empty, by the instruction that stands for each.
    fn arrays(&mut self, body: &[Instruction], history: &History) -> FxHashMap<usize, usize> {
        let (mut arrays, mut pasts) = (FxHashMap::default(), vec![0; body.len()]);
        for &kind in &history.kinds {
            if let Kind::Recalls { writer, frames: frames @ ..STRIDE } = kind {
                pasts[writer] = pasts[writer].max(frames);
            }
        }
        let mut stores = FxHashMap::default();
        for (&resource, writers) in &history.writers {
            for (turn, &writer) in writers.iter().enumerate() {
                let (array, frames) = (self.array(pasts[writer]), pasts[writer]);
                let store = Store { memory: resource, turn, turns: writers.len() };
                self.before.extend((frames > 0).then_some(Transfer::Recall { store, frames, to: array - frames }));
                self.after.push(Transfer::Record { store, from: array });
                arrays.insert(writer, array);
                stores.insert(writer, store);
            }
        }
        for (index, instruction) in body.iter().enumerate() {
            let to = self.next_array(0);
            let transfer = match (history.kinds[index], instruction) {
                (Kind::Recalls { writer, frames: frames @ ..STRIDE }, _) => {
                    arrays.insert(index, arrays[&writer] - frames);
                    continue;
                }
                (Kind::Recalls { writer, frames }, _) => Transfer::Recall { store: stores[&writer], frames, to },
                (Kind::Fetches { line, age }, _) => Transfer::Fetch { line, age, to },
                (Kind::Counts(step), &Instruction::Define(_, Expression::Get(cell))) => {
                    Transfer::Count { cell, step, to }
                }
                (_, &Instruction::Define(_, Expression::Input(buffer))) => Transfer::Input { buffer, to },
                (_, &Instruction::Output(row, _)) => Transfer::Output { row, from: to },
                _ => continue,
            };
            if matches!(transfer, Transfer::Output { .. }) { &mut self.after } else { &mut self.before }.push(transfer);
            arrays.insert(index, self.array(0));
        }
        arrays
    }

    fn fill(&mut self, body: &[Instruction], history: &History, mut arrays: FxHashMap<usize, usize>, levels: &[usize]) {
        let is_effect =
            |&index: &usize| !matches!(body[index], Instruction::Define(..)) && history.kinds[index] != Kind::Needless;
        let mut order = depth_first((0..body.len()).filter(is_effect), &history.needs);
        let is_given = |index: usize| matches!(body[index], Instruction::Define(..)) && arrays.contains_key(&index);
        order.retain(|&index| !is_given(index));
        // Serial code keeps the order of the text, in which it touches memory.
        order.sort_by_key(|&index| (levels[index], if levels[index] % 2 == 1 { index } else { 0 }));
        let definer: FxHashMap<Register, usize> = (body.iter().enumerate())
            .filter_map(|(index, instruction)| {
                if let Instruction::Define(register, _) = *instruction { Some((register, index)) } else { None }
            })
            .collect();
        self.passes = (0..=levels.iter().copied().max().unwrap_or(0))
            .map(|level| Pass { is_parallel: level % 2 == 0, body: Vec::new() })
            .collect();
        // The last level in which each register was at hand.
        let (mut known, mut exports) = (FxHashMap::default(), FxHashMap::default());
        for index in order {
            let (level, mut reads) = (levels[index], Vec::new());
            visit(std::slice::from_ref(&body[index]), &mut |inner| {
                reads.extend(inner.operands().iter().filter_map(|operand| operand.register()))
            });
            for (register, &source) in
                reads.into_iter().filter_map(|register| Some((register, definer.get(&register)?)))
            {
                if known.insert(register, level) != Some(level) {
                    let array = *arrays.entry(source).or_insert_with(|| {
                        let array = self.array(0);
                        exports.insert(register, array);
                        array
                    });
                    self.passes[level].body.push(Instruction::Define(register, Expression::Input(array)));
                }
            }
            if let Instruction::Define(register, _) = body[index] {
                known.insert(register, level);
            }
            self.passes[level].body.push(match (&body[index], arrays.get(&index)) {
                (
                    Instruction::Set(_, value) | Instruction::Push { value, .. } | Instruction::Output(_, value),
                    Some(&array),
                ) => Instruction::Output(array, *value),
                (instruction, _) => instruction.clone(),
            });
        }
        // Each is written as soon as it is known, which frees its register.
        for pass in &mut self.passes {
            for instruction in std::mem::take(&mut pass.body) {
                let export = match instruction {
                    Instruction::Define(register, _) => {
                        exports.remove(&register).map(|array| Instruction::Output(array, Operand::Register(register)))
                    }
                    _ => None,
                };
                pass.body.extend([instruction].into_iter().chain(export));
            }
        }
    }
}

fn work(instruction: &Instruction) -> f32 {
    size_and_latency(instruction).0 / 2.0
}

fn serial_work(body: &[Instruction], levels: &[usize]) -> f32 {
    body.iter().zip(levels).filter(|(_, level)| *level % 2 == 1).map(|(instruction, _)| work(instruction)).sum()
}

fn longest_chain(body: &[Instruction], history: &History, knot: &[usize]) -> f32 {
    let (mut ready, mut members) = (FxHashMap::<usize, f32>::default(), knot.to_vec());
    members.sort_unstable();
    for index in members {
        let start =
            history.needs[index].iter().filter_map(|need| ready.get(need)).fold(0f32, |latest, &time| latest.max(time));
        ready.insert(index, start + size_and_latency(&body[index]).1);
    }
    ready.into_values().fold(0.0, f32::max)
}

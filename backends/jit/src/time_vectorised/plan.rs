//! Cuts a flat body into parallel and serial passes, and gives each signal between them an array.

use rustc_hash::FxHashMap;
use syntone_compiler::backend::STRIDE;
use syntone_compiler::ir::{Expression, Instruction, Kernel, Operand, Register, visit};

use super::flatten::{self, Flat};
use super::history::{History, Kind};
use super::transfer::{Store, Transfer};
use syntone_plan::dependencies::{cost, post_order};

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
    pub relative_cost: f32,
    /// The notes that it can run in the time of a vector of them.
    pub break_even_notes: f32,
}

/// Passes are numbered by level, and parallel and serial ones take turns.
fn is_serial(level: usize) -> bool {
    level % 2 == 1
}

/// Puts each instruction on the earliest level that it can have.
fn levels(history: &History) -> Vec<usize> {
    let mut levels = vec![0; history.kinds.len()];
    for members in &history.components {
        let needs = members.iter().flat_map(|&index| &history.needs[index]);
        let earliest = needs.map(|&need| levels[need]).max().unwrap_or(0);
        let must_be_serial = history.kinds[members[0]] == Kind::Serial;
        let level = if is_serial(earliest) == must_be_serial { earliest } else { earliest + 1 };
        for &index in members {
            levels[index] = level;
        }
    }
    levels
}

impl Plan {
    pub fn new(kernel: &Kernel, lanes: usize) -> Option<Self> {
        if flatten::size(&kernel.body) > LARGEST {
            return None;
        }
        let Flat { body, registers } = flatten::flatten(kernel);
        let history = History::new(kernel, &body)?;
        let levels = levels(&history);
        let mut plan = Self { registers, ..Self::default() };
        let arrays = plan.add_transfers(&body, &history);
        plan.add_passes(&body, &history, arrays, &levels);
        plan.estimate(kernel, &recurrences(&body, &history, &levels), serial_cycles(&body, &levels), lanes);
        plan.passes.retain(|pass| !pass.body.is_empty());
        Some(plan)
    }

    /// In cycles for each frame, as roughly as for loop fission.
    fn estimate(&mut self, kernel: &Kernel, recurrences: &[f32], serial_cycles: f32, lanes: usize) {
        // Short loops take turns, so only the feedback's own work fills the time for which it waits.
        let waiting_cycles = recurrences.iter().copied().fold(0.0, f32::max) - serial_cycles;
        let plain_cycles = kernel.body.iter().map(issue_cycles).sum::<f32>() + waiting_cycles.max(0.0);

        let mut pass_cycles = 0.0;
        for (pass, &recurrence) in self.passes.iter().zip(recurrences) {
            let length = pass.body.len() as f32;
            pass_cycles += if pass.is_parallel { length / lanes as f32 } else { (length / 2.0).max(recurrence) };
        }
        let transfers = self.before.len() + self.after.len();
        let cycles = pass_cycles + transfers as f32 / 2.0 + 2.0;

        let mut gather_cycles = 0.0;
        visit(&kernel.body, &mut |instruction| {
            if let Instruction::Define(_, Expression::Tap { age: Operand::Register(_), .. } | Expression::Load { .. }) =
                instruction
            {
                gather_cycles += GATHER_CYCLES;
            }
        });
        self.relative_cost = cycles / plain_cycles;
        self.break_even_notes = (CAUTION * plain_cycles + gather_cycles) / cycles;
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

    /// Gives the arrays that they fill and empty, by the instruction that stands for each.
    fn add_transfers(&mut self, body: &[Instruction], history: &History) -> FxHashMap<usize, usize> {
        let mut arrays = FxHashMap::default();
        // For each writer, how many frames back it is read.
        let mut pasts = vec![0; body.len()];
        for &kind in &history.kinds {
            if let Kind::Recalls { writer, frames: frames @ ..STRIDE } = kind {
                pasts[writer] = pasts[writer].max(frames);
            }
        }
        let mut stores = FxHashMap::default();
        for (&resource, writers) in &history.writers {
            for (turn, &writer) in writers.iter().enumerate() {
                let array = self.array(pasts[writer]);
                let frames = pasts[writer];
                let store = Store { memory: resource, turn, turns: writers.len() };
                if frames > 0 {
                    self.before.push(Transfer::Recall { store, frames, to: array - frames });
                }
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
            match transfer {
                Transfer::Output { .. } => self.after.push(transfer),
                _ => self.before.push(transfer),
            }
            arrays.insert(index, self.array(0));
        }
        arrays
    }

    fn add_passes(
        &mut self,
        body: &[Instruction],
        history: &History,
        mut arrays: FxHashMap<usize, usize>,
        levels: &[usize],
    ) {
        let last_level = levels.iter().copied().max().unwrap_or(0);
        self.passes = (0..=last_level).map(|level| Pass { is_parallel: !is_serial(level), body: Vec::new() }).collect();
        let mut definer_of = FxHashMap::<Register, usize>::default();
        for (index, instruction) in body.iter().enumerate() {
            if let Instruction::Define(register, _) = *instruction {
                definer_of.insert(register, index);
            }
        }
        // The last level in which each register was at hand.
        let mut level_of = FxHashMap::<Register, usize>::default();
        // The array in which a register waits for a later pass.
        let mut exports = FxHashMap::<Register, usize>::default();
        for index in order(body, history, &arrays, levels) {
            let level = levels[index];
            for register in registers_read(&body[index]) {
                let Some(&definer) = definer_of.get(&register) else { continue };
                let was_at_hand = level_of.insert(register, level) == Some(level);
                if !was_at_hand {
                    let array = *arrays.entry(definer).or_insert_with(|| {
                        let array = self.array(0);
                        exports.insert(register, array);
                        array
                    });
                    self.passes[level].body.push(Instruction::Define(register, Expression::Input(array)));
                }
            }
            if let Instruction::Define(register, _) = body[index] {
                level_of.insert(register, level);
            }
            self.passes[level].body.push(match (written_value(&body[index]), arrays.get(&index)) {
                (Some(value), Some(&array)) => Instruction::Output(array, value),
                _ => body[index].clone(),
            });
        }
        self.write_exports(exports);
    }

    /// Each is written as soon as it is known, which frees its register.
    fn write_exports(&mut self, mut exports: FxHashMap<Register, usize>) {
        for pass in &mut self.passes {
            for instruction in std::mem::take(&mut pass.body) {
                let defined = if let Instruction::Define(register, _) = instruction { Some(register) } else { None };
                pass.body.push(instruction);
                if let Some(register) = defined
                    && let Some(array) = exports.remove(&register)
                {
                    pass.body.push(Instruction::Output(array, Operand::Register(register)));
                }
            }
        }
    }
}

/// The instructions that the passes are to have, level by level. What a transfer gives is not among them.
fn order(body: &[Instruction], history: &History, arrays: &FxHashMap<usize, usize>, levels: &[usize]) -> Vec<usize> {
    let is_definition = |index: usize| matches!(body[index], Instruction::Define(..));
    let effects = (0..body.len()).filter(|&index| !is_definition(index) && history.kinds[index] != Kind::Needless);
    let mut order = post_order(effects, &history.needs);
    order.retain(|&index| !(is_definition(index) && arrays.contains_key(&index)));
    // Serial code keeps the order of the text, in which it touches memory.
    order.sort_by_key(|&index| (levels[index], if is_serial(levels[index]) { index } else { 0 }));
    order
}

fn registers_read(instruction: &Instruction) -> Vec<Register> {
    let mut registers = Vec::new();
    visit(std::slice::from_ref(instruction), &mut |inner| {
        registers.extend(inner.operands().iter().filter_map(|operand| operand.register()));
    });
    registers
}

fn written_value(instruction: &Instruction) -> Option<Operand> {
    match *instruction {
        Instruction::Set(_, value) | Instruction::Push { value, .. } | Instruction::Output(_, value) => Some(value),
        _ => None,
    }
}

fn issue_cycles(instruction: &Instruction) -> f32 {
    cost(instruction).operations / 2.0
}

fn serial_cycles(body: &[Instruction], levels: &[usize]) -> f32 {
    body.iter().zip(levels).filter(|(_, level)| is_serial(**level)).map(|(serial, _)| issue_cycles(serial)).sum()
}

/// For each level, the cycles of its longest feedback.
fn recurrences(body: &[Instruction], history: &History, levels: &[usize]) -> Vec<f32> {
    let mut recurrences = vec![0f32; levels.iter().max().map_or(0, |last| last + 1)];
    for members in &history.components {
        let level = levels[members[0]];
        if is_serial(level) {
            recurrences[level] = recurrences[level].max(longest_chain(body, history, members));
        }
    }
    recurrences
}

fn longest_chain(body: &[Instruction], history: &History, members: &[usize]) -> f32 {
    let mut members = members.to_vec();
    members.sort_unstable();
    let mut ready = FxHashMap::<usize, f32>::default();
    for index in members {
        let start = history.needs[index].iter().filter_map(|need| ready.get(need).copied()).fold(0.0, f32::max);
        ready.insert(index, start + cost(&body[index]).latency);
    }
    ready.into_values().fold(0.0, f32::max)
}

//! Computes the first samples of a signal at compile time, to fill a table.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fault::{Fallible, fail, over_budget};
use super::number::Number;
use super::primitive::Primitive;
use super::signal::{Signal, SignalId, Signals};
use crate::diagnostic::Code;
use crate::front::budget::{Budget, Overrun};
use crate::limits;

/// So many operations on a table's items count as a step.
const OPERATIONS_IN_A_STEP: u64 = 32;

/// What an item takes while its table is filled and converted, and again for each delay that the filling needs.
const BYTES_FOR_AN_ITEM: usize = 2 * size_of::<Number>();

/// Each operand is the index of an earlier step, apart from that of a `Previous`.
enum Step {
    Constant(Number),
    Fold(Primitive, SmallVec<[usize; 3]>),
    Previous { signal: SignalId, value: Number },
    Delay { signal: usize, frames: usize, history: Vec<Number> },
    Prefix { first: usize, signal: usize, last: Option<Number> },
    Read { table: Rc<[Number]>, index: usize },
    Repeat(Rc<[Number]>),
}

struct Program<'a> {
    signals: &'a Signals,
    budget: &'a mut Budget,
    steps: Vec<Step>,
    indices: FxHashMap<SignalId, usize>,
    /// The `rdtable` or `rwtable` that is being filled, and then those that are waiting for it.
    tables: Vec<SignalId>,
}

/// The contents of an `rdtable` or an `rwtable`.
pub fn contents(signals: &Signals, table: SignalId, budget: &mut Budget) -> Fallible<Rc<[Number]>> {
    fill(signals, vec![table], budget)
}

fn fill(signals: &Signals, tables: Vec<SignalId>, budget: &mut Budget) -> Fallible<Rc<[Number]>> {
    let Signal::Operation(_, inputs) = &signals[tables[0]] else { unreachable!("a table is an operation") };
    let source = inputs[1];
    let origin = signals.places[tables[0]].origin;
    if tables[1..].contains(&tables[0]) {
        return fail(Code::NotConstant, origin, "this table is filled from itself");
    }
    let length = signals.constant(inputs[0]).and_then(|length| usize::try_from(length.int()).ok());
    let Some(length) = length.filter(|&length| length > 0) else {
        return fail(Code::NotConstant, origin, "a table's size must be a constant of at least 1");
    };
    budget.charge(tables.len() as u64);
    let mut program = Program { signals, budget, steps: Vec::new(), indices: FxHashMap::default(), tables };
    let output = program.add(source)?;
    // What a `Previous` reads is added last, since it may depend on that `Previous`.
    let mut feedback = Vec::new();
    let mut index = 0;
    while index < program.steps.len() {
        if let Step::Previous { signal, .. } = program.steps[index] {
            feedback.push((index, program.add(signal)?));
        }
        index += 1;
    }
    let Program { mut steps, budget, .. } = program;
    let arrays = 1 + steps.iter().filter(|step| matches!(step, Step::Delay { .. })).count() as u64;
    budget
        .hold_data(length as u64 * arrays * BYTES_FOR_AN_ITEM as u64)
        .map_err(|overrun| over_budget(overrun, origin))?;
    budget.charge(length as u64 * steps.len() as u64 / OPERATIONS_IN_A_STEP);
    if !budget.can_afford(0) {
        return Err(over_budget(Overrun::Steps, origin));
    }
    let mut values = vec![Number::ZERO; steps.len()];
    let run_frame = |frame: usize| {
        for (index, step) in steps.iter_mut().enumerate() {
            values[index] = step.run(frame, &values);
        }
        for &(reader, source) in &feedback {
            if let Step::Previous { value, .. } = &mut steps[reader] {
                *value = values[source];
            }
        }
        values[output]
    };
    Ok((0..length).map(run_frame).collect())
}

impl Step {
    fn run(&mut self, frame: usize, values: &[Number]) -> Number {
        match self {
            Self::Constant(value) | Self::Previous { value, .. } => *value,
            Self::Fold(primitive, operands) => {
                let folded = match operands[..] {
                    [only] => primitive.fold_one(values[only]),
                    [left, right] => primitive.fold_two(values[left], values[right]),
                    _ => primitive.fold(&SmallVec::<[Number; 4]>::from_iter(operands.iter().map(|&own| values[own]))),
                };
                // What cannot be folded, such as `attach`, passes its first input on.
                folded.unwrap_or(values[operands[0]])
            }
            Self::Delay { signal, frames, history } => {
                history.push(values[*signal]);
                frame.checked_sub(values[*frames].int().max(0) as usize).map_or(Number::ZERO, |then| history[then])
            }
            Self::Prefix { first, signal, last } => last.replace(values[*signal]).unwrap_or(values[*first]),
            Self::Read { table, index } => table[(values[*index].int().max(0) as usize).min(table.len() - 1)],
            Self::Repeat(numbers) => numbers[frame % numbers.len()],
        }
    }
}

impl Program<'_> {
    fn add(&mut self, id: SignalId) -> Fallible<usize> {
        if let Some(&index) = self.indices.get(&id) {
            return Ok(index);
        }
        self.budget.charge(1);
        let signals = self.signals;
        let step = match &signals[id] {
            &Signal::Feedback(recursion) => return self.add(signals.recursions[recursion]),
            &Signal::Meter(_, signal) => return self.add(signal),
            &Signal::Constant(number) => Step::Constant(number),
            Signal::Waveform(numbers) => Step::Repeat(numbers.clone()),
            Signal::Operation(primitive, inputs) if *primitive != Primitive::WriteTable => {
                limits::with_stack(|| self.operation(id, *primitive, inputs))?
            }
            _ => {
                let message = "a table is filled at compile time, so it cannot depend on an input, a widget, a sound file or an `rwtable`";
                return fail(Code::NotConstant, signals.places[self.tables[0]].origin, message);
            }
        };
        self.steps.push(step);
        self.indices.insert(id, self.steps.len() - 1);
        Ok(self.steps.len() - 1)
    }

    fn operation(&mut self, id: SignalId, primitive: Primitive, inputs: &[SignalId]) -> Fallible<Step> {
        Ok(match primitive {
            Primitive::Mem => Step::Previous { signal: inputs[0], value: Number::ZERO },
            Primitive::Delay => {
                Step::Delay { signal: self.add(inputs[0])?, frames: self.add(inputs[1])?, history: Vec::new() }
            }
            Primitive::Prefix => Step::Prefix { first: self.add(inputs[0])?, signal: self.add(inputs[1])?, last: None },
            Primitive::ReadTable => Step::Read {
                index: self.add(inputs[2])?,
                table: fill(self.signals, [&[id], &self.tables[..]].concat(), self.budget)?,
            },
            _ => Step::Fold(primitive, inputs.iter().map(|&input| self.add(input)).collect::<Fallible<_>>()?),
        })
    }
}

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
const OPERATIONS_IN_A_STEP: usize = 32;

/// What each table costs, whatever its size.
const TABLE_STEPS: u64 = 1000;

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
}

pub fn fill(signals: &Signals, length: SignalId, source: SignalId, budget: &mut Budget) -> Fallible<Rc<[Number]>> {
    let origin = signals.places[source].origin;
    let Some(length) =
        signals.constant(length).and_then(|length| usize::try_from(length.int()).ok()).filter(|&length| length > 0)
    else {
        return fail(
            Code::NotConstant,
            signals.places[length].origin,
            "a table's size must be a constant of at least 1",
        );
    };
    budget.hold_data((length * size_of::<Number>()) as u64).map_err(|overrun| over_budget(overrun, origin))?;
    // A table may be filled from itself, through feedback.
    budget.charge(TABLE_STEPS);
    if !budget.can_afford(0) {
        return Err(over_budget(Overrun::Steps, origin));
    }
    let mut program = Program { signals, budget, steps: Vec::new(), indices: FxHashMap::default() };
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
    budget.charge((length * steps.len() / OPERATIONS_IN_A_STEP) as u64);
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
                let inputs: SmallVec<[Number; 4]> = operands.iter().map(|&operand| values[operand]).collect();
                primitive.fold(&inputs).unwrap_or(inputs[0])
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
        let signals = self.signals;
        let step = match &signals[id] {
            &Signal::Feedback(recursion) => return self.add(signals.recursions[recursion]),
            &Signal::Meter(_, signal) => return self.add(signal),
            &Signal::Constant(number) => Step::Constant(number),
            Signal::Waveform(numbers) => Step::Repeat(numbers.clone()),
            Signal::Operation(primitive, inputs) if *primitive != Primitive::WriteTable => {
                limits::with_stack(|| self.operation(*primitive, inputs))?
            }
            _ => {
                let message = "a table is filled at compile time, so it cannot depend on an input, a widget, a sound file or an `rwtable`";
                return fail(Code::NotConstant, signals.places[id].origin, message);
            }
        };
        self.steps.push(step);
        self.indices.insert(id, self.steps.len() - 1);
        Ok(self.steps.len() - 1)
    }

    fn operation(&mut self, primitive: Primitive, inputs: &[SignalId]) -> Fallible<Step> {
        Ok(match primitive {
            Primitive::Mem => Step::Previous { signal: inputs[0], value: Number::ZERO },
            Primitive::Delay => {
                Step::Delay { signal: self.add(inputs[0])?, frames: self.add(inputs[1])?, history: Vec::new() }
            }
            Primitive::Prefix => Step::Prefix { first: self.add(inputs[0])?, signal: self.add(inputs[1])?, last: None },
            Primitive::ReadTable => Step::Read {
                index: self.add(inputs[2])?,
                table: fill(self.signals, inputs[0], inputs[1], self.budget)?,
            },
            _ => Step::Fold(primitive, inputs.iter().map(|&input| self.add(input)).collect::<Fallible<_>>()?),
        })
    }
}

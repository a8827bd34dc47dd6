//! The one rule by which every operator and call meets lists and blocks: open inputs make a block, and lists are
//! taken item by item.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Elaborator;
use super::call::Callee;
use super::value::{BlockKind, Signal, Site, Value};
use crate::diagnostic::{Code, count};
use crate::graph::operator::Operator;
use crate::graph::origin::Origin;

#[derive(Clone)]
pub enum Operation {
    Operator(Operator),
    Previous,
    Delay,
    /// `[list, index]`
    Index,
    /// `[list, start]` or `[list, start, end]`
    Slice,
    /// `[index, items...]`
    Choose,
    /// With the position of the parameter that each argument is for.
    Call(Callee, Rc<[usize]>),
    /// Feeds the arguments to a block.
    Feed(Value),
}

#[derive(Clone, Debug)]
pub struct Argument {
    pub value: Value,
    pub origin: Origin,
    pub pass: Pass,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// One signal at a time.
    Each,
    /// A list as it is. A block is first given its inputs.
    List,
    /// All its signals together. Whatever is open in it is first given its inputs.
    Channels,
    /// As it is.
    Whole,
}

impl Argument {
    pub fn new(value: Value, origin: Origin) -> Self {
        Self { value, origin, pass: Pass::Each }
    }

    pub fn passed(self, pass: Pass) -> Self {
        Self { pass, ..self }
    }

    pub fn with(&self, value: Value) -> Self {
        Self { value, ..*self }
    }

    /// Whether its inputs become inputs of the operation.
    pub fn is_lifted(&self) -> bool {
        matches!(self.pass, Pass::Each | Pass::Channels)
            || self.pass == Pass::List && matches!(self.value, Value::Block(_))
    }

    fn length(&self) -> Option<usize> {
        match &self.value {
            Value::List(list) if self.pass == Pass::Each => Some(list.len()),
            _ => None,
        }
    }
}

impl Elaborator<'_> {
    pub(super) fn apply(&mut self, operation: &Operation, mut arguments: Vec<Argument>, site: Site) -> Value {
        let mut inputs = 0usize;
        for argument in arguments.iter_mut().filter(|argument| argument.is_lifted()) {
            argument.value = self.force_all(argument.value.clone(), site);
            inputs = inputs.saturating_add(self.inputs(&argument.value));
        }
        if inputs > 0 {
            return self.block(BlockKind::Apply(operation.clone(), arguments.into()), inputs, site);
        }
        self.map(operation, &arguments, site)
    }

    fn map(&mut self, operation: &Operation, arguments: &[Argument], site: Site) -> Value {
        let mut lists = arguments.iter().filter_map(|argument| Some((argument, argument.length()?)));
        let Some((first, length)) = lists.next() else { return self.perform(operation, arguments, site) };
        if let Some(table) = self.choose_table(operation, arguments, site) {
            return table;
        }
        if let Some((other, other_length)) = lists.find(|&(_, other)| other != length) {
            let message = format!("a list of {} meets a list of {other_length}", count(length, "item"));
            let mut diagnostic = self.diagnostic(Code::Length, other.origin, message);
            if diagnostic.label.is_none() && first.origin != other.origin {
                diagnostic =
                    diagnostic.label(count(other_length, "item")).related(first.origin.span, count(length, "item"));
            }
            return self.fail(diagnostic.help("lists are paired item by item, so their lengths must agree"), site);
        }
        if let Some(mapped) = self.map_lazily(operation, arguments, length, site) {
            return mapped;
        }
        if let Some(table) = self.map_in_bulk(operation, arguments, site) {
            return table;
        }
        let mut results = Vec::new();
        let mut items = arguments.to_vec();
        for index in 0..length {
            for (item, argument) in items.iter_mut().zip(arguments) {
                if let (Value::List(list), Pass::Each) = (&argument.value, argument.pass) {
                    item.value = self.item(list, index, site);
                }
            }
            self.budget.charge(arguments.len() as u64 / 4);
            results.push(self.nested(site, |this| this.map(operation, &items, site)));
            if self.stopped.is_some() {
                return self.unknown(site);
            }
        }
        let result = self.list(results, site);
        let is_function = matches!(operation, Operation::Call(Callee::Function(..), _) | Operation::Feed(_));
        if is_function && length == 2 && items.iter().all(|item| item.length().is_none()) {
            self.note_run_on_each_side(&result, site);
        }
        result
    }

    /// Carries out an operation whose arguments are single signals, or are passed whole.
    fn perform(&mut self, operation: &Operation, arguments: &[Argument], site: Site) -> Value {
        let takes_signals = !matches!(operation, Operation::Call(..) | Operation::Index | Operation::Slice);
        if takes_signals && let Some(text) = arguments.iter().find(|argument| matches!(argument.value, Value::Text(_)))
        {
            return self.operate_on_text(operation, arguments, text, site).into();
        }
        let signal = |argument: &Argument| match argument.value {
            Value::Signal(signal) => Some(signal),
            _ => None,
        };
        let signals: SmallVec<[Signal; 3]> = arguments.iter().filter_map(signal).collect();
        match operation {
            Operation::Operator(operator) => self.checked_operator(*operator, signals, arguments, site).into(),
            Operation::Previous => self.previous(signals[0], site).into(),
            Operation::Delay => self.delay(signals[0], (signals[1], arguments[1].origin), site).into(),
            Operation::Index => self.index(&arguments[0], &arguments[1], site),
            Operation::Slice => self.slice(arguments, site).unwrap_or_else(|| self.unknown(site)),
            Operation::Choose => self.choose(signals[0], &signals[1..], site).into(),
            Operation::Call(callee, positions) => self.invoke(*callee, positions, arguments, site),
            Operation::Feed(block) => {
                let outputs = self.connect(block, &signals, site);
                self.bundle(outputs, site)
            }
        }
    }
}

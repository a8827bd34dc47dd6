//! Arithmetic on a long table and a signal, as in `table * gain`.
//!
//! It is done on the item that is looked up, so that it costs the same however long the table is.

use std::rc::Rc;

use super::Elaborator;
use super::apply::{Argument, Operation};
use super::call::Callee;
use super::value::{List, Signal, Site, Value};
use crate::graph::Poison;
use crate::graph::origin::Origin;
use crate::resolve::builtin::Builtin;

/// A shorter list is more often used whole, as the partials of a tone are.
const SHORTEST: usize = 64;
/// Each look-up does them all again.
const MOST_OPERATIONS: usize = 32;

pub struct Mapped {
    operation: Operation,
    /// Single signals, and flat lists of this length.
    pub arguments: Vec<Argument>,
    origin: Origin,
    pub length: usize,
    operations: usize,
}

impl std::fmt::Debug for Mapped {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_list().entries(&self.arguments).finish()
    }
}

impl Elaborator<'_> {
    pub(super) fn map_lazily(
        &mut self,
        operation: &Operation,
        arguments: &[Argument],
        length: usize,
        site: Site,
    ) -> Option<Value> {
        if length < SHORTEST || !self.is_arithmetic(operation) {
            return None;
        }
        let mut operations = 1;
        let mut is_constant = true;
        for argument in arguments {
            match &argument.value {
                Value::Signal(signal) if self.poison(*signal) == Poison::None => {
                    is_constant &= signal.constant().is_some();
                }
                Value::List(List::Table(_)) => {}
                Value::List(List::Chosen(chosen)) if chosen.shortest == chosen.longest => is_constant = false,
                Value::List(List::Mapped(inner)) => {
                    operations += inner.operations;
                    is_constant = false;
                }
                _ => return None,
            }
        }
        if is_constant || operations > MOST_OPERATIONS {
            return None;
        }
        let origin = site.origin;
        let mapped = Mapped { operation: operation.clone(), arguments: arguments.into(), origin, length, operations };
        Some(Value::List(List::Mapped(Rc::new(mapped))))
    }

    /// Whether it has no memory, and means the same for a signal as for a constant.
    pub(super) fn is_arithmetic(&self, operation: &Operation) -> bool {
        match *operation {
            Operation::Operator(_) => true,
            Operation::Call(Callee::Builtin(entry), _) => matches!(entry.builtin, Builtin::Operator(_)),
            Operation::Call(Callee::Function(function, _), _) => {
                self.resolved.name(function) == "mix"
                    && self.sources.in_library(self.resolved.variables[function].name.span)
            }
            _ => false,
        }
    }

    /// A constant index must lie within the list.
    pub(super) fn mapped_item(&mut self, mapped: &Mapped, index: Signal, site: Site) -> Value {
        let site = site.at(mapped.origin);
        let index = Argument::new(index.into(), site.origin);
        let item = |argument: &Argument| match argument.value {
            Value::List(_) => argument.with(self.index(argument, &index, site)),
            _ => argument.clone(),
        };
        let items = mapped.arguments.iter().map(item).collect();
        self.apply(&mapped.operation, items, site)
    }

    /// The same arithmetic on other tables, unless their lengths differ.
    pub(super) fn map_again(&mut self, mapped: &Mapped, arguments: Vec<Argument>, site: Site) -> Option<List> {
        let mut lengths = Vec::new();
        for argument in &arguments {
            match &argument.value {
                Value::List(List::Chosen(chosen)) => lengths.extend([chosen.shortest, chosen.longest]),
                Value::List(list) => lengths.push(list.len()),
                _ => {}
            }
        }
        if lengths.iter().any(|&length| length != lengths[0]) {
            return None;
        }
        if let Value::List(list) = self.apply(&mapped.operation, arguments, site.at(mapped.origin)) {
            Some(list)
        } else {
            None
        }
    }
}

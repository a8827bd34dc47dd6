//! Gives an editor the value of one variable.

use super::Elaborator;
use super::value::{List, Value};
use crate::constant::{Type, Unit};
use crate::graph::NodeId;
use crate::resolve::{Role, VariableId};

pub enum Inspected {
    /// With the unit that all have, if there is one.
    Signals(Vec<NodeId>, Option<Unit>),
    /// With its length.
    Table(Type, usize),
    Text,
    /// The number of its inputs.
    Block(usize),
}

impl Elaborator<'_> {
    pub(super) fn inspect(&mut self, variable: VariableId) -> Option<Inspected> {
        let declared = &self.resolved.variables[variable];
        let frame = self.first_instance(declared.scope).filter(|_| !matches!(declared.role, Role::Function { .. }))?;
        let site = frame.site(declared.name.span);
        let value = self.variable(variable, frame, site);
        let value = self.force_all(value, site);
        self.run_deferred();
        Some(match (self.inputs(&value), &value) {
            (_, Value::List(List::Table(table))) => Inspected::Table(table.ty, table.length),
            (_, Value::Text(_)) => Inspected::Text,
            (0, _) => {
                let signals = self.channels(&value, site);
                let unit = signals.first()?.unit.filter(|&unit| signals.iter().all(|signal| signal.unit == Some(unit)));
                Inspected::Signals(signals.into_iter().map(|signal| self.node_of(signal, site)).collect(), unit)
            }
            (inputs, _) => Inspected::Block(inputs),
        })
    }
}

//! Expands what nothing uses, with unknown inputs, to find the errors that do not depend on them.

use std::collections::VecDeque;

use cranelift_entity::EntitySet;

use super::Elaborator;
use super::environment::EnvironmentId;
use super::mode::Mode;
use super::value::{Site, Value};
use crate::graph::Poison;
use crate::resolve::{Role, VariableId};

/// The definitions that wait until the patch itself is done.
#[derive(Default)]
pub struct Unused {
    queue: VecDeque<(VariableId, EnvironmentId)>,
    seen: EntitySet<VariableId>,
}

impl Unused {
    /// Each is checked only in the first environment that has it.
    pub fn add(&mut self, variable: VariableId, environment: EnvironmentId) {
        if self.seen.insert(variable) {
            self.queue.push_back((variable, environment));
        }
    }
}

impl Elaborator<'_> {
    pub(super) fn check_unused(&mut self) {
        while let Some((variable, environment)) = self.pending.unused.queue.pop_front() {
            self.in_mode(Mode { is_checking_unused: true, ..self.mode }, |this| {
                this.check_definition(variable, environment)
            });
        }
    }

    fn check_definition(&mut self, variable: VariableId, environment: EnvironmentId) {
        let frame = self.heap.environments[environment].frame;
        let site = frame.site(self.resolved.variables[variable].name.span);
        if let Role::Function { .. } = self.resolved.variables[variable].role {
            self.call_with_unknowns(variable, environment, site);
        } else {
            let value = self.variable(variable, frame, site);
            self.exercise(value, site);
        }
        self.run_deferred();
    }

    /// Expands every part of a value that is not otherwise needed.
    pub(super) fn exercise(&mut self, value: Value, site: Site) {
        let value = self.force_all(value, site);
        let count = self.inputs(&value);
        if count > 0 && self.spend(count as u64, site) {
            let inputs = vec![self.unknown_signal(Poison::Value, site); count];
            self.connect(&value, &inputs, site);
        }
    }
}

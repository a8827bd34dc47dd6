//! Works out an expression again with other values for some of its nodes: the states of an `ode`, or a loop's index.

use rustc_hash::FxHashMap;

use super::lower::Lowerer;
use crate::graph::NodeId;
use crate::limits;
use crate::math::Number;

/// The nodes that get other values, and the arithmetic on them.
pub(super) struct Variables {
    /// What a message about too many operations points at.
    owner: NodeId,
    /// Whether each node that has been looked at depends on a variable.
    is_dependent: FxHashMap<NodeId, bool>,
}

impl Variables {
    pub fn new(owner: NodeId, variables: &[NodeId]) -> Self {
        Self { owner, is_dependent: variables.iter().map(|&variable| (variable, true)).collect() }
    }
}

/// The values of the variables, and of what has been worked out from them.
pub(super) type Values<'a> = FxHashMap<NodeId, Number<'a>>;

impl<'a> Lowerer<'a> {
    fn depends_on(&self, id: NodeId, variables: &mut Variables) -> bool {
        if let Some(&known) = variables.is_dependent.get(&id) {
            return known;
        }
        let mut any_operand = || self.value_operands(id).iter().any(|&operand| self.depends_on(operand, variables));
        let depends = self.graph.nodes[id].kind.is_pure() && limits::with_stack(&mut any_operand);
        *variables.is_dependent.entry(id).or_insert(depends)
    }

    /// Arithmetic on the variables is done again. Everything else keeps its value for the sample.
    pub fn substituted(&mut self, id: NodeId, values: &mut Values<'a>, variables: &mut Variables) -> Number<'a> {
        if let Some(&value) = values.get(&id) {
            return value;
        }
        if !self.depends_on(id, variables) || self.is_overflowing(variables.owner) {
            return self.value(id);
        }
        let operands = self.value_operands(id).iter();
        let operands: Vec<Number> =
            operands.map(|&operand| limits::with_stack(|| self.substituted(operand, values, variables))).collect();
        let value = self.on_behalf_of(id, |this| this.combine(id, &operands));
        *values.entry(id).or_insert(value)
    }

    pub fn sum(&mut self, id: NodeId) -> Number<'a> {
        let [count, index, term] = [0, 1, 2].map(|position| self.graph.nodes[id].operands[position]);
        let count = self.value(count).clamp(1, limits::TERMS);
        let counter = self.scratch(self.number(0));
        let total = self.scratch(self.number(0f32));
        self.repeat(count, None, |this, _| {
            let turn = this.get(counter);
            let mut values = Values::from_iter([(index, turn)]);
            let term = this.substituted(term, &mut values, &mut Variables::new(id, &[index]));
            this.set(total, this.get(total) + term.float());
            this.set(counter, turn + 1);
        });
        self.get(total)
    }
}

//! Folds a change of sign into the sum that reads it, which takes a step off the critical path of many filters.
//!
//! ```text
//! before            after
//! x + y * -1        x - y
//! x - -y            x + y
//! ```

use rustc_hash::FxHashMap;

use crate::ir::{Op, Operand};

#[derive(Default)]
pub struct Negations {
    /// By result, the value whose sign was changed.
    originals: FxHashMap<Operand, Operand>,
}

impl Negations {
    pub fn note(&mut self, result: Operand, op: Op, operands: &[Operand]) {
        let original = match (op, operands) {
            (Op::Negate, &[value]) => value,
            (Op::Multiply, &[value, Operand::Constant(factor)]) if factor.to_f64() == -1.0 => value,
            _ => return,
        };
        self.originals.insert(result, original);
    }

    /// An equal operation, which reads the original.
    pub fn fold(&self, op: Op, operands: &[Operand]) -> Option<(Op, [Operand; 2])> {
        let with = |op: Op, kept: Operand, negated: Operand| Some((op, [kept, *self.originals.get(&negated)?]));
        match (op, operands) {
            (Op::Add, &[first, second]) => {
                with(Op::Subtract, first, second).or_else(|| with(Op::Subtract, second, first))
            }
            (Op::Subtract, &[first, second]) => with(Op::Add, first, second),
            _ => None,
        }
    }
}

//! Bounds on the size of floats that come from ints, such as the phase of an oscillator.

use rustc_hash::FxHashMap;

use crate::ir::{Op, Operand};

#[derive(Default)]
pub struct Magnitudes {
    /// Of values that are never NaN or -0.
    bounds: FxHashMap<Operand, f32>,
    /// What each `Round` of a value within a half of 0 has rounded.
    roundings: FxHashMap<Operand, Operand>,
}

impl Magnitudes {
    pub fn note(&mut self, result: Operand, op: Op, operands: &[Operand]) {
        match (op, operands) {
            (Op::ToFloat, _) => _ = self.bounds.insert(result, -(i32::MIN as f32)),
            (Op::Multiply, [value, Operand::Constant(factor)])
                if let Some(&bound) = self.bounds.get(value)
                    && bound == -(i32::MIN as f32)
                    && (1e-30..1.0).contains(&factor.to_f32()) =>
            {
                self.bounds.insert(result, bound * factor.to_f32());
            }
            (Op::Round, &[value]) if self.bounds.get(&value).is_some_and(|&bound| bound <= 0.5) => {
                self.roundings.insert(result, value);
            }
            _ => {}
        }
    }

    /// `x - round(x)` is `x` if that is small.
    pub fn simplify(&self, op: Op, operands: &[Operand]) -> Option<Operand> {
        (op == Op::Subtract && self.roundings.get(&operands[1]) == Some(&operands[0])).then(|| operands[0])
    }
}

//! Faust's meaning for each primitive that is no table.

use super::{Lowerer, constant};
use crate::constant::Constant;
use crate::faust::primitive::Primitive;
use crate::front::builder::Term;
use crate::graph::Kind;
use crate::graph::operator::Operator;

/// A whole power up to this is computed by multiplying, which keeps an int an int.
const MOST_FACTORS: i32 = 8;

impl Lowerer<'_> {
    pub fn operation(&mut self, primitive: Primitive, inputs: &[Term]) -> Term {
        use Primitive::*;
        let x = inputs[0];
        let operator = match primitive {
            Add => Operator::Add,
            Subtract => Operator::Subtract,
            Multiply => Operator::Multiply,
            Divide => Operator::Divide,
            Less => Operator::Less,
            LessOrEqual => Operator::LessOrEqual,
            Greater => Operator::Greater,
            GreaterOrEqual => Operator::GreaterOrEqual,
            Equal => Operator::Equal,
            NotEqual => Operator::NotEqual,
            Int => Operator::Int,
            Float => Operator::Float,
            Abs => Operator::Abs,
            Min => Operator::Min,
            Max => Operator::Max,
            Floor => Operator::Floor,
            Ceil => Operator::Ceil,
            Sqrt => Operator::Sqrt,
            Exp => Operator::Exp,
            Log => Operator::Log,
            Log10 => Operator::Log10,
            Sin => Operator::Sin,
            Cos => return self.cosine(x),
            Tan => Operator::Tan,
            Asin => Operator::Asin,
            Acos => Operator::Acos,
            Atan => Operator::Atan,
            Atan2 => Operator::Atan2,
            Tanh => Operator::Tanh,
            Rint => Operator::Round,
            And => return self.on_ints(Operator::BitAnd, inputs),
            Or => return self.on_ints(Operator::BitOr, inputs),
            Xor => return self.on_ints(Operator::Xor, inputs),
            ShiftLeft => return self.on_ints(Operator::ShiftLeft, inputs),
            ShiftRight => return self.on_ints(Operator::ShiftRight, inputs),
            Attach => return x,
            Mem => return self.add(Kind::Previous, inputs),
            Delay => {
                let frames = self.apply(Operator::Int, &[inputs[1]]);
                return self.add(Kind::Tap, &[x, frames]);
            }
            Prefix => {
                let has_begun = self.add(Kind::Previous, &[constant(true)]);
                let delayed = self.add(Kind::Previous, &[inputs[1]]);
                return self.apply(Operator::Select, &[has_begun, delayed, x]);
            }
            Select2 => return self.select(x, 0, inputs[1], inputs[2]),
            Select3 => {
                let later = self.select(x, 1, inputs[2], inputs[3]);
                return self.select(x, 0, inputs[1], later);
            }
            Power => return self.power(x, inputs[1]),
            Remainder => return self.remainder(x, inputs[1]),
            Fmod => {
                let x = self.apply(Operator::Float, &[x]);
                return self.remainder(x, inputs[1]);
            }
            NearestRemainder => {
                let quotient = self.apply(Operator::Divide, inputs);
                let quotient = self.apply(Operator::Round, &[quotient]);
                let multiple = self.apply(Operator::Multiply, &[quotient, inputs[1]]);
                return self.apply(Operator::Subtract, &[x, multiple]);
            }
            AssertBounds => return self.add(Kind::Within, &[inputs[2], inputs[0], inputs[1]]),
            Lowest | Highest => {
                let range = self.shared.bounds.of(x, self.graph).range;
                return constant(if primitive == Lowest { range.low } else { range.high } as f32);
            }
            ReadTable | WriteTable | Control | Enable => unreachable!("`make_term` takes it"),
        };
        self.apply(operator, inputs)
    }

    fn on_ints(&mut self, operator: Operator, inputs: &[Term]) -> Term {
        let ints = [inputs[0], inputs[1]].map(|input| self.apply(Operator::Int, &[input]));
        self.apply(operator, &ints)
    }

    fn select(&mut self, selector: Term, index: i32, chosen: Term, otherwise: Term) -> Term {
        let selector = self.apply(Operator::Int, &[selector]);
        let is_chosen = self.apply(Operator::Equal, &[selector, constant(index)]);
        self.apply(Operator::Select, &[is_chosen, chosen, otherwise])
    }

    /// Faust's filters and oscillators take their poles from the cosine of a small angle, where every bit counts.
    /// `1 - 2 sin²(x / 2)` is correctly rounded there.
    fn cosine(&mut self, angle: Term) -> Term {
        let half = self.apply(Operator::Multiply, &[angle, constant(0.5f32)]);
        let sine = self.apply(Operator::Sin, &[half]);
        let square = self.apply(Operator::Multiply, &[sine, sine]);
        let twice = self.apply(Operator::Add, &[square, square]);
        self.apply(Operator::Subtract, &[constant(1f32), twice])
    }

    fn power(&mut self, base: Term, exponent: Term) -> Term {
        match exponent.constant().and_then(Constant::whole) {
            Some(factors @ 1..=MOST_FACTORS) => {
                (1..factors).fold(base, |product, _| self.apply(Operator::Multiply, &[product, base]))
            }
            _ => self.apply(Operator::Power, &[base, exponent]),
        }
    }

    /// As in C, it has the sign of the dividend.
    fn remainder(&mut self, dividend: Term, divisor: Term) -> Term {
        let sizes = [dividend, divisor].map(|term| self.apply(Operator::Abs, &[term]));
        let size = self.apply(Operator::Remainder, &sizes);
        let is_negative = self.apply(Operator::Less, &[dividend, constant(0)]);
        let negated = self.apply(Operator::Negate, &[size]);
        self.apply(Operator::Select, &[is_negative, negated, size])
    }
}

//! The language's operators in terms of the basic operations.
//!
//! The same code folds constants and writes instructions, so the two cannot differ by a bit. The polynomials are
//! minimax fits of the relative error. No result depends on the sign or payload of a NaN, where processors differ.

mod derivative;
mod exponential;
mod number;
mod trigonometry;

use smallvec::SmallVec;

pub use self::derivative::derivative;
pub use self::number::{Number, Sink};
pub use self::trigonometry::near_tangent;
use crate::constant::{Constant, Type};
use crate::graph::operator::Operator;
use crate::ir::{Op, Operand};

pub const PCM16_SCALE: f32 = 32768.0;

struct ConstantsOnly;

impl Sink for ConstantsOnly {
    fn emit(&self, op: Op, _: &[Operand]) -> Operand {
        unreachable!("{op:?} of constants always folds")
    }
}

pub fn fold(operator: Operator, operands: &[Constant]) -> Constant {
    let operands: SmallVec<[Number; 3]> =
        operands.iter().map(|&operand| Number::new(&ConstantsOnly, operand)).collect();
    expand(operator, &operands).constant().expect("constants give a constant")
}

/// The steps of compile-time evaluation that folding it counts as, beyond the one for any expression.
pub fn cost(operator: Operator) -> u64 {
    use Operator::*;
    match operator {
        Power => 6,
        Sin | SinCycles | Cos | Tan | Asin | Acos | Atan | Atan2 | Tanh | Exp | Exp2 | Log | Log2 | Log10 => 2,
        _ => 0,
    }
}

/// The operands widened to the type in which the operator works.
fn widened<'a>(operator: Operator, operands: &[Number<'a>]) -> [Number<'a>; 3] {
    let ty = operator.works_in(operands.iter().map(|operand| operand.ty()));
    let widen =
        |index: usize| if operator == Operator::Select && index == 0 { operands[0] } else { operands[index].widen(ty) };
    [0, 1, 2].map(|index| widen(index.min(operands.len() - 1)))
}

pub fn expand<'a>(operator: Operator, operands: &[Number<'a>]) -> Number<'a> {
    // The library writes `gate > 0` so as to take any type, and for a bool that should cost nothing.
    if operator == Operator::Greater
        && operands[0].ty() == Type::Bool
        && operands[1].constant().and_then(Constant::whole) == Some(0)
    {
        return operands[0];
    }
    let [x, y, z] = widened(operator, operands);
    match operator {
        Operator::Add => x + y,
        Operator::Subtract => x - y,
        Operator::Multiply => x * y,
        Operator::Divide => x / y,
        Operator::Remainder if x.ty() == Type::Int => int_remainder(x, y),
        Operator::Remainder => float_remainder(x, y),
        Operator::Power => exponential::power(x, y),
        Operator::Negate => -x,
        Operator::ShiftLeft => x << y,
        Operator::ShiftRight => x >> y,
        Operator::BitAnd | Operator::And => x & y,
        Operator::BitOr | Operator::Or => x | y,
        Operator::Xor => x ^ y,
        Operator::Not => !x,
        Operator::Less => x.less(y),
        Operator::LessOrEqual => y.at_least(x),
        Operator::Greater => x.greater(y),
        Operator::GreaterOrEqual => x.at_least(y),
        Operator::Equal => x.equals(y),
        Operator::NotEqual => !x.equals(y),
        Operator::Select => x.select(y, z),
        Operator::Sin => trigonometry::sine(x),
        Operator::SinCycles => trigonometry::sine_of_cycles(x),
        Operator::Cos => trigonometry::cosine(x),
        Operator::Tan => trigonometry::tangent(x),
        Operator::Asin => trigonometry::angle(x, trigonometry::other_leg(x)),
        Operator::Acos => trigonometry::angle(trigonometry::other_leg(x), x),
        Operator::Atan => trigonometry::angle(x, x.whole(1)),
        Operator::Atan2 => trigonometry::angle(x, y),
        Operator::Tanh => exponential::hyperbolic_tangent(x),
        Operator::Exp => exponential::exp(x),
        Operator::Exp2 => exponential::exp2(x),
        Operator::Log => exponential::logarithm(x, std::f64::consts::E),
        Operator::Log2 => exponential::logarithm(x, 2.0),
        Operator::Log10 => exponential::logarithm(x, 10.0),
        Operator::Sqrt => x.unary(Op::SquareRoot),
        Operator::Abs => x.abs(),
        Operator::Sign => x.greater(x.whole(0)).select(x.whole(1), x.less(x.whole(0)).select(x.whole(-1), x.whole(0))),
        Operator::Floor => x.unary(Op::Floor),
        Operator::Ceil => x.unary(Op::Ceiling),
        Operator::Round => x.round(),
        // Just under 0, the difference rounds up to 1.
        Operator::Fract => x.with(1f32.next_down()).min(x - x.unary(Op::Floor)),
        Operator::Min if x.ty() == Type::Bool => x & y,
        Operator::Max if x.ty() == Type::Bool => x | y,
        Operator::Clamp if x.ty() == Type::Bool => x & z | y,
        Operator::Min => x.min(y),
        Operator::Max => x.max(y),
        Operator::Clamp => x.clamp(y, z),
        Operator::Int if x.ty() == Type::Float => x.unary(Op::ToInt),
        Operator::Int | Operator::Float => x,
        Operator::Div => x.binary(Op::Quotient, y),
        Operator::Pcm16 => from_pcm16(to_pcm16(x)),
    }
}

pub fn to_pcm16(x: Number) -> Number {
    (x * PCM16_SCALE).round().unary(Op::ToInt).clamp(i32::from(i16::MIN), i32::from(i16::MAX))
}

pub fn from_pcm16(x: Number) -> Number {
    x.float() / PCM16_SCALE
}

fn int_remainder<'a>(x: Number<'a>, y: Number<'a>) -> Number<'a> {
    match y.constant().and_then(Constant::whole) {
        Some(divisor @ 1..) if divisor.count_ones() == 1 => x & (divisor - 1),
        _ => y.equals(0).select(0, x - x.binary(Op::Quotient, y) * y),
    }
}

fn float_remainder<'a>(x: Number<'a>, y: Number<'a>) -> Number<'a> {
    let is_mirrored = y.less(0f32);
    let period = y.abs();
    let x = is_mirrored.select(-x, x);
    let rest = x - (x / period).unary(Op::Floor) * period;
    // Rounding can leave the result just outside the period.
    let rest = rest.less(0f32).select(rest + period, rest);
    let is_zero = rest.less(0f32) | rest.at_least(period) | y.equals(0f32);
    is_zero.select(0f32, is_mirrored.select(-rest, rest))
}

/// The item at an index, which is clamped. `first` is the index of `items[0]`.
pub fn choose<'a>(index: Number<'a>, items: &[Number<'a>], first: usize) -> Number<'a> {
    if let [only] = items {
        return *only;
    }
    let (lower, upper) = items.split_at(items.len() / 2);
    let middle = first + lower.len();
    let lower = choose(index, lower, first);
    let upper = choose(index, upper, middle);
    index.less(middle as i32).select(lower, upper)
}

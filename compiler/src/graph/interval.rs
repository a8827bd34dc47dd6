//! The values that a signal can take, and what each operator does to them.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::constant::Type;
use crate::graph::operator::Operator;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
    pub may_be_nan: bool,
    /// Whether it rests on an `Unknown` node.
    pub is_unknown: bool,
}

impl Interval {
    pub const ZERO: Self = Self::new(0.0, 0.0);
    pub const ANY: Self = Self { may_be_nan: true, ..Self::new(f64::NEG_INFINITY, f64::INFINITY) };
    pub const UNKNOWN: Self = Self { is_unknown: true, ..Self::ANY };

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high, may_be_nan: false, is_unknown: false }
    }

    /// The smallest interval around some values.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let point =
            |value: f64| if value.is_nan() { Self { may_be_nan: true, ..Self::ZERO } } else { Self::new(value, value) };
        values.into_iter().map(point).reduce(Self::hull).unwrap_or(Self::ZERO)
    }

    pub fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            may_be_nan: self.may_be_nan || other.may_be_nan,
            is_unknown: self.is_unknown || other.is_unknown,
        }
    }

    /// Gives up on each bound that is still moving.
    pub fn widen(self, next: Self) -> Self {
        let low = if next.low < self.low { f64::NEG_INFINITY } else { self.low };
        Self { low, high: if next.high > self.high { f64::INFINITY } else { self.high }, ..self.hull(next) }
    }

    fn is_bounded(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    fn holds_zero(self) -> bool {
        self.low <= 0.0 && self.high >= 0.0
    }

    fn abs(self) -> Self {
        let low = if self.holds_zero() { 0.0 } else { self.low.abs().min(self.high.abs()) };
        Self { low, high: self.low.abs().max(self.high.abs()), ..self }
    }

    /// Through a function that only rises or only falls.
    fn through(self, function: impl Fn(f64) -> f64) -> Self {
        Self::around([self.low, self.high].map(function))
    }

    /// The part within a function's domain. The rest gives NaN.
    fn within(self, low: f64, high: f64, function: impl Fn(f64) -> f64) -> Self {
        Self { may_be_nan: self.low < low || self.high > high, ..self.through(|x| function(x.clamp(low, high))) }
    }

    fn corners(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        self.through(|x| function(x, other.low)).hull(self.through(|x| function(x, other.high)))
    }

    /// `if self < other then self else other`, or the same with `>`.
    fn pick(self, other: Self, function: fn(f64, f64) -> f64) -> Self {
        let picked = self.corners(other, function);
        Self { may_be_nan: other.may_be_nan, ..if self.may_be_nan { picked.hull(other) } else { picked } }
    }

    fn power(self, exponent: Self) -> Self {
        let is_whole = exponent.low == exponent.high && exponent.low.fract() == 0.0;
        match exponent.low {
            even if is_whole && even % 2.0 == 0.0 => self.abs().corners(exponent, f64::powf),
            odd if is_whole && (odd > 0.0 || !self.holds_zero()) => self.corners(exponent, f64::powf),
            _ if self.low >= 0.0 => self.corners(exponent, f64::powf),
            _ => {
                let size = self.abs().corners(exponent, f64::powf).high;
                Self { may_be_nan: true, ..Self::new(-size, size) }
            }
        }
    }

    /// The result of an operator, which has the type `ty`.
    pub fn apply(operator: Operator, operands: &[Self], ty: Type) -> Self {
        use Operator::*;
        let [x, y, z] = [0, 1, 2].map(|index| operands[index.min(operands.len() - 1)]);
        let wave = |low: f64| Self { may_be_nan: !x.is_bounded(), ..Self::new(low, 1.0) };
        let count = if y.low >= 0.0 && y.high <= 31.0 { y } else { Self::new(0.0, 31.0) };
        let or_zero = |result: Self| if x.may_be_nan { result.hull(Self::ZERO) } else { result };
        let mut result = match operator {
            _ if ty == Type::Bool => Self::new(0.0, 1.0),
            Add => Self::around([x.low + y.low, x.high + y.high]),
            Subtract => Self::around([x.low - y.high, x.high - y.low]),
            Multiply => x.corners(y, |x, y| x * y),
            Divide if !y.holds_zero() => x.corners(y, |x, y| x / y),
            Div if !y.holds_zero() => x.corners(y, |x, y| (x / y).floor()),
            Div => Self::new(-x.abs().high, x.abs().high),
            Remainder if ty == Type::Int => Self::new((y.low + 1.0).min(0.0), (y.high - 1.0).max(0.0)),
            Remainder => Self { may_be_nan: !x.is_bounded(), ..y.hull(Self::ZERO) },
            Power => x.power(y),
            Negate => x.through(|x| -x),
            ShiftLeft => x.corners(count, |x, count| x * count.exp2()),
            ShiftRight => x.corners(count, |x, count| (x / count.exp2()).floor()),
            BitAnd if x.low >= 0.0 || y.low >= 0.0 => Self::new(
                0.0,
                [x, y].iter().filter(|side| side.low >= 0.0).fold(f64::INFINITY, |high, side| high.min(side.high)),
            ),
            BitOr | Xor if x.low >= 0.0 && y.low >= 0.0 => {
                Self::new(if operator == BitOr { x.low.max(y.low) } else { 0.0 }, x.high + y.high)
            }
            Select => y.hull(z),
            Sin | SinCycles | Cos => wave(-1.0),
            Fract => wave(0.0),
            Tan if x.abs().high < FRAC_PI_2 => x.through(f64::tan),
            Asin => x.within(-1.0, 1.0, f64::asin),
            Acos => x.within(-1.0, 1.0, f64::acos),
            Atan => x.through(f64::atan),
            Atan2 => Self::new(-PI, PI),
            Tanh => x.through(f64::tanh),
            Exp => x.through(f64::exp),
            Exp2 => x.through(f64::exp2),
            Log => x.within(0.0, f64::INFINITY, f64::ln),
            Log2 => x.within(0.0, f64::INFINITY, f64::log2),
            Log10 => x.within(0.0, f64::INFINITY, f64::log10),
            Sqrt => x.within(0.0, f64::INFINITY, f64::sqrt),
            Abs => x.abs(),
            Sign => or_zero(x.through(|x| if x == 0.0 { 0.0 } else { x.signum() })),
            Floor => x.through(f64::floor),
            Ceil => x.through(f64::ceil),
            Round => x.through(f64::round_ties_even),
            Min => x.pick(y, f64::min),
            Max => x.pick(y, f64::max),
            Clamp => z.pick(x, f64::min).pick(y, f64::max),
            Int => or_zero(x.through(f64::trunc)),
            Float => x,
            Pcm16 => Self::new(-1.0, 1.0),
            _ => Self::ANY,
        };
        let passes_nan = !matches!(operator, Select | Min | Max | Clamp | Sign | Pcm16);
        result.may_be_nan =
            ty == Type::Float && (result.may_be_nan || passes_nan && operands.iter().any(|operand| operand.may_be_nan));
        result.is_unknown = operands.iter().any(|operand| operand.is_unknown);
        let wraps = result.low < f64::from(i32::MIN) || result.high > f64::from(i32::MAX);
        match ty {
            // Rounding keeps order, so the rounded bounds hold the rounded results.
            Type::Float => Self { low: f64::from(result.low as f32), high: f64::from(result.high as f32), ..result },
            _ if wraps && matches!(operator, Add | Subtract | Multiply | ShiftLeft) => {
                Self { low: f64::NEG_INFINITY, high: f64::INFINITY, ..result }
            }
            _ => result,
        }
    }
}

//! The rules of differentiation, for the Jacobian of an implicit solver.

use std::f32::consts::{LN_2, LN_10, TAU};

use super::{Number, expand, widened};
use crate::graph::operator::Operator;

/// A derivative. `None` is one that is known to be 0, which keeps a sparse system sparse.
type Slope<'a> = Option<Number<'a>>;

fn add<'a>(first: Slope<'a>, second: Slope<'a>) -> Slope<'a> {
    first.into_iter().chain(second).reduce(|first, second| first + second)
}

fn choose<'a>(condition: Number<'a>, then: Slope<'a>, otherwise: Slope<'a>) -> Slope<'a> {
    let zero = condition.with(0f32);
    then.or(otherwise).map(|_| condition.select(then.unwrap_or(zero), otherwise.unwrap_or(zero)))
}

/// The derivative of a float `result`, from the operands and their derivatives.
pub fn derivative<'a>(
    operator: Operator,
    operands: &[Number<'a>],
    slopes: &[Slope<'a>],
    result: Number<'a>,
) -> Slope<'a> {
    use Operator::*;
    let [x, y, z] = widened(operator, operands);
    let [dx, dy, dz] = [0, 1, 2].map(|index| slopes.get(index).copied().flatten());
    let of = |operator: Operator, operand: Number<'a>| expand(operator, &[operand]);
    match operator {
        Add => add(dx, dy),
        Subtract => add(dx, dy.map(|dy| -dy)),
        Multiply => add(dx.map(|dx| dx * y), dy.map(|dy| x * dy)),
        Divide => add(dx, dy.map(|dy| -(result * dy))).map(|slope| slope / y),
        Remainder => add(dx, dy.map(|dy| -(of(Floor, x / y) * dy))),
        Power => add(
            dx.map(|dx| y * finite(expand(Power, &[x, y - 1f32])) * dx),
            dy.map(|dy| result * finite(of(Log, x.abs())) * dy),
        ),
        Select => choose(x, dy, dz),
        Min => choose(x.less(y), dx, dy),
        Max => choose(x.greater(y), dx, dy),
        Clamp => choose(z.min(x).greater(y), choose(z.less(x), dz, dx), dy),
        Atan2 => add(dx.map(|dx| y * dx), dy.map(|dy| -(x * dy))).map(|slope| slope * finite(1.0 / (x * x + y * y))),
        _ => Some(
            dx? * match operator {
                Negate => x.whole(-1),
                Float | Fract | Pcm16 => x.whole(1),
                Abs => of(Sign, x),
                Sin => of(Cos, x),
                SinCycles => of(SinCycles, x + 0.25f32) * TAU,
                Cos => -of(Sin, x),
                Tan => 1.0 + result * result,
                Asin => finite(1.0 / of(Sqrt, 1.0 - x * x)),
                Acos => finite(-1.0 / of(Sqrt, 1.0 - x * x)),
                Atan => 1.0 / (1.0 + x * x),
                Tanh => 1.0 - result * result,
                Exp => result,
                Exp2 => result * LN_2,
                Log => 1.0 / x,
                Log2 => 1.0 / (x * LN_2),
                Log10 => 1.0 / (x * LN_10),
                Sqrt => finite(0.5 / result),
                _ => return None,
            },
        ),
    }
}

/// Where a curve is vertical, as `sqrt` is at 0, a slope of 0 lets Newton's method move on.
fn finite(slope: Number) -> Number {
    slope.abs().less(f32::INFINITY).select(slope, 0f32)
}

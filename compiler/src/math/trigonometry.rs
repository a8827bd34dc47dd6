//! Sines, tangents and angles.

use std::f32::consts::{FRAC_1_PI, FRAC_PI_2, PI};
use std::f64::consts as exact;

use super::Number;
use crate::ir::Op;

/// `sin(tau * t) / t` in `t²`, for a quarter of a cycle. Nudged so that the peak is exactly 1 and never more.
const SINE: [f32; 5] = [std::f32::consts::TAU, -41.34168, 81.60217, -76.575005, 39.71098];
/// `tan(r) / r * ((pi / 2)² - r²)` in `r²`, which has no pole left.
const TANGENT: [f32; 5] = [2.467401, -0.17753118, -0.004352004, -0.00016610659, -9.976679e-6];
/// `(atan(t) - t) / t³` in `t²`, up to 1.
const ARCTANGENT: [f32; 7] =
    [-0.33332393, 0.19974214, -0.14041327, 0.09968472, -0.060203124, 0.024734057, -0.0048225326];

/// `x` less a whole number of periods. The period is split so that the first product is exact.
fn reduce<'a>(x: Number<'a>, periods: Number<'a>, period: f64) -> Number<'a> {
    let head = f32::from_bits((period as f32).to_bits() & 0xffff_0000);
    x - periods * head - periods * (period - f64::from(head)) as f32
}

fn quarter_wave(cycles: Number) -> Number {
    cycles * (cycles * cycles).polynomial(&SINE)
}

/// From -0.5 to 0.5, for every finite value.
fn nearest_cycle(cycles: Number) -> Number {
    cycles - cycles.round()
}

fn to_cycles(radians: Number) -> Number {
    reduce(radians, (radians * (FRAC_1_PI / 2.0)).round(), exact::TAU) * (FRAC_1_PI / 2.0)
}

pub fn sine_of_cycles(cycles: Number) -> Number {
    let phase = nearest_cycle(cycles);
    quarter_wave(phase.min(0.5 - phase).max(-0.5 - phase))
}

pub fn sine(radians: Number) -> Number {
    sine_of_cycles(to_cycles(radians))
}

pub fn cosine(radians: Number) -> Number {
    quarter_wave(0.25 - nearest_cycle(to_cycles(radians)).abs())
}

pub fn tangent(radians: Number) -> Number {
    near_tangent(reduce(radians, (radians * FRAC_1_PI).round(), exact::PI))
}

/// For an angle between the two poles that are nearest to 0.
pub fn near_tangent(rest: Number) -> Number {
    let size = rest.abs();
    let to_pole = (FRAC_PI_2 - size) + (exact::FRAC_PI_2 - f64::from(FRAC_PI_2)) as f32;
    rest * (rest * rest).polynomial(&TANGENT) / (to_pole * (FRAC_PI_2 + size))
}

/// `sqrt(1 - x²)`, without the cancellation near 1.
pub fn other_leg(x: Number) -> Number {
    ((1.0 - x) * (1.0 + x)).unary(Op::SquareRoot)
}

/// The angle of the point (x, y).
pub fn angle<'a>(y: Number<'a>, x: Number<'a>) -> Number<'a> {
    let height = y.abs();
    let width = x.abs();
    let is_steep = height.greater(width);
    // Two zeros or two infinities would divide to NaN.
    let ratio = height.equals(width).select(width.greater(0f32).float(), height.min(width) / width.max(height));
    let square = ratio * ratio;
    let octant = ratio + ratio * square * square.polynomial(&ARCTANGENT);
    let quadrant = is_steep.select(FRAC_PI_2 - octant, octant);
    let half = x.unary(Op::ToBits).less(0).select(PI - quadrant, quadrant);
    y.unary(Op::ToBits).less(0).select(-half, half)
}

//! Exponentials, logarithms and powers.

use std::f32::consts::{FRAC_1_SQRT_2, LOG2_E};
use std::f64::consts as exact;

use super::Number;
use crate::constant::Constant;
use crate::ir::Op;

/// `2^f` from -0.5 to 0.5.
const EXP2: [f32; 6] = [1.0, 0.693_146_97, 0.24022242, 0.055507336, 0.009671513, 0.0013264727];
/// `e^r` from -0.35 to 0.35.
const EXP: [f32; 6] = [1.0, 1.0, 0.499992, 0.16667134, 0.04189445, 0.008312055];
/// `(ln((1 + s) / (1 - s)) - 2s) / s³` in `s²`.
const LOG: [f32; 3] = [0.66666776, 0.39977527, 0.29872152];
/// The two sides of a fraction for `tanh(x) / x`, in `x²`. At its end it is within 1e-6 of 1, and still under it.
const TANH_ABOVE: [f32; 4] = [1.0, 0.12972939, 0.0030021698, 1.199368e-5];
const TANH_BELOW: [f32; 5] = [1.0, 0.46306226, 0.024023717, 0.0002459648, 2.6429888e-7];
const TANH_END: f32 = 7.5;

/// Adding this rounds a small float to a whole number, and leaves that number in the low bits.
const ROUNDER: f32 = 12_582_912.0;
/// Past this, the rounding errors of the products would add up to more than `pow` allows.
const MOST_FACTORS: u32 = 128;
/// The relative error of a power whose exponent is small, its own rounding included.
const POWER_ERROR: f32 = 6e-7;

/// `mantissa * 2^whole`, from `whole + ROUNDER`. The sum with `rest - rest` brings back a NaN that the bits have lost.
fn scale<'a>(mantissa: Number<'a>, rounded: Number<'a>, rest: Number<'a>) -> Number<'a> {
    let bits = mantissa.unary(Op::ToBits) + (rounded.unary(Op::ToBits) << 23);
    let zero_or_nan = rest.binary(Op::Subtract, rest);
    bits.min(f32::INFINITY.to_bits() as i32).unary(Op::FromBits) + zero_or_nan
}

pub fn exp2(x: Number) -> Number {
    let x = x.limit(-127.0, 128.0);
    let rounded = x + ROUNDER;
    let rest = x - (rounded - ROUNDER);
    scale(rest.polynomial(&EXP2), rounded, rest)
}

pub fn exp(x: Number) -> Number {
    let x = x.limit(-88.0, 88.75);
    let rounded = x * LOG2_E + ROUNDER;
    let whole = rounded - ROUNDER;
    let (head, tail) = split_constant(exact::LN_2);
    let rest = x - whole * head - whole * tail;
    scale(rest.polynomial(&EXP), rounded, rest)
}

pub fn hyperbolic_tangent(x: Number) -> Number {
    let x = x.limit(-TANH_END, TANH_END);
    let square = x * x;
    // In pairs of terms, since a feedback loop waits for each operation that needs the one before it.
    let fourth = square * square;
    let pair = |terms: &[f32]| square.polynomial(terms);
    let above = pair(&TANH_ABOVE[..2]) + fourth * pair(&TANH_ABOVE[2..]);
    let below = pair(&TANH_BELOW[..2]) + fourth * (pair(&TANH_BELOW[2..4]) + fourth * TANH_BELOW[4]);
    x * above / below
}

/// The first 12 bits. The product of two such heads is exact.
const HEAD: u32 = 0xffff_f000;

fn head(x: Number) -> Number {
    (x.unary(Op::ToBits) & HEAD as i32).unary(Op::FromBits)
}

fn split_constant(value: f64) -> (f32, f32) {
    let head = f32::from_bits((value as f32).to_bits() & HEAD);
    (head, (value - f64::from(head)) as f32)
}

/// The exponent, and a mantissa from `sqrt(0.5)` to `sqrt(2)`.
fn decompose(x: Number) -> (Number, Number) {
    let bits = x.unary(Op::ToBits);
    let exponent = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    (exponent.float(), (bits - (exponent << 23)).unary(Op::FromBits))
}

/// Puts in the logarithms of 0, of negative numbers, of infinity and of NaN.
fn with_edges<'a>(x: Number<'a>, logarithm: Number<'a>) -> Number<'a> {
    let below = x.equals(0f32).select(f32::NEG_INFINITY, f32::NAN);
    x.greater(0f32).select(x.less(f32::INFINITY).select(logarithm, x), below)
}

pub fn logarithm(x: Number, base: f64) -> Number {
    let (exponent, mantissa) = decompose(x);
    let ratio = (mantissa - 1f32) / (mantissa + 1f32);
    let square = ratio * ratio;
    let natural = (ratio + ratio) + ratio * square * square.polynomial(&LOG);
    let of_mantissa = natural * (1.0 / base.ln()) as f32;
    let of_two = exact::LN_2 / base.ln();
    if base != 10.0 {
        return with_edges(x, exponent * of_two as f32 + of_mantissa);
    }
    // With only one large rounding, the logarithm of a power of ten is whole.
    let (head, tail) = split_constant(of_two);
    with_edges(x, exponent * head + (exponent * tail + of_mantissa))
}

/// `log2(x)` as a short head and a tail, together good to about 28 bits. A power magnifies the error up to 128 times.
fn long_logarithm(x: Number) -> (Number, Number) {
    let (exponent, mantissa) = decompose(x);
    let above = mantissa - 1f32;
    let below = mantissa + 1f32;
    let ratio = above / below;
    let ratio_head = head(ratio);
    let below_head = head(below);
    let ratio_tail = (above - ratio_head * below_head - ratio_head * (mantissa - (below_head - 1f32))) / below;
    let square = ratio * ratio;
    let small = (ratio_tail + ratio_tail) + ratio * square * square.polynomial(&LOG);
    let (scale_head, scale_tail) = split_constant(2.0 * exact::LOG2_E);
    let large = ratio_head * scale_head;
    let small = ratio_head * scale_tail + small * LOG2_E;
    let total_head = head(exponent + large + small);
    (total_head, (exponent - total_head) + large + small)
}

fn whole_power(x: Number, exponent: u32) -> Number {
    match exponent {
        0 => x.whole(1),
        1 => x,
        _ => whole_power(x * x, exponent / 2) * whole_power(x, exponent % 2),
    }
}

/// Makes a power exact where its true result is a whole number. `size` is the estimate of `base^y`.
fn exact_if_whole<'a>(size: Number<'a>, base: Number<'a>, y: Number<'a>) -> Number<'a> {
    // A root such as `27^(1 / 3)` is only within rounding. Near 1 that could be a slow decay, which must stay one.
    let nearest = size.round();
    let is_near = (size - nearest).abs().less(size * POWER_ERROR) & nearest.greater(1f32);
    let size = is_near.select(nearest, size);

    // Products of whole numbers are exact as far as a float can count. Only 2 gets that far with over 15 factors.
    let count = y.unary(Op::ToInt) & 15;
    let mut product = base.with(1f32);
    let mut square = base;
    for bit in [1, 2, 4, 8] {
        product = (count & bit).equals(0).select(product, product * square);
        square = square * square;
    }
    count.float().equals(y).select(product, size)
}

pub fn power<'a>(x: Number<'a>, y: Number<'a>) -> Number<'a> {
    match y.constant().and_then(Constant::whole).filter(|exponent| exponent.unsigned_abs() <= MOST_FACTORS) {
        Some(exponent @ 0..) => return whole_power(x, exponent.unsigned_abs()),
        Some(exponent) => return 1.0 / whole_power(x, exponent.unsigned_abs()),
        None if x.constant() == Some(2f32.into()) => return exp2(y),
        None => {}
    }
    let (log_head, log_tail) = long_logarithm(x.abs());
    let rough = y * with_edges(x.abs(), log_head + log_tail);
    let is_ordinary = rough.greater(-126f32) & rough.less(128f32);
    let large = is_ordinary.select(head(y) * log_head, rough.limit(-127.0, 128.0));
    let small = is_ordinary.select((y - head(y)) * log_head + y * log_tail, 0f32);
    let rounded = (large + small) + ROUNDER;
    let rest = (large - (rounded - ROUNDER)) + small;
    let size = exact_if_whole(scale(rest.polynomial(&EXP2), rounded, rest), x.abs(), y);
    let is_even = (y * 0.5f32).round().equals(y * 0.5f32);
    let signed = x.less(0f32).select(y.round().equals(y).select(is_even.select(size, -size), f32::NAN), size);
    (y.equals(0f32) | x.equals(1f32)).select(1f32, signed)
}

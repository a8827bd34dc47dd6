//! Fourier transforms of constant tables. They use basic arithmetic alone, so every machine gets the same bits.

use std::f64::consts::{PI, TAU};

type Complex = [f64; 2];

/// The points in each copy of a band-limited cycle. `stdlib/samples.syn` knows these two.
pub const CYCLE_POINTS: usize = 2048;
/// The first copy has no harmonics, and the next has one. Each after that reaches half an octave higher.
pub const CYCLE_COPIES: usize = 20;
const MOST_HARMONICS: usize = 512;

fn times([a, b]: Complex, [c, d]: Complex) -> Complex {
    [a * c - b * d, a * d + b * c]
}

/// The point so many turns round the unit circle, by Taylor's series.
fn turned(turns: f64) -> Complex {
    let angle = TAU * (turns - turns.round());
    (1..32).rev().fold([1.0, 0.0], |[real, imaginary], term| {
        let factor = angle / f64::from(term);
        [1.0 - imaginary * factor, real * factor]
    })
}

/// Evaluates a polynomial at all the roots of `x^size = c`, by halving: `x^2n - r^2` is `(x^n - r) (x^n + r)`.
pub struct Transform {
    /// The `r` of each halving, as a heap: the halves of `k` are `2k` and `2k + 1`.
    pub roots: Vec<Complex>,
}

impl Transform {
    /// `size` is a power of two, and `c` lies `twist` turns round the circle.
    fn new(size: usize, twist: f64) -> Self {
        let mut turns = vec![twist / 2.0; size];
        for node in 2..size {
            turns[node] = turns[node / 2] / 2.0 + (node % 2) as f64 / 4.0;
        }
        Self { roots: turns.into_iter().map(turned).collect() }
    }

    /// With `c = i`, a product of two real blocks does not wrap round: its second half comes out as the imaginary part.
    pub fn right_angled(size: usize) -> Self {
        Self::new(size, 0.25)
    }

    /// The values come in the order of the halvings.
    pub fn apply(&self, coefficients: impl Iterator<Item = Complex>) -> Vec<Complex> {
        let size = self.roots.len();
        let mut values: Vec<Complex> = coefficients.chain(std::iter::repeat([0.0; 2])).take(size).collect();
        for blocks in (0..size.ilog2()).map(|stage| 1 << stage) {
            for (block, &root) in values.chunks_mut(size / blocks).zip(&self.roots[blocks..]) {
                let (low, high) = block.split_at_mut(block.len() / 2);
                for (low, high) in low.iter_mut().zip(high) {
                    let [real, imaginary] = times(*high, root);
                    *high = [low[0] - real, low[1] - imaginary];
                    *low = [low[0] + real, low[1] + imaginary];
                }
            }
        }
        values
    }

    /// With `c = 1`, these are the values at each step round the circle.
    fn apply_in_order(&self, coefficients: impl Iterator<Item = Complex>) -> impl Iterator<Item = Complex> {
        let values = self.apply(coefficients);
        let unused_bits = usize::BITS - values.len().ilog2();
        (0..values.len()).map(move |step| values[step.reverse_bits().unbounded_shr(unused_bits)])
    }
}

/// The mean and the harmonics of a cycle whose points are joined by straight lines.
fn harmonics(cycle: &[f64]) -> Vec<Complex> {
    let length = cycle.len();
    let sums: Vec<Complex> = if length.is_power_of_two() {
        Transform::new(length, 0.0).apply_in_order(cycle.iter().map(|&point| [point, 0.0])).collect()
    } else {
        let sum = |harmonic: usize| {
            let step = turned(harmonic as f64 / length as f64);
            cycle.iter().rev().fold([0.0; 2], |sum, point| {
                let [real, imaginary] = times(sum, step);
                [real + point, imaginary]
            })
        };
        (0..length.min(MOST_HARMONICS + 1)).map(sum).collect()
    };
    let harmonic = |number: usize| {
        let share = number as f64 / length as f64;
        let sinc = turned(share / 2.0)[1] / (PI * share);
        let gain = if number == 0 { 1.0 } else { 2.0 * sinc * sinc } / length as f64;
        let [real, imaginary] = sums[number % length];
        [gain * real, -gain * imaginary]
    };
    (0..=MOST_HARMONICS).map(harmonic).collect()
}

/// Copies of a cycle with more and more of its harmonics, end to end. Each has its first point again at its end.
pub fn band_limited(cycle: &[f64]) -> Vec<f64> {
    let harmonics = harmonics(cycle);
    let transform = Transform::new(CYCLE_POINTS, 0.0);
    let mut copies = Vec::new();
    for copy in 0..CYCLE_COPIES {
        let highest = (1usize << copy >> 1).isqrt();
        let first = copies.len();
        copies.extend(transform.apply_in_order(harmonics[..=highest].iter().copied()).map(|[real, _]| real));
        copies.push(copies[first]);
    }
    copies
}

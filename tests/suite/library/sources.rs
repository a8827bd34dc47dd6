//! Oscillators, noise and tables.

use std::f64::consts::{PI, TAU};

use crate::support::*;

fn cycles(frequency: f64) -> impl Fn(usize) -> f64 {
    move |index| frequency * index as f64 / RATE
}

#[test]
fn phasor_does_not_stall_or_break() {
    assert_near(*sound("phasor(0.001)", 60.0).last().unwrap(), 0.06, 0.0006);
    let swept = sound("phasor(if time < 0.01 then 130 else -520, 0.25)", 0.02);
    assert!(swept.iter().all(|phase| (0.0..1.0).contains(phase)) && swept[0] == 0.25);
    assert!(swept.windows(2).all(|pair| ((pair[1] - pair[0] + 1.5).fract() - 0.5).abs() < 521.0 / 48_000.0));
}

#[test]
fn sines_follow_their_formulas() {
    let slow = cycles(110.0);
    let fast = cycles(440.0);
    assert_follows(&sound("sine(440, 0.3 * sine(110))", 0.1), 1e-4, |index| {
        (TAU * (fast(index) + 0.3 * (TAU * slow(index)).sin())).sin()
    });
    assert_follows(&sound("vibrato(440, 110, 12)", 0.1), 0.01, |index| 440.0 * (TAU * slow(index)).sin().exp2());
    let mut last = [0.0; 2];
    assert_follows(&sound("fm_operator(440, 0.1, 0.1)", 0.01), 1e-4, |index| {
        last = [(TAU * (fast(index) + 0.1 + 0.05 * (last[0] + last[1]))).sin(), last[0]];
        last[0]
    });
}

#[test]
fn band_limited_shapes_have_their_harmonics() {
    type Harmonic = fn(f64) -> f64;
    let shapes: [(&str, Harmonic); 4] = [
        ("saw(F)", |n| 2.0 / PI / n),
        ("square(F)", |n| 4.0 / PI / n * (n % 2.0)),
        ("square(F, 0.25)", |n| 4.0 / PI / n * (PI * n / 4.0).sin().abs()),
        ("triangle(F)", |n| 8.0 / (PI * n).powi(2) * (n % 2.0)),
    ];
    for (shape, harmonic) in shapes {
        let low = sound(&shape.replace('F', "100"), 1.0);
        for n in 1..6 {
            assert_near(amplitude(&low, 100.0 * f64::from(n)), harmonic(n.into()), 0.002);
        }
        assert!(peak(&sound(&shape.replace('F', "60000 * sine(3)^3"), 0.5)) < 1.7, "{shape}");
    }
    let spread = sound("supersaw(440, 1, 3)", 2.0);
    for key in [68, 69, 70] {
        assert_near(amplitude(&spread, key_frequency(key)), 2.0 / PI / 3f64.sqrt(), 0.005);
    }
}

#[test]
fn dust_has_its_density() {
    assert_near(ticks(&sound("dust(200)", 10.0)).len() as f64, 2000.0, 150.0);
}

#[test]
fn tables_are_read_with_interpolation() {
    let first = |expression: &str, count: usize| {
        take(format!("n = n' + 1; process = {expression};")).everywhere(count).swap_remove(0)
    };
    assert_eq!(first("interpolate([0, 8, 4], n * 0.75 - 1)", 5), [0.0, 4.0, 7.0, 4.0, 4.0]);
    assert_eq!(
        first("wavetable([0, 8, 4, 2], 0, phase = (n - 1) / 8)", 9),
        [0.0, 4.0, 8.0, 6.0, 4.0, 3.0, 2.0, 1.0, 0.0]
    );
    assert_eq!(
        first("play_sample([2, 8, 4], n == 2 or n == 10, 0.5)", 11),
        [0.0, 2.0, 5.0, 8.0, 6.0, 4.0, 2.0, 0.0, 0.0, 2.0, 5.0]
    );
    assert_eq!(first("loop_sample([2, 8, 4], -0.5)", 7), [2.0, 3.0, 4.0, 6.0, 8.0, 5.0, 2.0]);
}

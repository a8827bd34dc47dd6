//! Filters against their transfer functions.

use std::f64::consts::{PI, SQRT_2, TAU};

use realfft::num_complex::Complex64;

use crate::support::*;

/// Compares a block with a function of `z⁻¹`, in gain and in phase.
#[track_caller]
pub(super) fn check(block: &str, transfer: impl Fn(Complex64) -> Complex64) {
    let impulse = impulse_response(block, 0.5);
    for frequency in [20.0, 150.0, 900.0, 2000.0, 3100.0, 9000.0, 20_000.0] {
        let got = response(&impulse, frequency);
        let wanted = transfer(Complex64::from_polar(1.0, -TAU * frequency / RATE));
        assert!(
            (got - wanted).norm() < 1e-3 * wanted.norm().max(0.1),
            "{block} at {frequency}: {got} against {wanted}"
        );
    }
}

/// Compares a block with an analogue prototype, under the bilinear transform prewarped at 2 kHz.
#[track_caller]
pub(super) fn check_analogue(block: &str, prototype: impl Fn(Complex64) -> Complex64) {
    check(block, |late| prototype((1.0 - late) / (1.0 + late) / (PI * 2000.0 / RATE).tan()));
}

#[test]
fn second_order_filters_have_the_bilinear_response() {
    for q in [0.3, 0.75, 8.0] {
        let poles = |s: Complex64| s * s + s / q + 1.0;
        check_analogue(&format!("lowpass(_, 2khz, {q})"), |s| 1.0 / poles(s));
        check_analogue(&format!("highpass(_, 2khz, {q})"), |s| s * s / poles(s));
        check_analogue(&format!("bandpass(_, 2khz, {q})"), |s| s / q / poles(s));
        check_analogue(&format!("notch(_, 2khz, {q})"), |s| (s * s + 1.0) / poles(s));
        check_analogue(&format!("peak_filter(_, 2khz, 4, {q})"), |s| {
            (s * s + s * 2.0 / q + 1.0) / (s * s + s / (2.0 * q) + 1.0)
        });
    }
    check_analogue("low_shelf(_, 2khz, 4)", |s| 2.0 * (s * s + 2.0 * s + 2.0) / (2.0 * s * s + 2.0 * s + 1.0));
    check_analogue("high_shelf(_, 2khz, 4)", |s| 2.0 * (2.0 * s * s + 2.0 * s + 1.0) / (s * s + 2.0 * s + 2.0));
    check_analogue("lowpass(_, 2khz)", |s| 1.0 / (s * s + SQRT_2 * s + 1.0));
}

#[test]
fn second_order_filters_are_stable_for_any_cutoff() {
    for name in ["lowpass", "highpass", "bandpass", "notch"] {
        for cutoff in ["0", "-500", "24000", "1e9", "12000 + 30000 * noise()", "10000 * (1 + square(3000))"] {
            let recording = take(format!("process = {name}(noise(), {cutoff}, 5);")).record(96_000);
            assert!(recording.notices.is_empty() && peak(&recording.channels[0]) < 20.0, "{name} at {cutoff}");
        }
    }
}

#[test]
fn first_order_filters_and_plain_sections() {
    check("onepole(_, 0.1)", |late| 0.1 / (1.0 - 0.9 * late));
    assert_eq!(impulse_response("fir(_, [1, -2, 3, 4, 5, 6])", 7.0 / RATE), [1.0, -2.0, 3.0, 4.0, 5.0, 6.0, 0.0]);
}

#[test]
fn windowed_sincs_have_their_taps() {
    let sinc =
        |cutoff: f64, m: f64| if m == 0.0 { 2.0 * cutoff / RATE } else { (TAU * cutoff * m / RATE).sin() / (PI * m) };
    let taps = |low: f64, high: f64, centre: f64| {
        let tap = |n: u32| {
            (sinc(high, f64::from(n) - 32.0) - sinc(low, f64::from(n) - 32.0))
                * (0.54 - 0.46 * (TAU * f64::from(n) / 64.0).cos())
        };
        let gain: f64 = (0..=64).map(|n| tap(n) * (TAU * centre * (f64::from(n) - 32.0) / RATE).cos()).sum();
        (0..=64).map(|n| tap(n) / gain).chain([0.0]).collect::<Vec<f64>>()
    };
    let band = taps(4000.0, 6000.0, 5000.0);
    let low = taps(0.0, 3000.0, 0.0);
    for centre in ["5khz", "5khz + 0 * time / 1"] {
        assert_follows(&impulse_response(&format!("fir_bandpass(_, {centre}, 1khz)"), 66.0 / RATE), 1e-5, |n| band[n]);
    }
    assert_follows(&impulse_response("fir_lowpass(_, 3khz)", 66.0 / RATE), 1e-5, |n| low[n]);
    assert_follows(&impulse_response("fir_highpass(_, 3khz)", 66.0 / RATE), 1e-5, |n| {
        f64::from(u8::from(n == 32)) - low[n]
    });
    assert_near(response(&impulse_response("fir_bandpass(_, 5khz, 0, order = 32)", 0.01), 5000.0).norm(), 1.0, 1e-4);
}

#[test]
fn combs_and_allpasses_are_schroeders() {
    let late = |late: Complex64| late.powi(48);
    check("comb(_, 1ms, 0.8)", |z| late(z) / (1.0 - 0.8 * late(z)));
    check("allpass(_, 1ms, 0.7)", |z| (late(z) - 0.7) / (1.0 - 0.7 * late(z)));
    check("damped_comb(_, 1ms, 0.8, 0.3)", |z| late(z) / (1.0 - 0.8 * late(z) * 0.7 / (1.0 - 0.3 * z)));
    check("echo(_, 1ms, 0.5)", |z| 1.0 / (1.0 - 0.5 * late(z)));
}

#[test]
fn a_phaser_and_a_flanger_at_rest_are_combs() {
    check_analogue("phaser(_, 0, 1khz, 4khz)", |s| (1.0 + ((1.0 - s) / (1.0 + s)).powi(4)) / 2.0);
    check("flanger(_, 0, 1ms, 0.5)", |z| (1.0 + z.powi(48) / (1.0 - 0.5 * z.powi(48))) / 2.0);
}

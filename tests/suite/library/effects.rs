//! Distortion, dynamics, mixing and conversions.

use std::f64::consts::TAU;

use crate::support::*;

#[track_caller]
pub(super) fn check(expression: &str, wanted: &[f64]) {
    let values = take(format!("process = {expression};")).everywhere(1).concat();
    assert_eq!(values.len(), wanted.len());
    assert_follows(&values, 2e-4, |index| wanted[index]);
}

#[test]
fn shapers_have_their_curves() {
    check("hard_clip([0.2, -3], 0.5)", &[0.2, -0.5]);
    assert_follows(&sound("decimate(time * sr, 12khz)", 0.001), 1e-3, |index| (index / 4 * 4) as f64);
}

#[test]
fn a_ring_modulator_multiplies() {
    let wave = |index: usize| (TAU * 50.0 * index as f64 / RATE).sin();
    assert_follows(&sound("ring_modulator(2, 50hz)", 0.1), 1e-4, |index| 2.0 * wave(index));
}

#[test]
fn conversions() {
    check("[hz_to_midi(261.62557), semitones(7)]", &[60.0, 1.498307]);
    check("rescale(3, 1, 2, 10, 20)", &[30.0]);
}

#[test]
fn a_follower_has_its_time_constants() {
    let outline = sound("follower(-(time < 0.5), 10ms, 100ms)", 0.7);
    assert_near(outline[480], 1.0 - (-1f64).exp(), 0.002);
    assert_near(outline[frames(0.6)], (-1f64).exp(), 0.002);
}

#[test]
fn dynamics_have_their_curves() {
    let through =
        |block: &str, level: f64| take(format!("process = {block};")).input(tone(1000.0, level, 1.0)).mono(1.0);
    let settled = |block: &str, level: f64| decibels(peak(&through(block, level)[24_000..]));
    assert_near(settled("compressor(_, -20dB, 4)", 1.0), -15.0, 0.05);
    assert_near(settled("compressor(_, -20dB, 4)", 0.01), -40.0, 0.001);
    assert_near(peak(&through("limiter(_, 0.5)", 8.0)), 0.5, 1e-6);
    assert!(worst_alias(&through("limiter(_, 0.5)", 8.0)[24_000..], 1000.0, 24_000.0) < 1e-4);
    assert_eq!(through("limiter(_, 0.5)", 0.4), tone(1000.0, 0.4, 1.0));
    assert_near(settled("noise_gate(_, -40dB)", 0.1), -20.0, 0.001);
    assert_eq!(peak(&through("noise_gate(_, -40dB)", 0.005)), 0.0);
}

#[test]
fn transient_fires_once_for_each_clap_and_not_on_steady_sound() {
    let fired = |input: Vec<f32>| ticks(&take("process = transient(_);").input(input).mono(3.0));
    let times = [0.2, 0.45, 0.7, 1.5, 2.6];
    for background in [tone(220.0, 0.0, 3.0), tone(220.0, 0.03, 3.0)] {
        let found = fired(claps(&times, 3.0).iter().zip(background).map(|(clap, tone)| clap + tone).collect());
        assert_eq!(found.len(), times.len());
        for (&frame, time) in found.iter().zip(times) {
            assert_near(frame as f64 / RATE, time + 0.0009, 0.001);
        }
    }
    for steady in [tone(50.0, 0.9, 3.0), tone(3000.0, 0.5, 3.0), white_noise(0.5, 3.0, 3)] {
        assert!(fired(steady).is_empty());
    }
}

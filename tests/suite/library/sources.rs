//! Oscillators, noise, strings and tables.

use std::f64::consts::{PI, TAU};

use syntone_runtime::Engine;

use crate::support::*;

fn cycles(frequency: f64) -> impl Fn(usize) -> f64 {
    move |index| frequency * index as f64 / RATE
}

#[test]
fn phasor_does_not_drift_stall_or_break() {
    let (mut engine, mut block) =
        (Engine::new(&take("process = [phasor(440, 0.5), phasor(0.001)];").patch()), vec![0.0; 96_000]);
    (0..=600).for_each(|_| engine.process(&[], &mut block));
    assert_near(block[0], 0.5, 0.02);
    assert_near(block[1], 0.6, 0.006);
    let swept = sound("phasor(if time < 0.01 then 130 else -520, 0.25)", 0.02);
    assert!(swept.iter().all(|phase| (0.0..1.0).contains(phase)) && swept[0] == 0.25);
    assert!(swept.windows(2).all(|pair| ((pair[1] - pair[0] + 1.5).fract() - 0.5).abs() < 521.0 / 48_000.0));
    assert_follows(&sound("synced_phasor(480, metronome(800))", 0.01), 1e-5, |index| (index % 60) as f64 / 100.0);
}

#[test]
fn sines_follow_their_formulas() {
    let (slow, fast) = (cycles(110.0), cycles(440.0));
    assert_follows(&sound("sine(440, 0.3 * sine(110))", 0.1), 1e-4, |index| {
        (TAU * (fast(index) + 0.3 * (TAU * slow(index)).sin())).sin()
    });
    assert_follows(&sound("lfo(110, 3, 7)", 0.1), 1e-4, |index| 5.0 + 2.0 * (TAU * slow(index)).sin());
    assert_follows(&sound("vibrato(440, 110, 12)", 0.1), 0.01, |index| 440.0 * (TAU * slow(index)).sin().exp2());
    assert_follows(&sound("additive(11000, [1, 0.5, 9])", 0.001), 1e-4, |index| {
        (TAU * cycles(11e3)(index)).sin() + 0.5 * (TAU * cycles(22e3)(index)).sin()
    });
    let mut last = [0.0; 2];
    assert_follows(&sound("fm_operator(440, 0.1, 0.1)", 0.01), 1e-4, |index| {
        last = [(TAU * (fast(index) + 0.1 + 0.05 * (last[0] + last[1]))).sin(), last[0]];
        last[0]
    });
}

#[test]
fn plain_shapes_have_period_one() {
    let shapes = "[sine_wave(p), saw_wave(p), square_wave(p), triangle_wave(p)]";
    let channels =
        take(format!("fn process(p) {{ {shapes} }}")).input(vec![0.0, 0.25, -0.5, 3.75]).channels(4.0 / RATE);
    assert_eq!(
        channels,
        [[0.0, 1.0, 0.0, -1.0], [-1.0, -0.5, 0.0, 0.5], [1.0, 1.0, -1.0, -1.0], [0.0, 1.0, 0.0, -1.0]]
    );
}

#[test]
fn band_limited_shapes_have_their_harmonics_and_few_aliases() {
    type Harmonic = fn(f64) -> f64;
    let shapes: [(&str, Harmonic, f64); 4] = [
        ("saw(F)", |n| 2.0 / PI / n, 45.0),
        ("square(F)", |n| 4.0 / PI / n * (n % 2.0), 45.0),
        ("square(F, 0.25)", |n| 4.0 / PI / n * (PI * n / 4.0).sin().abs(), 42.0),
        ("triangle(F)", |n| 8.0 / (PI * n).powi(2) * (n % 2.0), 65.0),
    ];
    for (shape, harmonic, rejection) in shapes {
        let low = sound(&shape.replace('F', "100"), 1.0);
        (1..6).for_each(|n| assert_near(amplitude(&low, 100.0 * f64::from(n)), harmonic(n.into()), 0.002));
        assert!((0.98..1.00001).contains(&peak(&low)));
        // At exactly 2 kHz, every alias would hide under a harmonic.
        for frequency in [1987.0, 2011.0] {
            let high = sound(&shape.replace('F', &frequency.to_string()), 1.0);
            assert!(
                decibels(amplitude(&high, frequency) / worst_alias(&high, frequency, 10_000.0)) > rejection,
                "{shape}"
            );
        }
        assert!(peak(&sound(&shape.replace('F', "60000 * sine(3)^3"), 0.5)) < 1.7, "{shape}");
    }
    let spread = sound("supersaw(440, 1, 3)", 2.0);
    [68, 69, 70]
        .into_iter()
        .for_each(|key| assert_near(amplitude(&spread, key_frequency(key)), 2.0 / PI / 3f64.sqrt(), 0.005));
}

#[test]
fn pink_and_brown_have_their_slopes() {
    let third_octaves = |name: &str| {
        let bins = spectrum(&sound(name, 120.0));
        (0..24)
            .map(|band| 50.0 * (f64::from(band) / 3.0).exp2())
            .map(|centre| band_level(&bins, centre * 0.89, centre * 1.12))
            .collect::<Vec<_>>()
    };
    let pink = third_octaves("pink()");
    pink.iter().for_each(|&level| assert_near(level, pink.iter().sum::<f64>() / 24.0, 1.0));
    let brown = third_octaves("brown()");
    assert_near(brown[6] - brown[15], 9.0, 1.0);
    ["pink()", "brown()"].iter().for_each(|name| assert_near(rms(&sound(name, 10.0)), 0.2, 0.08));
}

#[test]
fn random_signals_move_at_their_rates() {
    let stepped = sound("stepped_noise(100)", 10.0);
    assert_eq!(stepped.chunk_by(|a, b| a == b).map(<[f32]>::len).collect::<Vec<_>>(), [480; 1000]);
    assert_near(rms(&stepped), 3f64.sqrt().recip(), 0.03);
    let smooth = sound("smooth_noise(100)", 10.0);
    assert!(largest_step(&smooth) <= 2.001 / 480.0 && (0.95..=1.0).contains(&peak(&smooth)));
    assert_near(ticks(&sound("dust(200)", 10.0)).len() as f64, 2000.0, 150.0);
}

#[test]
fn strings_are_in_tune_and_decay_on_time() {
    for key in [40, 52, 64, 76, 83, 88] {
        let (frequency, plucked) =
            (key_frequency(key), sound(&format!("pluck(1 - 1', {}, 2s)", key_frequency(key)), 0.5));
        assert_near(cents(strongest_in(&plucked, frequency * 0.9, frequency * 1.1), frequency), 0.0, 3.0);
        assert!((0.2..1.2).contains(&peak(&plucked)) && mean(&plucked).abs() < 0.002);
    }
    let ringing = impulse_response("string(_, 220, 2s)", 2.0);
    assert_near(
        decibels(amplitude(between(&ringing, 1.0, 1.5), 220.0) / amplitude(between(&ringing, 0.0, 0.5), 220.0)),
        -30.0,
        0.5,
    );
}

#[test]
fn resonators_ring_as_damped_sines() {
    let mode = |index: usize, frequency: f64, decay: f64| {
        0.001f64.powf(index as f64 / RATE / decay) * (TAU * cycles(frequency)(index)).sin()
    };
    assert_follows(&impulse_response("resonator(_, 700, 0.1)", 0.1), 1e-3, |index| mode(index, 700.0, 0.1));
    let bar = impulse_response("modal(_, 500, [1, 2.7, 60], [1, 0.5, 1], [0.1, 0.05, 1])", 0.1);
    assert_follows(&bar, 1e-3, |index| mode(index, 500.0, 0.1) + 0.5 * mode(index, 1350.0, 0.05));
}

#[test]
fn tables_are_read_with_interpolation() {
    let first = |expression: &str, count: usize| {
        take(format!("n = n' + 1; process = {expression};")).everywhere(count).swap_remove(0)
    };
    assert_eq!(first("interpolate([0, 8, 4], n * 0.75 - 1)", 5), [0.0, 4.0, 7.0, 4.0, 4.0]);
    assert_eq!(first("wavetable([0, 8, 4, 2], sr / 8)", 9), [0.0, 4.0, 8.0, 6.0, 4.0, 3.0, 2.0, 1.0, 0.0]);
    assert_eq!(
        first("play_sample([2, 8, 4], n == 2 or n == 10, 0.5)", 11),
        [0.0, 2.0, 5.0, 8.0, 6.0, 4.0, 2.0, 0.0, 0.0, 2.0, 5.0]
    );
    assert_eq!(first("loop_sample([2, 8, 4], -0.5)", 7), [2.0, 3.0, 4.0, 6.0, 8.0, 5.0, 2.0]);
}

#[test]
fn grains_cross_fade_at_equal_power() {
    // Of a constant, two grains give sqrt(t) + sqrt(1 - t) while they overlap, and one gives 1.
    let steady = sound("granular(zeros(9600) + 1, 0.5, 0.5, 40ms, 0.25)", 0.2);
    assert_follows(&steady[1440..], 0.02, |index| {
        let t = ((index % 1440) as f64 / 480.0).min(1.0);
        t.sqrt() + (1.0 - t).sqrt()
    });
    let chirp = "[for i in 0..48000 => sin(if i < 24000 then i / 20 else i / 5)]";
    for (position, frequency) in [(0.1, RATE / 20.0 / TAU), (0.9, RATE / 5.0 / TAU)] {
        assert_near(strongest(&sound(&format!("granular({chirp}, {position}, 0.1)"), 1.0)), frequency, 20.0);
    }
}

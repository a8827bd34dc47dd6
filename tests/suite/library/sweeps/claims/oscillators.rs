//! Claims about oscillators.

use std::f64::consts::TAU;

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("phasor", "from 0 up to 1", |_| spans("phasor(100hz)", [0.0, 1.0])),
    ("phasor", "to 100 Hz at most, it is a clock, and keeps time with `metronome`", |_| {
        for frequency in ["100hz", "knob"] {
            let source =
                format!("param knob = 100hz in 1hz..100hz; process = phasor({frequency}, 0.5) * metronome(1hz);");
            let samples = take(source).rate(3000).mono(600.0);
            let phases: Vec<f32> = samples.into_iter().step_by(3000).collect();
            assert_follows(&phases, 1e-6, |_| 0.5);
        }
    }),
    ("phasor", "drifts less than 0.02 cycles in 10 minutes of 440 Hz", |_| {
        assert_near(sound("phasor(440, 0.5)", 600.001)[frames(600.0)], 0.5, 0.02);
        // The step is a constant, so a minute shows a tenth of the drift.
        for rate in [44_100, 96_000, 192_000] {
            assert_near(take("process = phasor(440, 0.5);").rate(rate).mono(60.001)[60 * rate as usize], 0.5, 0.002);
        }
    }),
    ("synced_phasor", "goes back to 0 whenever `reset` is true", |_| {
        assert_follows(&sound("synced_phasor(480, metronome(800))", 0.01), 1e-5, |index| (index % 60) as f64 / 100.0);
    }),
    ("sine saw triangle", "from -1 to 1", |name| spans(&format!("{name}(100hz)"), [-1.0, 1.0])),
    ("saw", "at 2 kHz and a rate of 48 kHz, the aliases under 10 kHz are at least 45 dB down", |_| {
        aliases("saw(F)", 45.0);
    }),
    ("triangle", "At 2 kHz and a rate of 48 kHz, the aliases under 10 kHz are at least 65 dB down", |_| {
        aliases("triangle(F)", 65.0);
    }),
    ("square", "1 for `width` of each cycle (0 to 1) and -1 for the rest", |_| {
        spans("square(100hz)", [-1.0, 1.0]);
        spans("square(100hz, 0.25)", [-1.0, 1.0]);
        for width in [0.0, 0.25, 1.0] {
            assert_near(mean(&sound(&format!("square(100hz, {width}) > 0"), 0.1)), width, 0.003);
        }
    }),
    ("square", "band-limited as `saw` is", |_| {
        aliases("square(F)", 45.0);
        // Its fundamental is 3 dB weaker.
        aliases("square(F, 0.25)", 42.0);
    }),
    ("sine_wave", "`sin(tau * p)`", |_| shape("sine_wave(_)", [0.0, 1.0, 0.0, -1.0])),
    ("saw_wave", "from -1 to 1 over each cycle", |_| shape("saw_wave(_)", [-1.0, -0.5, 0.0, 0.5])),
    ("square_wave", "1 for the first half of each cycle of the phase `p`, and -1 for the second", |_| {
        shape("square_wave(_)", [1.0, 1.0, -1.0, -1.0]);
    }),
    ("triangle_wave", "0 at the start of a cycle, 1 at a quarter, and -1 at three quarters", |_| {
        shape("triangle_wave(_)", [0.0, 1.0, 0.0, -1.0]);
    }),
    ("fm_operator", "0.2 gives nearly a sawtooth", |_| {
        let samples = sound("fm_operator(220hz, feedback = 0.2)", 0.5);
        for harmonic in (2..=8).map(f64::from) {
            let share = amplitude(&samples, 220.0 * harmonic) / amplitude(&samples, 220.0);
            // Within 2 dB an octave of the slope of a sawtooth.
            assert_near(decibels(share * harmonic), 0.0, 2.0 * harmonic.log2());
        }
    }),
    ("additive", "the first with `weights[0]` and so on. Any above half the sample rate is muted", |_| {
        assert_follows(&sound("additive(11000, [1, 0.5, 9])", 0.001), 1e-4, |index| {
            wave(11e3, index) + 0.5 * wave(22e3, index)
        });
    }),
    ("supersaw", "at about the loudness of one", |_| {
        assert_near(decibels(rms(&sound("supersaw(220hz)", 4.0)) * 3f64.sqrt()), 0.0, 1.0);
    }),
    ("lfo", "between `low` and `high`, starting half way", |_| {
        assert_follows(&sound("lfo(110, 3, 7)", 0.1), 1e-4, |index| 5.0 + 2.0 * wave(110.0, index));
    }),
];

fn wave(frequency: f64, index: usize) -> f64 {
    (TAU * frequency * index as f64 / RATE).sin()
}

/// At the four quarters, in various cycles.
#[track_caller]
fn shape(block: &str, wanted: [f32; 4]) {
    let phases = vec![0.0, 0.25, -0.5, 3.75];
    assert_eq!(take(format!("process = {block};")).input(phases).mono(4.0 / RATE), wanted);
}

/// Near 2 kHz. At exactly that, every alias would hide under a harmonic.
#[track_caller]
fn aliases(call: &str, rejection: f64) {
    for frequency in [1987.0, 2011.0] {
        let samples = sound(&call.replace('F', &frequency.to_string()), 1.0);
        assert!(decibels(amplitude(&samples, frequency) / worst_alias(&samples, frequency, 10_000.0)) > rejection);
    }
}

//! Claims about noise, strings, resonators and samples.

use std::f64::consts::TAU;

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("pink", "-3 dB an octave, within 1 dB from 50 Hz to 10 kHz", |_| {
        let levels = third_octaves("pink()");
        for &level in &levels {
            assert_near(level, levels.iter().sum::<f64>() / 24.0, 1.0);
        }
    }),
    ("brown", "falls at 6 dB an octave above 20 Hz", |_| {
        // The bands widen by 3 dB an octave. At 50 Hz, a corner at 20 Hz still takes 0.6 dB.
        let levels = third_octaves("brown()");
        assert_near(levels[6] - levels[15], 9.0, 1.0);
        assert_near(levels[0] - levels[6], 5.4, 0.5);
    }),
    ("pink brown", "It rarely passes 1", |name| {
        let samples = sound(&format!("{name}()"), 10.0);
        assert_near(rms(&samples), 0.2, 0.08);
        assert!(samples.iter().filter(|sample| sample.abs() > 1.0).count() < samples.len() / 10_000);
    }),
    ("stepped_noise", "from -1 to 1, `freq` times a second", |_| {
        let stepped = sound("stepped_noise(100)", 10.0);
        assert_eq!(stepped.chunk_by(|a, b| a == b).map(<[f32]>::len).collect::<Vec<_>>(), [480; 1000]);
        assert_near(rms(&stepped), 3f64.sqrt().recip(), 0.03);
        spans("stepped_noise(5khz)", [-1.0, 1.0]);
    }),
    ("smooth_noise", "between -1 and 1, turning `freq` times a second", |_| {
        let smooth = sound("smooth_noise(100)", 10.0);
        assert!(largest_step(&smooth) <= 2.001 / 480.0 && (0.95..=1.0).contains(&peak(&smooth)));
    }),
    ("string", "from 20 Hz up", |_| {
        assert_near(strongest_in(&impulse_response("string(_, 20hz)", 4.0), 15.0, 30.0), 20.0, 0.03)
    }),
    ("string", "falls by 60 dB in `decay`, within 10% up to C7", |_| {
        assert_near(60.0 / partial_decay(&impulse_response("string(_, 220, 2s)", 2.0), 220.0), 30.0, 0.5);
        for frequency in (24..=96).step_by(6).map(key_frequency) {
            for (decay, brightness) in [(1.0, 0.0), (3.0, 0.5), (10.0, 0.0), (10.0, 1.0)] {
                let ringing = impulse_response(&format!("string(_, {frequency}, {decay}, {brightness})"), 1.5);
                assert_near(partial_decay(&ringing, frequency), decay, 0.1 * decay);
            }
        }
    }),
    ("string", "at 1 the overtones last as long, and at 0 they die quickly", |_| {
        let ringing = |brightness: f64| impulse_response(&format!("string(_, 200hz, 3s, {brightness})"), 1.5);
        assert_near(partial_decay(&ringing(1.0), 3000.0), 3.0, 0.3);
        assert!(partial_decay(&ringing(0.0), 3000.0) < 1.0);
    }),
    ("pluck", "in tune within 3 cents from E2 to E6", |_| {
        for frequency in (40..=88).map(key_frequency) {
            let plucked = sound(&format!("pluck(1 - 1', {frequency}, 2s)"), 0.5);
            assert_near(cents(strongest_in(&plucked, frequency * 0.9, frequency * 1.1), frequency), 0.0, 3.0);
            assert!(mean(&plucked).abs() < 0.002);
        }
    }),
    ("pluck", "With the default `brightness` it peaks between 0.3 and 1", |_| {
        for frequency in (28..=96).map(key_frequency) {
            assert!((0.3..1.0).contains(&peak(&sound(&format!("pluck(1 - 1', {frequency})"), 0.5))));
        }
    }),
    (
        "resonator",
        "An impulse of 1 in `x` gives a sine of amplitude 1 at `freq`, which falls by 60 dB in `decay`",
        |_| {
            assert_follows(&impulse_response("resonator(_, 700, 0.1)", 0.1), 1e-3, |index| mode(index, 700.0, 0.1));
        },
    ),
    ("resonator", "muted above half the sample rate", |_| {
        assert_near(peak(&impulse_response("resonator(_, 23900, 100s)", 0.01)), 1.0, 0.01);
        assert_eq!(peak(&impulse_response("resonator(_, 24100, 100s)", 0.01)), 0.0);
    }),
    ("resonator", "multiply a tone by `48000 / sr`", |_| {
        for rate in [44_100, 192_000] {
            let driven = take("process = resonator(sine(440hz) * 48000 / sr, 440hz, 0.1s);").rate(rate).mono(0.3);
            // Half of each sample adds to the ringing, for one time constant.
            assert_near(peak(&driven) / (0.5 * RATE * 0.1 / 1000f64.ln()), 1.0, 0.01);
        }
    }),
    ("modal", "The three lists give each mode's ratio to `freq`, its gain, and its decay", |_| {
        let bar = impulse_response("modal(_, 500, [1, 2.7, 60], [1, 0.5, 1], [0.1, 0.05, 1])", 0.1);
        assert_follows(&bar, 1e-3, |index| mode(index, 500.0, 0.1) + 0.5 * mode(index, 1350.0, 0.05));
    }),
    ("play_sample", "A `speed` of 2 is an octave up", |_| {
        let played = with_file(&tone(440.0, 0.5, 0.5), "play_sample(file, not true', 2)", 48_000, 0.2);
        assert_near(crossing_rate(&played), 880.0, 0.01);
    }),
    ("loop_sample", "in tune within 0.1 cent", |_| {
        for rate in [44_100, 48_000, 96_000] {
            let frequency = RATE / 601.0;
            let looped = with_file(&tone(frequency, 0.5, 1.0 / frequency), "loop_sample(file)", rate, 1.0);
            assert_near(cents(crossing_rate(&looped) * f64::from(rate) / RATE, frequency), 0.0, 0.1);
        }
    }),
    ("granular", "starts at `position` (0 to 1)", |_| {
        let chirp = "[for i in 0..48000 => sin(if i < 24000 then i / 20 else i / 5)]";
        for (position, period) in [(0.0, 20.0), (0.1, 20.0), (0.9, 5.0), (1.0, 5.0)] {
            assert_near(
                strongest(&sound(&format!("granular({chirp}, {position}, 0.1)"), 1.0)),
                RATE / period / TAU,
                20.0,
            );
        }
    }),
    (
        "granular",
        "`overlap`, up to 0.5, is the share of a grain that cross-fades with the next, at equal power",
        |_| {
            for (overlap, fade) in [(0.25, 480), (0.5, 960), (0.9, 960)] {
                // Of a constant, two grains give sqrt(t) + sqrt(1 - t) while they overlap, and one gives 1.
                let steady = sound(&format!("granular(zeros(9600) + 1, 0.5, 0.5, 40ms, {overlap})"), 0.2);
                let spacing = 1920 - fade;
                assert_follows(&steady[spacing..], 0.02, |index| {
                    let t = ((index % spacing) as f64 / fade as f64).min(1.0);
                    t.sqrt() + (1.0 - t).sqrt()
                });
            }
        },
    ),
];

/// In dB, from 50 Hz to 10 kHz.
fn third_octaves(expression: &str) -> Vec<f64> {
    let bins = spectrum(&sound(expression, 120.0));
    let centres = (0..24).map(|band| 50.0 * (f64::from(band) / 3.0).exp2());
    centres.map(|centre| band_level(&bins, centre * 0.89, centre * 1.12)).collect()
}

fn mode(index: usize, frequency: f64, decay: f64) -> f64 {
    let time = index as f64 / RATE;
    0.001f64.powf(time / decay) * (TAU * frequency * time).sin()
}

//! Claims about distortion, dynamics, mixing and conversions.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("tremolo", "dip by `depth` (0 to 1)", |name| {
        let wave = |index: usize| (TAU * 50.0 * index as f64 / RATE).sin();
        assert_follows(&sound("tremolo(2, 50hz, 0.5)", 0.1), 1e-4, |index| 1.5 + 0.5 * wave(index));
        range(name, "depth", [0.0, 1.0]);
    }),
    ("soft_clip", "into -1 to 1, with a cubic curve that is flat from 1.5 on", |_| {
        values("soft_clip([0.01, 0.375, -0.75, 9], 2)", &[0.02, 0.6875, -1.0, 1.0]);
    }),
    ("wave_fold", "each time that it passes 1 or -1", |_| values("wave_fold([0.25, 0.75, -1.25], 2)", &[0.5; 3])),
    ("bit_crush", "so many `bits` has between -1 and 1", |_| {
        values("bit_crush([0.3, -0.9, 0.1], 3)", &[0.25, -1.0, 0.0])
    }),
    ("rms", "A sine of amplitude 1 gives 0.707", |_| {
        assert_near(sound("rms(sine(1khz))", 1.0)[47_999], FRAC_1_SQRT_2, 0.002);
    }),
    ("transient", "True for one sample at a clap or any other sudden sound over -40 dB", |_| {
        // From silence, the background has not had time to rise.
        assert_eq!(fires("-39dB * (n >= 4800)"), [4800]);
        assert!(fires("-41dB * (n >= 4800)").is_empty());
    }),
    ("transient", "deaf for 100 ms", |_| {
        assert_eq!(fires("0.02 * (n == 4800) + (n == 4800 + 4790)"), [4800]);
        assert_eq!(fires("0.02 * (n == 4800) + (n == 4800 + 4810)"), [4800, 9610]);
    }),
    ("transient", "its first 10 ms is taken for the background", |_| {
        assert!(fires("n >= 470").is_empty());
        assert_eq!(fires("n >= 490"), [490]);
    }),
    ("pan", "runs from -1 (left) to 1 (right)", |_| {
        values("[pan(2, -1), pan(1, 0), pan(1, 5)]", &[2.0, 0.0, FRAC_1_SQRT_2, FRAC_1_SQRT_2, 0.0, 1.0]);
    }),
    ("crossfade", "at equal power as `t` goes from 0 to 1. It suits two unrelated sounds", |_| {
        values("crossfade(1, 10, [0, 1 / 3, 1])", &[1.0, 0.75f64.sqrt() + 5.0, 10.0]);
        assert_near(rms(&sound("crossfade(sine(300hz), sine(700hz), 0.4)", 0.1)), FRAC_1_SQRT_2, 1e-4);
    }),
    ("mix", "as `t` goes from 0 to 1", |_| values("mix(2, 6, [0, 0.25, 1])", &[2.0, 3.0, 6.0])),
    ("stereo_width", "0 is mono, 1 changes nothing, and 2 is twice as wide", |_| {
        values("[for width in 0..3 => stereo_width(1, 3, width)]", &[2.0, 2.0, 1.0, 3.0, 0.0, 4.0]);
    }),
    ("midi_to_hz", "`440 * 2^((note - 69) / 12)`", |_| {
        values("midi_to_hz([69, 60, 30.5])", &[69.0, 60.0, 30.5].map(key_frequency));
    }),
    ("db_to_gain", "-6 gives 0.501. A literal such as `-6dB` is already a gain", |_| {
        values("[db_to_gain([-20, -6]), -6dB]", &[0.1, 0.501, 0.501]);
    }),
    ("gain_to_db", "Silence gives -200", |_| values("gain_to_db([0.5, 0])", &[-6.0206, -200.0])),
    ("rescale_exponential", "The new range is above 0", |_| {
        values("rescale_exponential(0.5, 0, 1, [1, 1e-6], [16, 1e6])", &[4.0, 1.0]);
    }),
    ("ensemble", "three copies of `x` whose delays swing a third of a cycle apart, slowly and quickly at once", |_| {
        assert_follows(&sound("1000 * (time - ensemble(time, 1)[0])", 1.0)[4800..], 0.002, |frame| {
            let time = (frame + 4800) as f64 / RATE;
            let late =
                |third: f64| 8.0 + 2.0 * (TAU * (0.6 * time + third)).sin() + 0.2 * (TAU * (6.0 * time + third)).sin();
            (2.0 * late(0.0) + late(1.0 / 3.0)) / 3.0
        });
    }),
    ("ensemble", "from 0 to 1", |name| range(name, "depth", [0.0, 1.0])),
];

/// The frames on which `transient` fires. `n` counts them from 0.
fn fires(input: &str) -> Vec<usize> {
    ticks(&take(format!("state n = 0; next n = n + 1; process = transient(1.0 * ({input}));")).mono(0.3))
}

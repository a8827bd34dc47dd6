//! Claims about `pitch.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("pitch_shift", "Moves the pitch of `x` by `semitones`, from -24 to 24", |_| {
        for shift in [-24.0f64, 24.0] {
            assert_near(level(&format!("pitch_shift(sine(440hz), {shift})"), 440.0 * (shift / 12.0).exp2()), 1.0, 0.02);
        }
    }),
    ("pitch_shift", "a note from 100 Hz up is in tune within 3 cents", |_| {
        for frequency in [103.0, 440.0, 1733.0] {
            for shift in [-12.0f64, -1.0, 7.0] {
                let samples = sound(&format!("pitch_shift(saw({frequency}), {shift})"), 1.5);
                assert_near(cents(strongest(&samples[24_000..]), frequency), 100.0 * shift, 3.0);
            }
        }
    }),
    ("pitch_shift", "Its latency is 32 ms", |_| {
        assert_eq!(
            impulse_response("pitch_shift(_, 0)", 0.1).iter().position(|&sample| sample > 0.5),
            Some(frames(0.032))
        );
    }),
    ("frequency_shift", "Adds `by` to every frequency in `x`", |_| {
        for by in [130.0, -130.0] {
            assert_near(level(&format!("frequency_shift(sine(1khz), {by})"), 1e3 + by), 1.0, 1e-3);
        }
    }),
    ("frequency_shift", "the other sideband is 45 dB down", |_| {
        for frequency in [200.0, 1e3, 15e3] {
            assert!(decibels(level(&format!("frequency_shift(sine({frequency}), 130hz)"), frequency - 130.0)) < -45.0);
        }
    }),
    ("octave_down", "A tone an octave under a single note, which follows its level", |_| {
        for size in [0.01, 1.0] {
            for wave in ["sine", "saw"] {
                let samples = sound(&format!("octave_down({size} * {wave}(196hz))"), 1.0);
                assert_near(strongest(&samples), 98.0, 0.1);
                assert!((0.4..1.0).contains(&(amplitude(&samples, 98.0) / size)));
            }
        }
    }),
    ("live_grains", "Each is `length` long, plays at `speed`, and starts `time` ago", |_| {
        assert_near(settled("time - live_grains(time, 300ms, 0)"), 0.3, 1e-3);
        assert_near(settled("time - live_grains(time, 100ms, 0, 80ms, 0.5)"), 0.1 + 0.5 * 0.04, 2e-3);
        assert_near(strongest(&sound("live_grains(sine(1khz), 200ms, 0, 100ms, 2)", 1.0)), 2e3, 1.0);
        assert_near(mean(&sound("time - live_grains(time, 100ms, 2)", 20.0)[48_000..]), 0.2, 0.01);
    }),
];

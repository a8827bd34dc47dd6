//! Claims about `noise.syn`.

use super::Claim;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("gaussian_noise", "whose standard deviation is 1", |_| {
        assert_near(rms(&sound("gaussian_noise()", 4.0)), 1.0, 0.01);
        assert_near(mean(&sound("abs(gaussian_noise()) < 2", 4.0)), 0.9545, 0.002);
    }),
    ("velvet_noise", "one click of 1 or -1, at a random place, in each of `density` periods a second", |_| {
        let samples = sound("velvet_noise(2khz)", 2.0);
        assert!(samples.chunks(24).all(|period| ticks(period).len() == 1 && peak(period) == 1.0));
        assert_near(mean(&samples), 0.0, 0.003);
        assert_near(ticks(&samples).iter().map(|frame| (frame % 24) as f64).sum::<f64>() / 4000.0, 11.5, 0.5);
    }),
    ("sloped_noise", "rises by `slope` dB an octave, from -6 to 6: -3 is pink and 3 is blue", |_| {
        for slope in [-6.0, -3.0, 3.0, 6.0] {
            let bins = spectrum(&sound(&format!("sloped_noise({slope})"), 8.0));
            // Each octave is twice as wide as the last.
            assert_near((band_level(&bins, 1600.0, 3200.0) - band_level(&bins, 200.0, 400.0)) / 3.0 - 3.01, slope, 0.3);
        }
    }),
    ("shift_register_noise", "It is 1 or -1, and repeats after 32767 steps, or if `is_short` after 93", |_| {
        for (is_short, steps) in [(false, 32_767), (true, 93)] {
            let samples = sound(&format!("shift_register_noise(48khz, {is_short})"), 1.0);
            assert!(samples.iter().all(|sample| sample.abs() == 1.0));
            assert_eq!((1..40_000).find(|&lag| samples[lag..lag + 200] == samples[..200]), Some(steps));
        }
    }),
    ("crackle", "most of them faint and few near 1", |_| {
        let samples = sound("crackle(1khz)", 10.0);
        assert_near(ticks(&samples).len() as f64, 1e4, 400.0);
        // The fifth power of a uniform number is over a half with the chance 1 - 0.5^0.2.
        assert_near(samples.iter().filter(|sample| sample.abs() > 0.5).count() as f64, 1294.0, 120.0);
    }),
    ("random_value", "A new random value between `low` and `high` at each `trigger`", |_| {
        let samples = sound("random_value(metronome(4800hz), 2, 6)", 2.0);
        assert!(samples.chunks(10).all(|held| largest_step(held) == 0.0 && (2.0..6.0).contains(&held[0])));
        assert_near(mean(&samples), 4.0, 0.05);
        assert_near(rms(&samples).powi(2) - mean(&samples).powi(2), 16.0 / 12.0, 0.05);
    }),
    ("random_choice", "Takes one of `values` at random at each `trigger`", |_| {
        for (value, share) in [(1, 0.5), (5, 0.25), (9, 0.25)] {
            assert_near(mean(&sound(&format!("random_choice(true, [1, 5, 1, 9]) == {value}"), 1.0)), share, 0.01);
        }
    }),
    ("coin", "with the probability `chance`, from 0 to 1", |_| {
        for chance in [0.0, 0.3, 1.0] {
            assert_near(2.0 * mean(&sound(&format!("coin(metronome(24khz), {chance})"), 1.0)), chance, 0.01);
        }
    }),
    (
        "random_walk",
        "At each `trigger` it moves by up to `amount` either way, from 0, and turns back at -1 and 1",
        |_| {
            let samples = sound("random_walk(true, 0.1)", 4.0);
            assert!(samples[0].abs() <= 0.1);
            assert_near(largest_step(&samples), 0.1, 1e-3);
            assert_near(rms(&samples), (1.0f64 / 3.0).sqrt(), 0.03);
        },
    ),
    ("dither", "Rounds `x` to so many `bits`, with an error that is steady noise and no distortion", |_| {
        // A tone under half a step would be rounded away.
        let samples = sound("dither(0.03 * sine(1khz), 4)", 4.0);
        assert!(samples.iter().all(|sample| (8.0 * sample).fract() == 0.0));
        assert_near(amplitude(&samples, 1e3), 0.03, 1e-3);
        assert_near(rms(&sound("dither(0.03, 4) - 0.03", 2.0)), 0.125 / 2.0, 1e-3);
    }),
];

//! Claims about `analysis.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("vocoder", "it gives `carrier` the outline of the spectrum of `x`", |_| {
        for (spoken, other) in [(400.0, 3e3), (3e3, 400.0)] {
            let call = |size: f64| format!("vocoder({size} * sine({spoken} + 7), impulse_train(100hz))");
            assert!(decibels(level(&call(1.0), spoken) / level(&call(1.0), other)) > 30.0);
            assert_near(level(&call(0.1), spoken) / level(&call(1.0), spoken), 0.1, 1e-3);
        }
    }),
    ("vocoder", "Its `count` bands lie from 120 Hz to 7 kHz", |_| {
        let through = |frequency: f64| level(&format!("vocoder(sine({frequency}), sine({frequency}))"), frequency);
        assert!(through(120.0) > 30.0 * through(50.0) && through(7e3) > 30.0 * through(15e3));
    }),
    ("pitch_tracker", "From 60 Hz to 1500 Hz it is within 5 cents after a fifth of a second", |_| {
        for frequency in [60.0, 196.0, 1500.0] {
            for wave in ["0.01 * sine(F)", "saw(F)", "square(F, 0.2)", "0.3 * additive(F, [1, 1.5, 1, 1])"] {
                let samples = sound(&format!("pitch_tracker({})", wave.replace('F', &frequency.to_string())), 0.5);
                assert!(
                    samples[9600..].iter().all(|&found| cents(found.into(), frequency).abs() < 5.0),
                    "{frequency} {wave}"
                );
            }
        }
    }),
    ("pitch_tracker", "It holds its value while there is no note, and is 0 at first", |_| {
        assert_near(sound("pitch_tracker(if time < 0.5 then sine(220hz) else noise())", 1.0)[47_999], 220.0, 1.0);
        let samples = sound("pitch_tracker(sine(220hz) * (time < 0.5))", 1.0);
        assert_eq!(samples[0], 0.0);
        assert_near(samples[47_999], 220.0, 1.0);
    }),
    ("goertzel", "The amplitude of the sine at `freq` in `x`, measured anew over each `length`", |_| {
        for frequency in [40, 1000, 15_000] {
            assert_near(settled(&format!("goertzel(0.3 * sine({frequency}, 0.1), {frequency}, 100ms)")), 0.3, 1e-3);
        }
    }),
    ("goertzel", "It is deaf to frequencies a multiple of `1 / length` away", |_| {
        for frequency in [990, 1030] {
            assert!(settled(&format!("goertzel(sine({frequency}), 1khz, 100ms)")) < 1e-3);
        }
    }),
    ("peak_hold", "The greatest size of `x`, held for `hold` before it gives way to a lower one", |_| {
        let samples = sound("peak_hold(if time == 0.125 then -0.9 else 0.2 * sine(100hz), 200ms)", 0.5);
        for (time, wanted) in [(0.1, 0.2), (0.125, 0.9), (0.324, 0.9), (0.326, 0.2), (0.49, 0.2)] {
            assert_near(samples[frames(time)], wanted, 1e-4);
        }
    }),
    ("schmitt_trigger", "Becomes true when `x` goes over `high`, and false only when it goes under `low`", |_| {
        let on = ticks(&sound("schmitt_trigger(triangle_wave(time), -0.5, 0.8)", 1.0));
        assert!(on[0].abs_diff(9600) <= 1 && on.len().abs_diff(30_000 - 9600) <= 2);
    }),
    ("a_weighting", "It is within 0.7 dB of the standard from 20 Hz to 8 kHz", |_| {
        // IEC 61672, table 3.
        for (frequency, wanted) in [(20.0, -50.5), (100.0, -19.1), (1e3, 0.0), (2.5e3, 1.3), (8e3, -1.1)] {
            assert_near(gain("a_weighting(_)", frequency), wanted, 0.7);
        }
    }),
    ("loudness", "over the last 400 ms, anew every 100 ms. A full sine of 1 kHz on one channel is -3", |_| {
        let samples = sound("loudness(sine(997hz))", 1.0);
        for (time, share) in [(0.15, 0.25), (0.35, 0.75), (0.9, 1.0f64)] {
            assert_near(samples[frames(time)], -3.01 + 10.0 * share.log10(), 0.03);
        }
        // The coefficients that the standard gives for 48 kHz.
        let weighting = "biquad(_, 1.53512486, -2.69169619, 1.19839281, -1.69065929, 0.73248077) : biquad(_, 1, -2, \
            1, -1.99004745, 0.99007225)";
        for frequency in [50.0, 2e3, 10e3] {
            assert_near(
                settled(&format!("loudness(sine([{frequency}, {frequency}]))")),
                gain(weighting, frequency) - 0.691,
                0.05,
            );
        }
    }),
    (
        "loudness",
        "A list of four to eight is taken for surround sound in a WAV file's order: the side channels count 1.5 dB \
            more, and the subwoofer not at all",
        |_| {
            let alone = |channel: usize, count: usize| {
                settled(&format!("loudness([for i in 0..{count} => (i == {channel}) * sine(997hz)])"))
            };
            for count in 4..=8 {
                assert_near(alone(count - 1, count) - alone(0, count), 1.5, 0.01);
                assert!(count < 6 || alone(3, count) < -100.0);
            }
        },
    ),
    ("correlation", "It is 1 for mono, 0 for unrelated sounds, and -1 for a pair that cancels in mono", |_| {
        for phase in [0.0, 0.1, 0.25, 0.5] {
            assert_near(
                settled(&format!("correlation(sine(1khz), 0.1 * sine(1khz, {phase}))")),
                (TAU * phase).cos(),
                1e-3,
            );
        }
    }),
];

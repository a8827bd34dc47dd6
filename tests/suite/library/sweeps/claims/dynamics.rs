//! Claims about `dynamics.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    (
        "linked_compressor",
        "For every `ratio` dB that the peaks lie over `threshold`, one comes out, and the corner is rounded over \
            `knee`",
        |_| {
            for (input, wanted) in [(-30, -30.0), (-20, -20.0 - 0.75 * 25.0 / 20.0), (0, -15.0)] {
                assert_near(
                    decibels(settled(&format!("linked_compressor([{input}dB, 0], -20dB, 4, knee = 10dB)[0]"))),
                    wanted,
                    0.01,
                );
            }
            assert_near(decibels(settled("linked_compressor([-40dB, 1], -20dB, 4)[0]")), -55.0, 0.01);
        },
    ),
    ("linked_compressor", "It listens to `sidechain`", |_| {
        assert_near(decibels(settled("linked_compressor(-40dB, -20dB, 2, sidechain = 1)")), -50.0, 0.01);
    }),
    ("linked_compressor", "`attack` and `release` are time constants", |_| {
        let cut = |times: &str, time: f64| {
            -decibels(
                sound(&format!("linked_compressor(1, -20dB, 2, {times}, sidechain = time < 0.5)"), 1.0)[frames(time)]
                    .into(),
            )
        };
        assert_near(cut("20ms, 100ms", 0.02), 6.32, 0.02);
        assert_near(cut("0, 100ms", 0.6), 3.68, 0.02);
    }),
    ("lookahead_limiter", "keeps the wave within `ceiling` without distorting it", |_| {
        let samples = sound("lookahead_limiter(sine(200hz) * (if time < 0.1 then 0.1 else 8), 0.5)", 1.0);
        assert!(peak(&samples) <= 0.5);
        assert_near(amplitude(&samples[24_000..], 200.0), 0.5, 1e-3);
        assert!(amplitude(&samples[24_000..], 600.0) < 1e-4);
        // The gain has come down before a lone peak arrives, so nothing is clipped.
        let pair = channels("lookahead_limiter([0.1, 5 * (time == 0.5)], 0.5)", 0.6);
        assert_near(pair[0][frames(0.506)], 0.01, 1e-5);
        assert!(largest_step(&pair[0][480..]) < 4e-4);
    }),
    ("lookahead_limiter", "within 0.3 dB for the true peaks between them", |_| {
        for frequency in [8e3, 12e3, 16e3] {
            for phase in [0.04, 0.125] {
                let level = level(&format!("lookahead_limiter(4 * sine({frequency}, {phase}), 1)"), frequency);
                assert_near(decibels(level), 0.0, 0.3);
            }
        }
    }),
    ("lookahead_limiter", "Its latency is 6 ms, and it leaves a signal under the ceiling otherwise untouched", |_| {
        assert_eq!(peak(&sound("{ x = 0.4 * noise(); lookahead_limiter(x) - x @ 288 }", 0.1)), 0.0);
    }),
    ("expander", "For every dB that the peaks of `x` lie under `threshold`, they come out `ratio` dB under it", |_| {
        for (input, wanted) in [(-10, -10.0), (-30, -50.0)] {
            assert_near(decibels(settled(&format!("expander({input}dB, -20dB, 3)"))), wanted, 0.01);
        }
    }),
    ("multiband_compressor", "gives each band a `linked_compressor` of its own", |_| {
        let call = "multiband_compressor(sine(100hz) + 0.01 * sine(8khz), [1khz], [-20dB, -20dB], 2, 10ms, 2s)";
        assert_near(decibels(level(call, 100.0)), -10.0, 0.1);
        assert_near(decibels(level(call, 8e3)), -40.0, 0.1);
    }),
    (
        "transient_shaper",
        "Multiplies the start of each sound by up to `punch`, and its tail by up to `tail`, whatever its level. A \
            steady sound is left alone",
        |_| {
            for size in [0.01, 1.0] {
                let gains = sound(
                    &format!("{{ x = {size} * (if time < 1 then 1 else 0.001); transient_shaper(x, 2, 0.25) / x }}"),
                    1.5,
                );
                for (time, wanted) in [(0.0, 2.0), (0.9, 1.0), (1.25, 0.25)] {
                    assert_near(gains[frames(time)], wanted, 0.01);
                }
            }
        },
    ),
    (
        "de_esser",
        "What lies over `cutoff` is compressed by `ratio` where it passes `threshold`, and the rest is left alone",
        |_| {
            let call = "de_esser(sine(300hz) + sine(15011hz), -30dB, 3khz, 6)";
            assert_near(level(call, 300.0), 1.0, 0.002);
            assert_near(decibels(level(call, 15_011.0)), -25.0, 0.5);
        },
    ),
];

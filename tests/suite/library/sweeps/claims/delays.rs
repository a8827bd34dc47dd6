//! Claims about delays and reverbs.

use std::f64::consts::TAU;

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("delay", "stays between one sample and `max`", |_| {
        assert_eq!(ticks(&impulse_response("delay(_, -time)", 0.1)), [1]);
        assert_eq!(ticks(&impulse_response("delay(_, 5 + time, max = 0.0625)", 0.1)), [3000]);
    }),
    ("delay", "Unless you set it, it is 1 s", |_| {
        assert_eq!(ticks(&take("process = delay(1.0 - 1', _);").input(vec![5.0; 96_000]).mono(2.0)), [48_000]);
    }),
    ("cubic_delay", "at least two samples", |_| assert_near(lag("cubic_delay(_, 0)"), 2.0, 0.002)),
    ("allpass_delay", "at least one and a half samples", |_| assert_near(lag("allpass_delay(_, 0)"), 1.5, 0.002)),
    ("comb", "`feedback` (between -1 and 1)", |name| range(name, "feedback", [-1.0, 1.0])),
    ("allpass", "`gain` lies between -1 and 1", |name| range(name, "gain", [-1.0, 1.0])),
    ("damped_comb", "`damping` runs from 0 to 1", |name| range(name, "damping", [0.0, 1.0])),
    ("chorus", "swing around 15 ms by `depth` (up to 10 ms)", |_| {
        for (depth, swing) in [("3ms", 0.003), ("50ms", 0.01)] {
            // A ramp that is delayed lags by just the delay.
            let channels = take(format!("process = time - chorus(time / 1, 2hz, {depth}, 1) / 1;")).channels(0.6);
            for (channel, phase) in channels.iter().zip([0.0, 0.25]) {
                assert_follows(&channel[4800..], 1e-6, |index| 0.015 + swing * wave(index + 4800, phase));
            }
        }
    }),
    ("chorus", "`wet` runs from 0 to 1", |name| range(name, "wet", [0.0, 1.0])),
    ("flanger", "goes from 0.5 ms up by `depth` (10 ms at most)", |_| {
        for (depth, swing) in [("3ms", 0.003), ("50ms", 0.01)] {
            let lags = sound(&format!("2 * (time - flanger(time / 1, 2hz, {depth}, 0) / 1)"), 0.6);
            assert_follows(&lags[4800..], 1e-6, |index| 0.0005 + swing * (1.0 + wave(index + 4800, 0.0)) / 2.0);
        }
    }),
    ("flanger", "`feedback`, between -1 and 1", |name| range(name, "feedback", [-1.0, 1.0])),
    ("schroeder_reverb", "four combs side by side, into two allpasses", |_| {
        assert_eq!(first_echoes("schroeder_reverb(_, 0.2s)", 0.7f64.powi(2) / 4.0), [4]);
    }),
    ("schroeder_reverb", "falls by 60 dB in `decay`", |_| {
        assert_near(decay_time(&impulse_response("schroeder_reverb(_, 1.2s)", 3.0)), 1.2, 0.06);
    }),
    ("freeverb", "for each side, eight damped combs into four allpasses", |_| {
        // On the left one is hidden, since Freeverb's comb of 1557 is as long as that of 1116 and the allpass of 441.
        assert_eq!(first_echoes("freeverb(_)", 0.5f64.powi(4) / 8.0), [8 - 1, 8]);
    }),
    ("freeverb", "`size` and `damping` run from 0 to 1", |name| {
        range(name, "size", [0.0, 1.0]);
        range(name, "damping", [0.0, 1.0]);
    }),
    // Each side hears half of the lines, after two allpasses.
    ("fdn_reverb", "eight lines", |_| assert_eq!(first_echoes("fdn_reverb(_)", 0.6f64.powi(2) / 4.0), [4, 4])),
    ("fdn_reverb", "Its bass falls by 60 dB in `decay`", |_| {
        assert_near(decay_time(&impulse_response("fdn_reverb(_, 1.5s) :> lowpass(_, 400hz)", 4.0)), 1.5, 0.12);
    }),
    ("hadamard", "keeps their total power. The length is a power of two", |_| {
        for length in [1, 2, 8, 32] {
            values(&format!("sum(hadamard([for i in 0..{length} => 1 - 2 * (i % 3 == 0)])^2)"), &[length.into()]);
        }
    }),
    ("fading_delay", "It fades from the old time to the new in 50 ms", |_| {
        let samples = sound("time - fading_delay(time, if time < 0.5 then 100ms else 200ms)", 0.6);
        for (time, wanted) in [(0.499, 0.1), (0.525, 0.15), (0.551, 0.2)] {
            assert_near(samples[frames(time)], wanted, 2e-4);
        }
        let swept = sound("fading_delay(sine(1khz), 10ms * floor(20 * time + 1), max = 1s)", 1.0);
        assert_near(amplitude(&swept[4800..], 1e3), 1.0, 1e-3);
    }),
    ("multi_tap", "The sum of `x` as it was at each of `times`, in seconds, multiplied by `gains`", |_| {
        let echoes = impulse_response("multi_tap(_, [10ms, 1.5s], [0.5, -0.25])", 2.0);
        assert_eq!(ticks(&echoes), [480, 72_000]);
        assert_eq!([echoes[480], echoes[72_000]], [0.5, -0.25]);
    }),
    ("reverse_delay", "Plays each piece of `x` backwards as soon as it has ended", |_| {
        // Each head is alone in the middle of its piece, where the clock that it plays runs backwards.
        let samples = sound("reverse_delay(time, 200ms)", 1.0);
        assert_near(samples[frames(0.5)], 0.3, 1e-4);
        assert_near(f64::from(samples[frames(0.5) + 5] - samples[frames(0.5) - 5]) * RATE / 10.0, -1.0, 0.02);
    }),
    ("tape_echo", "`time` apart", |_| {
        let samples = sound("tape_echo(0.1 * sine(1khz) * (time < 0.05), 100ms, 0.5, 0)", 0.4);
        for round in 0..4 {
            let start = 0.1 * f64::from(round);
            assert_near(amplitude(between(&samples, start, start + 0.05), 1e3), 0.1 * 0.5f64.powi(round), 0.001);
        }
    }),
    ("tape_echo", "of up to 1.5 swells but stays bounded", |_| {
        let samples = sound("tape_echo(0.01 * sine(500hz) * (time < 0.05), 50ms, 1.5)", 4.0);
        assert!((0.5..3.0).contains(&peak(&samples[frames(3.0)..])));
    }),
    ("tape_echo", "from 0 to 1", |_| {
        // The wow's fastest change of delay is the share by which the pitch swings.
        let samples = sound("tape_echo(0.1 * sine(1khz) * (time < 3), 3s, 1, 1)", 6.0);
        let swing = samples[frames(3.1)..]
            .chunks_exact(480)
            .map(|piece| (crossing_rate(piece) - 1e3).abs())
            .fold(0.0, f64::max);
        assert_near(swing, TAU * (0.6 * 0.7 + 0.2 * 1.9 + 0.02 * 11.0), 1.0);
        range("tape_echo", "wear", [0.0, 1.0]);
    }),
    ("looper", "Records `x` while `record` is true, and then plays that round and round", |_| {
        let samples = sound("looper(time, time >= 0.1 and time < 0.3)", 1.0);
        assert_eq!(peak(between(&samples, 0.0, 0.3)), 0.0);
        for (time, wanted) in [(0.35, 0.15), (0.49, 0.29), (0.5, 0.0), (0.51, 0.11), (0.95, 0.15)] {
            assert_near(samples[frames(time)], wanted, 1e-4);
        }
    }),
    ("stutter", "while `gate` is true it repeats the last `time` of it", |_| {
        let samples = sound("stutter(time, time >= 0.3 and time < 0.8, 100ms)", 1.0);
        for (time, wanted) in [(0.2, 0.2), (0.35, 0.25), (0.41, 0.21), (0.79, 0.29), (0.9, 0.9)] {
            assert_near(samples[frames(time)], wanted, 1e-4);
        }
    }),
];

/// In samples, at 500 Hz.
fn lag(block: &str) -> f64 {
    -response(&impulse_response(block, 0.01), 500.0).arg() * RATE / TAU / 500.0
}

/// A sine of 2 Hz.
fn wave(index: usize, phase: f64) -> f64 {
    (TAU * (2.0 * index as f64 / RATE + phase)).sin()
}

/// In each channel, how many echoes have the size of one that has passed a line and no allpass's delay.
fn first_echoes(block: &str, size: f64) -> Vec<usize> {
    let count = |channel: &Vec<f32>| channel.iter().filter(|echo| (f64::from(echo.abs()) - size).abs() < 1e-7).count();
    take(format!("process = 1.0 - 1' : {block};")).channels(0.085).iter().map(count).collect()
}

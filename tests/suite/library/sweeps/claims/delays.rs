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

//! Claims about filters.

use std::f64::consts::FRAC_1_SQRT_2;

use super::Claim;
use super::measurers::*;
use crate::library::filters::{check, check_analogue};
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("onepole", "With `a` at 1 it passes everything, and near 0 it is very slow", |_| {
        steps("onepole(n % 2, 1)", &[0.0, 1.0, 0.0]);
        steps("1e6 * onepole(1, 1e-6)", &[1.0, 2.0, 3.0]);
    }),
    // The prototypes have these slopes, and these gains at 2 kHz.
    ("onepole_lowpass", "6 dB an octave, 3 dB down at `cutoff`", |_| {
        check_analogue("onepole_lowpass(_, 2khz)", |s| 1.0 / (s + 1.0));
    }),
    ("onepole_highpass", "6 dB an octave, 3 dB down at `cutoff`", |_| {
        check_analogue("onepole_highpass(_, 2khz)", |s| s / (s + 1.0));
    }),
    ("dc_block", "3 dB down at `cutoff`", |_| {
        let blocker = impulse_response("dc_block(_, 20hz)", 0.5);
        for (frequency, gain) in [(0.0, 0.0), (20.0, FRAC_1_SQRT_2), (2000.0, 1.0)] {
            assert_near(response(&blocker, frequency).norm(), gain, 1e-3);
        }
        assert_near(gain("dc_block(_, 2khz)", 2000.0), -3.0, 0.1);
    }),
    ("lowpass", "12 dB an octave", |_| assert_near(slope("lowpass(_, 100hz)", 800.0), -12.0, 0.2)),
    ("lowpass", "5 or more rings", |_| {
        // Each cycle keeps `exp(-pi / q)` of the one before, which is over half.
        let ringing = impulse_response("lowpass(_, 100hz, 5)", 0.02);
        assert!(peak(&ringing[480..]) > 0.5 * peak(&ringing));
    }),
    ("highpass", "12 dB an octave", |_| assert_near(slope("highpass(_, 2khz)", 100.0), 12.0, 0.2)),
    ("bandpass", "a gain of 1 at `cutoff`", |_| assert_near(gain("bandpass(_, 12khz, 30)", 12_000.0), 0.0, 0.01)),
    ("peak_filter", "by `gain`, such as `6dB` or `-12dB`", |_| {
        for wanted in [6.0, -12.0] {
            assert_near(gain(&format!("peak_filter(_, 3khz, {wanted}dB)"), 3000.0), wanted, 0.01);
        }
    }),
    ("low_shelf", "such as `6dB`. At `cutoff` it has half the effect, in dB", |_| {
        shelf("low_shelf(_, 1khz, 6dB)", [6.0, 3.0, 0.0]);
    }),
    ("high_shelf", "such as `-6dB`. At `cutoff` it has half the effect, in dB", |_| {
        shelf("high_shelf(_, 1khz, -6dB)", [0.0, -3.0, -6.0]);
    }),
    ("biquad", "with `a0` at 1", |_| {
        check("biquad(_, 1, 2, 3, -0.5, 0.25)", |late| {
            (1.0 + 2.0 * late + 3.0 * late * late) / (1.0 - 0.5 * late + 0.25 * late * late)
        });
    }),
    ("ladder", "24 dB an octave", |_| {
        check_analogue("1000 * ladder(_ / 1000, 2khz, 0.5)", |s| 1.0 / ((s + 1.0).powi(4) + 2.0));
    }),
    ("ladder", "`resonance` runs from 0 to 1.2", |name| range(name, "resonance", [0.0, 1.2])),
    ("ladder", "over 1 the filter sings at `cutoff`", |_| {
        let tail = |resonance: f64| impulse_response(&format!("ladder(_, 1khz, {resonance})"), 1.0).split_off(24_000);
        for singing in [tail(1.02), tail(1.1), tail(1.2)] {
            assert_near(strongest(&singing), 1000.0, 10.0);
            assert!((0.05..1.0).contains(&peak(&singing)));
        }
        assert!(peak(&tail(0.98)) < 1e-3);
    }),
    ("vowel", "a, e, i, o and u as it goes from 0 to 4", |_| {
        // The first formants of men's voices.
        for (position, first) in [730.0, 530.0, 270.0, 570.0, 300.0].into_iter().enumerate() {
            let impulse = impulse_response(&format!("vowel(_, {position})"), 0.3);
            let gains = (20..300).map(|step| 10.0 * f64::from(step)).map(|at| (at, response(&impulse, at).norm()));
            assert_near(gains.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0, first, 15.0);
        }
    }),
    ("phaser", "Every two `stages` make one notch", |_| {
        for stages in [2, 4, 8] {
            let impulse = impulse_response(&format!("phaser(_, 0, 2khz, 2khz, {stages})"), 0.02);
            let gains: Vec<f64> = (1..1200).map(|step| response(&impulse, 20.0 * f64::from(step)).norm()).collect();
            assert_eq!(gains.windows(2).filter(|pair| pair[0] >= 0.2 && pair[1] < 0.2).count(), stages / 2);
        }
    }),
    ("fir", "Taps from a file have the same gain at every rate", |_| {
        let taps = [0.0; 48].into_iter().chain(tone(500.0, 0.1, 0.001)).chain([0.0; 48]).collect::<Vec<f32>>();
        for rate in [44_100, 96_000] {
            let settled = *with_file(&taps, "fir(1, file)", rate, 0.01).last().unwrap();
            assert_near(settled, taps.iter().sum::<f32>(), 0.01);
        }
    }),
    ("fir_bandpass", "a gain of 1 at the centre", |_| {
        assert_near(gain("fir_bandpass(_, 900hz, 300hz)", 900.0), 0.0, 0.01)
    }),
    ("fir_bandpass", "the delay is half of it", |_| symmetric_about("fir_bandpass(_, 5khz, 1khz, 40)", 20)),
    ("fir_lowpass", "6 dB down at `cutoff`", |_| {
        for cutoff in [1300.0, 4000.0, 20_000.0] {
            assert_near(gain(&format!("fir_lowpass(_, {cutoff})"), cutoff), -6.0, 0.2);
        }
    }),
    ("fir_lowpass", "about `3.3 * sr / order` Hz wide", |_| {
        for order in [32, 128] {
            let at = |widths: f64| {
                gain(&format!("fir_lowpass(_, 8khz, {order})"), 8000.0 + widths * 3.3 * RATE / f64::from(order))
            };
            assert!(at(-0.5) > -0.1 && at(0.5) < -40.0);
            assert!(at(-0.3) < -0.1 && at(0.3) > -40.0);
        }
    }),
    ("fir_lowpass", "the delay is `order / 2` samples", |_| symmetric_about("fir_lowpass(_, 5khz, 40)", 20)),
    (
        "morphing_filter",
        "`position` is 0 for `lowpass`, 0.5 for a band-pass with the gain `q`, and 1 for `highpass`",
        |_| {
            for (position, power) in [(0.0, 0), (0.5, 1), (1.0, 2)] {
                is_analogue(&format!("morphing_filter(_, 1khz, {position}, 2)"), 1e3, |s| {
                    s.powi(power) / (s * s + s / 2.0 + 1.0)
                });
            }
        },
    ),
    ("allpass_filter", "Leaves every level as it is, and turns the phase by a whole cycle around `cutoff`", |_| {
        is_analogue("allpass_filter(_, 1khz, 2)", 1e3, |s| (s * s - s / 2.0 + 1.0) / (s * s + s / 2.0 + 1.0));
    }),
    (
        "tilt",
        "`slope` dB an octave, from -6 to 6, around 1 kHz. It is straight within 1 dB from 50 Hz to 8 kHz",
        |_| {
            for slope in [-6.0, -1.5, 3.0, 6.0] {
                for frequency in [50.0f64, 300.0, 1e3, 3e3, 8e3] {
                    assert_near(gain(&format!("tilt(_, {slope})"), frequency), slope * (frequency / 1e3).log2(), 1.0);
                }
            }
        },
    ),
    ("hilbert", "the second lags the first by a quarter of a cycle, within half a degree from 20 Hz to 20 kHz", |_| {
        let pair = channels("hilbert(1.0 - 1')", 1.0);
        for frequency in [20.0, 100.0, 1e3, 9e3, 20e3] {
            let [first, second] = [0, 1].map(|side| response(&pair[side], frequency));
            assert_near((first / second).arg().to_degrees(), 90.0, 0.5);
            assert_near(second.norm(), 1.0, 1e-3);
        }
    }),
    ("analogue_section", "Any analogue filter of the second order", |_| {
        is_analogue("analogue_section(_, 1khz, [1, -2, 4], [2, 0.5, 3])", 1e3, |s| {
            (s * s - 2.0 * s + 4.0) / (2.0 * s * s + 0.5 * s + 3.0)
        });
    }),
    ("analogue_section", "it is exact at low cutoffs", |_| {
        assert_near(level("analogue_section(sine(20hz), 20hz, [0, 0, 1], [1, 1, 1])", 20.0), 1.0, 1e-4);
    }),
];

/// In dB: far under a cutoff of 1 kHz, at it, and far over it.
#[track_caller]
fn shelf(block: &str, wanted: [f64; 3]) {
    for (frequency, wanted) in [20.0, 1000.0, 20_000.0].into_iter().zip(wanted) {
        assert_near(gain(block, frequency), wanted, 0.01);
    }
}

#[track_caller]
fn symmetric_about(block: &str, middle: usize) {
    let taps = impulse_response(block, 0.01);
    assert_eq!(f64::from(taps[middle]), peak(&taps));
    assert_follows(&taps, 1e-7, |index| (2 * middle).checked_sub(index).map_or(0.0, |mirror| taps[mirror].into()));
}

//! Claims about `steep_filters.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    (
        "butterworth_lowpass",
        "It is 3 dB down at `cutoff`, and falls by 6 dB an octave for each `order`, from 1 to 16",
        |_| {
            for order in [1, 2, 5, 16] {
                has_power(&format!("butterworth_lowpass(_, 1khz, {order})"), |w| 1.0 / (1.0 + w.powi(2 * order)));
            }
        },
    ),
    (
        "butterworth_highpass",
        "It is 3 dB down at `cutoff`, and falls by 6 dB an octave for each `order`, from 1 to 16",
        |_| {
            for order in [1, 2, 5, 16] {
                has_power(&format!("butterworth_highpass(_, 1khz, {order})"), |w| 1.0 / (1.0 + w.powi(-2 * order)));
            }
        },
    ),
    ("chebyshev_lowpass", "what it passes dips again and again by `ripple`, the last time at `cutoff`", |_| {
        for order in [1, 4, 7] {
            has_power(&format!("chebyshev_lowpass(_, 1khz, {order}, 2dB)"), |w| chebyshev_power(order, 2.0, w));
        }
    }),
    ("chebyshev_highpass", "what it passes dips again and again by `ripple`, the last time at `cutoff`", |_| {
        for order in [1, 4, 7] {
            has_power(&format!("chebyshev_highpass(_, 1khz, {order}, 2dB)"), |w| chebyshev_power(order, 2.0, 1.0 / w));
        }
    }),
    (
        "crossover",
        "Each is 6 dB down at `cutoff` and falls by 24 dB an octave, and their sum has every level of `x`",
        |_| {
            has_power("crossover(_, 1khz)[0]", |w| (1.0 + w.powi(4)).powi(-2));
            has_power("crossover(_, 1khz)[1]", |w| (1.0 + w.powi(-4)).powi(-2));
            has_power("sum(crossover(_, 1khz))", |_| 1.0);
        },
    ),
    ("filter_bank", "They stay in phase, so their sum has every level of `x`", |_| {
        has_power("sum(filter_bank(_, [300hz, 1khz, 2khz]))", |_| 1.0);
        for (band, frequency) in [30.0, 700.0, 20e3].into_iter().enumerate() {
            assert_near(gain(&format!("filter_bank(_, [100hz, 5khz])[{band}]"), frequency), 0.0, 0.1);
        }
    }),
];

//! Claims about `synthesis.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("phase_distortion", "With `amount` at 0 it is pure, and towards 1 it becomes a sawtooth", |_| {
        for (amount, knee) in [(0.0, 0.5), (0.9, 0.05)] {
            assert_follows(&sound(&format!("phase_distortion(100hz, {amount})"), 0.05), 1e-3, |frame| {
                let phase = (frame % 480) as f64 / 480.0;
                -(PI * if phase < knee { phase / knee } else { 1.0 + (phase - knee) / (1.0 - knee) }).cos()
            });
        }
    }),
    (
        "discrete_summation",
        "They lie at `freq` and then every `freq * ratio` above it, and each is `brightness` times the one before",
        |_| {
            for number in 0..8 {
                assert_near(
                    level("discrete_summation(200hz, 1.5, 0.7)", 200.0 + 300.0 * f64::from(number)),
                    0.3 * 0.7f64.powi(number),
                    1e-4,
                );
            }
        },
    ),
    ("discrete_summation", "Their amplitudes add up to at most 1, and none lies over 20 kHz", |_| {
        let samples = sound("discrete_summation(1009hz, 1, 0.95)", 1.0);
        assert!(
            peak(&samples) <= 1.0 && worst_alias(&samples, 1009.0, 24e3) < 1e-4 && amplitude(&samples, 20_180.0) < 1e-4
        );
    }),
    (
        "vosim",
        "Each cycle of `freq` has up to `count` pulses of a squared sine, `1 / formant` long, and each is `falloff` \
            times the one before",
        |_| {
            assert_follows(&sound("vosim(100hz, 1khz, 0.5, 3)", 0.05), 1e-3, |frame| {
                let pulses = (frame % 480) as f64 / 48.0;
                if pulses < 3.0 { 0.5f64.powf(pulses.floor()) * (PI * pulses).sin().powi(2) } else { 0.0 }
            });
        },
    ),
    ("fof", "The harmonics then peak at `formant`, and are 3 dB down `bandwidth` apart", |_| {
        let samples = sound("fof(50hz, 1khz, 100hz)", 1.0);
        assert_near(strongest(&samples), 1000.0, 1.0);
        for side in [950.0, 1050.0] {
            assert_near(decibels(amplitude(&samples, side) / amplitude(&samples, 1000.0)), -3.0, 0.4);
        }
    }),
    ("quadrature", "A cosine and a sine", |_| {
        let pair = channels("quadrature(100hz)", 0.1);
        assert_follows(&pair[0], 1e-4, |frame| (TAU * frame as f64 / 480.0).cos());
        assert_follows(&pair[1], 1e-4, |frame| (TAU * frame as f64 / 480.0).sin());
    }),
    (
        "fm_matrix",
        "Operator `i` is a sine at `freq * ratios[i]`, times `levels[i]`, and operator `j` shifts its phase by \
            `matrix[i][j]` cycles",
        |_| {
            // Bessel's functions of 2, from a table.
            let call = "fm_matrix(100hz, [50, 3], [1, 0.5], [[0, 2 / pi], [0, 0]])[0]";
            for (side, wanted) in [(0.0, 0.2239), (1.0, 0.5767), (-2.0, 0.3528), (3.0, 0.1289)] {
                assert_near(level(call, 5000.0 + 300.0 * side), wanted, 1e-3);
            }
        },
    ),
    ("fm_matrix", "itself or a later one is feedback, as in `fm_operator`", |_| {
        assert!(
            peak(&sound("fm_matrix(220hz, [1], [1], [[0.1]])[0] - fm_operator(220hz, feedback = 0.1)", 0.1)) < 1e-4
        );
    }),
];

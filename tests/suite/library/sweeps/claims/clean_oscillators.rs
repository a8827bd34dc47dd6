//! Claims about `clean_oscillators.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("clean_saw", "At a rate of 48 kHz, those under 20 kHz are at least 80 dB down", |_| {
        is_clean("clean_saw(F)", 80.0, &[101.3, 1009.0, 4001.3, 7001.3, 10_803.0, 13_001.0]);
    }),
    ("clean_saw", "the harmonics are within 1 dB up to 16 kHz", |_| {
        for frequency in [101.0, 997.0, 3989.0] {
            let samples = sound(&format!("clean_saw({frequency})"), 0.5);
            for number in (1..=(16e3 / frequency) as u32).map(f64::from) {
                assert_near(decibels(amplitude(&samples, number * frequency) * number * PI / 2.0), 0.0, 1.0);
            }
        }
    }),
    ("clean_square", "(0 to 1)", |_| {
        for width in [0.0, 0.25, 1.0] {
            let samples = sound(&format!("clean_square(1khz, {width})"), 0.5);
            assert_near(mean(&samples), 2.0 * width - 1.0, 1e-3);
            for number in [1.0, 3.0, 4.0, 15.0] {
                let wanted = 4.0 / PI / number * (PI * number * width).sin().abs();
                assert_near(amplitude(&samples, 1e3 * number), wanted, 0.1 * wanted + 1e-4);
            }
        }
    }),
    ("clean_square", "as free of aliases as `clean_saw`", |_| {
        for call in ["clean_square(F)", "clean_square(F, 0.3)"] {
            is_clean(call, 80.0, &[1009.0, 4001.3]);
        }
    }),
    ("sync_saw", "a sawtooth at `freq * ratio` that starts afresh `freq` times a second", |_| {
        let samples = sound("sync_saw(500hz, 2.4)", 0.5);
        let ideal: Vec<f32> =
            (0..48_000).map(|frame| 2.0 * (2.4 * (frame % 4800) as f32 / 4800.0).fract() - 1.0).collect();
        for number in (1..12).map(f64::from) {
            assert_near(amplitude(&samples, 500.0 * number), amplitude(&ideal, 10.0 * number), 0.003);
        }
    }),
    ("sync_saw", "from 1 to 16", |name| range(name, "ratio", [1.0, 16.0])),
    ("sync_saw", "At a rate of 48 kHz, the aliases under 20 kHz are at least 60 dB down", |_| {
        for ratio in [1.0, 1.37, 2.5, 3.71] {
            is_clean(&format!("sync_saw(F, {ratio})"), 60.0, &[1009.0, 4001.3]);
        }
    }),
    ("impulse_train", "Up to 16 kHz, every harmonic has the amplitude `freq / 18khz`, within 1 dB", |_| {
        let samples = sound("impulse_train(397hz)", 0.5);
        for number in 1..=40 {
            assert_near(decibels(amplitude(&samples, 397.0 * f64::from(number)) * 18e3 / 397.0), 0.0, 1.0);
        }
        assert!(amplitude(&samples, 0.0) < 1e-4);
        is_clean("impulse_train(F)", 60.0, &[1009.0]);
    }),
    ("skewed_triangle", "rises from -1 to 1 for `skew` of each cycle, and falls for the rest", |_| {
        assert_follows(&sound("skewed_triangle(100hz, 0.2)", 0.1), 0.005, |frame| {
            let phase = (frame % 480) as f64 / 480.0;
            2.0 * (phase / 0.2).min((1.0 - phase) / 0.8) - 1.0
        });
    }),
    ("skewed_triangle", "Near 0 or 1 it is a sawtooth", |_| {
        for skew in [0, 1] {
            let call = format!("skewed_triangle(F, {skew})");
            assert_near(level(&call.replace('F', "100"), 300.0), 2.0 / PI / 3.0, 0.002);
            let samples = sound(&call.replace('F', "2011"), 1.0);
            assert!(decibels(amplitude(&samples, 2011.0) / worst_alias(&samples, 2011.0, 1e4)) > 45.0);
        }
    }),
];

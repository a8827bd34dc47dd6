//! Impulse responses keep their gain, their timing and their channels.

use std::f64::consts::{SQRT_2, TAU};

use super::{assert_right_everywhere, beside, row};
use crate::support::command::Folder;
use crate::support::*;

/// The impulse response of a second-order Butterworth high-pass at 80 Hz, by the bilinear transform.
fn highpass(rate: f64) -> Vec<f32> {
    let k = (TAU * 40.0 / rate).tan();
    let scale = 1.0 / (1.0 + SQRT_2 * k + k * k);
    let mut past = [0.0; 2];
    let step = |index: usize| {
        let input = [1.0, -2.0, 1.0].get(index).unwrap_or(&0.0);
        let output = scale * (input - 2.0 * (k * k - 1.0) * past[0] - (1.0 - SQRT_2 * k + k * k) * past[1]);
        past = [output, past[0]];
        output as f32
    };
    (0..4000).map(step).collect()
}

fn gain_at(samples: &[f32], rate: u32, frequency: f64) -> f64 {
    decibels(response(samples, frequency * RATE / f64::from(rate)).norm())
}

#[test]
fn a_response_keeps_its_gain_at_every_rate_and_when_it_is_edited() {
    let folder = Folder::new();
    let mut rows = Vec::new();
    for (own_rate, rate) in [(44_100, 96_000), (96_000, 48_000)] {
        let name = format!("{own_rate}.wav");
        folder.write_wav(&name, own_rate, &[&highpass(own_rate.into())]);
        let as_response = format!("impulse_response(\"{name}\", normalize = false)");
        for table in ["s", "s[..len(s) - 9]", "concat(s, zeros(9))", "reverse(s)", "-0.5 * s * 2", &as_response] {
            let source = format!("s = sample(\"{name}\"); process = convolve(not true', {table});");
            let is_prompt = table != "reverse(s)";
            rows.push(row(beside(&folder, &source).rate(rate), 0.1, move |channels| {
                for frequency in [20.0f64, 1000.0, 10_000.0] {
                    let wanted = -10.0 * (1.0 + (80.0 / frequency).powi(4)).log10();
                    let got = gain_at(&channels[0], rate, frequency);
                    assert!((got - wanted).abs() < 0.2, "{got} dB at {frequency} Hz: {source}");
                }
                assert!(!is_prompt || peak(&channels[0][..8]) == peak(&channels[0]), "{source}");
            }));
        }
    }
    assert_right_everywhere(rows);
}

#[test]
fn a_room_keeps_its_channels_and_has_unit_energy() {
    let folder = Folder::new();
    // Each channel is one echo, which tells it from the others.
    let echoes: Vec<Vec<f32>> =
        (1..=4).map(|place| [vec![0.0; 100 * place], vec![0.25; 1], vec![0.0; 900 - 100 * place]].concat()).collect();
    let mut rows = Vec::new();
    let cases: [(usize, [&[usize]; 2], f64); 3] =
        [(1, [&[100], &[101]], 1.0), (2, [&[100], &[201]], 1.0), (4, [&[100, 301], &[200, 401]], 1.0)];
    for (count, wanted, energy) in cases {
        let name = format!("{count}.wav");
        folder.write_wav(&name, 48_000, &echoes[..count].iter().map(Vec::as_slice).collect::<Vec<_>>());
        let source = format!("click = not true'; process = convolve([click, click'], impulse_response(\"{name}\"));");
        rows.push(row(beside(&folder, &source), 0.03, move |channels| {
            for (channel, wanted) in channels.iter().zip(wanted) {
                assert_eq!((0..channel.len()).filter(|&at| channel[at].abs() > 0.01).collect::<Vec<_>>(), wanted);
                assert_near(rms(channel).powi(2) * channel.len() as f64, energy, 1e-3);
            }
        }));
    }
    assert_right_everywhere(rows);
}

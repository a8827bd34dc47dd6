//! Mastering, pitch, and the order of an arpeggio.

use std::f64::consts::{FRAC_PI_4, TAU};

use super::{Row, assert_right_everywhere, passes_through, row};
use crate::support::command::Folder;
use crate::support::*;

fn loudness() -> Vec<Row> {
    // Case 6 of EBU Tech 3341.
    let reads = |levels: &str| {
        passes_through(take(format!("process = loudness(sine(1khz) * db_to_gain([{levels}]));")), 0.1, &[(0.55, -23.0)])
    };
    vec![reads("-28, -28, -24, -30, -30"), reads("-28, -28, -24, -12, -30, -30")]
}

fn pitch() -> Vec<Row> {
    let stays_centred = |shifted: &str| {
        let source = format!("pair = 0.2 * saw(220hz) + 0.1 * sine([347hz, 523hz]); process = {shifted};");
        row(take(source), 0.5, |channels| {
            let level = |sign: f32| {
                let joined: Vec<f32> = channels[0].iter().zip(&channels[1]).map(|(l, r)| l + sign * r).collect();
                amplitude(&joined[4800..], key_frequency(59))
            };
            assert!(level(-1.0) < 0.03 * level(1.0));
        })
    };
    let resting = "param s = 0 in -12..12; x = noise(); process = pitch_shift(x, s) - x @ 1536;";
    let tracked =
        "process = pitch_tracker(0.2 * sum([0.7, 1, 0.5, 0.3] * sine(110hz * [1, 2, 3, 4], [0, 1, 2, 3] / tau)));";
    vec![
        stays_centred("pitch_shift(pair, 2)"),
        stays_centred("pitch_shift(pair, [2, 2])"),
        stays_centred("pair : pitch_shift(_, 2)"),
        stays_centred("sum(pitch_shift([pair, pair], 2))"),
        row(take("process = pitch_shift(sine(173hz) * [1, -1], 12);"), 0.5, |channels| {
            assert_near(amplitude(&channels[0][4800..], 346.0), 1.0, 0.01);
        }),
        passes_through(take("process = pitch_tracker(0.3 * saw(41.2hz));"), 0.2, &[(0.3, 41.2)]),
        row(take(resting).set_at(2000, "s", -3.0).set_at(7777, "s", 0.0), 0.3, |channels| {
            assert!(peak(&channels[0][4000..7000]) > 0.5 && peak(&channels[0][11_000..]) < 1e-6);
        }),
        passes_through(take(tracked), 0.3, &[(0.2, 110.0), (0.3, 110.0)]),
    ]
}

fn arpeggios() -> Vec<Row> {
    // The keys 60, 64 and 67 are held, and the message comes after the second step.
    let plays = |order: &str, message: [u8; 3], wanted: [f32; 6]| {
        let source = format!("state n = 0; next n = n + 1; process = arpeggio(n % 10 == 5, \"{order}\");");
        row(take(source).notes("C4+E4+G4").at(20, &message), 60.0 / RATE, move |channels| {
            assert_eq!(channels[0].iter().skip(9).step_by(10).copied().collect::<Vec<_>>(), wanted);
        })
    };
    vec![
        plays("up", [0x90, 55, 99], [60.0, 64.0, 67.0, 55.0, 60.0, 64.0]),
        plays("up", [0x80, 60, 0], [60.0, 64.0, 67.0, 64.0, 67.0, 64.0]),
        plays("up", [0x80, 64, 0], [60.0, 64.0, 67.0, 60.0, 67.0, 60.0]),
        plays("down", [0x90, 72, 99], [67.0, 64.0, 60.0, 72.0, 67.0, 64.0]),
        plays("down", [0x90, 55, 99], [67.0, 64.0, 60.0, 55.0, 67.0, 64.0]),
        plays("up_down", [0x90, 55, 99], [60.0, 64.0, 67.0, 64.0, 60.0, 55.0]),
    ]
}

const LONG_TAKE: &str = "process = looper(time, time < 0.12, max = 100ms);";

#[test]
fn effects_are_right_on_every_back_end() {
    let looper = passes_through(take(LONG_TAKE), 1e-4, &[(0.13, 0.01), (0.21, 0.09), (0.23, 0.01)]);
    assert_right_everywhere([loudness(), pitch(), arpeggios(), vec![looper]].into_iter().flatten().collect());
}

#[test]
fn a_take_that_is_too_long_gets_a_warning() {
    let notices = take(LONG_TAKE).record(12_000).notices;
    assert!(notices.len() == 1 && notices[0].message().contains("start"), "{notices:?}");
}

#[test]
fn the_pitch_tracker_finds_a_weak_or_missing_fundamental_at_any_phases_and_in_noise() {
    let take = take("process = pitch_tracker(_);");
    let patch = take.patch();
    let mut random = fastrand::Rng::with_seed(1);
    for levels in [[0.7, 1.0, 0.5, 0.3], [0.1, 1.0, 0.5, 0.3], [0.0, 1.0, 0.8, 0.6], [1.0, 0.0, 0.0, 0.0]] {
        for seed in 0..25 {
            let frequency = 60.0 * 25f64.powf(seed as f64 / 24.0);
            let phases = [(); 4].map(|()| TAU * random.f64());
            let mut input = white_noise(0.02, 0.4, seed);
            for (index, sample) in input.iter_mut().enumerate() {
                let angle = TAU * frequency * index as f64 / RATE;
                *sample +=
                    (0..4).map(|k| 0.2 * levels[k] * ((k + 1) as f64 * angle + phases[k]).sin()).sum::<f64>() as f32;
            }
            let found = &take.clone().input(input).record_patch(&patch, frames(0.4)).channels[0];
            let is_right = |&found: &f32| cents(found.into(), frequency).abs() < 5.0;
            assert!(found[frames(0.2)..].iter().all(is_right), "{frequency} Hz with {levels:?}");
        }
    }
}

#[test]
fn the_limiter_holds_true_peaks_as_ffmpeg_measures_them() {
    let folder = Folder::with_patch("process = lookahead_limiter(12dB * [_, _], -1dB);");
    let between_samples =
        (0..48_000).map(|index| 0.5 * (TAU * f64::from(index) / 4.0 + FRAC_PI_4).sin() as f32).collect();
    let square = tone(997.0, 1.0, 1.0).iter().map(|sample| sample.signum()).collect();
    for input in [between_samples, square, white_noise(1.0, 1.0, 1), claps(&[0.1, 0.5], 1.0)] {
        for rate in [44_100, 48_000, 96_000] {
            folder.write_wav("in.wav", rate, &[&input, &input]);
            folder.render(&format!("--input in.wav --rate {rate}"));
            assert!((-1.5..=-0.7).contains(&folder.true_peak("out.wav")));
        }
    }
}

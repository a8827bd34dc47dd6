//! What a sample's file says of it, and long samples.

use std::f64::consts::TAU;

use super::{Row, assert_right_everywhere, beside, passes_through, row};
use crate::support::command::Folder;
use crate::support::tagged::{Loop, tagged_aiff, tagged_wav, wav_with};
use crate::support::*;

fn loops(folder: &Folder) -> Vec<Row> {
    let ramp: Vec<f32> = (0..20).map(|frame| frame as f32 / 32.0).collect();
    let orders: [&[usize]; 3] = [&[5, 6, 7, 8, 9], &[8, 7, 6, 5, 6, 7, 8, 9], &[9, 8, 7, 6, 5]];
    let mut rows = Vec::new();
    for (name, kind) in [("0.wav", 0), ("1.wav", 1), ("2.wav", 2), ("0.aiff", 0), ("1.aiff", 1)] {
        let sustain = Loop { first: 5, last: 9, kind };
        let is_wav = name.ends_with("wav");
        folder.write(
            name,
            if is_wav { tagged_wav(48_000, &ramp, 57, Some(sustain)) } else { tagged_aiff(&ramp, 57, sustain) },
        );
        let source = format!("s = sample(\"{name}\"); process = [32 * sampler(s, time == 0), root_key(s)];");
        let order = orders[kind as usize];
        rows.push(row(beside(folder, &source), 0.01, move |channels| {
            let frame = |index: usize| if index < 10 { index } else { order[(index - 10) % order.len()] };
            assert_follows(&channels[0], 1e-3, |index| frame(index) as f64);
            assert_eq!(channels[1][0], 57.0);
        }));
    }
    rows
}

fn lists(folder: &Folder) -> Vec<Row> {
    // At its own rate it is 441 Hz, and the loop is ten cycles.
    folder.write(
        "a.wav",
        tagged_wav(44_100, &tone(480.0, 0.5, 0.1), 69, Some(Loop { first: 1000, last: 1999, kind: 0 })),
    );
    folder.write_wav("b.wav", 48_000, &[&tone(600.0, 0.5, 0.2)]);
    let cycles = (0..3 * 512).map(|index| 0.5 * (TAU * (index * (1 + index / 512)) as f64 / 512.0).sin() as f32);
    folder.write("bank.wav", wav_with(44_100, &cycles.collect::<Vec<_>>(), b"clm ", b"<!>512 00000000 wavetable"));
    let pair = "s = sample([\"a.wav\", \"b.wav\"]);";
    let bank = "frames = wavetable_frames(sample(\"bank.wav\"));";
    vec![
        row(beside(folder, &format!("{pair} process = sampler(s, time == 0);")), 0.4, |channels| {
            assert_near(amplitude(between(&channels[0], 0.2, 0.4), 441.0), 0.5, 0.005);
            assert_near(amplitude(between(&channels[1], 0.0, 0.2), 600.0), 0.5, 0.005);
            assert_eq!(peak(between(&channels[1], 0.21, 0.4)), 0.0);
        }),
        passes_through(
            beside(folder, &format!("{pair} process = sum(root_key(s, 40) * [100, 1]);")),
            0.0,
            &[(0.0, 6940.0)],
        ),
        row(
            beside(folder, &format!("{bank} process = morphing_wavetable(frames, 1, 100hz) * len(frames);")),
            0.05,
            |channels| {
                assert_follows(&channels[0], 5e-3, |index| 1.5 * (TAU * 300.0 * index as f64 / RATE).sin());
            },
        ),
    ]
}

fn speeds(folder: &Folder) -> Vec<Row> {
    folder.write_wav("high.wav", 48_000, &[&tone(10_000.0, 1.0, 0.5)]);
    let playing = beside(folder, "param s = 1 in 0..8; process = sampler(sample(\"high.wav\"), time == 0, s);");
    let is_silent = |speed: f32| {
        row(playing.clone().set("s", speed), 0.05, |channels| assert!(decibels(peak(&channels[0][200..])) < -60.0))
    };
    [3.0, 4.7, 8.0].map(is_silent).into()
}

#[test]
fn samples_are_right_on_every_back_end() {
    let folder = Folder::new();
    assert_right_everywhere([loops(&folder), lists(&folder), speeds(&folder)].into_iter().flatten().collect());
}

#[test]
fn arithmetic_works_on_a_sample_of_any_length() {
    let folder = Folder::new();
    folder.write_wav("song.wav", 48_000, &[&[vec![0.125], vec![0.25; frames(215.0)]].concat()]);
    for (table, first) in [
        ("0.5 * s", 0.0625),
        ("normalize(s)", 0.5),
        ("tanh(2 * s)", 0.25f64.tanh()),
        ("[for x in s => x / 2]", 0.0625),
        ("[for i in 0..len(s) => s[i] * exp(-i / 1e6)]", 0.125),
    ] {
        let source = format!("s = sample(\"song.wav\"); process = play_sample({table}, time == 0);");
        assert_near(beside(&folder, &source).mono(0.001)[0], first, 1e-6);
    }
}

#[test]
fn a_sampler_takes_its_files_size_at_any_rate() {
    let folder = Folder::new();
    let file = tagged_wav(44_100, &tone(440.0, 0.5, 4.0), 60, None);
    folder.write("note.wav", &file);
    for rate in [44_100, 192_000] {
        let patch = beside(&folder, "process = sampler(sample(\"note.wav\"), time == 0);").rate(rate).patch();
        let bytes: usize = patch.program().tables.iter().map(|table| 4 * table.items().count()).sum();
        assert!(bytes.abs_diff(file.len()) < 1000, "{bytes}");
    }
}

//! Keys, pedals and controllers, live and in files.

use syntone_files::midi;

use super::{Row, assert_right_everywhere, passes_through, row};
use crate::files::midi_file;
use crate::support::*;

const GATES: &str = "voice v { 0.25 * gate } process = v;";
const KEYS: &str = "voice v with count = 2 { note * gate } process = v;";
/// So that a frame is a millisecond.
const SLOW: u32 = 1000;

/// Messages by their millisecond.
type Messages<'a> = &'a [(u64, &'a [u8])];

fn live(source: &str, messages: Messages) -> Take {
    messages.iter().fold(take(source).rate(SLOW), |take, &(frame, bytes)| take.at(frame, bytes))
}

fn in_a_file(tracks: &[Messages]) -> Take {
    let track = |messages: &Messages| {
        let mut bytes = Vec::new();
        let mut last = 0;
        for &(time, message) in *messages {
            let delta = time - std::mem::replace(&mut last, time);
            bytes.extend([0x80 | (delta >> 7) as u8, delta as u8 & 0x7f].iter().chain(message));
        }
        bytes
    };
    let tracks: Vec<Vec<u8>> = tracks.iter().map(track).collect();
    // 500 ticks a beat make a tick a millisecond.
    let file = midi_file(1, 500u16.to_be_bytes(), &tracks.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let (tune, warning) = midi::parse(&file).unwrap();
    assert_eq!(warning, None);
    let play = |take: Take, &(seconds, message): &(f64, syntone_core::midi::Message)| {
        take.at((seconds * 1000.0).round() as u64, &message.to_bytes().0)
    };
    tune.messages.iter().fold(take(GATES).rate(SLOW), play)
}

/// One gate is open during just these milliseconds.
fn sounds_during(take: Take, spans: &[(usize, usize)]) -> Row {
    let spans = spans.to_vec();
    let played = format!("{:?}", take.midi);
    row(take, 2.0, move |channels| {
        let wanted: Vec<usize> = spans.iter().flat_map(|&(start, end)| start..end).collect();
        assert_eq!(ticks(&channels[0]), wanted, "{played}");
        // The note before fades out as the next begins.
        assert!(peak(&channels[0]) == 0.25, "{played}");
    })
}

fn files() -> Vec<Row> {
    let on: &[u8] = &[0x90, 60, 100];
    let off: &[u8] = &[0x80, 60, 0];
    let end: &[u8] = &[0xb0, 7, 100];
    vec![
        sounds_during(in_a_file(&[&[(0, on), (500, on), (500, off), (1000, off)]]), &[(0, 1000)]),
        sounds_during(in_a_file(&[&[(500, on), (1000, off)], &[(0, on), (500, off)]]), &[(0, 1000)]),
        sounds_during(
            in_a_file(&[&[(0, on), (490, on), (500, off), (990, on), (1000, off), (1500, off)]]),
            &[(0, 1500)],
        ),
        // Notes of no length, in both orders.
        sounds_during(in_a_file(&[&[(0, on), (0, off), (500, off), (500, on), (900, end)]]), &[(0, 1), (500, 501)]),
        // A file that lifts each key before it strikes it, and one that never ends a note that it strikes again.
        sounds_during(in_a_file(&[&[(100, off), (100, on), (300, off)]]), &[(100, 300)]),
        sounds_during(
            in_a_file(&[&[(0, on), (100, on), (200, off), (400, on), (500, off), (900, end)]]),
            &[(0, 200), (400, 500)],
        ),
        // Stray system messages, with running status going on after them.
        sounds_during(
            in_a_file(&[&[
                (0, on),
                (100, &[0xf8]),
                (150, &[0xf2, 1, 2]),
                (200, &[60, 0]),
                (300, &[0xfe]),
                (400, on),
                (500, off),
            ]]),
            &[(0, 200), (400, 500)],
        ),
    ]
}

fn pedals() -> Vec<Row> {
    let stealing: Messages = &[
        (0, &[0x90, 36, 9, 0xb0, 64, 127]),
        (100, &[0x90, 1, 9]),
        (150, &[0x80, 1, 0]),
        (200, &[0x90, 2, 9]),
        (250, &[0x80, 2, 0]),
    ];
    let sostenuto: Messages = &[
        (0, &[0x90, 1, 9]),
        (100, &[0xb0, 66, 64]),
        (200, &[0x80, 1, 0, 0x90, 2, 9, 0xb0, 66, 127]),
        (300, &[0x80, 2, 0]),
        (400, &[0xb0, 64, 127, 66, 0]),
        (500, &[0xb0, 64, 0]),
    ];
    let reset: Messages = &[(0, &[0x90, 1, 9, 0xb0, 66, 127, 0x80, 1, 0]), (100, &[0xb0, 121, 0])];
    vec![
        passes_through(live(KEYS, stealing), 0.0, &[(0.18, 37.0), (0.3, 38.0)]),
        passes_through(live(KEYS, sostenuto), 0.0, &[(0.25, 3.0), (0.35, 1.0), (0.45, 1.0), (0.55, 0.0)]),
        passes_through(live(KEYS, reset), 0.0, &[(0.05, 1.0), (0.15, 0.0)]),
    ]
}

fn controllers() -> Vec<Row> {
    let source = "param p = 0.5 in 0..1 with cc = 1, glide = 0;
        process = 127 * [cc(1), cc(7), cc(10), cc(11), cc(67), cc(74), cc(33), p];";
    let messages: Messages = &[
        (1, &[0xb0, 121, 0]),
        (2, &[0xb0, 1, 9, 7, 9, 10, 9, 11, 9, 67, 9, 74, 9]),
        (3, &[0xb1, 121, 0, 33, 7]),
        (4, &[0xb0, 33, 64, 39, 32]),
        (5, &[0xb0, 1, 127]),
        (6, &[0xb0, 121, 0]),
    ];
    let wanted = [
        [0.0, 100.0, 64.0, 127.0, 0.0, 0.0, 0.0, 63.5],
        [0.0, 100.0, 64.0, 127.0, 0.0, 0.0, 0.0, 63.5],
        [9.0, 9.0, 9.0, 9.0, 9.0, 9.0, 0.0, 9.0],
        [9.0, 9.0, 9.0, 9.0, 9.0, 9.0, 7.0, 9.0],
        [9.5, 9.25, 9.0, 9.0, 9.0, 9.0, 64.0, 9.5],
        [127.0, 9.25, 9.0, 9.0, 9.0, 9.0, 64.0, 127.0],
        [0.0, 9.25, 9.0, 127.0, 0.0, 9.0, 64.0, 0.0],
    ];
    let tuning: Messages = &[
        (0, &[0x90, 69, 9]),
        (10, &[0xb0, 101, 0, 100, 1, 6, 96]),
        (20, &[0xb0, 38, 64]),
        (30, &[0xb0, 100, 2, 6, 52]),
        (40, &[0xb0, 96, 0]),
        (50, &[0xe0, 0, 0]),
        (60, &[0xb0, 121, 0, 6, 0]),
    ];
    let fine = 0.5 + 64.0 / 8192.0;
    let semitones = [0.0, 0.5, fine, fine - 12.0, fine - 11.0, fine - 13.0, fine - 11.0];
    let pitches: Vec<(f64, f64)> = (0..)
        .zip(semitones)
        .map(|(step, shift)| (0.005 + 0.01 * f64::from(step), key_frequency(69.0 + shift)))
        .collect();
    vec![
        row(live(source, messages), 0.007, move |channels| {
            for (index, channel) in channels.iter().enumerate() {
                assert_follows(channel, 1e-4, |frame| wanted[frame][index]);
            }
        }),
        passes_through(live("voice v { freq * gate } process = v;", tuning), 1e-3, &pitches),
    ]
}

#[test]
fn midi_is_right_on_every_back_end() {
    assert_right_everywhere([files(), pedals(), controllers()].into_iter().flatten().collect());
}

//! Samples, loops, and tables that a signal chooses.

use std::f64::consts::TAU;

use super::{Row, assert_right_everywhere, beside, row};
use crate::support::command::Folder;
use crate::support::*;

fn cosine(frames: usize, cycles: f64) -> Vec<f32> {
    (0..frames).map(|frame| (TAU * cycles * frame as f64 / frames as f64).cos() as f32).collect()
}

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write_wav("cycle.wav", 44_100, &[&cosine(600, 1.0)]);
    folder.write_wav("high.wav", 96_000, &[&cosine(1001, 2.0)]);
    folder.write_wav("bank.wav", 44_100, &[&[cosine(2048, 1.0), cosine(2048, 2.0), cosine(2048, 3.0)].concat()]);
    folder.write_wav("gap.wav", 48_000, &[&[vec![0.5; 2400], vec![0.0; 9600], vec![0.25; 2400]].concat()]);
    folder
}

fn loops(folder: &Folder) -> Vec<Row> {
    let is_cosine = |source: &str, level: f64, frequency: f64| {
        row(beside(folder, &format!("cycle = sample(\"cycle.wav\"); {source}")), 0.3, move |channels| {
            assert_follows(&channels[0], 1e-3, |index| level * (TAU * frequency * index as f64 / RATE).cos());
        })
    };
    let chosen = "[cycle, sample(\"high.wav\")][int(time) + 1]";
    vec![
        is_cosine("process = wavetable(cycle, 100hz);", 1.0, 100.0),
        is_cosine("process = wavetable(0.25 * cycle + cycle / 4, 100hz);", 0.5, 100.0),
        is_cosine("param g = 0.5 in 0..1; process = wavetable(mix(cycle, 2 * cycle, g) * g, 100hz);", 0.75, 100.0),
        is_cosine("process = wavetable([for x in cycle => x / 2], 100hz);", 0.5, 100.0),
        is_cosine("param g = 0.5 in 0..1; process = loop_sample(g * [for x in cycle => -x]);", -0.5, 73.5),
        is_cosine("process = loop_sample(cycle);", 1.0, 73.5),
        is_cosine("process = loop_sample(-cycle, -2);", -1.0, 147.0),
        is_cosine(&format!("process = wavetable({chosen}, 100hz);"), 1.0, 200.0),
        is_cosine(&format!("process = loop_sample({chosen});"), 1.0, 2.0 * 96_000.0 / 1001.0),
        is_cosine(
            "bank = sample(\"bank.wav\", resample = false);
            process = wavetable([for i in 0..2048 => bank[2048 + i]], 100hz) * (len(cycle) == 654);",
            1.0,
            200.0,
        ),
        row(beside(folder, "process = wavetable(sample(\"bank.wav\"), sr / 6144);"), 0.128, |channels| {
            assert_follows(&channels[0], 1e-3, |index| (TAU * (index * (1 + index / 2048)) as f64 / 2048.0).cos());
        }),
    ]
}

fn one_shots(folder: &Folder) -> Vec<Row> {
    let rising = "t = [for i in 0..480 => i + 1];";
    let grains = format!("{rising} process = granular(t, 0.5, 0, 2ms, 0.001, speed = -1);");
    vec![
        row(take(format!("{rising} process = play_sample(t, not true', speed = -1);")), 0.02, |channels| {
            assert_follows(&channels[0], 0.0, |index| 480usize.saturating_sub(index) as f64);
        }),
        // A grain of 96 items, from the middle of the 384 places where it can lie.
        row(take(grains), 0.0015, |channels| assert_follows(&channels[0][1..], 1e-3, |index| (287 - index) as f64)),
        row(
            beside(folder, "voice v { play_sample(sample(\"gap.wav\"), trigger) } process = v;").notes("C4:0.05"),
            0.4,
            |channels| {
                assert_eq!(ticks(&channels[0]), (0..2400).chain(12_000..14_400).collect::<Vec<_>>());
            },
        ),
    ]
}

fn choices() -> Vec<Row> {
    let gives = |source: &str, wanted: &'static [f32]| {
        let source = format!(
            "state n = 0; next n = n + 1; a = [for i in 0..20 => i]; b = [for i in 0..30 => 100 + i]; {source}"
        );
        row(take(source), wanted.len() as f64 / RATE, move |channels| assert_eq!(channels[0], wanted))
    };
    vec![
        gives("process = [a, b][n % 2][8 * n - 1];", &[0.0, 107.0, 15.0, 123.0, 19.0, 129.0]),
        gives("process = len(if n > 0 then a else b) + [a, b][n][25];", &[49.0, 145.0]),
        gives("process = [[a, b], [a + 50, b + 50]][n][n - 1][n];", &[0.0, 51.0, 152.0]),
        gives("process = sum([a, a + 1][n]);", &[190.0, 210.0]),
        gives("c = [for i in 0..99 => i]; process = ([c, -c][n % 2] * n + 1)[50 * n];", &[1.0, -49.0, 197.0]),
        gives("c = [for i in 0..99 => i]; process = sum(c * n) + (c - n)[98];", &[98.0, 4948.0]),
        gives("process = sum(when n < 2 { [a, a + 1][n * 1] });", &[190.0, 210.0, 210.0]),
        gives("process = sequencer(true, [[1, 2], [5, 6, 7]][n > 2]);", &[1.0, 2.0, 1.0, 6.0, 7.0, 5.0]),
    ]
}

#[test]
fn tables_are_right_on_every_back_end() {
    let folder = folder();
    assert_right_everywhere([loops(&folder), one_shots(&folder), choices()].into_iter().flatten().collect());
}

#[test]
fn a_chosen_table_costs_the_same_however_long_it_is() {
    let size = |length: usize| {
        let source = format!(
            "frames = [for k in 0..16 => [for i in 0..{length} + k => sin(i * (k + 1))]];
            process = wavetable(frames[int(15 * phasor(1hz))], 110hz);"
        );
        take(source).patch().program().stages[0].size()
    };
    assert_eq!(size(2048), size(20));

    let morphing = |length: usize| {
        let source = format!(
            "frames = [for k in 0..4 => [for i in 0..{length} => sin(i * (k + 1))]]; at = 3 * phasor(1hz);
            process = wavetable(0.5 * mix(frames[int(at)], frames[int(at) + 1], fract(at)), 110hz);"
        );
        take(source).patch().program().stages[0].size()
    };
    assert_eq!(morphing(2000), morphing(100));
}

#[test]
fn a_one_shot_ends_with_its_table_or_with_its_envelope() {
    let folder = Folder::new();
    folder.write_wav("long.wav", 48_000, &[&[vec![0.5; 24_000], vec![0.0; 24_000]].concat()]);
    let sounding = |envelope: &str, seconds: f64| {
        let source = format!("voice v {{ play_sample(sample(\"long.wav\"), trigger) * {envelope} }} process = v;");
        beside(&folder, &source).notes("C4:0.05").record(frames(seconds)).engine.sounding_notes()
    };
    assert_eq!([sounding("1", 0.99), sounding("1", 1.01), sounding("gate", 0.11)], [1, 0, 0]);
}

#[test]
fn a_render_waits_out_a_gap_in_a_one_shot() {
    let folder = folder();
    folder.write("patch.syn", "voice v { trigger } process = play_sample(sample(\"gap.wav\"), v > 0);");
    assert_eq!(ticks(&folder.render("--notes C4:0.01")[0]).len(), 4800);
}

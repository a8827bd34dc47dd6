//! JACK's transport and MIDI clock, from another client of the dummy server, and the tempo on the board.

use serde_json::json;

use crate::support::board::{BLOCK, Firmware};
use crate::support::command::python_with;
use crate::support::jack::Studio;
use crate::support::*;

/// The left channel shows the sixteenths and whether it plays, and the right the position within 64 beats.
const PATCH: &str =
    "process = [every(0.25) / 2 + playing / 4, if time % 1 < 0.5 then beat_phase(64) else -tempo / 1000];";

fn record(kind: &str, options: &str) -> Vec<Vec<f32>> {
    let python = python_with(&["JACK-Client==0.5.5"]);
    let studio = Studio::new(PATCH);
    let player = studio.play(options);
    let script = project("tests/peers/sequencer.py");
    let _peer = studio.spawn(&format!("'{python}' '{}' {kind} 100", script.display()), "peer.log");
    wait_until("the sequencer", || studio.output("jack_lsp").contains("sequencer:out"));
    studio.let_play(4.5);
    studio.stop(player)
}

fn assert_follows_the_sequencer(channels: &[Vec<f32>]) {
    let end = channels[0].len() - 4800;
    let is_playing = |frame: usize| channels[0][frame] % 0.5 == 0.25;
    assert!(is_playing(0), "a transport that nobody uses counts as none");
    let start = (0..end).rfind(|&frame| !is_playing(frame)).expect("it never stood") + 1;
    assert!(end - start > 48_000);

    // At 100 beats a minute, a sixteenth is 7,200 frames.
    let sixteenths: Vec<usize> = (start..end).filter(|&frame| channels[0][frame] >= 0.5).collect();
    assert_eq!(sixteenths, (start..end).step_by(7200).collect::<Vec<_>>());
    for (frame, &shown) in channels[1].iter().enumerate().take(end).skip(start) {
        let wanted = if shown < 0.0 { -0.1 } else { (2.0 + (frame - start) as f64 / 28_800.0) / 64.0 };
        assert_near(shown, wanted, 1e-6);
    }
}

#[test]
fn play_follows_jacks_transport() {
    assert_follows_the_sequencer(&record("transport", ""));
}

#[test]
fn play_follows_midi_clock() {
    assert_follows_the_sequencer(&record("clock", ""));
}

#[test]
fn the_tempo_option_overrides_both() {
    for kind in ["transport", "clock"] {
        let channel = record(kind, "--tempo 150").remove(0);
        assert_follows(&channel[..channel.len() - 4800], 0.0, |frame| if frame % 4800 == 0 { 0.75 } else { 0.25 });
    }
}

#[test]
fn the_board_follows_midi_clock_and_takes_a_tempo_and_a_zone() {
    let source = "voice v with gate = every(1 / 8), note = arpeggio(every(1 / 8)) { gate * note / 128 }
        voice keys with count = 1 { bend / 64 } process = [v, tempo / 1024 + keys];";
    let chord = json!({"block": 0, "midi": [0x91, 64, 99, 32, 99, 0xe1, 0, 0x50]});
    // A tick in every fifth block is 375 beats a minute.
    let clock = (0..12).map(|tick| json!({"block": 1 + 5 * tick, "midi": [0xf8]}));
    let events: Vec<_> = [chord].into_iter().chain(clock).collect();
    let run = |options: &str| Firmware::build(source, options).run(60, &[], json!({"events": events}));

    assert_eq!(run("").ear(1)[59 * BLOCK], 375.0 / 1024.0 + 0.5 / 64.0);
    let fixed = run("--tempo 240 --mpe");
    assert_eq!(fixed.ear(1)[59 * BLOCK], 240.0 / 1024.0 + 12.0 / 64.0);
    let notes = fixed.ear(0);
    assert_eq!(
        ticks(&notes).iter().map(|&frame| (frame, notes[frame])).collect::<Vec<_>>(),
        [(0, 0.25), (1500, 0.5), (3000, 0.25)]
    );
}

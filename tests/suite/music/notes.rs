//! Choking, voices that signals play, and the held keys.

use crate::reload::{BEFORE, reloaded};
use crate::support::command::Folder;
use crate::support::*;

/// What is left at a frame of a level of 1 that is choked on another. 5 ms are 240 frames.
fn fading(frame: usize, choked: usize) -> f64 {
    if frame < choked { 1.0 } else { (1.0 - (frame + 1 - choked) as f64 / 240.0).max(0.0) }
}

#[test]
fn a_note_fades_out_its_choke_group_in_5_ms() {
    let by_midi = take(
        "voice open with keys = 46, choke = 1 { 1 } voice closed with keys = 42, choke = 1 { 1 }
        voice layer with keys = 42, choke = 1 { 1 } voice other with keys = 46, choke = 2 { 1 }
        process = [open, closed, layer, other];",
    );
    let by_midi = by_midi.at(0, &[0x90, 46, 99]).at(300, &[0x90, 42, 99]).at(700, &[0x90, 42, 99]);
    // Whichever voice is computed first, and whether MIDI or a signal plays the one that is cut off.
    let by_signals = ["[open, closed, keys]", "reverse([keys, closed, open])"].map(|outputs| {
        take(format!(
            "state n = 0; next n = n + 1; voice keys with choke = 1 {{ 1 }}
            voice open with gate = n == 0, choke = 1 {{ done = false; 1 }}
            voice closed with gate = n == 300 or n == 700, choke = 1 {{ done = false; 1 }} process = {outputs};"
        ))
        .at(1000, &[0x90, 60, 99])
    });
    let takes: Vec<_> = [by_midi].into_iter().chain(by_signals).map(|take| (take, 1400)).collect();
    let played = on_every_backend(&takes);
    let second = |frame: usize| if frame < 300 { 0.0 } else { fading(frame, 700) };
    let third = |frame: usize, end: usize| if frame < 700 { 0.0 } else { fading(frame, end) };
    for (channels, end) in played.iter().zip([9999, 1000, 1000]) {
        assert_follows(&channels[0], 1e-6, |frame| fading(frame, 300));
        assert_follows(&channels[1], 1e-6, |frame| second(frame) + third(frame, end));
    }
    assert_eq!(played[0][1], played[0][2]);
    assert_follows(&played[0][3], 0.0, |_| 1.0);
    assert_follows(&played[1][2], 0.0, |frame| f64::from(frame >= 1000));
}

#[test]
fn a_note_that_a_signal_plays_sounds_as_one_from_midi() {
    let body =
        "{ probe p = note; lowpass(saw(freq) + noise(), cutoff) * adsr(gate, 1ms, 2ms, 0.5, 9ms) + delay(gate, 1ms) }";
    let source = |options: &str| {
        take(format!("param cutoff = 900 in 9..9000; state n = 0; next n = n + 1; voice v with count = 3{options} {body} process = v;"))
            .set_at(100, "cutoff", 5000.0)
    };
    let mut by_midi = source("");
    for note in 0..20 {
        by_midi = by_midi
            .at(101 * u64::from(note), &[0x90, 40 + note, 127])
            .at(101 * u64::from(note) + 37, &[0x80, 40 + note, 0]);
    }
    let by_signals = source(", gate = n % 101 < 37, note = 40 + div(n, 101)");
    assert_same_bits(&by_signals.everywhere(2000), &by_midi.everywhere(2000), "the sound");
    assert_same_bits(&by_signals.record(2000).probes, &by_midi.record(2000).probes, "the probe");
}

#[test]
fn all_128_keys_can_be_held_and_outlast_a_restart() {
    let source = "state n = 0; next n = n + 1; process = [held_count, held_key(int(time * sr + 0.5)) + 0 / (n - 50)];";
    let playing = (0..128).rev().fold(take(source), |take, key| take.at(0, &[0x90 | (key % 16), key, 1]));
    let channels = on_every_backend(&[(playing, 130)]).remove(0);
    assert_eq!(channels[0][0], 128.0);
    assert_follows(&channels[1], 0.0, |frame| if frame % 51 == 50 || frame > 127 { 0.0 } else { frame as f64 });
}

#[test]
fn a_random_arpeggio_draws_each_held_key_about_as_often() {
    let keys = take(r#"process = arpeggio(true, "random", 2);"#).notes("60+64+67:1").mono(0.25);
    for key in [60.0, 64.0, 67.0, 72.0, 76.0, 79.0] {
        assert_near(keys.iter().filter(|&&own| own == key).count() as f64, 2000.0, 200.0);
    }
}

#[test]
fn a_reload_keeps_the_held_keys_the_zone_and_the_gates() {
    let first =
        |playing: &Take, edited: &str| reloaded(playing, edited).iter().map(|channel| channel[0]).collect::<Vec<_>>();
    let fingers = take("process = 0;").mpe().at(0, &[0x91, 60, 9, 0x92, 70, 9, 0xe2, 0, 96]);
    assert_eq!(
        first(&fingers, "voice v with keys = 65..127 { bend } process = [held_count, held_key(1), v];"),
        [2.0, 70.0, 24.0]
    );

    let drone = take("voice v with gate = true { [gate, round(age * sr)] } process = v;").at(0, &[0x90, 1, 1]);
    assert_eq!(first(&drone, &drone.source), [1.0, BEFORE as f32]);
    // The old note is released, since its gate is gone, and the key that is down joins in.
    assert_eq!(first(&drone, "voice v { [gate * note, 0] } process = v;"), [1.0, 0.0]);
}

#[test]
fn render_knows_which_patches_need_notes() {
    let folder = Folder::new();
    let messages = |source: &str, options: &str| {
        folder.write("patch.syn", source);
        folder.succeed(&format!("syntone render patch.syn -o out.wav --rate 4000 {options}")).stderr
    };
    let sequenced = "voice v with gate = every(1) { gate / 2 } process = v;";
    assert!(messages(sequenced, "").starts_with("Wrote out.wav: 5.00 s"));
    assert!(messages(sequenced, "--notes C4").contains("played by its `gate`"));
    assert!(!messages("process = held_count / 9;", "--notes C4").contains("warning"));
    let drum = "voice v with keys = 36 { gate / 2 } process = v;";
    assert!(messages(drum, "").contains("peak -6.0 dB") && messages(drum, "--notes C4").contains("among its `keys`"));
}

#[test]
fn the_mpe_option_makes_a_lower_zone_of_15_channels() {
    let folder = Folder::with_patch("voice v { gate * bend / 48 } process = v;");
    folder.write("tune.mid", crate::files::midi_file(0, [0, 100], &[b"\0\x9f\x3c\x40\0\xef\0\x60\x10\x8f\x3c\0"]));
    assert_eq!(
        ["--mpe", ""].map(|option| folder.render(&format!("--midi tune.mid {option}"))[0][0]),
        [0.5, 1.0 / 48.0]
    );
}

//! The bypass parameter.

use crate::command::Folder;
use crate::host::*;
use crate::*;

/// It is twice its input, some samples late.
pub fn doubler(latency: usize) -> String {
    format!("fn process(left, right) {{ 2 * late([left @ {latency}, right @ {latency}], {latency}) }}")
}

fn feed_slope(audio: &mut Audio) {
    audio.inputs[0][0] = (0..LONGEST_BLOCK).map(|frame| frame as f32 / 4096.0).collect();
}

#[test]
fn the_bypass_cross_fades_to_the_input_with_the_same_latency_and_the_song_saves_it() {
    let folder = Folder::with_patch(&doubler(100));
    let mut track = playing(EFFECT, &folder);
    let bypass = track.bypass();
    feed_slope(track.audio());
    track.audio().set(1000, bypass, 1.0);
    track.audio().set(3000, bypass, 0.0);
    for (frame, sample) in track.audio().play(4000).into_iter().enumerate().skip(100) {
        let faded = |start: f32| ((frame as f32 + 1.0 - start) / 480.0).clamp(0.0, 1.0);
        let gain = 2.0 - faded(1000.0) + faded(3000.0);
        assert!((sample - gain * (frame - 100) as f32 / 4096.0).abs() < 1e-6, "{frame}");
    }

    track.flush(bypass, 1.0);
    let mut reopened = Track::new(&linked(), EFFECT);
    reopened.load(&track.save());
    assert_eq!((reopened.value(bypass), reopened.text(bypass, 1.0).unwrap()), (Some(1.0), "on".into()));
    feed_slope(reopened.activate(48_000.0));
    assert_eq!(reopened.audio().play(103)[100..], [0.0, 1.0 / 4096.0, 2.0 / 4096.0]);

    folder.write("patch.syn", doubler(7));
    wait_until(|| reopened.audio().play(1000)[999] == 992.0 / 4096.0);
}

#[test]
fn a_bypassed_instrument_is_silent_and_its_notes_go_on() {
    let mut track = instrument("voice v { gate } process = v;");
    let bypass = track.bypass();
    let audio = track.audio();
    audio.midi(0, [0x90, 60, 100]);
    audio.set(1, bypass, 1.0);
    audio.set(1000, bypass, 0.0);
    let heard = audio.play(2000);
    assert_eq!([heard[0], heard[999], heard[1999]], [1.0, 0.0, 1.0]);
}

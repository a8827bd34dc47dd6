//! Saved songs.

use crate::command::Folder;
use crate::host::*;
use crate::*;

fn reopened(song: &[u8]) -> Track {
    let mut track = Track::new(&linked(), INSTRUMENT);
    track.load(song);
    track.activate(48_000.0);
    track
}

/// A note gives the frequency of its key, the sample's third frame, and the two controls.
fn assert_is_the_whole_song(track: &mut Track) {
    assert_eq!(["level", "wave"].map(|name| track.id(name).get()), [0, 1]);
    track.audio().midi(0, [0x90, 61, 100]);
    let left = track.audio().play(1)[0];
    // Both sides are so large that they are turned down, by the same gain.
    let ratio = track.audio().outputs[1][0] / left;
    let wanted = (0.375 + 10.0 * 0.25 + 100.0 * 2.0) / (1.5 * 440.0 * 2f32.powf(-0.75));
    assert!((ratio / wanted - 1.0).abs() < 1e-5, "{ratio}");
}

#[test]
fn a_song_opens_with_its_imports_samples_scales_and_controls_when_the_files_are_gone() {
    let folder = Folder::with_patch(
        r#"import "parts/sound.syn";
        param level = 1 in 0..1;
        param wave = "a" in ["a", "b", "c"];
        voice v with tuning = scala("fifths.scl") { freq }
        process = [v, third + 10 * level + 100 * wave];"#,
    );
    folder.write("parts/sound.syn", "third = sample(\"../größe.wav\")[2];");
    folder.write_wav("größe.wav", 48_000, &[&[0.125, 0.25, 0.375]]);
    folder.write("fifths.scl", "Fifths\n1\n3/2\n");
    let mut track = playing(INSTRUMENT, &folder);
    for (name, value) in [("level", 0.25), ("wave", 1.0)] {
        let id = track.id(name);
        track.flush(id, value);
    }
    let song = track.save();
    drop((track, folder));
    let mut track = reopened(&song);
    assert_is_the_whole_song(&mut track);
    assert_eq!(track.save(), song);
    if let Some(path) = std::env::var_os("SYNTONE_WRITE_STATE") {
        let elsewhere = State { folder: Some("/no/such/folder".into()), ..State::from_bytes(&song).unwrap() };
        std::fs::write(path, elsewhere.to_bytes()).unwrap();
    }
}

/// The test above wrote it. Each new version of the format adds a file, and none is ever changed.
#[test]
fn a_released_state_opens_whole() {
    assert_is_the_whole_song(&mut reopened(include_bytes!("../released/plugin-state-1.bin")));
}

#[test]
fn if_the_file_differs_the_songs_copy_plays_until_the_two_agree() {
    let folder = Folder::with_patch("process = 1;");
    let song = playing(INSTRUMENT, &folder).save();
    folder.write("patch.syn", "process = 2;");
    let mut track = reopened(&song);
    let mut follower = playing(INSTRUMENT, &folder);
    for number in [3.0, 4.0, 1.0] {
        folder.write("patch.syn", format!("process = {number};"));
        wait_until(|| follower.audio().play(1000)[999] == number);
        assert_eq!(track.audio().play(1000)[999], 1.0);
    }
    wait_until(|| {
        folder.write("patch.syn", "process = 1;");
        std::thread::sleep(Duration::from_millis(100));
        folder.write("patch.syn", "process = 5;");
        std::thread::sleep(Duration::from_millis(100));
        track.audio().play(1000)[999] == 5.0
    });
}

#[test]
fn state_that_is_cut_short_random_or_too_new_gives_silence_and_is_saved_back() {
    let good = instrument("param a = 1 in 0..1; process = a;").save();
    let mut random = fastrand::Rng::with_seed(2);
    let mut bad: Vec<Vec<u8>> = (1..good.len()).map(|length| good[..length].into()).collect();
    bad.extend((1..100).map(|length| (0..length * 7).map(|_| random.u8(..)).collect()));
    for (place, byte) in good.iter().enumerate() {
        bad.push([&good[..place], &[byte ^ 2], &good[place + 1..]].concat());
    }
    let uncompilable = Document::new("new.syn", "process = a_later_function();");
    bad.push(State { document: Some(uncompilable.into()), ..State::default() }.to_bytes());
    bad.push(State::default().to_bytes());
    assert_eq!(
        State::from_bytes(&[b"SYNSTATE\x02\0\0\0", &good[12..]].concat()),
        Err(syntone_store::state::Unreadable::TooNew)
    );

    let mut track = reopened(&good);
    for (index, bytes) in bad.iter().enumerate() {
        track.load(bytes);
        if index % 50 == 0 {
            track.deactivate();
            track.activate(48_000.0);
        }
        assert_eq!((track.audio().play(4), &track.save()), (vec![0.0; 4], bytes));
        track.load(&good);
        assert_eq!(track.audio().play(4), [1.0; 4]);
    }
    assert!(!track.try_load(&[]));
    assert_eq!(track.save(), good);
}

#[test]
fn a_hosts_undo_puts_the_controls_back_and_keeps_the_notes() {
    let mut track = instrument("param a = 1 in 0..1 with glide = 0; voice v { gate } process = v * a;");
    let (before, id) = (track.save(), track.id("a"));
    track.audio().midi(0, [0x90, 60, 100]);
    track.audio().set(1, id, 0.5);
    assert_eq!(track.audio().play(2), [1.0, 0.5]);
    track.load(&before);
    assert_eq!(track.audio().play(1), [1.0]);
}

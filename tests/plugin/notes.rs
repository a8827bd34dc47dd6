//! CLAP's choke, and when it is told that a note has ended.

use crate::host::*;
use crate::*;

/// A note is its velocity, until 1,000 samples after its gate has closed.
const RINGING: &str = "voice v { since = if gate then 0 else since' + 1; done = since >= 1000; velocity } process = v;";

fn note(key: u8, id: u32) -> Pckn {
    Pckn::new(0u8, 0u8, key, id)
}

fn by_id(id: u32) -> Pckn {
    Pckn::new(Match::All, Match::All, Match::All, id)
}

/// The ids in the `NOTE_END` events of one more block.
fn ended(audio: &mut Audio, frames: usize) -> Vec<u32> {
    audio.sent.clear();
    audio.process(frames);
    audio
        .sent
        .iter()
        .map(|event| event.as_event::<NoteEndEvent>().unwrap().note_id().into_specific().unwrap())
        .collect()
}

#[test]
fn a_note_ends_with_its_voice_and_not_with_its_key() {
    let mut track = instrument(RINGING);
    let audio = track.audio();
    audio.events.push(&NoteOnEvent::new(0, note(60, 1), 1.0));
    audio.events.push(&NoteOffEvent::new(100, note(60, 1), 0.5));
    // The same key again, while the first note rings.
    audio.events.push(&NoteOnEvent::new(200, note(60, 2), 1.0));
    audio.midi(300, [0xb0, 64, 127]);
    audio.events.push(&NoteOffEvent::new(400, note(60, 2), 0.5));
    assert_eq!(ended(audio, 1090), [0; 0]);
    assert_eq!(ended(audio, 20), [1]);
    assert_eq!(ended(audio, 4000), [0; 0]);
    audio.midi(0, [0xb0, 64, 0]);
    assert_eq!((ended(audio, 990), ended(audio, 20)), (vec![], vec![2]));

    audio.events.push(&NoteOnEvent::new(0, note(60, 3), 1.0));
    audio.process(1);
    audio.processor.reset();
    assert_eq!(ended(audio, 1), [3]);
}

#[test]
fn a_choke_stops_a_held_a_released_and_a_sustained_note_and_spares_the_others() {
    let mut track = instrument(RINGING);
    let audio = track.audio();
    // Each velocity is a bit of the sum.
    let sounding = |audio: &mut Audio| (127.0 * audio.outputs[0][299]).round() as u8;
    for (key, id) in [(60, 1), (60, 2), (62, 4), (64, 8)] {
        audio.events.push(&NoteOnEvent::new(id, note(key, id), f64::from(id) / 127.0));
    }
    audio.midi(10, [0xb0, 64, 127]);
    audio.midi(10, [0x91, 70, 16]);
    audio.events.push(&NoteOffEvent::new(11, note(62, 4), 0.5));
    audio.process(20);
    for (address, id, rest) in [(by_id(1), 1, 30), (note(62, 4), 4, 26), (by_id(2), 2, 24), (Pckn::match_all(), 8, 0)] {
        audio.events.push(&NoteChokeEvent::new(0, address));
        assert_eq!((ended(audio, 300), sounding(audio)), (vec![id], rest));
    }
}

#[test]
fn a_choke_takes_a_sustained_key_out_of_an_arpeggio() {
    let mut track = instrument("process = held_count;");
    let audio = track.audio();
    audio.midi(0, [0xb0, 64, 127]);
    audio.events.push(&NoteOnEvent::new(0, note(60, 1), 1.0));
    audio.events.push(&NoteOnEvent::new(0, note(64, 2), 1.0));
    audio.events.push(&NoteChokeEvent::new(1, by_id(1)));
    assert_eq!(audio.play(2), [2.0, 1.0]);
}

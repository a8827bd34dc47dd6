//! Songs that the VST3 of a release saved, in this same host. None of their files is ever changed.
//!
//! Each has its state, and a JSON file with the class ids, the parameter id of each lane of automation, and the output
//! with the saved settings.

use serde_json::Value;

use super::*;
use crate::project;

const FOLDER: &str = "tests/released/vst3-song-1";

fn assert_opens_with_its_automation(module: &Rc<Module>, name: &str) {
    let read = |extension: &str| std::fs::read(project(&format!("{FOLDER}/{name}.{extension}"))).unwrap();
    let song: Value = serde_json::from_slice(&read("json")).unwrap();
    let classes = song["classes"].as_array().unwrap().iter();
    let classes =
        classes.map(|hex| u128::from_str_radix(hex.as_str().unwrap(), 16).unwrap().to_be_bytes().map(|byte| byte as _));
    let mut tracks: Vec<Track> = classes.map(|class| Track::in_host(module, class, Some("Tests"))).collect();
    assert_eq!(Vec::from_iter(tracks.iter().map(|track| track.buses()[0].len())), [0, 2][..tracks.len()]);

    let track = &mut tracks[0];
    track.load(&read("bin"));
    track.activate(48_000.0).process(1);
    let heard = |track: &Track| [0, 1].map(|side| f64::from(track.outputs[side][0]));
    assert_eq!(Value::from(heard(track).to_vec()), song["output"]);

    track.midi(0, [0x90, 60, 100]);
    for (lane, position, expected) in [
        ("level", 0.75, [2.75, 4.5]),
        ("wave", 1.0, [4.75, 4.5]),
        ("boost", 0.0, [4.75, 0.5]),
        ("offset", 0.25, [4.75, 0.25]),
        ("modulation on channel 3", 1.0, [4.75, 1.25]),
    ] {
        track.point(song["lanes"][lane].as_u64().unwrap() as u32, 0, position);
        track.process(1);
        assert_eq!(heard(track), expected, "{lane}");
    }
}

#[test]
fn a_released_song_with_the_general_plug_in_opens() {
    assert_opens_with_its_automation(&Module::linked(), "general");
}

#[test]
fn a_released_song_with_an_export_opens_in_a_new_export() {
    let source = std::fs::read_to_string(project(&format!("{FOLDER}/patch.syn"))).unwrap();
    let module = exported_as(&source, "Böse 1", "My Label");
    assert_eq!([text(&module.class(0).name), text(&module.class(0).vendor)], ["Böse 1", "My Label"]);
    assert_opens_with_its_automation(&module, "export");
}

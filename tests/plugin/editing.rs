//! Controls, and saves while it plays.

use crate::command::Folder;
use crate::host::*;
use crate::*;

/// Saves a patch that has a control with a new name, and plays until the new patch has faded in.
fn save(track: &mut Track, folder: &Folder, name: &str, source: &str) {
    folder.write("patch.syn", source);
    wait_until(|| track.parameters().iter().any(|parameter| parameter.name == name));
    track.audio().process(1000);
}

#[test]
fn the_host_sees_names_groups_units_menus_and_defaults_and_can_type() {
    let source = r#"
        param cutoff = 1khz in 100hz..10khz with scale = log, label = "Cut-off", group = "Filter";
        param wave = "saw" in ["sine", "saw", "square"];
        param drive = false;
        fn gain(x) { param level = -6dB in -60dB..0dB; x * level }
        a = gain(cutoff); b = gain(wave); process = a + b + drive;"#;
    let folder = studio(source);
    folder.succeed(&export("patch.syn -o out"));
    let mut general = instrument(source);
    let mut own = Track::first_in(&folder.path("out/patch.clap"));
    assert_eq!((general.parameter_count(), own.parameter_count()), (128 + 1, 5 + 1));
    for (track, last_choice) in [(&mut general, 1.0), (&mut own, 2.0)] {
        let all = track.parameters();
        let names: Vec<_> = all.iter().map(|own| [own.name.as_str(), own.group.as_str()]).collect();
        assert_eq!(names, [["Cut-off", "Filter"], ["wave", ""], ["drive", ""], ["a level", "a"], ["b level", "b"]]);
        let defaults: Vec<_> = all.iter().map(|own| track.text(own.id, own.default).unwrap()).collect();
        assert_eq!(defaults, ["1.00 kHz", "saw", "off", "-6.0 dB", "-6.0 dB"]);
        assert_eq!((all[1].top, all[1].is_stepped), (last_choice, last_choice == 2.0));
        assert_eq!(track.parse(all[1].id, "square"), Some(last_choice));
        assert!((track.parse(all[0].id, "2 kHz").unwrap() - 20f64.log10() / 2.0).abs() < 1e-6);
        assert_eq!(track.parse(all[0].id, "3 ms"), None);
    }
}

#[test]
fn controls_with_one_label_are_told_apart_by_their_groups() {
    let mut track = instrument(
        r#"param aa = 0 in 0..1 with label = "Attack", group = "Amp";
        param fa = 0 in 0..1 with label = "Attack", group = "Filter";
        param pa = 0 in 0..1 with label = "Attack";
        param fd = 0 in 0..1 with label = "Decay", group = "Filter";
        param x = 0 in 0..1 with label = "Twin", group = "Filter";
        param y = 0 in 0..1 with label = "Twin", group = "Filter";
        process = aa + fa + pa + fd + x + y;"#,
    );
    let names: Vec<_> = track.parameters().into_iter().map(|own| own.name).collect();
    assert_eq!(names, ["Amp Attack", "Filter Attack", "Attack", "Decay", "x", "y"]);
}

#[test]
fn a_midi_controller_moves_the_hosts_parameter() {
    let mut track = instrument("param a = 0 in 0..4 with cc = 20; process = a;");
    let id = track.id("a");
    track.audio().midi(3, [0xb0, 20, 127]);
    track.audio().process(16);
    let told = *track.audio().sent[0].as_event::<ParamValueEvent>().unwrap();
    assert_eq!((told.param_id(), told.value(), track.value(id)), (Some(id), 1.0, Some(1.0)));
}

#[test]
fn automation_follows_a_control_by_name_through_edits_and_a_saved_song() {
    let patch = |names: &[&str]| {
        let weight = |name: &&str| format!("{name} * {}", 16u32.pow(u32::from(name.as_bytes()[0] - b'a')));
        let params: String = names.iter().map(|name| format!("param {name} = 0 in 0..8 with glide = 0;")).collect();
        format!("{params} process = ({}) / 2^20;", names.iter().map(weight).collect::<Vec<_>>().join(" + "))
    };
    let folder = Folder::with_patch(&patch(&["a", "b", "c"]));
    let mut track = playing(INSTRUMENT, &folder);
    let lanes = ["a", "b", "c"].map(|name| track.id(name));
    // Each control is a hexadecimal digit of the output.
    let digits_of = |audio: &mut Audio| (audio.play(1)[0] * 2f32.powi(20)) as u32;
    let automate = |track: &mut Track, digits: [u8; 3]| {
        for (id, digit) in lanes.into_iter().zip(digits) {
            track.audio().set(0, id, f64::from(digit) / 8.0);
        }
        digits_of(track.audio())
    };
    assert_eq!(automate(&mut track, [1, 2, 3]), 0x321);
    save(&mut track, &folder, "d", &patch(&["d", "c", "a"]));
    assert_eq!(digits_of(track.audio()), 0x0301);
    assert_eq!(automate(&mut track, [4, 5, 6]), 0x0604);
    track.idle();
    assert!(track.instance.access_handler(|told| told.rescans.get() > 1 && told.is_dirty.get()));

    let song = track.save();
    let mut track = Track::new(&linked(), INSTRUMENT);
    track.load(&song);
    assert_eq!(digits_of(track.activate(44_100.0)), 0x0604);
    assert_eq!(automate(&mut track, [7, 8, 1]), 0x0107);
    save(&mut track, &folder, "e", &patch(&["e", "b", "a", "d"]));
    assert_eq!(automate(&mut track, [2, 3, 4]), 0x00032);
    assert_eq!(track.parameter_count(), 128 + 1);
}

#[test]
fn slots_are_used_again_only_when_they_run_out() {
    let patch = |letter: char, count: usize| {
        let params: String = (0..count).map(|index| format!("param {letter}{index} = 1 in 0..1;")).collect();
        let sum: Vec<_> = (0..count).map(|index| format!("{letter}{index}")).collect();
        format!("param kept = 0 in 0..1; {params} process = kept + sum([{}]) / 64;", sum.join(", "))
    };
    let folder = Folder::with_patch(&patch('a', 100));
    let mut track = playing(INSTRUMENT, &folder);
    let kept = track.id("kept");
    save(&mut track, &folder, "b0", &patch('b', 200));
    assert_eq!((track.id("kept"), track.id("b0").get(), track.parameters().len()), (kept, 101, 128));
    assert_eq!(track.audio().play(1), [200.0 / 64.0]);
}

#[test]
fn a_note_and_an_echo_outlive_a_save_and_the_last_good_patch_outlives_an_error() {
    let patch = |more: &str| format!("voice v {{ gate / 4 + trigger }} {more} process = v + v @ 3000 + offset;");
    let folder = Folder::with_patch(&patch("import \"lib.syn\";"));
    folder.write("lib.syn", "offset = 0;");
    let mut track = playing(INSTRUMENT, &folder);
    track.audio().midi(0, [0x90, 60, 100]);
    track.audio().process(1000);
    folder.write("lib.syn", "param offset = 2 in 0..2;");
    wait_until(|| track.parameters().len() == 1);
    let heard = track.audio().play(3000);
    assert_eq!([heard[1999], heard[2000], heard[2001]], [2.25, 3.5, 2.5]);

    let broken = patch("import \"later.syn\";");
    folder.write("patch.syn", &broken);
    wait_until(|| State::from_bytes(&track.save()).unwrap().draft.is_some_and(|draft| draft.text == broken));
    assert_eq!(track.audio().play(1), [2.5]);
    folder.write("later.syn", "offset = 4;");
    wait_until(|| track.audio().play(1000)[999] == 4.5);
}

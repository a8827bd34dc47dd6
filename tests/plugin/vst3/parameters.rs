//! What the host's main thread sees: names, values, saves and news.

use syntone_store::state::State;
use vst3::Steinberg::Vst::RestartFlags_::{kMidiCCAssignmentChanged, kParamTitlesChanged, kParamValuesChanged};

use super::*;

fn wait_for_restart(track: &Track, flags: i32) {
    wait_until(|| {
        track.idle();
        track.daw.restart_flags.get() & flags == flags
    });
    track.daw.restart_flags.take();
}

#[test]
fn state_of_any_length_opens_from_a_stream_that_fails_at_its_end() {
    for padding in [0, 9000, 3 << 20] {
        let folder = Folder::with_patch("process = sample(\"a.wav\")[0];");
        folder.write_wav("a.wav", 48_000, &[&vec![0.5; 1 + padding / 4]]);
        let song = playing(INSTRUMENT, &folder).save();
        let mut track = Track::new(&Module::linked(), INSTRUMENT);
        track.load(&song);
        assert!(!track.try_load(&[]));
        assert_eq!((track.activate(48_000.0).play(1), track.save()), (vec![0.5], song));
    }
}

#[test]
fn with_no_window_an_outside_edit_marks_the_song_and_renews_names_groups_and_defaults() {
    let folder = Folder::with_patch("param a = 0.25 in 0..1 with group = \"Old\"; process = a;");
    let track = playing(INSTRUMENT, &folder);
    track.daw.restart_flags.take();
    assert!(!track.daw.is_dirty.get());
    folder.write(
        "patch.syn",
        r#"param a = 0.75 in 0..1 with label = "Größe 𝄞", group = "音色";
        param b = 1khz in 100hz..10khz with scale = log, group = "Filter"; process = a + 0 * b;"#,
    );
    wait_until(|| track.parameters()[1].name == "b");
    wait_for_restart(&track, kParamTitlesChanged | kParamValuesChanged);
    let all = track.parameters();
    assert_eq!((&*all[0].name, &*all[0].group, all[0].default, track.value(0)), ("Größe 𝄞", "音色", 0.75, 0.75));
    assert_eq!((&*all[1].group, &*all[2].name, track.daw.is_dirty.get()), ("Filter", "Slot 3", true));
    assert_eq!([track.text(1, 0.5), track.text(2, 0.5)].map(Option::unwrap), ["1.00 kHz", "unused"]);
    assert_eq!([track.parse(1, "10 kHz"), track.parse(1, "3 ms")], [Some(1.0), None]);
}

#[test]
fn a_long_label_is_cut_between_letters_and_ardour_gets_slot_numbers() {
    let source = format!("param a = 0 in 0..1 with label = \"{}\"; process = a;", "𝄞".repeat(100));
    assert_eq!(instrument(&source).parameters()[0].name, "𝄞".repeat(63));
    let module = Module::linked();
    assert_eq!(Track::in_host(&module, module.class(INSTRUMENT).cid, Some("Ardour")).parameters()[0].name, "Slot 1");
}

#[test]
fn a_knob_that_moves_while_nothing_is_processed_is_saved_and_heard() {
    let saved = |track: &Track| State::from_bytes(&track.save()).unwrap().settings[0].value;
    let mut track = instrument("param a = 0 in 0..4; process = a;");
    track.process(1);
    // The host saves before its next block.
    track.set_value(0, 0.25);
    assert_eq!((saved(&track), track.value(0)), (1.0, 0.25));

    track.set_processing(false);
    track.set_value(0, 0.5);
    track.set_processing(true);
    assert_eq!((saved(&track), track.play(1)), (2.0, vec![2.0]));

    track.deactivate();
    track.set_value(0, 0.75);
    assert_eq!((saved(&track), track.activate(44_100.0).play(1)), (3.0, vec![3.0]));

    // A block of no frames only delivers parameters.
    track.point(0, 0, 1.0);
    track.process(0);
    assert_eq!((saved(&track), track.play(500)[499]), (4.0, 4.0));
}

#[test]
fn the_controllers_late_echo_of_automation_is_not_heard() {
    let mut track = instrument("param a = 0 in 0..1 with glide = 0; process = a;");
    track.point(0, 0, 0.75);
    track.process(1);
    track.set_value(0, 0.5);
    assert_eq!(track.play(1), [0.75]);
}

#[test]
fn an_export_lists_only_the_midi_that_it_reads() {
    let names = |source: &str| Vec::from_iter(exported(source).parameters().into_iter().map(|own| own.name));
    assert_eq!(names("param mix = 0 in 0..1; process = _ * mix;"), ["mix", "Bypass"]);
    assert_eq!(names("process = _ * cc(1);"), ["Bypass", "MIDI CC 1", "MIDI CC 33", "MIDI CC 121"]);
    let wheel = exported("process = _ * cc(1);");
    assert_eq!(["64", "128"].map(|text| wheel.parse(wheel.id("MIDI CC 1"), text)), [Some(64.0 / 127.0), None]);
    let namesakes = r#"param a = 0 in 0..1 with label = "Attack", group = "Amp";
        param b = 0 in 0..1 with label = "Attack", group = "Filter";
        param c = 0 in 0..1 with label = "Amp Attack"; process = a + b + c;"#;
    assert_eq!(names(namesakes), ["a", "Filter Attack", "Amp Attack", "Bypass"]);

    let mut track = exported("param a = 0 in 0..4 with cc = 70, glide = 0; process = a;");
    track.midi(1, [0xb9, 70, 127]);
    assert_eq!(track.play(2), [0.0, 4.0]);
    let told = &track.sent.queues()[0];
    assert_eq!((told.id.get(), told.points.take(), track.midi_id(0, 64)), (track.id("a"), vec![(1, 1.0)], None));
}

#[test]
fn syntone_fx_assigns_its_few_midi_parameters_to_what_the_patch_reads() {
    let folder = Folder::with_patch("process = _;");
    let mut track = playing(EFFECT, &folder);
    let count = track.parameters().len();
    assert_eq!(count, 128 + 1 + 128);
    assert!((0..16).all(|channel| (0..130).all(|controller| track.midi_id(channel, controller).is_none())));

    folder.write("patch.syn", "voice v { gate * (bend + 4 * cc(1)) } process = v + _;");
    wait_for_restart(&track, kMidiCCAssignmentChanged);
    for bytes in [[0xbf, 64, 127], [0xef, 0, 96], [0xb0, 1, 127], [0x9f, 60, 100], [0x8f, 60, 0]] {
        track.midi(0, bytes);
    }
    assert_eq!((track.play(1000)[999], track.parameters().len()), (5.0, count));
}

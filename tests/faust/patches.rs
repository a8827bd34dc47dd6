//! A Faust program as a patch: its controls, its meters, its voices and its reloads.

use syntone_runtime::{Engine, Event, Reload};

use crate::oracle::{FRAMES, Oracle, Version, error, peak};
use crate::{compile, play};

fn engine(text: &str) -> Engine {
    Engine::new(&compile("patch.dsp", text).unwrap())
}

#[test]
fn controls_are_named_by_their_labels_with_groups_where_those_clash() {
    let text = r#"level = hslider("[2] level [unit:dB]", 0, -9, 9, 0.1);
        process = vgroup("left", level), vgroup("right", level), nentry("h:Amp/[1]drive", 1, 0, 4, 1);"#;
    let patch = compile("patch.dsp", text).unwrap();
    let names = Vec::from_iter(patch.controls().iter().map(|control| (control.name(), control.unit())));
    assert_eq!(names, [("drive", None), ("left.level", Some("dB")), ("right.level", Some("dB"))]);
}

#[test]
fn metadata_sets_how_a_widget_is_shown() {
    let mut engine = engine(
        r#"process = button("[1]hit"), checkbox("[2]on[hidden:1]"), hslider("[3]pitch[scale:log]", 10, 10, 1000, 1),
            (nentry("[4]wave[style:menu{'low':220; 'high': 880}]", 220, 0, 999, 1) : hbargraph("level[unit:dB]", -60, 6));"#,
    );
    let patch = engine.patch().clone();
    let [hit, on, pitch, wave] = patch.controls() else { panic!() };
    assert_eq!([hit.is_button(), hit.is_hidden(), on.is_button(), on.is_hidden()], [true, false, false, true]);
    assert!((pitch.at_position(0.5) - 100.0).abs() < 1e-3);
    assert_eq!(wave.choices(), ["low", "high"]);
    let [meter] = patch.probes() else { panic!() };
    assert_eq!((&*meter.name, meter.meter, meter.unit.as_deref()), ("level", Some([-60.0, 6.0]), Some("dB")));
    engine.send(Event::Glide { control: 3, value: wave.parse("high").unwrap() });
    engine.send(Event::Glide { control: 2, value: 50.0 });
    assert_eq!(play(&mut engine, &[], 1), [0.0, 0.0, 50.0, 880.0], "nothing glides");
}

#[test]
fn a_typed_value_is_converted_to_the_widgets_unit() {
    for (unit, text, wanted) in
        [("ms", "0.25s", Some(250.0)), ("kHz", "500hz", Some(0.5)), ("dB", "-3dB", Some(-3.0)), ("dB", "3hz", None)]
    {
        let patch = compile("patch.dsp", &format!(r#"process = hslider("x[unit:{unit}]", 0, -9, 999, 0.1);"#)).unwrap();
        assert_eq!(patch.controls()[0].parse(text).ok(), wanted, "{text}");
    }
}

#[test]
fn midi_moves_the_widgets_that_ask_for_it() {
    for (metadata, messages, wanted) in [
        ("ctrl 7", &[[0xb3, 7, 127]][..], 127.0),
        ("ctrl 7 2", &[[0xb1, 7, 127], [0xb0, 7, 0]], 127.0),
        ("pitchwheel", &[[0xe0, 0, 0], [0xe0, 0, 64]], 10.0),
        ("pitchwheel", &[[0xe0, 0, 32]], 5.0),
        ("pitchwheel", &[[0xe0, 127, 127]], 127.0),
        ("chanpress", &[[0xd0, 127, 0xfe]], 127.0),
        ("pgm", &[[0xc0, 5, 0xfe]], 5.0),
        ("keyon 60", &[[0x90, 60, 127], [0x90, 61, 1], [0x80, 60, 0]], 127.0),
        ("keyoff 60", &[[0x80, 60, 127], [0x90, 60, 1]], 127.0),
        ("key 60", &[[0x90, 60, 127], [0x80, 60, 64]], 0.0),
        ("keypress 60", &[[0xa0, 60, 127], [0xa0, 61, 0]], 127.0),
    ] {
        let mut engine = engine(&format!(r#"process = hslider("x[midi:{metadata}]", 10, 0, 127, 0.1);"#));
        messages.iter().for_each(|&bytes| engine.send(Event::Midi(bytes)));
        assert_eq!(play(&mut engine, &[], 1), [wanted], "{metadata}");
    }
    // At 120 beats a minute, MIDI's clock ticks 48 times a second.
    let clock = play(
        &mut engine(r#"process = checkbox("c[midi:clock]") * checkbox("p[midi:start][midi:stop]");"#),
        &[],
        48_500,
    );
    assert_eq!(clock.windows(2).filter(|pair| pair[0] != pair[1]).count(), 48);
}

#[test]
fn a_chord_is_the_sum_of_fausts_own_notes_through_the_effect() {
    let text = r#"declare options "[midi:on][nvoices:8]"; import("stdfaust.lib");
        cutoff = hslider("cutoff", 2000, 100, 8000, 1) : si.smoo : max(50);
        process = os.oscrs(hslider("freq", 300, 20, 900, 1)) * hslider("gain", 1, 0, 1, 0.1) * en.adsr(0.01, 0.02, 0.5, 0.1, button("gate"))
            : fi.lowpass(1, cutoff) : +(hslider("key", 0, 0, 127, 1) / 1e3 + hslider("vel", 0, 0, 127, 1) / 1e4);
        effect = *(hslider("gain", 0.5, 0, 1, 0.1)), mem;"#;
    let file = tempfile::Builder::new().suffix(".dsp").tempfile().unwrap();
    std::fs::write(&file, text).unwrap();
    let oracle = Oracle::new(file.path(), Version::Debian, "double").unwrap();
    let mut engine = engine(text);
    assert_eq!(Vec::from_iter(engine.patch().controls().iter().map(|control| control.name())), ["cutoff", "gain"]);
    let mut sum = vec![0.0; FRAMES];
    for (key, velocity) in [(57u8, 127u8), (64, 64), (88, 30)] {
        engine.send(Event::Midi([0x90, key, velocity]));
        let [key, velocity] = [key, velocity].map(f32::from);
        let frequency = 440.0 * ((key - 69.0) / 12.0).exp2();
        let note = oracle.play(
            &[],
            &[("gate", 1.0), ("freq", frequency), ("key", key), ("gain", velocity / 127.0), ("vel", velocity)],
        );
        sum.iter_mut().zip(note).for_each(|(sum, sample)| *sum += sample);
    }
    let wanted =
        Vec::from_iter((0..FRAMES).flat_map(|frame| [0.5 * sum[frame], if frame > 0 { sum[frame - 1] } else { 0.0 }]));
    assert!(error(&play(&mut engine, &[], FRAMES), &wanted) < 1e-3 * peak(sum.into_iter()));
}

#[test]
fn a_smoothed_control_has_settled_when_a_later_note_begins_but_a_counter_starts_again() {
    let mut engine = engine(
        r#"declare nvoices "4"; import("stdfaust.lib");
        process = (hslider("level", 0.5, 0, 1, 0.1) : si.smoo), +(1) ~ _ : par(i, 2, *(button("gate")));"#,
    );
    play(&mut engine, &[], 48_000);
    engine.send(Event::Midi([0x90, 60, 100]));
    let first = play(&mut engine, &[], 1);
    assert!((first[0] - 0.5).abs() < 1e-4 && first[1] == 1.0, "{first:?}");
}

#[test]
fn an_echo_keeps_its_tail_through_an_edit() {
    let [old, new] = ["0.5", "0.25"]
        .map(|gain| compile("patch.dsp", &format!("echo = + ~ (@(1999) : *({gain})); process = echo;")).unwrap());
    let mut engine = Engine::new(&old);
    engine.process(&[1.0], &mut [0.0]);
    assert!(engine.reload(Reload::new(&new, &old)).is_ok());
    let output = play(&mut engine, &[0.0; 4000], 4000);
    assert_eq!([output[1999], output[3999]], [0.25, 0.0625]);
}

#[test]
fn a_reverb_keeps_its_tail_through_edits_around_it() {
    let reverb = "re.mono_freeverb(0.9, 0.5, 0.2, 0)";
    let old = compile("patch.dsp", &format!(r#"import("stdfaust.lib"); process = {reverb};"#)).unwrap();
    let mut input = vec![0.0; 9600];
    input[0] = 1.0;
    for (edit, gain) in [
        (format!("process = {reverb} : *(0.5);"), 0.5),
        (format!("process = fi.dcblocker : {reverb};"), 1.0),
        (format!("// Moved.\nroom = {reverb}; process = room;"), 1.0),
        (format!("process = _ <: {reverb}, (re.mono_freeverb(0.1, 0.5, 0.2, 9) : *(2)) :> _;"), 1.0),
        (format!("process = _ <: (re.mono_freeverb(0.1, 0.5, 0.2, 9) : *(2)), {reverb} :> _;"), 1.0),
    ] {
        let new = compile("patch.dsp", &format!(r#"import("stdfaust.lib"); {edit}"#)).unwrap();
        let [untouched, edited] = [None, Some(Reload::new(&new, &old))].map(|reload| {
            let mut engine = Engine::new(&old);
            play(&mut engine, &input, 9600);
            assert!(reload.is_none_or(|reload| engine.reload(reload).is_ok()));
            play(&mut engine, &[0.0; 9600], 9600).split_off(4800)
        });
        let wanted = Vec::from_iter(untouched.iter().map(|sample| gain * sample));
        assert!(error(&edited, &wanted) < 1e-5 && peak(wanted.into_iter()) > 0.01, "{edit}");
    }
}

//! What the host hears.

use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_host::utils::BeatTime;

use crate::command::{Folder, python_with};
use crate::host::*;
use crate::*;

pub const RATES: [u32; 3] = [44_100, 48_000, 96_000];
pub const SYNTH: &str = r#"
    param cutoff = 700hz in 100hz..9khz with scale = log;
    param level = 0.5 in 0..1;
    voice keys {
        tone = lowpass(saw(freq) + 0.1 * noise(), cutoff * (1 + pressure + cc(1)));
        tone * velocity * adsr(gate, 5ms, 50ms, 0.6, 30ms)
    }
    process = ping_pong(0.2 * level * keys, 70ms);"#;
pub const ECHO: &str = r#"
    param cutoff = 700hz in 100hz..9khz with scale = log;
    param level = 0.5 in 0..1;
    fn process(left, right) { level * [echo(lowpass(left, cutoff), 30ms), tanh(3 * right) + left @ 100] }"#;
/// In milliseconds.
pub const MESSAGES: [(u32, [u8; 3]); 11] = [
    (0, [0x90, 60, 100]),
    (20, [0x90, 67, 37]),
    (60, [0xb0, 64, 64]),
    (80, [0x80, 60, 64]),
    (120, [0xe0, 5, 100]),
    (160, [0xb0, 1, 84]),
    (200, [0xd0, 77, 0]),
    (240, [0x90, 48, 127]),
    (280, [0xb0, 64, 0]),
    (320, [0x80, 67, 64]),
    (340, [0x80, 48, 64]),
];

/// A folder with the patch, its input, its notes, and in `expected.wav` what `render` makes of them.
pub fn rendered(source: &str, rate: u32, options: &str) -> Folder {
    let folder = studio(source);
    let mut track = Vec::new();
    let mut last = 0;
    for (time, bytes) in MESSAGES {
        track.push((time - std::mem::replace(&mut last, time)) as u8);
        track.extend(&bytes[..if bytes[0] == 0xd0 { 2 } else { 3 }]);
    }
    track.extend([0, 0xff, 0x2f, 0]);
    // At 120 beats a minute, 500 ticks a beat are milliseconds.
    folder
        .write("notes.mid", [b"MThd\0\0\0\x06\0\0\0\x01\x01\xf4MTrk\0\0\0", &[track.len() as u8][..], &track].concat());
    let mut random = fastrand::Rng::with_seed(rate.into());
    let [left, right] = [(); 2].map(|()| (0..rate / 2).map(|_| random.f32() - 0.5).collect::<Vec<_>>());
    folder.write_wav("input.wav", rate, &[&left, &right]);
    let played = if source == ECHO { "--input input.wav" } else { "--midi notes.mid" };
    folder.succeed(&format!("syntone render patch.syn -o expected.wav --rate {rate} --seconds 0.5 {played} {options}"));
    folder
}

fn perform(track: &mut Track, folder: &Folder, rate: u32, notes_as_midi: bool) -> Vec<Vec<f32>> {
    let [cutoff, level] = ["cutoff", "level"].map(|name| track.id(name));
    let frame = |milliseconds: u32| (milliseconds * rate / 1000) as usize;
    let input = folder.wav("input.wav");
    let audio = track.audio();
    let mut random = fastrand::Rng::with_seed(1);
    let mut output = vec![Vec::new(); 2];
    while output[0].len() < input[0].len() {
        let start = output[0].len();
        let longest = *random.choice(&[2, 70, 700, LONGEST_BLOCK]).unwrap();
        let frames = random.usize(..=longest).min(input[0].len() - start);
        for time in 0..frames as u32 {
            let is_now = |milliseconds: u32| frame(milliseconds) == start + time as usize;
            for (_, id, value) in
                [(0, level, 0.75), (100, cutoff, 1.0), (220, level, 0.25)].into_iter().filter(|own| is_now(own.0))
            {
                audio.set(time, id, value);
            }
            for (_, bytes @ [status, key, velocity]) in MESSAGES.into_iter().filter(|own| is_now(own.0)) {
                let (note, velocity) = (Pckn::new(0u8, 0u8, key, key), f64::from(velocity) / 127.0);
                match status {
                    0x90 if !notes_as_midi => audio.events.push(&NoteOnEvent::new(time, note, velocity)),
                    0x80 if !notes_as_midi => audio.events.push(&NoteOffEvent::new(time, note, velocity)),
                    _ => audio.midi(time, bytes),
                }
            }
        }
        for (channel, given) in audio.inputs.iter_mut().take(1).flatten().zip(&input) {
            channel[..frames].copy_from_slice(&given[start..start + frames]);
        }
        audio.process(frames);
        for (side, block) in output.iter_mut().zip(&audio.outputs) {
            side.extend(&block[..frames]);
        }
    }
    output
}

#[track_caller]
pub fn assert_same_bits(heard: &[Vec<f32>], expected: &[Vec<f32>], context: &str) {
    assert!(expected.len() == 2 && expected[1].iter().any(|sample| sample.abs() > 0.01));
    for (heard, expected) in heard.iter().zip(expected) {
        let first = heard.iter().zip(expected).position(|(one, other)| one.to_bits() != other.to_bits());
        assert_eq!((first, heard.len()), (None, expected.len()), "{context}");
    }
}

pub const AUTOMATION: &str = "--set level=0.75 --set cutoff=9khz@0.1 --set level=0.25@0.22";

#[test]
fn clap_gives_the_bits_of_render_at_three_rates_in_blocks_of_any_size() {
    for (id, source) in [(INSTRUMENT, SYNTH), (EFFECT, ECHO)] {
        let exported = studio(source);
        exported.succeed(&export("patch.syn -o out"));
        for rate in RATES {
            let folder = rendered(source, rate, AUTOMATION);
            let expected = folder.wav("expected.wav");
            let mut general = Track::new(&open(&library()), id);
            general.activate(rate.into()).process(100);
            // The state comes after the activation, and is heard from the first sample.
            general.load(&state_of(&folder));
            assert_same_bits(&perform(&mut general, &folder, rate, true), &expected, &format!("{id} at {rate}"));

            let mut own = Track::first_in(&exported.path("out/patch.clap"));
            own.activate(rate.into());
            assert_same_bits(&perform(&mut own, &folder, rate, false), &expected, &format!("its export at {rate}"));

            own.audio().processor.reset();
            let cutoff = own.parameters().remove(0);
            own.flush(cutoff.id, cutoff.default);
            assert_same_bits(&perform(&mut own, &folder, rate, false), &expected, "after a reset");
        }
    }
}

#[test]
fn vst3_gives_the_bits_of_render_in_pedalboard() {
    let python = python_with(&[PEDALBOARD]);
    let script = project("tests/peers/vst3_host.py");
    for (name, source) in [("Syntone", SYNTH), ("Syntone FX", ECHO)] {
        let plugins = studio(source);
        plugins.succeed(&format!("{} && {}", export("-o out"), export("patch.syn -o out")));
        for rate in RATES {
            let folder = rendered(source, rate, AUTOMATION);
            folder.write("state", state_of(&folder));
            folder.write("messages.json", format!("{MESSAGES:?}").replace('(', "[").replace(')', "]"));
            for (bundle, options) in [("Syntone", format!("'{name}' state")), ("patch", "patch".into())] {
                let bundle = plugins.path(&format!("out/{bundle}.vst3"));
                folder.succeed(&format!("'{python}' -B '{}' '{}' {options}", script.display(), bundle.display()));
                assert_same_bits(
                    &folder.wav("heard.wav"),
                    &folder.wav("expected.wav"),
                    &format!("{options} at {rate}"),
                );
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
#[allow(unsafe_code)]
fn the_hosts_floating_point_mode_changes_nothing_and_is_put_back() {
    fn swap_mode(new: u32) -> u32 {
        let mut old = 0u32;
        // SAFETY: it is a valid mode, and the test does no arithmetic in it that could trap.
        unsafe { std::arch::asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &raw mut old, in(reg) &raw const new) };
        old
    }
    // It rounds towards zero, and traps on an invalid operation and on a division by zero.
    const ODD: u32 = 0x7d00;
    let folder = Folder::with_patch("process = [sine(1000hz / 3) / 3, 0.1 * min(1, 1 / time)];");
    let (expected, state) = (folder.render("--seconds 0.01"), state_of(&folder));
    let usual = swap_mode(ODD);
    let mut track = Track::new(&linked(), INSTRUMENT);
    track.load(&state);
    track.activate(48_000.0).process(480);
    let after = swap_mode(usual);
    assert_eq!(after & !0x3f, ODD);
    assert_same_bits(&track.audio().outputs.clone().map(|side| side[..480].to_vec()), &expected, "");
}

#[test]
fn the_main_input_and_then_the_side_chain_are_the_patchs_inputs() {
    let heard = |source: &str, is_mono: bool| {
        let mut track = effect(source);
        track.deactivate();
        let layouts: PluginAudioPortsConfig = track.extension();
        layouts.select(&track.instance.plugin_handle(), ClapId::new(is_mono.into())).unwrap();
        let audio = track.activate(48_000.0);
        for (port, values) in audio.inputs.iter_mut().zip([[1.0, 2.0], [4.0, 8.0]]) {
            for (channel, value) in port.iter_mut().zip(values) {
                channel.fill(value);
            }
        }
        audio.process(300);
        audio.outputs.each_ref().map(|side| side[299])
    };
    let four = "fn process(a, b, c, d) { [a + 10 * b, c + 10 * d] / 16 }";
    assert_eq!(heard("process = _;", false), [1.5, 1.5]);
    assert_eq!(heard("process = [_, _];", false), [1.0, 2.0]);
    assert_eq!(heard("fn process(a, b, key) { [(a + 10 * b) / 16, key] }", false), [21.0 / 16.0, 6.0]);
    assert_eq!(heard(four, false), [21.0 / 16.0, 84.0 / 16.0]);
    assert_eq!(heard(four, true), [11.0 / 16.0, 84.0 / 16.0]);
}

#[test]
fn nan_and_infinity_never_reach_the_host() {
    for source in ["process = [_, _];", "process = 0 / time;", "process = [3e38, 1, 3e38, 1];"] {
        let mut track = effect(source);
        let audio = track.audio();
        audio.inputs[0][0][..4].copy_from_slice(&[f32::NAN, 1.0, f32::INFINITY, 1.0]);
        audio.process(LONGEST_BLOCK);
        assert!(audio.outputs.iter().flatten().all(|sample| sample.is_finite()), "{source}");
    }
}

#[test]
fn it_follows_the_hosts_tempo_position_and_loop() {
    let mut track = instrument("process = [every(1), tempo * playing / 128];");
    let audio = track.audio();
    let ticks = |audio: &mut Audio| -> Vec<usize> {
        (0..).zip(audio.play(4000)).filter(|own| own.1 > 0.0).map(|own| own.0).collect()
    };
    // A beat is 3,200 frames.
    audio.transport = Some(rolling(900.0, 7.5));
    assert_eq!((ticks(audio), audio.outputs[1][0]), (vec![1600], 900.0 / 128.0));

    let mut looping = rolling(900.0, 2.25);
    looping.flags |= TransportFlags::IS_LOOP_ACTIVE;
    looping.loop_start_beats = BeatTime::from_float(0.75);
    looping.loop_end_beats = BeatTime::from_float(2.5);
    audio.transport = Some(looping);
    assert_eq!(ticks(audio), [800 + 800]);

    let mut stopped = rolling(900.0, 0.0);
    stopped.flags.remove(TransportFlags::IS_PLAYING);
    stopped.header = EventHeader::new_core(10, EventFlags::empty());
    audio.transport = Some(rolling(90.0, 0.5));
    audio.events.push(&stopped);
    audio.process(20);
    assert_eq!(audio.outputs[1][9..11], [90.0 / 128.0, 0.0]);
}

#[test]
fn an_expression_changes_one_note_on_its_sample() {
    let mut track =
        instrument("voice v { gate * (note == 60) * (100 * bend + 10 * pressure + timbre) } process = v / 32;");
    let audio = track.audio();
    let by_id = |id: u32| Pckn::new(Match::All, Match::All, Match::All, id);
    for (key, id) in [(60u8, 7u32), (64, 8)] {
        audio.events.push(&NoteOnEvent::new(0, Pckn::new(0u8, 3u8, key, id), 1.0));
    }
    audio.events.push(&NoteExpressionEvent::new(1, by_id(7), NoteExpressionType::Tuning, 0.25));
    audio.events.push(&NoteExpressionEvent::new(2, by_id(8), NoteExpressionType::Tuning, 9.0));
    audio.events.push(&NoteExpressionEvent::new(3, by_id(7), NoteExpressionType::Pressure, 0.5));
    audio.events.push(&NoteExpressionEvent::new(4, by_id(7), NoteExpressionType::Brightness, 0.125));
    audio.midi(5, [0xe3, 0, 96]);
    audio.events.push(&NoteOffEvent::new(6, by_id(7), 0.5));
    audio.events.push(&NoteOnEvent::new(7, Pckn::new(0u8, 3u8, 60u8, 9u32), 1.0));
    assert_eq!(audio.play(8), [0.5, 25.5, 25.5, 30.5, 30.125, 130.125, 0.0, 100.5].map(|sum| sum / 32.0));
}

#[test]
fn mpe_starts_with_its_message_or_with_the_songs_switch() {
    let source = "voice v { gate * bend } process = v / 8;";
    let bend = |track: &mut Track| {
        track.audio().midi(0, [0xe2, 0, 96]);
        track.audio().midi(0, [0x92, 60, 100]);
        track.audio().play(1)[0]
    };
    assert_eq!(bend(&mut instrument(source)), 0.125);
    let mut track = instrument(source);
    for bytes in [[0xb0, 101, 0], [0xb0, 100, 6], [0xb0, 6, 15]] {
        track.audio().midi(0, bytes);
    }
    assert_eq!(bend(&mut track), 3.0);
    let mut track = instrument(source);
    let state = State { is_mpe: true, ..State::from_bytes(&track.save()).unwrap() };
    track.load(&state.to_bytes());
    assert_eq!(bend(&mut track), 3.0);
}

#[test]
fn a_new_instance_sounds_at_once_and_every_example_is_built_in() {
    let mut synth = Track::new(&linked(), INSTRUMENT);
    synth.activate(44_100.0).midi(0, [0x90, 57, 100]);
    assert!(synth.audio().play(4000).iter().any(|sample| sample.abs() > 0.05));
    let mut rack = Track::new(&linked(), EFFECT);
    rack.activate(44_100.0).inputs[0][0][10] = 0.5;
    assert!(rack.audio().play(4000).iter().any(|sample| sample.abs() > 0.05));

    let mut built_in = Vec::new();
    for mut example in syntone_store::examples::Shelf::ALL.into_iter().flat_map(|shelf| shelf.documents()) {
        let compiler = Compiler::new(48_000).interpreted();
        example.gather(|own| own.compile(&compiler), syntone_store::examples::read).unwrap();
        built_in.push(example.name);
    }
    built_in.sort();
    let listed = Folder::new().succeed(&format!("cd '{}' && LC_ALL=C ls *.syn", project("examples").display())).stdout;
    assert_eq!(built_in, listed.lines().collect::<Vec<_>>());
}

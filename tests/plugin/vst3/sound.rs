//! Notes, automation and time.

use vst3::Steinberg::Vst::NoteExpressionTypeIDs_::{kBrightnessTypeID, kTuningTypeID};
use vst3::Steinberg::Vst::*;

use super::*;
use crate::sound::{AUTOMATION, ECHO, MESSAGES, RATES, SYNTH, assert_same_bits, rendered};

fn perform(track: &mut Track, folder: &Folder, rate: u32) -> Vec<Vec<f32>> {
    let [cutoff, level] = ["cutoff", "level"].map(|name| track.id(name));
    let input = folder.wav("input.wav");
    let mut random = fastrand::Rng::with_seed(1);
    let mut output = vec![Vec::new(); 2];
    while output[0].len() < input[0].len() {
        let start = output[0].len();
        let longest = *random.choice(&[2, 70, 700, LONGEST_BLOCK]).unwrap();
        let frames = random.usize(..=longest).min(input[0].len() - start);
        let frame = |milliseconds: u32| {
            let frame = ((milliseconds * rate / 1000) as usize).checked_sub(start)?;
            (frame < frames).then_some(frame as i32)
        };
        for (time, id, value) in [(0, level, 0.75), (100, cutoff, 1.0), (220, level, 0.25)] {
            let Some(frame) = frame(time) else { continue };
            if frame > 0 {
                track.point(id, frame - 1, track.value(id));
            }
            track.point(id, frame, value);
        }
        for (frame, bytes) in MESSAGES.into_iter().filter_map(|(time, bytes)| Some((frame(time)?, bytes))) {
            track.midi(frame, bytes);
        }
        for (channel, given) in track.inputs.iter_mut().take(1).flatten().zip(&input) {
            channel[..frames].copy_from_slice(&given[start..start + frames]);
        }
        track.process(frames);
        for (side, block) in output.iter_mut().zip(&track.outputs) {
            side.extend(&block[..frames]);
        }
    }
    output
}

#[test]
fn it_gives_the_bits_of_render_with_events_inside_blocks_of_any_size() {
    for (class, source) in [(INSTRUMENT, SYNTH), (EFFECT, ECHO)] {
        let module = exported_as(source, "patch", "Syntone");
        for rate in RATES {
            let folder = rendered(source, rate, AUTOMATION);
            let general = Track::new(&Module::linked(), class);
            general.load(&state_of(&folder));
            for mut track in [general, Track::new(&module, 0)] {
                let heard = perform(track.activate(rate.into()), &folder, rate);
                assert_same_bits(&heard, &folder.wav("expected.wav"), &format!("{class} at {rate}"));
            }
        }
    }
}

#[track_caller]
fn assert_follows(heard: &[f32], tolerance: f32, expected: impl Fn(f32) -> f32) {
    for (frame, sample) in heard.iter().enumerate() {
        let expected = expected(frame as f32);
        assert!(
            (sample - expected).abs() <= tolerance * expected.abs().max(0.1),
            "{sample} at {frame}, not {expected}"
        );
    }
}

#[test]
fn automation_is_a_line_from_point_to_point_and_from_block_to_block() {
    let mut track = instrument("param a = 0 in 0..1; process = a;");
    track.point(0, 99, 0.0);
    track.point(0, 1099, 1.0);
    track.point(0, 1599, 0.5);
    let corners = |frame: f32| ((frame - 99.0) / 1000.0).clamp(0.0, 1.0) - ((frame - 1099.0) / 1000.0).clamp(0.0, 0.5);
    assert_follows(&track.play(2000), 1e-5, corners);
    // The point before the block is left out.
    for block in 0..8 {
        track.point(0, 63, 0.5 + 0.01 * f64::from(block + 1));
        assert_follows(&track.play(64), 1e-5, |frame| 0.5 + 0.01 * (block as f32 + (frame + 1.0) / 64.0));
    }
}

#[test]
fn of_two_points_on_one_frame_the_last_holds() {
    for options in ["with step = 1", ""] {
        let mut track = instrument(&format!("param n = 0 in 0..10 {options}; process = n / 16;"));
        track.point(0, 20, 1.0);
        track.point(0, 20, 0.2);
        assert_eq!(track.play(4000)[3999], 2.0 / 16.0, "{options}");
    }
}

#[test]
fn a_line_follows_a_logarithmic_scale_and_is_never_steeper_than_the_glide() {
    let mut track = instrument("param f = 20hz in 20hz..20480hz with scale = log, glide = 0; process = f / 4096hz;");
    track.point(0, 4095, 1.0);
    assert_follows(&track.play(4096), 0.002, |frame| 20.0 / 4096.0 * 2f32.powf(10.0 * (frame + 1.0) / 4096.0));

    let mut track = instrument("param a = 0 in 0..1 with glide = 50ms; process = a;");
    track.point(0, 9, 1.0);
    assert_follows(&track.play(3000), 0.02, |frame| ((frame + 1.0) / 2400.0).min(1.0));

    let mut track = instrument("param wave = \"a\" in [\"a\", \"b\", \"c\"]; process = wave;");
    track.point(0, 3, 1.0);
    assert_eq!(track.play(5), [0.0, 0.0, 0.0, 2.0, 2.0]);
}

#[test]
fn more_points_than_there_is_room_for_lose_no_note_and_no_last_value() {
    let mut track = instrument(
        "param a = 0 in 0..1; param b = 0 in 0..1; param c = 0 in 0..1; voice v { gate } process = v + a + b + c;",
    );
    for (id, frame) in (0..3).flat_map(|id| (0..4000).map(move |frame| (id, frame))) {
        track.point(id, frame, f64::from(frame + 1) / 4000.0);
    }
    track.note_on(3999, (0, 60, -1), 1.0, 0.0);
    assert_eq!(track.play(4096)[4095].round(), 4.0);
    assert_eq!([0, 1, 2].map(|id| track.value(id)), [1.0; 3]);
}

#[test]
fn it_asks_for_the_tempo_the_position_and_the_loop_and_follows_them() {
    let mut track = instrument("process = [every(1), tempo * playing / 128];");
    let ticks =
        |track: &mut Track| Vec::from_iter((0..).zip(track.play(4000)).filter(|own| own.1 > 0.0).map(|own| own.0));
    // A beat is 3,200 frames.
    track.song = Some(Song { tempo: 900.0, beats: 7.5, looped: None });
    assert_eq!((ticks(&mut track), track.outputs[1][0]), (vec![1600], 900.0 / 128.0));
    track.song = Some(Song { tempo: 900.0, beats: 2.25, looped: Some([0.75, 2.5]) });
    assert_eq!(ticks(&mut track), [800 + 800]);
    track.song = None;
    track.process(1);
    assert_eq!(track.outputs[1][0], 0.0);
}

#[test]
fn an_expression_changes_one_note_on_its_sample() {
    let mut track =
        instrument("voice v { gate * (note == 60) * (100 * bend + 10 * pressure + timbre) } process = v / 32;");
    let mut movements = [0, 1, 2].map(|movement| PhysicalUIMap { physicalUITypeID: movement, noteExpressionTypeID: 0 });
    let mapping = track.controller.cast::<INoteExpressionPhysicalUIMapping>().unwrap();
    unsafe { mapping.getPhysicalUIMapping(0, 0, &mut PhysicalUIMapList { count: 3, map: movements.as_mut_ptr() }) };
    let [tuning, timbre, pressure] = movements.map(|movement| movement.noteExpressionTypeID);
    let list = track.controller.cast::<INoteExpressionController>().unwrap();
    let listed =
        [0, 1, 2].map(|index| asked(|info| unsafe { list.getNoteExpressionInfo(0, 3, index, info) }).unwrap().typeId);
    assert_eq!([listed, [tuning, timbre, pressure]], [[kTuningTypeID, kBrightnessTypeID, pressure]; 2]);

    track.note_on(0, (3, 60, 7), 1.0, 25.0);
    track.note_on(0, (3, 64, 8), 1.0, 0.0);
    track.expression(1, 7, tuning, 0.5 + 0.25 / 240.0);
    track.expression(2, 8, tuning, 0.9);
    track.expression(3, 7, pressure, 0.5);
    track.expression(4, 7, timbre, 0.125);
    track.note_off(5, (3, 60, 7), 0.5);
    assert_eq!(track.play(6), [25.5, 50.5, 50.5, 55.5, 55.125, 0.0].map(|sum| sum / 32.0));
}

#[test]
fn with_no_note_ids_a_keys_pressure_reaches_that_key_and_velocity_0_ends_a_note() {
    let mut track = instrument("voice v { gate * pressure * (note - 59) } process = v;");
    for (frame, bytes) in [(0, [0x90, 60, 9]), (0, [0x90, 62, 9]), (1, [0xa0, 62, 127]), (2, [0x90, 62, 0])] {
        track.midi(frame, bytes);
    }
    assert_eq!(track.play(3), [0.0, 3.0, 0.0]);
}

#[test]
fn controllers_on_one_frame_come_in_an_order_that_makes_sense() {
    let mut track = instrument("voice v { gate * bend } process = v / 8;");
    for bytes in [[0x92, 60, 100], [0xe2, 0, 96], [0xb0, 6, 15], [0xb0, 100, 6], [0xb0, 101, 0]] {
        track.midi(0, bytes);
    }
    // MPE has started, so half the wheel is 24 semitones.
    assert_eq!(track.play(1), [3.0]);
}

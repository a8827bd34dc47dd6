//! It is a good guest, whatever the host does.

use vst3::Steinberg::Vst::*;

use super::*;
use crate::allocator::without_allocating;
use crate::library;
use crate::manners::{assorted_states, exit_on_any_panic, status, wild};

#[test]
fn any_order_of_calls_with_wild_values_gives_finite_sound_no_allocation_and_no_panic() {
    if !is_alone("") {
        return;
    }
    exit_on_any_panic();
    let mut states = assorted_states();
    let mut blocks_with_sound = 0;
    for seed in 0..80 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut track = Track::new(&Module::linked(), seed as i32 % 2);
        for _ in 0..150 {
            let id = wild_id(&track, random);
            match random.u8(..24) {
                0 => _ = track.try_load(random.choice(&states).unwrap()),
                1 => states[2 * seed as usize % 3] = track.save(),
                2 => track.set_value(id, wild(random)),
                3 => {
                    assert!((0.0..=1.0).contains(&track.value(id)));
                    let text = track.text(id, wild(random)).unwrap_or_else(|| "1e999 kHz".into());
                    assert!(track.parse(id, &text).is_none_or(|value| (0.0..=1.0).contains(&value)));
                }
                4 => track.idle(),
                5 | 6 => {
                    let rates = [1.0, 8000.0, 44_100.0, 47_999.5, 48_000.0, 768_000.0, 0.0, -1.0, 1e30, f64::NAN];
                    let rate = *random.choice(&rates).unwrap();
                    assert_eq!(track.try_activate(rate), (1.0..=768_000.0).contains(&rate), "{rate}");
                }
                7 => track.deactivate(),
                8 => without_allocating(|| track.set_processing(random.bool())),
                9 => assert!(track.latency() < 100),
                10 => _ = track.arrange(&[random.u64(..8), random.u64(..8)][..random.usize(..3)], random.u64(..8)),
                11 => wild_questions(&track, random),
                _ => blocks_with_sound += usize::from(wild_block(&mut track, random)),
            }
        }
    }
    assert!(blocks_with_sound > 200, "{blocks_with_sound}");
}

fn wild_id(track: &Track, random: &mut fastrand::Rng) -> ParamID {
    let midi = track.midi_id(random.i16(-1..17), random.i16(-1..132)).filter(|_| random.bool());
    midi.unwrap_or(*random.choice(&[0, 0, 1, 2, 127, 128, 129, u32::MAX]).unwrap())
}

fn wild_questions(track: &Track, random: &mut fastrand::Rng) {
    let mut index = || *random.choice(&[0, 1, 2, -1, 128, 9999, i32::MIN, i32::MAX]).unwrap();
    let units = track.controller.cast::<IUnitInfo>().unwrap();
    unsafe {
        asked(|info| track.component.getBusInfo(index(), index(), index(), info));
        asked(|info| track.controller.getParameterInfo(index(), info));
        asked(|info| units.getUnitInfo(index(), info));
        track.component.activateBus(index(), index(), index(), index() as u8);
        track.controller.getParameterInfo(0, std::ptr::null_mut());
        IComponentTrait::setState(&track.component, std::ptr::null_mut());
    }
    drop(track.view());
}

/// Gives whether it made a sound.
fn wild_block(track: &mut Track, random: &mut fastrand::Rng) -> bool {
    let frames = *random.choice(&[0, 0, 1, 7, 256, 257, 1000]).unwrap();
    let looped = random.bool().then(|| [wild(random), wild(random)]);
    track.song = random.bool().then(|| Song { tempo: wild(random), beats: wild(random), looped });
    for channel in track.inputs.iter_mut().flatten() {
        channel[random.usize(..8)] = wild(random) as f32;
    }
    for _ in 0..random.usize(..16) {
        let frame = if random.u8(..) == 0 { random.i32(..) } else { random.i32(-2..frames as i32 + 5) };
        let [channel, key] =
            [[0, 0, 15, 16, -1, -9], [60, 0, 127, 128, -1, 9999]].map(|own| *random.choice(&own).unwrap());
        let note = (channel, key, random.i32(-2..3));
        match random.u8(..9) {
            0 | 1 => track.note_on(frame, note, wild(random) as f32, wild(random) as f32),
            2 => track.note_off(frame, note, wild(random) as f32),
            3 => track.pressure(frame, note, wild(random) as f32),
            4 => track.expression(frame, note.2, *random.choice(&[0, 2, 5, 100_000]).unwrap(), wild(random)),
            5 => track.midi(frame, [random.u8(..), random.u8(..), random.u8(..)]),
            _ => track.point(wild_id(track, random), frame, wild(random)),
        }
    }
    if !without_allocating(|| track.process(frames)) {
        return false;
    }
    let mut samples = track.outputs.iter().flat_map(|channel| &channel[..frames]);
    assert!(samples.clone().all(|sample| sample.is_finite()));
    samples.any(|&sample| sample != 0.0)
}

#[test]
fn nothing_is_left_behind_after_300_loads_and_unloads() {
    if !is_alone("") {
        return;
    }
    let state = state_of(&Folder::with_patch("voice v { gate } process = v @ 100;"));
    let threads = status("Threads");
    let mut memory = Vec::new();
    for _ in 0..300 {
        let mut track = Track::new(&Module::open(&library()), INSTRUMENT);
        track.load(&state);
        track.activate(48_000.0).midi(0, [0x90, 60, 100]);
        assert_eq!(track.play(128)[127], 1.0);
        let daw = track.daw.clone();
        drop(track);
        assert!(daw.timers.borrow().is_empty());
        wait_until(|| status("Threads") == threads);
        memory.push(status("VmRSS"));
    }
    assert!(memory[299] - memory[99] < 1000, "{memory:?}");
}

//! It is a good guest, whatever the host does.

use std::sync::atomic::Ordering::Relaxed;

use crate::allocator::{LIVE_BYTES, without_allocating};
use crate::command::Folder;
use crate::host::*;
use crate::*;

/// A number from the kernel's account of this process.
pub fn status(field: &str) -> i64 {
    let text = std::fs::read_to_string("/proc/self/status").unwrap();
    text.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().nth(1)?.parse().ok()).unwrap()
}

#[test]
fn the_audio_thread_neither_allocates_nor_frees_through_1000_reloads() {
    if !is_alone("") {
        return;
    }
    let version = |number: usize| {
        format!(
            "param a = 1 in 0..1 with cc = 7; param b{} = 0 in 0..1;
            voice v with count = {} {{ probe p = gate * a; p + 0 / (note != 50) }}
            process = [{number} / 128, v @ {} + _];",
            number % 150,
            2 + number % 3,
            1 + number % 50
        )
    };
    let folder = Folder::with_patch(&version(0));
    let mut track = playing(EFFECT, &folder);
    let id = track.id("a");
    let mut bytes = Vec::new();
    for number in 1..=1000 {
        folder.write("patch.syn", version(number));
        if number % 100 == 50 {
            track.load(&state_of(&folder));
        }
        let audio = track.audio();
        wait_until(|| {
            let note = Pckn::new(0u8, 0u8, 48 + number as u8 % 5, number as u32);
            audio.events.push(&NoteOnEvent::new(0, note, 0.5));
            audio.events.push(&NoteExpressionEvent::new(1, note, NoteExpressionType::Tuning, 0.5));
            audio.midi(2, [0xb0, 7, number as u8 % 128]);
            audio.set(3, id, 0.5);
            audio.sent.clear();
            without_allocating(|| audio.process(300));
            let has_arrived = audio.outputs[0][..300].contains(&(number as f32 / 128.0));
            if number % 7 == 0 || !has_arrived && number % 5 == 0 {
                without_allocating(|| audio.processor.reset());
            }
            has_arrived
        });
        bytes.push(LIVE_BYTES.load(Relaxed));
    }
    let least = |range: std::ops::Range<usize>| *bytes[range].iter().min().unwrap();
    assert!(least(900..1000) - least(200..300) < 50_000, "{bytes:?}");
}

#[test]
fn memory_and_threads_level_off_over_1000_loads_and_unloads() {
    if !is_alone("") {
        return;
    }
    let state = state_of(&Folder::with_patch("voice v { gate } process = v @ 100;"));
    let threads = status("Threads");
    let mut memory = Vec::new();
    for _ in 0..1000 {
        let mut track = Track::new(&open(&library()), INSTRUMENT);
        track.load(&state);
        track.activate(48_000.0).midi(0, [0x90, 60, 100]);
        assert_eq!(track.audio().play(128)[127], 1.0);
        drop(track);
        wait_until(|| status("Threads") == threads);
        memory.push([status("VmRSS"), status("VmSize")]);
    }
    println!("KiB after 100 and after 1,000: {:?} {:?}", memory[99], memory[999]);
    assert!([0, 1].iter().all(|&kind| memory[999][kind] - memory[99][kind] < 1000));
}

#[test]
fn thirty_two_instances_play_on_four_threads_as_each_would_alone() {
    let source = |number: usize| format!("voice v {{ saw(freq) + noise() }} process = echo(v, {number}ms) / 9;");
    let play = |audio: &mut Audio| {
        audio.midi(0, [0x90, 60, 100]);
        (0..100).flat_map(|_| audio.play(96)).collect::<Vec<f32>>()
    };
    let mut tracks: Vec<Track> = (1..=32).map(|number| instrument(&source(number))).collect();
    let mut audio: Vec<&mut Audio> = tracks.iter_mut().map(Track::audio).collect();
    let heard: Vec<Vec<f32>> = std::thread::scope(|scope| {
        let threads =
            audio.chunks_mut(8).map(|own| scope.spawn(|| own.iter_mut().map(|own| play(own)).collect::<Vec<_>>()));
        threads.collect::<Vec<_>>().into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    for (number, heard) in (1..).zip(heard) {
        assert_eq!(heard, Folder::with_patch(&source(number)).render("--notes C4:1 --seconds 0.2")[0]);
    }
}

/// A panic that the plug-in catches would otherwise go unseen.
pub fn exit_on_any_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::exit(1);
    }));
}

/// Three songs, and then two that cannot be opened.
pub fn assorted_states() -> Vec<Vec<u8>> {
    let sources = [
        "param a = 1 in 0..2; param w = \"a\" in [\"a\", \"b\"]; voice v { sine(freq) * gate * timbre + delay(pressure, 1 / freq) } process = v * a + w;",
        "param t = 1ms in 1ms..1s with scale = log, cc = 1; fn process(a, b, c, d, e) { [echo(a, t), b * every(0.25), c, d + e] }",
        "voice v with gate = every(0.1), note = arpeggio(every(0.1)) { saw(freq) * gate } process = v * beat_phase(1);",
    ];
    let mut states = sources.map(|source| state_of(&Folder::with_patch(source))).to_vec();
    states.extend([b"junk".to_vec(), Vec::new()]);
    states
}

#[test]
fn any_order_of_calls_with_wild_values_gives_finite_sound_and_no_panic() {
    if !is_alone("") {
        return;
    }
    exit_on_any_panic();
    let mut states = assorted_states();
    let mut blocks_with_sound = 0;
    for seed in 0..80 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut track = Track::new(&linked(), if seed % 2 == 0 { INSTRUMENT } else { EFFECT });
        for _ in 0..150 {
            let id = ClapId::new(*random.choice(&[0, 1, 2, 127, 128, 129, u32::MAX - 1]).unwrap());
            match (random.u8(..16), &mut track.audio) {
                (0, _) => _ = track.try_load(random.choice(&states).unwrap()),
                (1, _) => states[2 * seed as usize % 3] = track.save(),
                (2, _) => track.flush(id, wild(random)),
                (3, _) => {
                    assert!(track.value(id).is_none_or(|value| (0.0..=1.0).contains(&value)));
                    let text = track.text(id, wild(random)).unwrap_or_else(|| "1e999 kHz".into());
                    assert!(track.parse(id, &text).is_none_or(|value| (0.0..=1.0).contains(&value)));
                }
                (4, _) => track.idle(),
                (5..=9, None) => {
                    let rates = [1.0, 8000.0, 44_100.0, 47_999.5, 768_000.0, 0.0, -1.0, 1e30, f64::NAN];
                    let rate = *random.choice(&rates).unwrap();
                    assert_eq!(track.try_activate(rate), (1.0..=768_000.0).contains(&rate));
                }
                (_, None) => assert!(track.parameters().len() < 20),
                (5, Some(_)) => track.deactivate(),
                (6, Some(audio)) => audio.processor.reset(),
                (7, Some(audio)) => _ = audio.processor.ensure_processing_stopped(),
                (_, Some(audio)) => blocks_with_sound += usize::from(wild_block(audio, id, random)),
            }
        }
    }
    assert!(blocks_with_sound > 200, "{blocks_with_sound}");
}

pub fn wild(random: &mut fastrand::Rng) -> f64 {
    let extremes = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e300, -1e9, 1e-320, 0.0, 120.0, 9e8];
    if random.bool() { random.f64() } else { *random.choice(&extremes).unwrap() }
}

/// Gives whether it made a sound.
fn wild_block(audio: &mut Audio, id: ClapId, random: &mut fastrand::Rng) -> bool {
    let frames = *random.choice(&[0, 0, 1, 7, 256, 257, 1000]).unwrap();
    let transport = |random: &mut fastrand::Rng| TransportEvent {
        flags: TransportFlags::from_bits_truncate(random.u32(..)),
        loop_end_beats: clack_host::utils::BeatTime::from_float(wild(random)),
        ..rolling(wild(random), wild(random))
    };
    audio.transport = random.bool().then(|| transport(random));
    for channel in audio.inputs.iter_mut().flatten() {
        channel[random.usize(..8)] = wild(random) as f32;
    }
    for _ in 0..random.usize(..12) {
        let time = random.u32(..frames as u32 + 5);
        let [channel, key] =
            [[0, 0, 15, 16, -1, -9], [60, 0, 127, 128, -1, 9999]].map(|own| *random.choice(&own).unwrap());
        let note = Pckn::from_raw(random.i16(-1..2), channel, key, random.i32(-1..3));
        let kind = NoteExpressionType::from_raw(random.i32(0..7)).unwrap_or(NoteExpressionType::Expression);
        match random.u8(..8) {
            0 | 1 => audio.events.push(&NoteOnEvent::new(time, note, wild(random))),
            2 => audio.events.push(&NoteOffEvent::new(time, note, wild(random))),
            3 => audio.events.push(&NoteChokeEvent::new(time, note)),
            4 => audio.events.push(&NoteExpressionEvent::new(time, note, kind, wild(random))),
            5 => audio.events.push(&transport(random)),
            6 => audio.midi(time, [random.u8(..), random.u8(..), random.u8(..)]),
            _ => audio.set(time, id, wild(random)),
        }
    }
    audio.sent.clear();
    without_allocating(|| audio.process(frames));
    assert!(audio.sent.iter().map(|event| event.header().time()).is_sorted());
    assert!(audio.outputs.iter().all(|side| side[..frames].iter().all(|sample| sample.is_finite())));
    audio.outputs[0][..frames].iter().any(|&sample| sample != 0.0)
}

#[test]
fn where_executable_memory_is_refused_the_interpreter_plays() {
    let folder = Folder::new();
    folder.write(
        "refuse.c",
        "#include <errno.h>\n#include <stdio.h>\n#include <sys/mman.h>\n#include <sys/syscall.h>\n#include <unistd.h>
        int mprotect(void *start, size_t length, int access) {
            if (!(access & PROT_EXEC)) return syscall(SYS_mprotect, start, length, access);
            fclose(fopen(\"refused\", \"w\"));
            errno = EACCES;
            return -1;
        }",
    );
    folder.succeed("cc -shared -fPIC refuse.c -o refuse.so");
    if is_alone(&format!("LD_PRELOAD='{}'", folder.path("refuse.so").display())) {
        assert_eq!(instrument("n = n' + 1; process = n;").audio().play(3), [1.0, 2.0, 3.0]);
        assert!(Path::new("refused").exists());
    }
}

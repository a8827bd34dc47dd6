//! What the plug-in costs beside the bare engine, with its window closed, and how long an instance takes to load.

#[path = "../tests/plugin/host.rs"]
pub mod host;

use std::hint::black_box;
use std::time::Instant;

use syntone_runtime::{Compiler, Engine, Event};
use syntone_store::examples::{self, Shelf};
use syntone_store::state::State;

use self::host::{EFFECT, INSTRUMENT, PluginEntry, Track, open, rolling};

const RATE: u32 = 48_000;
const BLOCK: usize = 128;
const BLOCKS: usize = 200;
const ROUNDS: usize = 31;
const CHORD: [u8; 4] = [48, 55, 60, 64];

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn seconds(work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    began.elapsed().as_secs_f64()
}

fn load(library: &PluginEntry, id: &str, state: &[u8]) -> Track {
    let mut track = Track::new(library, id);
    track.load(state);
    track.activate(RATE.into());
    track
}

/// The engine's nanoseconds a frame, and the plug-in's time as a multiple of that. The two take turns.
fn race(engine: &mut Engine, track: &mut Track) -> (f64, f64) {
    let audio = track.audio();
    let input = vec![0.1; BLOCK * engine.patch().inputs()];
    let mut output = [0.0; 2 * BLOCK];
    engine.set_channels(engine.patch().inputs(), 2);
    for channel in audio.inputs.iter_mut().flatten() {
        channel.fill(0.1);
    }
    let mut times = Vec::new();
    for round in 0..ROUNDS {
        for bytes in [0x80, 0x90].into_iter().flat_map(|status| CHORD.map(|key| [status, key, 100])) {
            engine.send(Event::Midi(bytes));
            audio.midi(0, bytes);
        }
        let bare = seconds(|| {
            for _ in 0..BLOCKS {
                engine.process(&input, black_box(&mut output));
            }
        });
        let hosted = seconds(|| {
            for block in round * BLOCKS..(round + 1) * BLOCKS {
                audio.transport = Some(rolling(120.0, 2.0 * (block * BLOCK) as f64 / f64::from(RATE)));
                audio.process(BLOCK);
            }
        });
        times.push((bare, hosted));
    }
    let bare = median(times.iter().map(|(bare, _)| 1e9 * bare / (BLOCKS * BLOCK) as f64).collect());
    (bare, median(times.iter().map(|(bare, hosted)| hosted / bare).collect()))
}

fn main() {
    let library = open(&std::env::current_exe().unwrap().with_file_name("libsyntone_plugin.so"));
    println!("| Example | Engine, ns a frame | Plug-in | Load, ms |\n|---|---|---|---|");
    for mut example in Shelf::ALL.into_iter().flat_map(Shelf::documents) {
        let patch = example.gather(|own| own.compile(&Compiler::new(RATE)), examples::read).unwrap();
        let id = if patch.inputs() > 0 { EFFECT } else { INSTRUMENT };
        let state = State { document: Some(example.clone().into()), ..State::default() }.to_bytes();
        let loading = median((0..9).map(|_| seconds(|| drop(load(&library, id, &state)))).collect());
        let (bare, ratio) = race(&mut Engine::new(&patch), &mut load(&library, id, &state));
        println!("| {} | {bare:.1} | {ratio:.3}× | {:.1} |", example.title(), 1e3 * loading);
    }
}

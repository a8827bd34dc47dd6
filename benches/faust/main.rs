//! Syntone beside Faust. `scripts/benchmark` runs it, and `docs/performance.md` gives the method and the results.
//!
//! Arguments pick patches by a part of their names. `--assembly` prints the IR and the machine code instead.

mod costs;
mod scaling;
mod twin;

use std::path::PathBuf;
use std::time::Instant;

use syntone_compiler::backend::FloatMode;
use syntone_compiler::ir::Memory;
use syntone_jit::Jit;
use syntone_runtime::internal::PatchInternals;
use syntone_runtime::{Engine, Patch};

use self::twin::{PLAIN, TUNED, Twin};

const RATE: u32 = 48_000;
const BLOCK: usize = 128;
/// Two seconds. The keys come up a quarter of a second before the end, so every note sounds throughout.
const BLOCKS: usize = 750;
const RELEASE_BLOCK: usize = 656;
const ROUNDS: usize = 15;
const VELOCITY: u8 = 100;
/// The largest difference from a twin, as a share of the peak. Faust's build may reorder its arithmetic.
const AGREEMENT: f32 = 0.01;

const SYNTHS: [&str; 6] = ["subtractive", "fm", "organ", "vanderpol", "string", "ladder"];
const EFFECTS: [&str; 5] = ["biquads", "freeverb", "fdn", "fir", "clipper"];

fn folder() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("benches/faust")
}

fn key(note: usize) -> u8 {
    40 + 3 * (note % 16) as u8
}

trait Player {
    fn release(&mut self);
    fn block(&mut self, input: &[f32; BLOCK]);
    /// Interleaved.
    fn last_block(&self) -> Vec<f32>;
}

struct Syntone {
    engine: Engine,
    output: Vec<f32>,
    /// With a value, controller 74 moves at every block.
    controller: Option<u8>,
}

impl Syntone {
    fn new(patch: &Patch, notes: usize) -> Self {
        let mut engine = Engine::new(patch);
        for note in 0..notes {
            engine.send_midi(&[0x90 | (note / 16) as u8, key(note), VELOCITY]);
        }
        Self { engine, output: vec![0.0; BLOCK * patch.outputs()], controller: None }
    }
}

impl Player for Syntone {
    fn release(&mut self) {
        for channel in 0..16 {
            self.engine.send_midi(&[0xb0 | channel, 123, 0]);
        }
    }

    fn block(&mut self, input: &[f32; BLOCK]) {
        if let Some(value) = &mut self.controller {
            *value = (*value + 1) % 64;
            self.engine.send_midi(&[0xb0, 74, 32 + *value]);
        }
        self.engine.process(input, &mut self.output);
    }

    fn last_block(&self) -> Vec<f32> {
        self.output.clone()
    }
}

fn faust<'a>(twin: &'a Twin, patch: &Patch, notes: usize) -> twin::Instance<'a> {
    let mut instance = twin.instance(notes, patch.outputs());
    let program = patch.program();
    // A twin that has noise is given the same stream.
    let noise =
        program.voices.iter().flat_map(|voice| voice.kernel.names.iter().map(move |name| (voice, name))).find_map(
            |(voice, &(name, memory))| match memory {
                Memory::Cell(cell) if program.paths.name(name.path).ends_with("noise") => {
                    Some(voice.kernel.cells[cell.index as usize].initial.bits)
                }
                _ => None,
            },
        );
    for note in 0..notes {
        let frequency = 440.0 * ((f32::from(key(note)) - 69.0) / 12.0).exp2();
        let seed = noise.unwrap_or(0).wrapping_add(syntone_core::note::seed(note as u64));
        let settings = [
            ("freq", frequency),
            ("velocity", f32::from(VELOCITY) / 127.0),
            ("gate", 1.0),
            ("seed_high", (seed >> 16) as f32),
            ("seed_low", (seed & 0xffff) as f32),
        ];
        for (name, value) in settings {
            instance.set(note, name, value);
        }
    }
    instance
}

fn perform(player: &mut impl Player, mut after_block: impl FnMut(&dyn Player)) -> f64 {
    let mut random = fastrand::Rng::with_seed(1);
    let inputs: Vec<[f32; BLOCK]> = (0..16).map(|_| std::array::from_fn(|_| random.f32() - 0.5)).collect();
    let _mode = FloatMode::flushing();
    let start = Instant::now();
    for block in 0..BLOCKS {
        if block == RELEASE_BLOCK {
            player.release();
        }
        player.block(&inputs[block % inputs.len()]);
        after_block(player);
    }
    start.elapsed().as_secs_f64() * 1e9 / (BLOCKS * BLOCK) as f64
}

/// Nanoseconds for one frame.
fn time(mut player: impl Player) -> f64 {
    perform(&mut player, |_| {})
}

fn record(mut player: impl Player) -> Vec<f32> {
    let mut samples = Vec::new();
    perform(&mut player, |player| samples.extend(player.last_block()));
    samples
}

/// The lower quartile, the median and the upper quartile.
fn quartiles(values: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    [1, 2, 3].map(|quarter| values[(values.len() - 1) * quarter / 4])
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    quartiles(values)[1]
}

fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// The median times of Syntone and of the faster build of the twin, and the quartiles of their ratio.
fn race(patch: &Patch, twins: &[Twin], notes: usize) -> (f64, f64, [f64; 3]) {
    let round = |_| {
        (
            time(Syntone::new(patch, notes)),
            twins.iter().map(|twin| time(faust(twin, patch, notes))).collect::<Vec<f64>>(),
        )
    };
    let rounds: Vec<(f64, Vec<f64>)> = (0..ROUNDS).map(round).collect();
    let build_time = |build: usize| median(rounds.iter().map(|round| round.1[build]));
    let best = (0..twins.len()).min_by(|&a, &b| build_time(a).total_cmp(&build_time(b))).unwrap();
    (
        median(rounds.iter().map(|round| round.0)),
        build_time(best),
        quartiles(rounds.iter().map(|round| round.1[best] / round.0)),
    )
}

fn source(name: &str) -> String {
    std::fs::read_to_string(folder().join(format!("patches/{name}.syn"))).unwrap()
}

/// The median milliseconds from text to an engine that can play.
fn compile_time(source: &str) -> f64 {
    median((0..9).map(|_| {
        let start = Instant::now();
        std::hint::black_box(Engine::new(&Patch::compile(source, RATE).unwrap()));
        start.elapsed().as_secs_f64() * 1e3
    }))
}

/// Prints a patch's row, and gives its median ratios to the plain and to the tuned builds.
fn compare(name: &str) -> [f64; 2] {
    let patch = Patch::compile(&source(name), RATE).unwrap();
    let twins = Twin::builds(name, PLAIN);
    let tuned = Twin::builds(name, TUNED);
    let notes = full_chord(&patch);
    let ours = record(Syntone::new(&patch, notes));
    let peak = ours.iter().fold(0f32, |peak, sample| peak.max(sample.abs()));
    let difference = |twin: &Twin| {
        let theirs = record(faust(twin, &patch, notes));
        ours.iter().zip(theirs).map(|(ours, theirs)| (ours - theirs).abs() / peak).max_by(f32::total_cmp).unwrap()
    };
    let difference = tuned.iter().map(difference).max_by(f32::total_cmp).unwrap();
    assert!(difference <= AGREEMENT, "{name} differs from its twin by {difference} of its peak");

    let speed = |twins: &[Twin], notes: usize| race(&patch, twins, notes).2[1];
    let (own, theirs, [low, ratio, high]) = race(&patch, &twins, notes);
    let tuned_ratio = speed(&tuned, notes);
    let decibels = 20.0 * difference.log10();
    print!(
        "| {name} | {own:.1} | {theirs:.1} | {decibels:.0} dB | **{ratio:.2}×** ({low:.2}–{high:.2}) | {tuned_ratio:.2}× |"
    );
    if notes > 0 {
        let library = Twin::builds(&format!("{name}.library"), PLAIN);
        let library = if library.is_empty() { "none".into() } else { format!("{:.2}×", speed(&library, notes)) };
        print!(" {library} | {:.2}× ({:.2}×) | {:.2}× |", speed(&twins, 1), speed(&tuned, 1), speed(&twins, 3));
    }
    println!();
    [ratio, tuned_ratio]
}

fn full_chord(patch: &Patch) -> usize {
    if patch.voices().is_empty() { 0 } else { 16 }
}

fn print_header(columns: &str) {
    println!("{columns}\n|{}", "---|".repeat(columns.matches('|').count() - 1));
}

fn main() {
    let (flags, filters): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with("--"));
    let is_wanted = |name: &&str| filters.is_empty() || filters.iter().any(|filter| name.contains(filter));
    let names: Vec<&str> = SYNTHS.into_iter().chain(EFFECTS).filter(is_wanted).collect();
    assert!(!names.is_empty() || is_wanted(&"scaling"), "the names are {SYNTHS:?}, {EFFECTS:?} and `scaling`");
    if flags.iter().any(|flag| flag == "--assembly") {
        for name in names {
            let patch = Patch::compile(&source(name), RATE).unwrap();
            let assembly = Jit::default().assembly(patch.program().verify().unwrap()).unwrap();
            println!("{}\n{assembly}", patch.program());
        }
        return;
    }
    let tables = [(&SYNTHS[..], " Library | One note (tuned) | Three notes |"), (&EFFECTS, "")];
    for (group, columns) in tables.into_iter().filter(|(group, _)| group.iter().any(is_wanted)) {
        print_header(&format!(
            "| Patch | Syntone, ns a frame | Faust | Difference | Speed (quartiles) | Tuned |{columns}"
        ));
        let ratios: Vec<[f64; 2]> = group.iter().copied().filter(is_wanted).map(compare).collect();
        let [plain, tuned] =
            [0, 1].map(|kind| geometric_mean(&ratios.iter().map(|pair| pair[kind]).collect::<Vec<f64>>()));
        println!("\nGeometric mean: **{plain:.2}×**, and {tuned:.2}× against the tuned builds\n");
    }
    if !names.is_empty() {
        costs::report(&names);
    }
    if is_wanted(&"scaling") {
        scaling::report();
    }
}

//! Syntone beside Faust on the board's processor. Nothing runs on a board: the cycles are estimated from QEMU's log.
//!
//! Arguments pick patches by a part of their names. `--assembly` also prints all that ran, with its cycles.

mod programs;
mod timing;
mod trace;

use std::path::{Path, PathBuf};

use syntone_compiler::backend::FloatMode;
use syntone_discovery::BOARD;
use syntone_runtime::{Engine, Patch};

use self::timing::Class;
use self::trace::Trace;

/// As in the firmware.
const BLOCK: usize = 64;
/// A quarter of a second. The keys come up before the end, and every note sounds throughout.
const BLOCKS: usize = 188;
const RELEASE_BLOCK: usize = 164;
const FRAMES: usize = BLOCK * BLOCKS;
const KEYS: [u8; 4] = [48, 55, 64, 72];
const VELOCITY: u8 = 100;
/// The largest difference from a twin, as a share of the peak. Faust's build may reorder its arithmetic.
const AGREEMENT: f32 = 0.01;

const PATCHES: [&str; 7] = ["subtractive", "fm", "ladder", "vanderpol", "biquads", "freeverb", "fdn"];
const FAUST_BUILDS: [&str; 4] = ["", "-vec", "-mcd 0", "-vec -mcd 256"];
/// On this processor, a fused multiply-add takes longer than its two halves.
const UNFUSED: &str = "-ffp-contract=off";

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

struct Case {
    name: &'static str,
    patch: Patch,
    keys: &'static [u8],
    input: Vec<f32>,
}

impl Case {
    fn new(name: &'static str) -> Self {
        let source = std::fs::read_to_string(in_project(&format!("benches/faust/patches/{name}.syn"))).unwrap();
        let patch = Patch::compile(&source, BOARD.sample_rate).unwrap();
        let keys: &[u8] = if patch.voices().is_empty() { &[] } else { &KEYS };
        let mut random = fastrand::Rng::with_seed(1);
        Self { name, patch, keys, input: (0..FRAMES).map(|_| random.f32() - 0.5).collect() }
    }

    fn on_the_desktop(&self) -> Vec<f32> {
        let _mode = FloatMode::flushing();
        let mut engine = Engine::new(&self.patch);
        let mut output = vec![0.0; FRAMES * self.patch.outputs()];
        let (held, released) = output.split_at_mut(RELEASE_BLOCK * BLOCK * self.patch.outputs());
        for (velocity, start, output) in [(VELOCITY, 0, held), (0, RELEASE_BLOCK * BLOCK, released)] {
            for &key in self.keys {
                engine.send_midi(&[0x90, key, velocity]);
            }
            engine.process(&self.input[start..], output);
        }
        output
    }
}

struct Run {
    title: String,
    trace: Trace,
    samples: Vec<f32>,
}

impl Run {
    fn new(case: &Case, title: &str, folder: &Path) -> Self {
        let trace = Trace::record(folder);
        let bytes = std::fs::read(folder.join("output.bin")).unwrap();
        let samples: Vec<f32> = bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
        assert_eq!(samples.len(), FRAMES * case.patch.outputs(), "{} stopped early", folder.display());
        Self { title: title.trim().into(), trace, samples }
    }

    fn cycles(&self) -> f64 {
        per_frame(self.trace.total())
    }

    /// The cycles of the FPU's arithmetic, of loads and stores, and of all else.
    fn profile(&self) -> String {
        let classes = [Class::Arithmetic, Class::Memory, Class::Other];
        classes.map(|class| format!("{:.0}", per_frame(self.trace.total_of(class)))).join(" + ")
    }

    fn print_assembly(&self) {
        println!("\n{}: runs and cycles for each frame", self.title);
        let mut function = "";
        for line in self.trace.lines() {
            if std::mem::replace(&mut function, line.function) != line.function {
                let own = self.trace.lines().filter(|other| other.function == function);
                println!("{function}: {:.1}", per_frame(own.map(|line| line.cycles).sum()));
            }
            let timing::Instruction { address, mnemonic, operands, .. } = line.instruction;
            println!("{:7.2} {:7.2}  {address:x}  {mnemonic} {operands}", per_frame(line.runs), per_frame(line.cycles));
        }
    }
}

fn per_frame(total: u64) -> f64 {
    total as f64 / FRAMES as f64
}

/// The largest between Syntone's frames and a twin's blocks of one channel after another, against the peak.
fn difference(ours: &[f32], theirs: &[f32]) -> f32 {
    let channels = ours.len() / FRAMES;
    let blocks = ours.chunks(BLOCK * channels).zip(theirs.chunks(BLOCK * channels));
    let differences = blocks.flat_map(|(ours, theirs)| {
        (0..ours.len()).map(move |index| (ours[index] - theirs[index % channels * BLOCK + index / channels]).abs())
    });
    differences.max_by(f32::total_cmp).unwrap() / ours.iter().fold(0f32, |peak, sample| peak.max(sample.abs()))
}

fn best_twin(case: &Case, ours: &Run, gcc_flags: &str) -> Run {
    let runs = FAUST_BUILDS.into_iter().map(|flags| {
        let run = Run::new(case, &format!("faust {flags}"), &programs::faust(case, flags, gcc_flags));
        let difference = difference(&ours.samples, &run.samples);
        assert!(difference <= AGREEMENT, "{} differs from `{}` by {difference} of its peak", case.name, run.title);
        run
    });
    runs.min_by_key(|run| run.trace.total()).unwrap()
}

fn compare(name: &'static str, shows_assembly: bool) {
    let case = Case::new(name);
    let ours = Run::new(&case, "Syntone", &programs::syntone(&case));
    let bits = |samples: &[f32]| samples.iter().map(|sample| sample.to_bits()).collect::<Vec<_>>();
    assert!(bits(&ours.samples) == bits(&case.on_the_desktop()), "{name} does not give the desktop's bits");
    let [theirs, unfused] = ["", UNFUSED].map(|flags| best_twin(&case, &ours, flags));
    println!(
        "| {name} | {:.0} ({}) | {:.0} ({}) | `{}` | {:.0} dB | **{:.2}×** | {:.2}× | {:.0} / {:.0} |",
        ours.cycles(),
        ours.profile(),
        theirs.cycles(),
        theirs.profile(),
        theirs.title,
        20.0 * difference(&ours.samples, &theirs.samples).log10(),
        theirs.cycles() / ours.cycles(),
        unfused.cycles() / ours.cycles(),
        per_frame(ours.trace.instructions()),
        per_frame(theirs.trace.instructions()),
    );
    if shows_assembly {
        ours.print_assembly();
        theirs.print_assembly();
    }
}

fn main() {
    let (flags, filters): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with("--"));
    let is_wanted = |name: &&str| filters.is_empty() || filters.iter().any(|filter| name.contains(filter));
    assert!(PATCHES.iter().any(is_wanted), "the names are {PATCHES:?}");
    println!("Estimated cycles a frame (arithmetic + memory + the rest), with {} notes in a voice\n", KEYS.len());
    println!("| Patch | Syntone | Faust | Its best build | Difference | Speed | Unfused | Instructions |");
    println!("|{}", "---|".repeat(8));
    for name in PATCHES.into_iter().filter(is_wanted) {
        compare(name, flags.iter().any(|flag| flag == "--assembly"));
    }
}

//! How cost grows with size and with time.

use std::process::Command;

use syntone_jit::Vectors;

use crate::costs::moving_control;
use crate::figures::{median, print_header};
use crate::player::{BLOCK, Channel, Player, Syntone, full_chord, multiple, time};
use crate::source::Source;

const CONTROL: &str = "param knob = 0.5 in 0..1 with cc = 74;";
/// It swings from 0.3 to 0.7, but the compiler can bound it no more closely than the control.
const SIGNAL: &str = "param swing = 0.2 in 0..0.5; knob = clamp(0.5 + swing * sine(1hz), 0, 1);";

const CONTROLLED: [(&str, &str); 5] = [
    ("a filter's cutoff", "process = lowpass(_, 4khz * knob);"),
    ("a reverb's decay", "process = fdn_reverb(_, 4s * knob);"),
    ("the cutoffs of six filters in series", "process = chain([for i in 1..7 => lowpass(_, 1khz * knob * i)]);"),
    ("an echo's time", "process = echo(_, knob);"),
    (
        "the time of a comb in each of 16 notes",
        "voice v { comb(saw(freq), 10ms * knob, 0.7, max = 10ms) } process = v;",
    ),
];

/// The peak resident memory of a render, in MB.
fn memory(source: &str, options: &[&str]) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("patch.syn"), source).unwrap();
    let mut command = Command::new("/usr/bin/time");
    command
        .current_dir(folder.path())
        .args(["-f", "%M", env!("CARGO_BIN_EXE_syntone"), "render", "patch.syn", "-o", "out.wav"])
        .args(options);
    String::from_utf8(command.output().unwrap().stderr).unwrap().lines().last().unwrap().parse::<f64>().unwrap()
        / 1000.0
}

fn growth(name: &str, sizes: [(String, usize); 2]) {
    let [small, large] = sizes.map(|(text, notes)| (Source::of(text), notes));
    let patches = [&small, &large].map(|(source, _)| source.compile());
    let run = multiple(|| time(Syntone::new(&patches[1], large.1)), || time(Syntone::new(&patches[0], small.1)));
    let memory = memory(&large.0.text, &["--seconds", "1"]) / memory(&small.0.text, &["--seconds", "1"]);
    let [small, large] = [small, large].map(|(source, _)| median(source.compile_times(Vectors::widest())));
    println!("| {name} | {run:.1} | {:.1} | {memory:.1} |", large / small);
}

pub fn report() {
    print_header("| The control sets | Moving control | A signal in its place |");
    for (what, patch) in CONTROLLED {
        let [patch, modulated] = [CONTROL, SIGNAL].map(|knob| Source::of(format!("{knob} {patch}")).compile());
        let notes = full_chord(&patch);
        let signal = multiple(|| time(Syntone::new(&modulated, notes)), || time(Syntone::new(&patch, notes)));
        println!("| {what} | {:.2} | {signal:.2} |", moving_control(&patch));
    }
    println!();
    let source = |name: &str| Source::named(name).text;
    print_header("| Ten times as large | Run time | Compile time | Memory |");
    growth(
        "subtractive, 160 notes",
        [16, 160].map(|notes| (source("subtractive").replace("count = 16", &format!("count = {notes}")), notes)),
    );
    growth("organ, 160 partials", [17, 161].map(|end| (source("organ").replace("1..17", &format!("1..{end}")), 16)));
    growth(
        "80 biquads",
        [8, 80].map(|count| (source("biquads").replace("0..8", &format!("0..{count}")).replace("2^i", "2^(i % 8)"), 0)),
    );

    let reverb = Source::named("fdn").compile();
    let two_seconds_of = |player: &mut Syntone, input: f32| {
        let start = std::time::Instant::now();
        for _ in 0..750 {
            player.block(&[Channel([input; BLOCK])]);
        }
        start.elapsed().as_secs_f64()
    };
    let mut loud = Syntone::new(&reverb, 0);
    let mut faded = Syntone::new(&reverb, 0);
    two_seconds_of(&mut faded, 0.5);
    for _ in 0..60 {
        two_seconds_of(&mut faded, 0.0);
    }
    let tail = multiple(|| two_seconds_of(&mut faded, 0.0), || two_seconds_of(&mut loud, 0.5));
    println!("\nAfter two minutes of decay, `fdn` costs {tail:.2} times what it does when loud.");
    let [short, long] = [60, 600]
        .map(|seconds| memory(include_str!("../../examples/epiano.syn"), &["--notes", &"C4+E4+G4:1 ".repeat(seconds)]));
    println!("Rendering `examples/epiano.syn` takes {short:.1} MB for one minute, and {long:.1} MB for ten.");
}

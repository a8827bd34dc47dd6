//! What it costs to compile a patch, and to move its control.

use std::process::Command;

use syntone_jit::Vectors;
use syntone_runtime::Patch;

use crate::figures::{median, print_header};
use crate::player::{Syntone, full_chord, multiple, time};
use crate::source::{Source, folder};

fn faust_compile_time(name: &str) -> Option<f64> {
    let output = Command::new(std::env::var_os("FAUST_PYTHON")?)
        .arg(folder().join("compile_time.py"))
        .arg(folder().join(format!("twins/{name}.dsp")))
        .output()
        .ok()?;
    String::from_utf8(output.stdout).ok()?.trim().parse().ok()
}

/// The time with controller 74 moving, as a multiple of the settled time.
pub fn moving_control(patch: &Patch) -> f64 {
    let player = || Syntone::new(patch, full_chord(patch));
    multiple(|| time(player().with_moving_control()), || time(player()))
}

pub fn report(names: &[&str]) {
    print_header("| Patch | Compile, ms | Compile for four lanes | Faust's JIT | Moving control |");
    for name in names {
        let source = Source::named(name);
        let none = || "none".to_string();
        let patch = source.compile();
        let [own, narrow] = [Vectors::widest(), Vectors::Narrow].map(|widest| median(source.compile_times(widest)));
        let theirs = faust_compile_time(name).map_or_else(none, |theirs| format!("{theirs:.0} ({:.0}×)", theirs / own));
        let moving = if patch.controls().is_empty() { none() } else { format!("{:.2}", moving_control(&patch)) };
        println!("| {name} | {own:.1} | {narrow:.1} | {theirs} | {moving} |");
    }
    println!();
}

//! What it costs to compile a patch, to move its control, and to run it on a lesser processor.

use std::process::Command;
use std::sync::Arc;

use syntone_jit::{Jit, Vectors};
use syntone_runtime::internal::CompilerInternals;
use syntone_runtime::{Compiler, Patch};

use crate::{RATE, ROUNDS, Syntone, compile_time, folder, full_chord, median, print_header, source, time};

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
    median((0..ROUNDS).map(|_| time(Syntone { controller: Some(0), ..player() }) / time(player())))
}

pub fn report(names: &[&str]) {
    print_header("| Patch | Compile, ms | Faust's JIT | Moving control | With AVX2 only | With four lanes |");
    for name in names {
        let text = source(name);
        let none = || "none".to_string();
        let patch = Patch::compile(&text, RATE).unwrap();
        let own = compile_time(&text);
        let theirs = faust_compile_time(name).map_or_else(none, |theirs| format!("{theirs:.0} ({:.0}×)", theirs / own));
        let moving = if patch.controls().is_empty() { none() } else { format!("{:.2}", moving_control(&patch)) };
        let [avx2, narrow] = [Vectors::Avx2, Vectors::Narrow].map(|widest| {
            let compiler = Compiler::new(RATE).backend(Arc::new(Jit { widest, ..Jit::default() }));
            let lesser = compiler.compile("patch.syn", &text).unwrap();
            let time = |patch: &Patch| time(Syntone::new(patch, full_chord(patch)));
            median((0..ROUNDS).map(|_| time(&lesser) / time(&patch)))
        });
        println!("| {name} | {own:.1} | {theirs} | {moving} | {avx2:.1} | {narrow:.1} |");
    }
    println!();
}

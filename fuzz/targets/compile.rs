//! Any text gives errors that can be shown, or a program that passes the verifier and runs.

#![no_main]

mod patch;

use std::path::Path;

use syntone_compiler::backend::interpreter::Interpreter;
use syntone_compiler::tools::index::Index;
use syntone_runtime::Engine;
use syntone_runtime::internal::bare_patch;

use self::patch::{OneFile, compile};

const FILES: OneFile = OneFile("param depth = 1 in 0..2; fn half(x) { x / 2 }");

libfuzzer_sys::fuzz_target!(|text: &str| {
    let path = Path::new("patch.syn");
    let index = Index::new(path, text, &FILES);
    for variable in index.variables() {
        index.heading(variable);
    }
    let Some(program) = compile(path, text, &FILES) else { return };
    let patch = bare_patch(program.into(), &Interpreter).expect("the program passes the verifier");
    let (mut engine, mut output) = (Engine::new(&patch), vec![0.0; 4 * patch.outputs()]);
    engine.send_midi(&[0x90, 60, 100]);
    engine.process(&[], &mut output);
    assert!(output.iter().all(|sample| sample.is_finite()));
});

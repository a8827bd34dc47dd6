//! Any Faust text gives an error that can be shown, or a program that passes the verifier.

#![no_main]

mod patch;

use std::path::Path;

use self::patch::{OneFile, compile};

const FILES: OneFile = OneFile("depth = 2; half(x) = x / depth; process = half;");

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(program) = compile(Path::new("patch.dsp"), text, &FILES) {
        program.verify().unwrap();
    }
});

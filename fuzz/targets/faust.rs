//! Any Faust text gives an error that can be shown, or a program that passes the verifier.

#![no_main]

use std::path::{Path, PathBuf};

use syntone_compiler::audio::Audio;
use syntone_compiler::diagnostic::Style;
use syntone_compiler::source::Files;
use syntone_compiler::{Goal, Options};

/// Every path leads to one small file, so that no text can reach the disk.
struct OneFile;

impl Files for OneFile {
    fn identity(&self, path: &Path) -> PathBuf {
        path.into()
    }

    fn text(&self, _: &Path) -> Result<String, String> {
        Ok("depth = 2; half(x) = x / depth; process = half;".into())
    }

    fn audio(&self, _: &Path, _: Option<usize>) -> Result<Vec<Audio>, String> {
        Err("there is no such file".into())
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let compilation =
        syntone_compiler::compile(Path::new("patch.dsp"), text, &OneFile, Options::new(8000, Goal::Patch));
    for diagnostic in &compilation.diagnostics {
        diagnostic.render(&compilation.sources, Style { colour: false, width: 80 });
    }
    match compilation.program {
        Some(program) => _ = program.verify().unwrap(),
        None => assert!(!compilation.diagnostics.is_empty()),
    }
});

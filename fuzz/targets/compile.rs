//! Any text gives errors that can be shown, or a program that passes the verifier and runs.

#![no_main]

use std::path::{Path, PathBuf};

use syntone_compiler::backend::interpreter::Interpreter;
use syntone_compiler::diagnostic::Style;
use syntone_compiler::source::{Audio, Files, Resampling};
use syntone_compiler::tools::index::Index;
use syntone_compiler::{Goal, Options};
use syntone_runtime::Engine;
use syntone_runtime::internal::bare_patch;

/// Every path leads to one small file, so that no text can reach the disk.
struct OneFile;

impl Files for OneFile {
    fn identity(&self, path: &Path) -> PathBuf {
        path.into()
    }

    fn text(&self, _: &Path) -> Result<String, String> {
        Ok("param depth = 1 in 0..2; fn half(x) { x / 2 }".into())
    }

    fn audio(&self, _: &Path, _: Option<usize>, _: Resampling) -> Result<Audio, String> {
        Ok(Audio { samples: vec![0.5, -0.25, 1.0], recorded_rate: 7000, sustain_loop: Some(1..3), warning: None })
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let path = Path::new("patch.syn");
    let compilation = syntone_compiler::compile(path, text, &OneFile, Options::new(8000, Goal::Patch));
    for diagnostic in &compilation.diagnostics {
        diagnostic.render(&compilation.sources, Style { colour: false, width: 80 });
    }
    let index = Index::new(path, text, &OneFile);
    for variable in index.variables() {
        index.heading(variable);
    }
    let Some(program) = compilation.program else { return assert!(!compilation.diagnostics.is_empty()) };
    let patch = bare_patch(program.into(), &Interpreter).expect("the program passes the verifier");
    let (mut engine, mut output) = (Engine::new(&patch), vec![0.0; 4 * patch.outputs()]);
    engine.send_midi(&[0x90, 60, 100]);
    engine.process(&[], &mut output);
    assert!(output.iter().all(|sample| sample.is_finite()));
});

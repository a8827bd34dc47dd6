//! Any text gives errors that can be shown, or a program that passes the verifier and runs.

#![no_main]

use std::path::{Path, PathBuf};

use syntone_compiler::audio::{Audio, Direction, Frames, RESPONSE_TAIL, Resampling, SustainLoop, Tags};
use syntone_compiler::backend::interpreter::Interpreter;
use syntone_compiler::diagnostic::Style;
use syntone_compiler::source::Files;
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

    fn audio(&self, _: &Path, channel: Option<usize>) -> Result<Vec<Audio>, String> {
        let sustain_loop = Some(SustainLoop { start: 1, end: 3, direction: Direction::Alternating });
        let tags = Tags { sustain_loop, root_key: Some(57.0), cycle_length: Some(1) };
        let resample = |audio: &Audio, resampling: Resampling, rate: u32| {
            Ok(vec![0.5; audio.length_at(rate) + if resampling == Resampling::Response { RESPONSE_TAIL } else { 0 }])
        };
        let mut frames = Frames::default();
        frames.extend(&[0.5, -0.25, 0.75]);
        Ok(vec![Audio { frames, channel, rate: 7000, channels: 2, tags, warning: None, resample }])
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

//! What the targets of both front ends do with a patch's text.

use std::path::{Path, PathBuf};

use syntone_compiler::audio::{Audio, Direction, Frames, RESPONSE_TAIL, Resampling, SustainLoop, Tags};
use syntone_compiler::diagnostic::Style;
use syntone_compiler::ir::Program;
use syntone_compiler::source::Files;
use syntone_compiler::{Goal, Options};

/// Every path leads to this one text or to one small sound, so that no text can reach the disk.
pub struct OneFile(pub &'static str);

impl Files for OneFile {
    fn identity(&self, path: &Path) -> PathBuf {
        path.into()
    }

    fn text(&self, _: &Path) -> Result<String, String> {
        Ok(self.0.into())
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

/// Each diagnostic can be shown, and there is one unless there is a program.
pub fn compile(path: &Path, text: &str, files: &OneFile) -> Option<Program> {
    let compilation = syntone_compiler::compile(path, text, files, Options::new(8000, Goal::Patch));
    for diagnostic in &compilation.diagnostics {
        diagnostic.render(&compilation.sources, Style { colour: false, width: 80 });
    }
    assert!(compilation.program.is_some() || !compilation.diagnostics.is_empty());
    compilation.program
}

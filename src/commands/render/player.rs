//! Runs the engine, and gathers its outputs and probes into frames.

use anyhow::Result;
use syntone_compiler::diagnostic::Diagnostic;
use syntone_compiler::ir::Program;
use syntone_runtime::score::Score;
use syntone_runtime::{Engine, Patch};

/// Some frames, each with the patch's outputs and then the signals of all its probes.
pub struct Chunk<'a> {
    pub samples: &'a [f32],
    /// Whether a note is still sounding after them.
    pub has_notes: bool,
}

/// The number of samples in a frame of a [`Chunk`].
pub fn frame_width(program: &Program) -> usize {
    program.buffers.outputs + program.probes.iter().map(|probe| probe.probe.width).sum::<usize>()
}

pub struct Player<'a> {
    patch: &'a Patch,
    engine: Engine,
    score: Score,
    block: usize,
    audio: Vec<f32>,
    frames: Vec<f32>,
}

impl<'a> Player<'a> {
    pub fn new(patch: &'a Patch, starts: &[(usize, f32)], score: Score, block: usize) -> Self {
        let mut engine = Engine::new(patch);
        starts.iter().for_each(|&(control, value)| engine.jump(control, value));
        Self { patch, engine, score, block, audio: Vec::new(), frames: Vec::new() }
    }

    pub fn play(&mut self, input: &[f32], frames: usize) -> Result<Chunk<'_>> {
        let (inputs, outputs, width) = (self.patch.inputs(), self.patch.outputs(), frame_width(self.patch.program()));
        self.audio.resize(frames * outputs, 0.0);
        self.frames.resize(frames * width, 0.0);
        let mut watched = 0;
        for (index, block) in self.audio.chunks_mut(self.block * outputs).enumerate() {
            self.score.play(&mut self.engine, &input[index * self.block * inputs..], block, |probes| {
                for (column, signal) in (outputs..).zip(probes.signals()) {
                    let slots = self.frames[watched * width + column..].iter_mut().step_by(width);
                    slots.zip(signal).for_each(|(slot, &sample)| *slot = if sample.is_finite() { sample } else { 0.0 });
                }
                watched += probes.frames;
            });
        }
        if width > outputs {
            self.frames
                .chunks_exact_mut(width)
                .zip(self.audio.chunks_exact(outputs))
                .for_each(|(frame, audio)| frame[..outputs].copy_from_slice(audio));
        }
        Ok(Chunk {
            samples: if width > outputs { &self.frames } else { &self.audio },
            has_notes: self.engine.sounding_notes() > 0,
        })
    }

    pub fn warnings(&mut self) -> Vec<Diagnostic> {
        std::iter::from_fn(|| self.engine.take_notice()).map(|notice| notice.explain(self.patch)).collect()
    }
}

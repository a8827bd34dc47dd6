//! Runs the engine, and gathers its outputs and probes into frames.

use anyhow::Result;
use syntone_compiler::ir::Program;
use syntone_discovery::harness::{Harness, Playing};
use syntone_runtime::score::Score;
use syntone_runtime::{Engine, Patch};

use crate::console;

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

enum Runner<'a> {
    Here(Box<Engine>),
    Emitted(Playing<'a>),
}

pub struct Player<'a> {
    patch: &'a Patch,
    runner: Runner<'a>,
    score: Score,
    block: usize,
    audio: Vec<f32>,
    frames: Vec<f32>,
}

impl<'a> Player<'a> {
    /// With a harness, the emitted Rust in it plays.
    pub fn new(
        patch: &'a Patch,
        harness: Option<&'a mut Harness>,
        starts: &[(usize, f32)],
        score: Score,
        block: usize,
    ) -> Self {
        let runner =
            harness.map(|harness| Runner::Emitted(harness.open(0, patch.program(), starts))).unwrap_or_else(|| {
                let mut engine = Engine::new(patch);
                starts.iter().for_each(|&(control, value)| engine.jump(control, value));
                Runner::Here(engine.into())
            });
        Self { patch, runner, score, block, audio: Vec::new(), frames: Vec::new() }
    }

    pub fn play(&mut self, input: &[f32], frames: usize) -> Result<Chunk<'_>> {
        let engine = match &mut self.runner {
            Runner::Here(engine) => engine,
            Runner::Emitted(playing) => {
                self.frames = playing.play(&mut self.score, input, frames)?;
                self.frames.iter_mut().filter(|sample| !sample.is_finite()).for_each(|sample| *sample = 0.0);
                return Ok(Chunk { samples: &self.frames, has_notes: playing.sounding_notes > 0 });
            }
        };
        let (inputs, outputs, width) = (self.patch.inputs(), self.patch.outputs(), frame_width(self.patch.program()));
        self.audio.resize(frames * outputs, 0.0);
        self.frames.resize(frames * width, 0.0);
        let mut watched = 0;
        for (index, block) in self.audio.chunks_mut(self.block * outputs).enumerate() {
            self.score.play(engine, &input[index * self.block * inputs..], block, |probes| {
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
            has_notes: engine.sounding_notes() > 0,
        })
    }

    /// Says what went wrong, and what was counted.
    pub fn report(&mut self) {
        match &mut self.runner {
            Runner::Here(engine) => {
                for notice in std::iter::from_fn(|| engine.take_notice()) {
                    console::say(notice.explain(self.patch).render(&self.patch.report().sources, console::style()));
                }
            }
            Runner::Emitted(playing) => {
                if playing.faults > 0 {
                    console::warn("a NaN or an infinity was silenced; render without `--backend` to see where");
                }
                if playing.instructions > 0 {
                    let mean = playing.instructions as f64 / playing.position as f64;
                    console::say(format_args!(
                        "Cortex-M4: {mean:.1} instructions per sample on average, without drivers"
                    ));
                }
            }
        }
    }
}

//! Runs the engine, and gathers its outputs and probes into frames.

use anyhow::Result;
use syntone_discovery::harness::{Harness, Playing};
use syntone_files::score::Score;
use syntone_runtime::{Engine, Event, Patch};

use crate::console;

/// Some frames, each with the patch's outputs and then the signals of all its probes.
pub struct Chunk<'a> {
    pub samples: &'a [f32],
    /// Whether a note is still sounding after them.
    pub has_notes: bool,
}

/// The number of samples in a frame of a [`Chunk`].
pub fn frame_width(patch: &Patch) -> usize {
    patch.outputs() + patch.probes().iter().map(|probe| probe.signals).sum::<usize>()
}

enum Runner<'a> {
    Here(Box<Engine>),
    Emitted(Playing<'a>),
}

pub struct Player<'a> {
    patch: &'a Patch,
    runner: Runner<'a>,
    score: Score<Event>,
    position: u64,
    block: usize,
    audio: Vec<f32>,
    frames: Vec<f32>,
}

impl<'a> Player<'a> {
    /// With a harness, the emitted Rust in it plays.
    pub fn new(patch: &'a Patch, harness: Option<&'a mut Harness>, score: Score<Event>, block: usize) -> Self {
        let runner = match harness {
            Some(harness) => Runner::Emitted(harness.open(0, patch)),
            None => Runner::Here(Engine::new(patch).into()),
        };
        Self { patch, runner, score, position: 0, block, audio: Vec::new(), frames: Vec::new() }
    }

    pub fn play(&mut self, input: &[f32], frames: usize) -> Result<Chunk<'_>> {
        let engine = match &mut self.runner {
            Runner::Here(engine) => engine,
            Runner::Emitted(playing) => {
                self.frames = playing.play(&mut self.score, input, frames)?;
                for sample in self.frames.iter_mut().filter(|sample| !sample.is_finite()) {
                    *sample = 0.0;
                }
                return Ok(Chunk { samples: &self.frames, has_notes: playing.sounding_notes > 0 });
            }
        };
        let inputs = self.patch.inputs();
        let outputs = self.patch.outputs();
        let width = frame_width(self.patch);
        self.audio.resize(frames * outputs, 0.0);
        self.frames.resize(frames * width, 0.0);
        for (index, block) in self.audio.chunks_mut(self.block * outputs).enumerate() {
            let first = index * self.block;
            let length = block.len() / outputs;
            let events = self.score.take_block(self.position, length);
            engine.play(&input[first * inputs..], block, events, |probes| {
                let frames = &mut self.frames[(first + probes.frames().start) * width..];
                for (column, signal) in (outputs..).zip(probes.signals()) {
                    for (frame, &sample) in frames.chunks_exact_mut(width).zip(signal) {
                        frame[column] = if sample.is_finite() { sample } else { 0.0 };
                    }
                }
            });
            self.position += length as u64;
        }
        if width > outputs {
            for (frame, audio) in self.frames.chunks_exact_mut(width).zip(self.audio.chunks_exact(outputs)) {
                frame[..outputs].copy_from_slice(audio);
            }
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
                let style = console::style();
                for notice in std::iter::from_fn(|| engine.take_notice()) {
                    console::say(notice.explain().render(style.width, style.colour));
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

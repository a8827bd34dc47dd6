//! Runs emitted kernels under the conductor, one note after another.

use core::ops::Range;

use super::changes::Changes;
use super::conductor::{Conductor, Storage};
use super::inspection::Inspection;
use super::machine::{Fault, Feeds, Machine, Rows};
use super::midi::Parser;
use super::note::{Note, newest_notes};

/// The length of a buffer, and so the most frames in one run.
pub const STRIDE: usize = 64;

pub type Row = [f32; STRIDE];

pub struct ProbeBuffers {
    pub name: &'static str,
    pub buffers: Range<usize>,
    /// For a probe in a voice: the voice, and the first of its rows.
    pub rows: Option<(usize, usize)>,
}

/// What is emitted for each patch. The buffers are the inputs, the outputs, the controls and then the rest.
pub trait Kernels {
    const SAMPLE_RATE: u32;
    const INPUTS: usize;
    const OUTPUTS: usize;
    const LONGEST_RUN: usize;
    const REST_AFTER_RESTART: usize;
    /// The buffers that get the sum of each voice's notes.
    const MIXES: &'static [Range<usize>];
    const PROBES: &'static [ProbeBuffers];
    const FEEDS: Feeds;

    fn buffers(&self) -> &[Row];
    /// The rows that a note has computed, and the buffers.
    fn rows(&mut self, voice: usize, slot: usize) -> (&[Row], &mut [Row]);
    fn set_held_key(&mut self, _index: usize, _word: i32) {}
    fn run_stage(&mut self, stage: usize, frames: Range<usize>, changes: Changes, position: u64);
    fn is_stage_spoilt(&self, stage: usize, rest_of_round: u32) -> bool;
    fn restart_stage(&mut self, stage: usize);
    /// Brings a note's inputs up to date. A fresh one starts from empty state.
    fn prepare_note(&mut self, voice: usize, slot: usize, note: &Note);
    fn run_note(&mut self, voice: usize, slot: usize, frames: Range<usize>, changes: Changes);
    fn inspect_note(&mut self, voice: usize, slot: usize, rest_of_round: u32) -> Inspection;
}

/// A note is computed when its output is asked for, so that all notes can share one set of rows.
struct Runner<K> {
    kernels: K,
    faults: u32,
}

impl<K: Kernels> Machine for Runner<K> {
    const STRIDE: usize = STRIDE;

    fn longest_run(&self) -> usize {
        K::LONGEST_RUN
    }

    fn sample_rate(&self) -> u32 {
        K::SAMPLE_RATE
    }

    fn feeds(&self) -> Feeds {
        K::FEEDS
    }

    fn buffers(&mut self, buffers: Range<usize>) -> &mut [f32] {
        self.kernels.rows(usize::MAX, 0).1[buffers].as_flattened_mut()
    }

    fn set_held_key(&mut self, index: usize, word: i32) {
        self.kernels.set_held_key(index, word);
    }

    fn control_buffer(&mut self, control: usize) -> &mut [f32] {
        let buffer = K::INPUTS + K::OUTPUTS + control;
        self.buffers(buffer..buffer + 1)
    }

    fn outputs(&mut self) -> &mut [f32] {
        self.buffers(K::INPUTS..K::INPUTS + K::OUTPUTS)
    }

    fn run_shared(&mut self, stage: usize, frames: Range<usize>, changes: Changes, position: u64) {
        self.kernels.run_stage(stage, frames, changes, position);
    }

    fn is_shared_spoilt(&mut self, stage: usize, rest_of_round: u32) -> bool {
        self.kernels.is_stage_spoilt(stage, rest_of_round)
    }

    fn restart_shared(&mut self, stage: usize) -> usize {
        self.kernels.restart_stage(stage);
        K::REST_AFTER_RESTART
    }

    fn run_voice(&mut self, voice: usize, notes: &[Note], _: Range<usize>, _: Changes) {
        for (slot, note) in notes.iter().enumerate().filter(|(_, note)| note.sounding && note.changed != 0) {
            self.kernels.prepare_note(voice, slot, note);
        }
    }

    fn mix(&mut self, voice: usize) -> &mut [f32] {
        self.buffers(K::MIXES[voice].clone())
    }

    fn note_output(
        &mut self,
        voice: usize,
        slot: usize,
        frames: Range<usize>,
        changes: Changes,
    ) -> (&[f32], &mut [f32]) {
        self.kernels.run_note(voice, slot, frames, changes);
        let (rows, buffers) = self.kernels.rows(voice, slot);
        (rows.as_flattened(), buffers[K::MIXES[voice].clone()].as_flattened_mut())
    }

    fn show_probes(&mut self, voice: usize, notes: &[Note], part: Rows) {
        for probe in K::PROBES {
            let Some((_, first_row)) = probe.rows.filter(|&(owner, _)| owner == voice) else { continue };
            part.clear(self.buffers(probe.buffers.clone()));
            for (slot, shown) in newest_notes(notes, part) {
                let (rows, buffers) = self.kernels.rows(voice, slot);
                shown.copy(rows[first_row..].as_flattened(), buffers[probe.buffers.clone()].as_flattened_mut());
            }
        }
    }

    fn inspect_note(&mut self, voice: usize, slot: usize, rest_of_round: u32) -> Inspection {
        self.kernels.inspect_note(voice, slot, rest_of_round)
    }

    fn report(&mut self, _: Fault) {
        self.faults = self.faults.saturating_add(1);
    }
}

/// Makes a subnormal zero, and keeps its sign. It is a mask, since a choice between floats would go through the FPU.
#[inline(always)]
fn flush(sample: f32) -> f32 {
    let bits = sample.to_bits();
    let exponent = (bits & f32::INFINITY.to_bits()) as i32;
    f32::from_bits(bits & (-exponent >> 31 | i32::MIN) as u32)
}

pub struct Player<S, K> {
    pub conductor: Conductor<S>,
    runner: Runner<K>,
    parser: Parser,
    /// The length of the last run, or 0 before the first.
    frames: usize,
}

impl<S: Storage, K: Kernels> Player<S, K> {
    pub const fn new(storage: S, kernels: K) -> Self {
        let runner = Runner { kernels, faults: 0 };
        Self { conductor: Conductor::new(storage), runner, parser: Parser::new(), frames: 0 }
    }

    pub fn send_midi(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.conductor.follow_clock(byte);
            if let Some(message) = self.parser.push(byte) {
                self.conductor.send(message);
            }
        }
    }

    /// Takes one whole message, even while another is half-way through [`Self::send_midi`].
    pub fn send_message(&mut self, bytes: &[u8]) {
        let stream = core::mem::replace(&mut self.parser, Parser::new());
        self.send_midi(bytes);
        self.parser = stream;
    }

    fn run_length(&mut self, wanted: usize) -> usize {
        self.conductor.run_length(&self.runner, wanted).min(STRIDE)
    }

    /// Fills the input buffers for the next run, and gives its length, which is at most `wanted`.
    pub fn take_input(&mut self, wanted: usize, mut next_sample: impl FnMut() -> f32) -> usize {
        let frames = self.run_length(wanted);
        let rows = self.runner.buffers(0..K::INPUTS);
        for frame in 0..frames {
            for row in rows.chunks_exact_mut(STRIDE) {
                row[frame] = flush(next_sample());
            }
        }
        frames
    }

    /// Computes the number of frames that [`Self::take_input`] gave, which must not be 0.
    pub fn run(&mut self, frames: usize) {
        if core::mem::replace(&mut self.frames, frames) == 0 {
            for stage in 0..=K::MIXES.len() {
                self.runner.kernels.restart_stage(stage);
            }
        }
        self.conductor.run(&mut self.runner, frames);
    }

    /// What the last run has left in a buffer.
    pub fn signal(&self, buffer: usize) -> &[f32] {
        &self.runner.kernels.buffers()[buffer][..self.frames]
    }

    pub fn process(&mut self, mut input: &[f32], mut output: &mut [f32]) {
        while output.len() >= K::OUTPUTS {
            let frames = self.run_length(output.len() / K::OUTPUTS);
            let (given, rest) = input.split_at(input.len().min(frames * K::INPUTS));
            input = rest;
            for (channel, row) in self.runner.buffers(0..K::INPUTS).chunks_exact_mut(STRIDE).enumerate() {
                let (heard, missing) = row[..frames].split_at_mut((given.len() + K::INPUTS - 1 - channel) / K::INPUTS);
                for (sample, frame) in heard.iter_mut().zip(given.chunks(K::INPUTS)) {
                    *sample = flush(frame[channel]);
                }
                missing.fill(0.0);
            }
            self.run(frames);
            let (block, rest) = output.split_at_mut(frames * K::OUTPUTS);
            for channel in 0..K::OUTPUTS {
                for (frame, &sample) in block.chunks_exact_mut(K::OUTPUTS).zip(self.signal(K::INPUTS + channel)) {
                    frame[channel] = sample;
                }
            }
            output = rest;
        }
    }

    pub fn probe(&self, name: &str, signal: usize) -> Option<f32> {
        let buffer = K::PROBES.iter().find(|probe| probe.name == name)?.buffers.clone().nth(signal)?;
        Some(self.signal(buffer).last().copied().unwrap_or(0.0))
    }

    pub fn sounding_notes(&mut self) -> usize {
        let storage = &mut self.conductor.storage;
        (0..K::MIXES.len()).map(|voice| storage.voice(voice).notes.iter().filter(|note| note.sounding).count()).sum()
    }

    pub fn take_faults(&mut self) -> u32 {
        core::mem::take(&mut self.runner.faults)
    }
}

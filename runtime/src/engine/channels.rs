//! Moves samples between a host's buffers and a patch's rows, of which each holds one channel.

use std::ops::Range;

use syntone_compiler::backend::{Instance, STRIDE};
use syntone_core::routing::{to_input, to_speaker};

use super::samples;

/// Those of the host's interleaved buffers.
#[derive(Clone, Copy)]
pub struct Channels {
    pub inputs: usize,
    /// At least 1.
    pub outputs: usize,
}

/// The host's input for one block.
pub trait Input {
    /// Copies some frames to the patch's input rows. What is missing is silence, and a subnormal is 0.
    fn read(&self, frames: Range<usize>, rows: &mut [f32]);
}

/// The host's output for one block.
pub trait Output {
    /// Copies the patch's output rows to some frames.
    fn write(&mut self, rows: &[f32], frames: Range<usize>);

    /// Calls `combine` for each sample in some frames, with its frame and with what the rows hold for it.
    fn combine(&mut self, rows: &[f32], frames: Range<usize>, combine: impl Fn(usize, &mut f32, f32));
}

/// One buffer, which holds frame after frame.
pub struct Interleaved<Samples> {
    pub samples: Samples,
    pub channels: usize,
}

/// A buffer for each channel.
pub struct Planar<Buffers> {
    pub buffers: Buffers,
}

#[inline]
pub fn input_rows(instance: &mut Instance) -> &mut [f32] {
    instance.buffers_mut(0..instance.program().buffers.inputs)
}

#[inline]
pub fn output_rows(instance: &Instance) -> &[f32] {
    let buffers = instance.program().buffers;
    instance.buffers(buffers.output(0)..buffers.output(buffers.outputs))
}

/// What one of the host's outputs plays of the rows, at one index.
#[inline]
fn routed(rows: &[f32], index: usize, speaker: usize, speakers: usize) -> f32 {
    if rows.len() / STRIDE == speakers {
        rows[speaker * STRIDE + index]
    } else {
        to_speaker(rows[index..].iter().step_by(STRIDE).copied(), speaker, speakers)
    }
}

/// Fills a row with the samples, and then with silence.
#[inline]
fn fill(row: &mut [f32], given: &[f32]) {
    let (heard, missing) = row.split_at_mut(given.len().min(row.len()));
    samples::copy_flushed(heard, given);
    missing.fill(0.0);
}

impl Input for Interleaved<&[f32]> {
    #[inline]
    fn read(&self, frames: Range<usize>, rows: &mut [f32]) {
        let given = self.samples.get(frames.start.saturating_mul(self.channels)..).unwrap_or_default();
        let given = &given[..given.len().min(frames.len().saturating_mul(self.channels))];
        let inputs = rows.len() / STRIDE;
        if (inputs, self.channels) == (2, 2) && given.len() == 2 * frames.len() {
            let (left, right) = rows.split_at_mut(STRIDE);
            return samples::deinterleave_flushed(left, right, given.as_chunks().0);
        }
        for (channel, row) in rows.chunks_exact_mut(STRIDE).enumerate() {
            let row = &mut row[..frames.len()];
            if self.channels <= 1 {
                fill(row, given);
                continue;
            }
            row.fill(0.0);
            for (sample, frame) in row.iter_mut().zip(given.chunks(self.channels)) {
                let own = || frame.get(channel).copied().unwrap_or(0.0);
                let heard = if self.channels == inputs { own() } else { to_input(frame, channel, inputs) };
                *sample = samples::flushed(heard);
            }
        }
    }
}

impl Output for Interleaved<&mut [f32]> {
    #[inline]
    fn write(&mut self, rows: &[f32], frames: Range<usize>) {
        match (rows.len() / STRIDE, self.channels) {
            (1, 1) => self.samples[frames.clone()].copy_from_slice(&rows[..frames.len()]),
            (2, 2) => samples::interleave(&mut self.samples.as_chunks_mut().0[frames], rows, &rows[STRIDE..]),
            _ => self.combine(rows, frames, |_, sample, computed| *sample = computed),
        }
    }

    fn combine(&mut self, rows: &[f32], frames: Range<usize>, combine: impl Fn(usize, &mut f32, f32)) {
        for (index, frame) in frames.enumerate() {
            for (speaker, sample) in self.samples[frame * self.channels..][..self.channels].iter_mut().enumerate() {
                combine(frame, sample, routed(rows, index, speaker, self.channels));
            }
        }
    }
}

/// It follows the rules of `to_input`, a row at a time.
impl<Buffer: AsRef<[f32]>> Input for Planar<&[Buffer]> {
    #[inline]
    fn read(&self, frames: Range<usize>, rows: &mut [f32]) {
        let given = |channel: usize| -> &[f32] {
            self.buffers.get(channel).and_then(|buffer| buffer.as_ref().get(frames.start..)).unwrap_or_default()
        };
        let channels = self.buffers.len();
        if rows.len() == STRIDE && channels > 1 {
            for (index, sample) in rows[..frames.len()].iter_mut().enumerate() {
                let sum: f32 = (0..channels).map(|channel| given(channel).get(index).copied().unwrap_or(0.0)).sum();
                *sample = samples::flushed(sum / channels as f32);
            }
            return;
        }
        for (channel, row) in rows.chunks_exact_mut(STRIDE).enumerate() {
            fill(&mut row[..frames.len()], given(if channels == 1 { 0 } else { channel }));
        }
    }
}

impl<Buffer: AsMut<[f32]>> Output for Planar<&mut [Buffer]> {
    #[inline]
    fn write(&mut self, rows: &[f32], frames: Range<usize>) {
        if rows.len() / STRIDE != self.buffers.len() {
            return self.combine(rows, frames, |_, sample, computed| *sample = computed);
        }
        for (buffer, row) in self.buffers.iter_mut().zip(rows.chunks_exact(STRIDE)) {
            buffer.as_mut()[frames.clone()].copy_from_slice(&row[..frames.len()]);
        }
    }

    fn combine(&mut self, rows: &[f32], frames: Range<usize>, combine: impl Fn(usize, &mut f32, f32)) {
        let speakers = self.buffers.len();
        for (speaker, buffer) in self.buffers.iter_mut().enumerate() {
            for (index, sample) in buffer.as_mut()[frames.clone()].iter_mut().enumerate() {
                combine(frames.start + index, sample, routed(rows, index, speaker, speakers));
            }
        }
    }
}

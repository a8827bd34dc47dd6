//! Decides where a render ends.

use anyhow::Result;
use syntone_core::mixer::INAUDIBLE;
use syntone_runtime::Patch;

use super::outputs::Outputs;
use super::player::{Chunk, frame_width};

const LONGEST_TAIL_SECONDS: u64 = 10;

pub struct Ending {
    is_fixed: bool,
    /// Where the notes and the input end, as far as is known.
    end: u64,
    longest_tail: u64,
    /// How long a silence must last to be final. An echo, or the rest of a sample, may still be on its way.
    patience: u64,
    /// The silence that is kept after a tail.
    margin: u64,
    outputs: usize,
    width: usize,
    position: u64,
    /// The frame after the last audible one.
    heard: u64,
    /// Silent frames that are written only if more sound follows.
    held: Vec<f32>,
    is_over: bool,
    /// Whether a note was sounding when the longest tail ran out.
    pub cuts_notes_off: bool,
}

impl Ending {
    pub fn new(fixed: Option<u64>, tune_frames: u64, patch: &Patch) -> Self {
        let rate = u64::from(patch.sample_rate());
        let margin = u64::from(patch.sample_rate() / 20);
        Self {
            is_fixed: fixed.is_some(),
            end: fixed.unwrap_or(tune_frames),
            longest_tail: if fixed.is_some() { 0 } else { LONGEST_TAIL_SECONDS * rate },
            patience: margin + patch.longest_gap(),
            margin,
            outputs: patch.outputs(),
            width: frame_width(patch),
            position: 0,
            heard: 0,
            held: Vec::new(),
            is_over: false,
            cuts_notes_off: false,
        }
    }

    pub fn least_frames(&self) -> u64 {
        self.end
    }

    /// How many frames to compute next.
    pub fn wanted(&self, most: usize) -> usize {
        if self.is_over {
            0
        } else {
            (self.end.saturating_add(self.longest_tail) - self.position).min(most as u64) as usize
        }
    }

    /// `from_input` is how many of the chunk's frames had input.
    pub fn take(&mut self, chunk: Chunk, from_input: usize, outputs: &mut Outputs) -> Result<()> {
        let start = self.position;
        self.position += (chunk.samples.len() / self.width) as u64;
        if from_input > 0 && !self.is_fixed {
            self.end = self.end.max(start + from_input as u64);
        }
        let is_audible = |frame: &[f32]| frame[..self.outputs].iter().any(|sample| sample.abs() >= INAUDIBLE);
        if let Some(last) = chunk.samples.chunks_exact(self.width).rposition(is_audible) {
            self.heard = start + last as u64 + 1;
        }
        self.is_over = !self.is_fixed
            && !chunk.has_notes
            && self.position > self.end.max(self.heard).saturating_add(self.patience);

        self.cuts_notes_off = !self.is_fixed && chunk.has_notes;

        let keep_until = if self.heard > self.end { self.heard + self.margin } else { self.end };
        self.held.extend_from_slice(chunk.samples);
        let kept = self.held.len().saturating_sub(self.position.saturating_sub(keep_until) as usize * self.width);
        outputs.write(&self.held[..kept])?;
        self.held.drain(..kept);
        Ok(())
    }
}

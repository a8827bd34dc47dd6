//! What the conductor needs from a compiled patch.

use core::ops::Range;

use super::changes::Changes;
use super::note::Note;

/// The shape of a block of samples: one row for each channel.
#[derive(Clone, Copy, Debug)]
pub struct Rows {
    /// The distance from one row to the next.
    pub stride: usize,
    /// How much of each row is in use.
    pub frames: usize,
}

impl Rows {
    /// The first frame on which any channel is NaN or infinite.
    #[inline]
    pub fn first_not_finite(self, samples: &[f32]) -> Option<usize> {
        let rows = samples.chunks_exact(self.stride).map(|row| &row[..self.frames]);
        // The first pass has no early exit, so it is vectorised. Only a finite value times 0 is 0.
        rows.filter(|row| row.iter().fold(0, |found, sample| found | (sample * 0.0).to_bits()) << 1 != 0)
            .filter_map(|row| row.iter().position(|sample| !sample.is_finite()))
            .min()
    }
}

/// What a look at a note's state shows.
#[derive(Clone, Copy, Debug)]
pub struct Inspection {
    pub holds_nan: bool,
    /// The present sum of the amounts of its delays.
    pub tail: u32,
}

/// Where a NaN or an infinity turned up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Note { voice: usize, slot: usize },
    Shared,
}

/// A compiled patch with its memory.
///
/// With `n` voices there are `n + 1` stages of shared code. Stage `i` computes what voice `i` reads, and the last
/// stage computes the outputs. Every buffer is made of rows of [`Self::STRIDE`] samples.
pub trait Machine {
    const STRIDE: usize;

    /// The most frames that one run may have.
    fn longest_run(&self) -> usize;
    fn control_buffer(&mut self, control: usize) -> &mut [f32];
    fn outputs(&mut self) -> &mut [f32];

    /// `position` counts the samples before the first of `frames`.
    fn run_shared(&mut self, stage: usize, frames: Range<usize>, changes: Changes, position: u64);
    fn shared_holds_nan(&mut self, stage: usize) -> bool;
    /// Empties a stage's state, and gives the number of frames to rest for so much work.
    fn restart_shared(&mut self, stage: usize) -> usize;

    /// Computes the notes that sound. A fresh one starts from empty state.
    fn run_voice(&mut self, voice: usize, notes: &[Note], frames: usize, changes: Changes);
    fn mix(&mut self, voice: usize) -> &mut [f32];
    /// The rows that a note has just computed, and the voice's mix.
    fn note_output(&mut self, voice: usize, slot: usize) -> (&[f32], &mut [f32]);
    /// Fills the voice's probes from the newest note that played on each frame of the run.
    fn show_probes(&mut self, voice: usize, notes: &[Note], frames: usize);
    fn inspect_note(&mut self, voice: usize, slot: usize) -> Inspection;

    /// Called before the state at fault is thrown away.
    fn report(&mut self, fault: Fault);
}

//! What the conductor needs from a compiled patch.

use core::ops::Range;

use super::changes::Changes;
use super::inspection::Inspection;
use super::note::Note;

/// The shape of a block of samples: one row for each channel.
#[derive(Clone, Copy, Debug)]
pub struct Rows {
    /// The distance from one row to the next.
    pub stride: usize,
    /// The part of each row that is in use.
    pub start: usize,
    pub frames: usize,
}

impl Rows {
    #[inline]
    pub fn of(self, samples: &[f32]) -> impl Iterator<Item = &[f32]> {
        samples.chunks_exact(self.stride).map(move |row| &row[self.start..][..self.frames])
    }

    #[inline]
    pub fn of_mut(self, samples: &mut [f32]) -> impl Iterator<Item = &mut [f32]> {
        samples.chunks_exact_mut(self.stride).map(move |row| &mut row[self.start..][..self.frames])
    }

    pub fn clear(self, samples: &mut [f32]) {
        for row in self.of_mut(samples) {
            row.fill(0.0);
        }
    }

    pub fn copy(self, from: &[f32], to: &mut [f32]) {
        for (to, from) in self.of_mut(to).zip(self.of(from)) {
            to.copy_from_slice(from);
        }
    }

    /// The first frame on which any channel is NaN or infinite, counted from the start.
    #[inline]
    pub fn first_not_finite<M: Machine>(self, samples: &[f32]) -> Option<usize> {
        let mut first = None;
        for row in self.of(samples) {
            if !M::seems_finite(row) {
                let row = &row[..first.unwrap_or(row.len())];
                first = row.iter().position(|sample| !sample.is_finite()).or(first);
            }
        }
        first
    }
}

/// In an order that fills vectors, and in which few additions wait for the one before. One copy saves flash memory.
#[inline(never)]
pub fn sum(samples: &[f32]) -> f32 {
    let mut sums = [0.0; 4];
    let mut pieces = samples.chunks_exact(16);
    for piece in &mut pieces {
        let halves: [f32; 8] = core::array::from_fn(|index| piece[index] + piece[index + 8]);
        let quarters: [f32; 4] = core::array::from_fn(|index| halves[index] + halves[index + 4]);
        sums = core::array::from_fn(|index| sums[index] + quarters[index]);
    }
    pieces.remainder().iter().fold(sums[0] + sums[1] + sums[2] + sums[3], |sum, sample| sum + sample)
}

/// Where a patch reads the transport and the held keys. What it does not read is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Feeds {
    // These three are controls.
    pub tempo: Option<usize>,
    pub playing: Option<usize>,
    pub held_count: Option<usize>,
    /// The buffer of the first of [`BEAT_ROWS`](super::transport::BEAT_ROWS).
    pub beats: Option<usize>,
    /// A tape, which no restart empties.
    pub held_keys: Option<usize>,
}

impl Feeds {
    pub fn has_transport(&self) -> bool {
        self.tempo.or(self.playing).or(self.beats).is_some()
    }

    pub fn has_held_keys(&self) -> bool {
        self.held_count.or(self.held_keys).is_some()
    }
}

/// The rows of all of a voice's notes, on a machine that computes them together.
pub struct Outputs<'a> {
    pub rows: &'a [f32],
    /// Where the rows of each sounding note begin, in the order of the slots.
    pub starts: &'a [usize],
    pub mix: &'a mut [f32],
    /// Fills at least so many frames of a row of the mix with the sum, from 0 and in order, of the rows at some starts.
    pub sum: fn(mix: &mut [f32], rows: &[f32], starts: &[usize], frames: usize),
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

    /// It may be false of finite samples too. For this and `add`, a machine may have wider vectors than its program assumes.
    fn seems_finite(samples: &[f32]) -> bool {
        // A sum is finite only if all its terms are, and nothing is quicker to work out.
        sum(samples).is_finite()
    }

    #[inline]
    fn add(mix: &mut [f32], samples: &[f32]) {
        for (mix, sample) in mix.iter_mut().zip(samples) {
            *mix += sample;
        }
    }

    /// The most frames that one run may have.
    fn longest_run(&self) -> usize;
    fn sample_rate(&self) -> u32;
    fn feeds(&self) -> Feeds;
    fn buffers(&mut self, buffers: Range<usize>) -> &mut [f32];
    /// Writes a word of [`Feeds::held_keys`].
    fn set_held_key(&mut self, index: usize, word: i32);
    fn control_buffer(&mut self, control: usize) -> &mut [f32];
    fn outputs(&mut self) -> &mut [f32];

    /// `position` counts the samples before the first of `frames`.
    fn run_shared(&mut self, stage: usize, frames: Range<usize>, changes: Changes, position: u64);
    fn is_shared_spoilt(&mut self, stage: usize, rest_of_round: u32) -> bool;
    /// Empties a stage's state, and gives the number of frames to rest for so much work.
    fn restart_shared(&mut self, stage: usize) -> usize;

    /// Computes the notes that sound. A fresh one starts from empty state.
    fn run_voice(&mut self, voice: usize, notes: &[Note], frames: Range<usize>, changes: Changes);
    fn mix(&mut self, voice: usize) -> &mut [f32];
    /// The rows that a note has computed for those frames and changes, and the voice's mix.
    fn note_output(
        &mut self,
        voice: usize,
        slot: usize,
        frames: Range<usize>,
        changes: Changes,
    ) -> (&[f32], &mut [f32]);
    /// What [`Self::run_voice`] has computed, if the machine keeps it for every note.
    fn outputs_of_notes(&mut self, _voice: usize) -> Option<Outputs<'_>> {
        None
    }
    /// Fills the voice's probes from the newest note that played on each of those frames.
    fn show_probes(&mut self, voice: usize, notes: &[Note], frames: Rows);
    fn inspect_note(&mut self, voice: usize, slot: usize, rest_of_round: u32) -> Inspection;
    /// Sets the tail of each sounding note, if one look at them all shows none spoilt. Otherwise it gives `false`.
    fn inspect_together(&mut self, _voice: usize, _notes: &mut [Note], _rest_of_round: u32) -> bool {
        false
    }

    /// Called before the state at fault is thrown away.
    fn report(&mut self, fault: Fault);
}

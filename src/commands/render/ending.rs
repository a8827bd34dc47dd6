//! Decides where a render ends.
//!
//! After the notes and the input, the tail is measured in windows that are as long as any delay or one-shot. It goes on
//! while each window is quieter than the last. Frames past the usual end are held back until the sound has clearly
//! fallen, so that one which only wavers still ends there.

use std::collections::VecDeque;

use anyhow::Result;
use syntone_core::mixer::INAUDIBLE;
use syntone_runtime::Patch;

use super::outputs::Outputs;
use super::player::{Chunk, frame_width};

/// For a sound that does not decay.
const TAIL_SECONDS: u64 = 10;
/// A window's peak must be this share of the last one's, or less. It is 0.25 dB.
const DECAY: f32 = 0.97;
/// A fall of 12 dB is no wavering.
const CLEAR_FALL: f32 = 0.25;

#[derive(Clone, Copy)]
pub enum Length {
    Exactly(u64),
    /// So many frames of notes, and then any input that is left, and then the tail.
    WithTail(u64),
    /// So many frames, or more if a one-shot is still playing then.
    AtLeast(u64),
}

/// Why a render was stopped before its sound was over.
#[derive(Clone, Copy)]
pub enum Cut {
    Note,
    Sound,
    FileIsFull,
}

/// Frames that are written only if the tail turns out to need them.
struct Held {
    frames: usize,
    /// Empty for silence, of which a long delay can give minutes.
    samples: Vec<f32>,
}

struct Window {
    start: u64,
    peak: f32,
    last_peak: f32,
    /// The peak of the window at which the sound last fell clearly.
    reference: Option<f32>,
}

pub struct Ending {
    length: Length,
    /// Where the notes and the input end, as far as is known.
    end: u64,
    /// The frames after `end` that a sound gets even if it goes on for ever.
    sure_tail: u64,
    capacity: u64,
    /// How long a silence must last to be final. An echo, or the rest of a sample, may still be on its way.
    patience: u64,
    /// The silence that is kept after a tail.
    margin: u64,
    window_length: u64,
    outputs: usize,
    width: usize,
    position: u64,
    written: u64,
    /// The frame after the last audible one.
    heard: u64,
    window: Window,
    held: VecDeque<Held>,
    is_over: bool,
    pub cut: Option<Cut>,
}

impl Ending {
    /// `capacity` is the most frames that the files can hold.
    pub fn new(length: Length, capacity: u64, patch: &Patch) -> Self {
        let rate = u64::from(patch.sample_rate());
        let margin = rate / 20;
        let (Length::Exactly(end) | Length::WithTail(end) | Length::AtLeast(end)) = length;
        Self {
            length,
            end,
            sure_tail: if matches!(length, Length::WithTail(_)) { TAIL_SECONDS * rate } else { 0 },
            capacity,
            patience: margin + patch.longest_gap(),
            margin,
            window_length: (margin + patch.longest_gap_in_notes()).max(TAIL_SECONDS * rate),
            outputs: patch.outputs(),
            width: frame_width(patch),
            position: 0,
            written: 0,
            heard: 0,
            window: Window { start: end, peak: 0.0, last_peak: f32::INFINITY, reference: None },
            held: VecDeque::new(),
            is_over: false,
            cut: None,
        }
    }

    pub fn least_frames(&self) -> u64 {
        self.end
    }

    /// How many frames to compute next.
    pub fn wanted(&self, most: usize) -> usize {
        let stop = match self.length {
            _ if self.is_over => self.position,
            Length::Exactly(end) => end,
            _ => self.window.start + self.window_length,
        };
        (stop - self.position).min(most as u64) as usize
    }

    /// `from_input` is how many of the chunk's frames had input.
    pub fn take(&mut self, chunk: Chunk, from_input: usize, outputs: &mut Outputs) -> Result<()> {
        let start = self.position;
        let frames = chunk.samples.len() / self.width;
        self.position += frames as u64;
        if from_input > 0 && !matches!(self.length, Length::Exactly(_)) {
            self.end = self.end.max(start + from_input as u64);
            self.window.start = self.end;
        }
        if self.position <= self.end {
            self.written = self.position;
            return outputs.write(chunk.samples);
        }
        let is_silent = chunk.samples.iter().all(|sample| sample.to_bits() == 0);
        self.held.push_back(Held { frames, samples: if is_silent { Vec::new() } else { chunk.samples.into() } });
        if !is_silent {
            self.listen(chunk.samples, start);
        }
        self.judge(chunk.has_notes);
        let audible = if self.heard > self.end { self.heard + self.margin } else { self.end };
        self.write_until(audible.min(self.end.saturating_add(self.sure_tail)).min(self.position), outputs)
    }

    fn listen(&mut self, samples: &[f32], start: u64) {
        for (frame, samples) in (start..).zip(samples.chunks_exact(self.width)).filter(|(frame, _)| *frame >= self.end)
        {
            let peak = samples[..self.outputs].iter().fold(0f32, |peak, sample| peak.max(sample.abs()));
            self.window.peak = self.window.peak.max(peak);
            if peak >= INAUDIBLE {
                self.heard = frame + 1;
            }
        }
    }

    /// Ends the render if the sound is over, or if it has stopped decaying.
    fn judge(&mut self, has_notes: bool) {
        let Window { start, peak, last_peak, reference } = self.window;
        let is_window_full = self.position == start + self.window_length;
        let has_fallen_silent = !has_notes && self.position > self.end.max(self.heard).saturating_add(self.patience);
        if self.heard + self.margin > self.capacity && self.heard > self.end {
            self.sure_tail = self.capacity.saturating_sub(self.end);
            self.finish(Some(Cut::FileIsFull));
        } else if has_fallen_silent || is_window_full && peak < INAUDIBLE {
            self.sure_tail = u64::MAX;
            self.finish(has_notes.then_some(Cut::Note));
        } else if is_window_full && peak > DECAY * last_peak {
            self.finish(Some(if has_notes { Cut::Note } else { Cut::Sound }));
        } else if is_window_full {
            let has_clearly_fallen = reference.is_some_and(|reference| peak < CLEAR_FALL * reference);
            if has_clearly_fallen {
                self.sure_tail = start - self.end;
            }
            let reference = reference.filter(|_| !has_clearly_fallen).or(Some(peak));
            self.window = Window { start: self.position, peak: 0.0, last_peak: peak, reference };
        }
    }

    fn finish(&mut self, cut: Option<Cut>) {
        self.is_over = true;
        self.cut = cut;
    }

    fn write_until(&mut self, frame: u64, outputs: &mut Outputs) -> Result<()> {
        while let Some(held) = self.held.front_mut().filter(|_| self.written < frame) {
            let frames = held.frames.min((frame - self.written).try_into().unwrap_or(usize::MAX));
            held.samples.resize(held.frames * self.width, 0.0);
            outputs.write(held.samples.drain(..frames * self.width).as_slice())?;
            held.frames -= frames;
            self.written += frames as u64;
            self.held.pop_front_if(|held| held.frames == 0);
        }
        Ok(())
    }

    /// The frames that were written after the notes and the input.
    pub fn tail(&self) -> u64 {
        self.written.saturating_sub(self.end)
    }
}

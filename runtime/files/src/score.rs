//! Events that are known ahead, and the frames on which they fall.

use syntone_core::midi::{Kind, Message};

/// Messages by their time in seconds, in order.
#[derive(Clone, Debug, Default)]
pub struct Tune {
    pub messages: Vec<(f64, Message)>,
    /// It may end in a rest.
    pub seconds: f64,
    /// Empty, or beginning at 0.
    pub tempo_map: Vec<TempoChange>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TempoChange {
    pub seconds: f64,
    pub beats: f64,
    /// Quarter notes a minute.
    pub tempo: f64,
}

impl TempoChange {
    pub fn at_start(tempo: f64) -> Self {
        Self { seconds: 0.0, beats: 0.0, tempo }
    }

    /// If the tempo stays as it is until then.
    pub fn beats_at(&self, seconds: f64) -> f64 {
        self.beats + (seconds - self.seconds) * self.tempo / 60.0
    }

    /// The position of the frame that it falls on, which is up to half a frame away.
    pub fn beats_on_frame(&self, sample_rate: u32) -> f64 {
        self.beats_at(to_frames(self.seconds, sample_rate) as f64 / f64::from(sample_rate))
    }
}

impl Tune {
    pub fn has_notes(&self) -> bool {
        self.messages.iter().any(|(_, message)| matches!(message.kind, Kind::NoteOn { .. }))
    }
}

pub fn to_frames(seconds: f64, sample_rate: u32) -> u64 {
    // A time that lies just half-way between two frames must not be let down by a rounding error.
    (seconds * f64::from(sample_rate) * (1.0 + 4.0 * f64::EPSILON)).round() as u64
}

/// Events by frame, with a mark at the next one to be played.
#[derive(Clone, Debug)]
pub struct Score<E> {
    events: Vec<(u64, E)>,
    next: usize,
}

impl<E: Copy> Score<E> {
    /// From times in seconds. Events on one frame keep their order.
    pub fn new(events: impl IntoIterator<Item = (f64, E)>, sample_rate: u32) -> Self {
        let mut events: Vec<(u64, E)> =
            events.into_iter().map(|(seconds, event)| (to_frames(seconds, sample_rate), event)).collect();
        events.sort_by_key(|&(frame, _)| frame);
        Self { events, next: 0 }
    }

    /// The next event, if it is due by this frame.
    pub fn take_due(&mut self, frame: u64) -> Option<E> {
        let &(_, event) = self.events.get(self.next).filter(|&&(due, _)| due <= frame)?;
        self.next += 1;
        Some(event)
    }

    /// The events of the block that begins on frame `start`, each with its frame in the block.
    pub fn take_block(&mut self, start: u64, frames: usize) -> impl Iterator<Item = (usize, E)> {
        let first = self.next;
        self.next += self.events[first..].partition_point(|&(frame, _)| frame < start + frames as u64);
        self.events[first..self.next].iter().map(move |&(frame, event)| (frame.saturating_sub(start) as usize, event))
    }

    /// The frame of the next event.
    pub fn next_frame(&self) -> Option<u64> {
        self.events.get(self.next).map(|&(frame, _)| frame)
    }

    pub fn rewind(&mut self) {
        self.next = 0;
    }
}

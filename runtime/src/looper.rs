//! Records what is played, and repeats it to the sample.

use std::ops::Range;

use syntone_core::keyboard::Keyboard;
use syntone_core::midi::{Kind, Message};

use crate::internal::LooperInternals;

/// When it is down to this much room, only note-offs are taken, so that none is ever missing.
const RESERVE: usize = 16 * 128;
const CAPACITY: usize = 16_384 + RESERVE;

/// What a [`Looper`] is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LooperState {
    /// It has no loop.
    #[default]
    Empty,
    /// The loop will begin with the next note.
    Waiting,
    /// The first round, which sets the length.
    Recording,
    /// It repeats the loop.
    Playing,
    /// It repeats the loop, and adds to it.
    Overdubbing,
}

/// Records MIDI, and repeats it to the sample. A host shows it what is played, and sends what is due to an engine.
///
/// `now` is the host's count of frames, which never goes back. Make it and drop it on any thread but the audio thread.
/// Its other methods never allocate, since it takes no more than 16,384 messages.
pub struct Looper {
    state: LooperState,
    /// By frame from the start of the loop.
    events: Vec<(u64, Message)>,
    next: usize,
    /// The frame on which the present round began.
    start: u64,
    length: u64,
    /// Recorded notes whose release is still to come. It is recorded whatever the state is by then.
    open: Box<Keyboard>,
    sounding: Box<Keyboard>,
}

impl Default for Looper {
    fn default() -> Self {
        Self::new()
    }
}

impl Looper {
    /// Sets aside all the memory that it will need.
    pub fn new() -> Self {
        Self {
            state: LooperState::Empty,
            events: Vec::with_capacity(CAPACITY),
            next: 0,
            start: 0,
            length: 0,
            open: Box::default(),
            sounding: Box::default(),
        }
    }

    /// What it is doing.
    pub fn state(&self) -> LooperState {
        self.state
    }

    fn is_repeating(&self) -> bool {
        matches!(self.state, LooperState::Playing | LooperState::Overdubbing)
    }

    /// The one button: record, then repeat, then overdub and repeat by turns.
    pub fn press(&mut self, now: u64) {
        self.state = match self.state {
            LooperState::Empty => LooperState::Waiting,
            LooperState::Waiting => LooperState::Empty,
            LooperState::Recording => {
                self.length =
                    now.saturating_sub(self.start).max(self.events.last().map_or(0, |&(frame, _)| frame)).max(1);
                self.start = now;
                self.next = 0;
                LooperState::Playing
            }
            LooperState::Playing => LooperState::Overdubbing,
            LooperState::Overdubbing => LooperState::Playing,
        };
    }

    /// Forgets the loop. `send` gets the messages that end its notes.
    pub fn clear(&mut self, mut send: impl FnMut([u8; 3])) {
        self.sounding.release_all(|message| send(message.to_bytes().0));
        self.open.release_all(|_| {});
        self.events.clear();
        self.state = LooperState::Empty;
        self.next = 0;
    }

    /// Takes a message that is being played now. Take all that is due first.
    pub fn hear(&mut self, now: u64, message: [u8; 3]) {
        self.record(now, message);
    }

    /// The next message that is to be played by now.
    pub fn take_due(&mut self, now: u64) -> Option<[u8; 3]> {
        if self.is_repeating() && self.next == self.events.len() && now >= self.start + self.length {
            self.start = now;
            self.next = 0;
        }
        let &(_, message) =
            self.events.get(self.next).filter(|(frame, _)| self.is_repeating() && self.start + frame <= now)?;
        self.next += 1;
        self.sounding.hear(message);
        Some(message.to_bytes().0)
    }

    /// The frame of the next message, or of the next round.
    pub fn next_frame(&self) -> Option<u64> {
        self.is_repeating().then(|| self.start + self.events.get(self.next).map_or(self.length, |&(frame, _)| frame))
    }

    /// How far it is through a round, from 0 to 1.
    pub fn progress(&self, now: u64) -> f32 {
        if self.is_repeating() { now.saturating_sub(self.start) as f32 / self.length as f32 } else { 0.0 }
    }
}

impl LooperInternals for Looper {
    fn repeating(length: u64, events: impl Iterator<Item = (u64, [u8; 3])>) -> Self {
        let mut looper = Self { state: LooperState::Playing, length: length.max(1), ..Self::new() };
        let messages = events.filter_map(|(frame, bytes)| Some((frame.min(length), Message::from_bytes(&bytes)?)));
        looper.events.extend(messages.take(CAPACITY));
        looper.events.sort_by_key(|&(frame, _)| frame);
        looper
    }

    fn round(&self) -> Option<Range<u64>> {
        self.is_repeating().then(|| self.start..self.start + self.length)
    }

    fn join(&mut self, round: Range<u64>) {
        self.state = LooperState::Overdubbing;
        self.start = round.start;
        self.length = round.end - round.start;
    }

    fn record(&mut self, now: u64, message: [u8; 3]) -> Option<u64> {
        let message = Message::from_bytes(&message)?;
        if self.state == LooperState::Waiting && matches!(message.kind, Kind::NoteOn { .. }) {
            self.state = LooperState::Recording;
            self.start = now;
        }
        let is_release = self.open.is_released_by(message) && self.events.len() < CAPACITY;
        let is_wanted = matches!(self.state, LooperState::Recording | LooperState::Overdubbing)
            && self.events.len() < CAPACITY - RESERVE
            && !matches!(message.kind, Kind::NoteOff { .. });
        if !is_release && !is_wanted {
            return None;
        }
        let frame = now.saturating_sub(self.start);
        self.open.hear(message);
        self.events.insert(self.next, (frame, message));
        self.next += 1;
        Some(frame)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_repeats_overdubs_and_clears() {
        let on = |key| [0x90, key, 90];
        let off = |key| [0x80, key, 64];
        let mut looper = Looper::new();
        let mut heard = Vec::new();
        for now in 0..400 {
            heard.extend(std::iter::from_fn(|| looper.take_due(now)).map(|message| (now, message)));
            match now {
                5 | 110 | 220 | 260 => looper.press(now),
                10 => looper.hear(now, on(60)),
                30 => looper.hear(now, off(60)),
                // Still down when the loop closes.
                90 => looper.hear(now, on(62)),
                115 => looper.hear(now, off(62)),
                // Played along, but not recorded.
                150 => looper.hear(now, on(50)),
                240 => looper.hear(now, on(64)),
                270 => looper.hear(now, off(64)),
                350 => looper.clear(|message| heard.push((now, message))),
                _ => {}
            }
        }
        let wanted = [
            (111, on(60)),
            (130, off(60)),
            (190, on(62)),
            (210, on(60)),
            (215, off(62)),
            (230, off(60)),
            (290, on(62)),
        ];
        let last_round = [(310, on(60)), (315, off(62)), (330, off(60)), (340, on(64)), (350, off(64))];
        assert_eq!(heard, [&wanted[..], &last_round].concat());
    }
}

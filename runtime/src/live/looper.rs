//! Records what is played, and repeats it to the sample.

use syntone_core::midi::{Kind, Message};

use crate::keyboard::Keyboard;

/// When it is down to this much room, only note-offs are taken, so that none is ever missing.
const RESERVE: usize = 16 * 128;
const CAPACITY: usize = 16_384 + RESERVE;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LooperState {
    #[default]
    Empty,
    /// The loop will begin with the next note.
    Waiting,
    Recording,
    Playing,
    Overdubbing,
}

impl LooperState {
    pub const ALL: [Self; 5] = [Self::Empty, Self::Waiting, Self::Recording, Self::Playing, Self::Overdubbing];
}

/// Owned by the audio thread. It never grows.
pub struct Looper {
    pub state: LooperState,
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

impl Looper {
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

    fn is_repeating(&self) -> bool {
        matches!(self.state, LooperState::Playing | LooperState::Overdubbing)
    }

    /// The one button: record, then repeat, then overdub and repeat by turns.
    pub fn press(&mut self, now: u64) {
        self.state = match self.state {
            LooperState::Empty => LooperState::Waiting,
            LooperState::Waiting => LooperState::Empty,
            LooperState::Recording => {
                self.length = (now - self.start).max(self.events.last().map_or(0, |&(frame, _)| frame)).max(1);
                (self.start, self.next) = (now, 0);
                LooperState::Playing
            }
            LooperState::Playing => LooperState::Overdubbing,
            LooperState::Overdubbing => LooperState::Playing,
        };
    }

    pub fn clear(&mut self, send: impl FnMut(Message)) {
        self.sounding.release_all(send);
        self.open.release_all(|_| {});
        self.events.clear();
        (self.state, self.next) = (LooperState::Empty, 0);
    }

    /// Takes a message that is being played now. Everything that is due has been taken.
    pub fn hear(&mut self, now: u64, message: Message) {
        if self.state == LooperState::Waiting && matches!(message.kind, Kind::NoteOn { .. }) {
            (self.state, self.start) = (LooperState::Recording, now);
        }
        let is_release = self.open.is_released_by(message);
        let is_wanted = matches!(self.state, LooperState::Recording | LooperState::Overdubbing)
            && self.events.len() < CAPACITY - RESERVE;
        if is_release && self.events.len() < CAPACITY || is_wanted && !matches!(message.kind, Kind::NoteOff { .. }) {
            self.open.hear(message);
            self.events.insert(self.next, (now - self.start, message));
            self.next += 1;
        }
    }

    pub fn take_due(&mut self, now: u64) -> Option<Message> {
        if self.is_repeating() && self.next == self.events.len() && now >= self.start + self.length {
            (self.start, self.next) = (now, 0);
        }
        let &(_, message) =
            self.events.get(self.next).filter(|(frame, _)| self.is_repeating() && self.start + frame <= now)?;
        self.next += 1;
        self.sounding.hear(message);
        Some(message)
    }

    /// The frame of the next message, or of the next round.
    pub fn next_frame(&self) -> Option<u64> {
        self.is_repeating().then(|| self.start + self.events.get(self.next).map_or(self.length, |&(frame, _)| frame))
    }

    pub fn progress(&self, now: u64) -> f32 {
        if self.is_repeating() { (now - self.start) as f32 / self.length as f32 } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_repeats_overdubs_and_clears() {
        let on = |key| Message { channel: 0, kind: Kind::NoteOn { key, velocity: 90 } };
        let off = |key| Message { channel: 0, kind: Kind::NoteOff { key, velocity: 64 } };
        let (mut looper, mut heard) = (Looper::new(), Vec::new());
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

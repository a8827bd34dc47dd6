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
    events: Vec<Recorded>,
    /// The number of the latest overdub. The first recording is 0.
    take: u32,
    next: usize,
    /// The frame on which the present round began.
    start: u64,
    length: u64,
    /// Recorded notes whose release is still to come. It is recorded whatever the state is by then.
    open: Box<Keyboard>,
    sounding: Box<Keyboard>,
}

#[derive(Clone, Copy)]
struct Recorded {
    frame: u64,
    message: Message,
    /// A release has the take of the press that it ends, so that the two are undone together.
    take: u32,
}

/// Whether `release` is for the key or the pedal of `press`.
fn is_pair(press: Message, release: Message) -> bool {
    press.channel == release.channel
        && match (press.kind, release.kind) {
            (Kind::NoteOn { key, .. }, Kind::NoteOff { key: other, .. }) => key == other,
            (Kind::Controller { number, .. }, Kind::Controller { number: other, .. }) => number == other,
            _ => false,
        }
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
            take: 0,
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
                    now.saturating_sub(self.start).max(self.events.last().map_or(0, |last| last.frame)).max(1);
                self.start = now;
                self.next = 0;
                LooperState::Playing
            }
            LooperState::Playing => {
                self.take += 1;
                LooperState::Overdubbing
            }
            LooperState::Overdubbing if self.events.is_empty() => LooperState::Empty,
            LooperState::Overdubbing => LooperState::Playing,
        };
    }

    /// The take of the latest press of the key or the pedal that a message releases.
    fn take_of_press(&self, release: Message) -> u32 {
        let presses = self.events.iter().filter(|event| is_pair(event.message, release));
        presses.map(|event| event.take).max().unwrap_or(self.take)
    }

    /// A loop may have been stored while a key or a pedal was down. That is released at the end of the round.
    fn end_endless_notes(&mut self) {
        let mut endless = Box::<Keyboard>::default();
        self.events.iter().for_each(|event| endless.hear(event.message));
        // What is down at the end may be released early in the next round.
        for event in &self.events {
            if endless.is_released_by(event.message) {
                endless.hear(event.message);
            }
        }
        endless.release_all(|message| {
            self.events.push(Recorded { frame: self.length, message, take: self.take_of_press(message) });
        });
    }

    /// Forgets the loop. `send` gets the messages that end its notes.
    pub fn clear(&mut self, mut send: impl FnMut([u8; 3])) {
        self.sounding.release_all(|message| send(message.to_bytes().0));
        self.open.release_all(|_| {});
        self.events.clear();
        self.state = LooperState::Empty;
        self.take = 0;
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
        let is_due = |event: &&Recorded| self.is_repeating() && self.start + event.frame <= now;
        let message = self.events.get(self.next).filter(is_due)?.message;
        self.next += 1;
        self.sounding.hear(message);
        Some(message.to_bytes().0)
    }

    /// The frame of the next message, or of the next round.
    pub fn next_frame(&self) -> Option<u64> {
        self.is_repeating().then(|| self.start + self.events.get(self.next).map_or(self.length, |event| event.frame))
    }

    /// How far it is through a round, from 0 to 1.
    pub fn progress(&self, now: u64) -> f32 {
        if self.is_repeating() { now.saturating_sub(self.start) as f32 / self.length as f32 } else { 0.0 }
    }
}

impl LooperInternals for Looper {
    fn repeating(length: u64, events: impl Iterator<Item = (u64, [u8; 3], u32)>) -> Self {
        let mut looper = Self { state: LooperState::Playing, length: length.max(1), ..Self::new() };
        let read = |(frame, bytes, take): (u64, [u8; 3], u32)| {
            Some(Recorded { frame: frame.min(length), message: Message::from_bytes(&bytes)?, take })
        };
        looper.events.extend(events.filter_map(read).take(CAPACITY));
        looper.events.sort_by_key(|event| event.frame);
        looper.take = looper.events.iter().map(|event| event.take).max().unwrap_or(0);
        looper.end_endless_notes();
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

    fn record(&mut self, now: u64, message: [u8; 3]) -> Option<(u64, u32)> {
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
        let take = if is_release { self.take_of_press(message) } else { self.take };
        self.open.hear(message);
        self.events.insert(self.next, Recorded { frame, message, take });
        self.next += 1;
        Some((frame, take))
    }

    fn undo(&mut self, take: u32, mut send: impl FnMut([u8; 3])) {
        // The release of a key that is still down would otherwise be recorded in an earlier take.
        Keyboard::clone(&self.open).release_all(|release| {
            if self.take_of_press(release) == take {
                self.open.hear(release);
            }
        });
        for &Recorded { message, .. } in self.events.iter().filter(|event| event.take == take) {
            if self.sounding.is_released_by(message) {
                self.sounding.hear(message);
                send(message.to_bytes().0);
            }
        }
        self.next -= self.events[..self.next].iter().filter(|event| event.take == take).count();
        self.events.retain(|event| event.take != take);
        if self.state == LooperState::Overdubbing {
            self.press(self.start);
        }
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

    fn play_round(looper: &mut Looper, frames: Range<u64>) -> Vec<(u64, [u8; 3])> {
        frames
            .flat_map(|now| Vec::from_iter(std::iter::from_fn(|| looper.take_due(now)).map(|own| (now, own))))
            .collect()
    }

    #[test]
    fn a_stored_note_with_no_end_gets_one_and_a_note_across_the_seam_does_not() {
        let stored = [(5, [0x80, 62, 64], 0), (10, [0x90, 60, 90], 0), (90, [0x90, 62, 90], 0)];
        let heard = play_round(&mut Looper::repeating(100, stored.into_iter()), 0..106);
        let [release, endless, across] = stored.map(|event| event.1);
        assert_eq!(heard, [(5, release), (10, endless), (90, across), (100, [0x80, 60, 64]), (105, release)]);
    }

    #[test]
    fn a_key_that_is_down_while_its_overdub_is_undone_leaves_the_first_take_whole() {
        let mut looper = Looper::new();
        looper.press(0);
        looper.hear(0, [0x90, 60, 90]);
        looper.hear(80, [0x80, 60, 64]);
        looper.press(100);
        looper.press(100);
        play_round(&mut looper, 100..111);
        looper.hear(110, [0x90, 60, 90]);
        looper.undo(1, |_| {});
        looper.hear(110, [0x80, 60, 64]);
        play_round(&mut looper, 111..200);
        assert_eq!(play_round(&mut looper, 200..299), [(200, [0x90, 60, 90]), (280, [0x80, 60, 64])]);
    }

    #[test]
    fn undoing_an_overdub_ends_its_notes_and_keeps_a_late_release_of_the_take_before() {
        let mut looper = Looper::new();
        looper.press(0);
        looper.hear(0, [0x90, 60, 90]);
        looper.press(100);
        looper.press(100);
        for (now, message) in [(110, [0x90, 64, 90]), (120, [0x80, 60, 64]), (190, [0x80, 64, 64])] {
            play_round(&mut looper, now..now + 1);
            looper.hear(now, message);
        }
        play_round(&mut looper, 191..250);
        let mut sent = Vec::new();
        looper.undo(1, |message| sent.push(message));
        assert_eq!((sent, looper.state()), (vec![[0x80, 64, 64]], LooperState::Playing));
        assert_eq!(play_round(&mut looper, 250..399), [(300, [0x90, 60, 90]), (320, [0x80, 60, 64])]);
    }
}

//! What starts and stops a voice's notes: its keys, its choke group, and the signals that may play it.

use super::arithmetic::round;

/// The rows of a voice that signals play: its gate, its note and its velocity.
pub const CUE_ROWS: usize = 3;

/// The compiler makes these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rules {
    /// A bit for each key that starts a note.
    pub keys: u128,
    pub choke: Option<i32>,
    /// The buffer of the first of its [`CUE_ROWS`]. With one, it does not hear MIDI.
    pub cues: Option<usize>,
}

impl Rules {
    pub const PLAIN: Self = Self { keys: u128::MAX, choke: None, cues: None };

    pub fn has_key(&self, key: u8) -> bool {
        self.keys == u128::MAX || self.keys >> (key & 127) & 1 != 0
    }

    pub fn is_choked_by(&self, other: &Self) -> bool {
        self.choke.is_some() && self.choke == other.choke
    }
}

/// A note that a signal starts.
#[derive(Clone, Copy, Debug)]
pub struct Cue {
    pub key: u8,
    /// What the note has beyond its key, in semitones.
    pub bend: f32,
    pub velocity: f32,
}

impl Cue {
    /// A note that is no key gives none.
    pub fn new(note: f32, velocity: f32) -> Option<Self> {
        let key = round(note);
        let velocity = if velocity > 0.0 { velocity.min(1.0) } else { 0.0 };
        (0.0..=127.0).contains(&key).then_some(Self { key: key as u8, bend: note - key, velocity })
    }
}

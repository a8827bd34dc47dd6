//! One slot of a voice, and the note that sounds in it.

use super::changes;
use super::machine::Rows;
use super::zones::Channels;

/// The signals that a voice's body reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Signals {
    pub key: u8,
    pub bend: f32,
    pub velocity: f32,
    pub release_velocity: f32,
    pub pressure: f32,
    pub timbre: f32,
    pub gate: bool,
    /// Sets this note's noise apart from every other note's.
    pub seed: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Note {
    pub signals: Signals,
    pub sounding: bool,
    /// The bits of [`changes`] since the last run. With `START` set, the note has not had a sample yet.
    pub changed: u32,
    /// Counts the notes of one voice.
    pub serial: u64,
    pub channel: u8,
    /// Where its channel's wheel stands. Under MPE it stays where it was when the key came up.
    pub wheel: i16,
    pub key_down: bool,
    /// Whether the key or a pedal holds the note. `gate` follows, but not before the first sample.
    pub held: bool,
    /// The samples that it has sounded for.
    pub age: u64,
    /// For how many frames of the last run, or part of one, the note sounded.
    pub played: u16,
    /// How many samples in a row the released note has been inaudible.
    pub quiet: u32,
    /// The samples that may still be on their way through the note's delays.
    pub tail: u32,
}

impl Note {
    pub const SILENT: Self = Self {
        signals: Signals {
            key: 0,
            bend: 0.0,
            velocity: 0.0,
            release_velocity: 0.0,
            pressure: 0.0,
            timbre: 0.5,
            gate: false,
            seed: 0,
        },
        sounding: false,
        changed: 0,
        serial: 0,
        channel: 0,
        wheel: 0,
        key_down: false,
        held: false,
        age: 0,
        played: 0,
        quiet: 0,
        tail: 0,
    };

    pub fn is_fresh(&self) -> bool {
        self.changed & changes::START != 0
    }

    /// Whether the note was released before it began, so that its gate must close after one sample.
    pub fn is_blip(&self) -> bool {
        self.sounding && self.signals.gate && !self.held
    }

    /// How much it deserves its slot. A free slot goes first, then a released note, then one that only a pedal
    /// holds, and last one whose key is down. Of equals, the oldest goes.
    pub fn claim(&self) -> Option<(bool, bool, u64)> {
        self.sounding.then_some((self.held, self.key_down, self.serial))
    }

    pub fn release(&mut self) {
        self.key_down = false;
        self.held = false;
        if self.signals.gate && !self.is_fresh() {
            self.signals.gate = false;
            self.changed |= changes::GATE;
        }
    }

    pub fn has_key(&self, channel: u8, key: u8) -> bool {
        self.channel == channel && self.signals.key == key
    }

    /// Makes it the note of a key that is down.
    pub fn move_to(&mut self, number: u8, key: u8, channels: &Channels) {
        let channel = channels.get(number);
        self.channel = number;
        self.key_down = true;
        self.wheel = channel.wheel;
        self.set_pitch(key, channels.bend(number, self.wheel));
        self.set_timbre(channel.timbre());
    }

    pub fn set_pitch(&mut self, key: u8, bend: f32) {
        if (key, bend) != (self.signals.key, self.signals.bend) {
            self.signals.key = key;
            self.signals.bend = bend;
            self.changed |= changes::PITCH;
        }
    }

    pub fn set_timbre(&mut self, timbre: f32) {
        if timbre != self.signals.timbre {
            self.signals.timbre = timbre;
            self.changed |= changes::PRESSURE;
        }
    }

    pub fn set_pressure(&mut self, pressure: f32) {
        self.signals.pressure = pressure;
        self.changed |= changes::PRESSURE;
    }
}

/// Scatters serial numbers, so that neighbouring notes are far apart in the noise sequence.
pub fn seed(serial: u64) -> u32 {
    let spread = serial.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((spread ^ (spread >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) as u32
}

/// Cuts the frames that have just been played into stretches, each with the slot of its newest note.
pub fn newest_notes(notes: &[Note], played: Rows) -> impl Iterator<Item = (usize, Rows)> + '_ {
    let mut done = 0;
    core::iter::from_fn(move || {
        let longer = notes.iter().enumerate().filter(|(_, note)| note.played > done);
        let (slot, note) = longer.max_by_key(|(_, note)| note.serial)?;
        let stretch =
            Rows { start: played.start + usize::from(done), frames: usize::from(note.played - done), ..played };
        done = note.played;
        Some((slot, stretch))
    })
}

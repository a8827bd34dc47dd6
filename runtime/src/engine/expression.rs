//! What a host says of one note, beyond what MIDI 1.0 can.

use syntone_core::changes;
use syntone_core::conductor::Storage;
use syntone_core::note::{Note, Signals};

use super::version::Version;

const WIDEST_BEND: f32 = 120.0;

/// A new value for one of a note's own signals.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Expression {
    /// Semitones, up to 120 either way, that are added to what MIDI gives `bend`.
    Bend(f32),
    /// From 0 to 1.
    Pressure(f32),
    /// From 0 to 1. The note then no longer follows controller 74.
    Timbre(f32),
}

/// The expressions of the note in a slot. They are kept apart from the note, since a board has no use for them.
#[derive(Clone, Copy, Default)]
pub struct Overlay {
    /// The serial number and the key of the note that it is for.
    owner: (u64, u8),
    bend: Option<f32>,
    timbre: Option<f32>,
}

impl Overlay {
    fn of(self, note: &Note) -> Self {
        let owner = (note.serial, note.signals.key);
        if self.owner == owner { self } else { Self { owner, ..Self::default() } }
    }

    pub fn signals(self, note: &Note) -> Signals {
        let Self { bend, timbre, .. } = self.of(note);
        Signals {
            bend: bend.map_or(note.signals.bend, |bend| note.signals.bend + bend),
            timbre: timbre.unwrap_or(note.signals.timbre),
            ..note.signals
        }
    }

    fn hear(&mut self, note: &mut Note, expression: Expression) {
        *self = self.of(note);
        match expression {
            Expression::Bend(value) | Expression::Pressure(value) | Expression::Timbre(value) if value.is_nan() => {}
            Expression::Bend(semitones) => {
                self.bend = Some(semitones.clamp(-WIDEST_BEND, WIDEST_BEND));
                note.changed |= changes::PITCH;
            }
            Expression::Pressure(pressure) => note.set_pressure(pressure.clamp(0.0, 1.0)),
            Expression::Timbre(timbre) => {
                self.timbre = Some(timbre.clamp(0.0, 1.0));
                note.changed |= changes::PRESSURE;
            }
        }
    }
}

impl Version {
    /// It goes to the newest note of that key in each voice.
    pub(super) fn express(&mut self, channel: u8, key: u8, expression: Expression) {
        let storage = &mut self.conductor.storage;
        for voice in 0..storage.voice_count() {
            if storage.rules[voice].cues.is_some() {
                continue;
            }
            let notes = storage.voice(voice).notes.iter_mut().enumerate();
            let notes = notes.filter(|(_, note)| note.sounding && note.has_key(channel, key));
            if let Some((slot, note)) = notes.max_by_key(|(_, note)| note.serial) {
                self.machine.overlay(voice, slot).hear(note, expression);
            }
        }
    }
}

//! What a host says of one note, beyond what MIDI 1.0 can.

use syntone_core::changes;
use syntone_core::conductor::Storage;
use syntone_core::note::{Note, Signals};

use super::version::Version;

const WIDEST_BEND: f32 = 120.0;

/// Something that a host sets for one note alone.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Expression {
    /// Semitones, up to 120 either way, that are added to what MIDI gives `bend`.
    Bend(f32),
    /// From 0 to 1.
    Pressure(f32),
    /// From 0 to 1. The note then no longer follows controller 74.
    Timbre(f32),
    /// A number of the host's choosing. It tells the note from earlier notes of its key that still ring, for
    /// [`Event::Choke`](super::Event::Choke) and [`Engine::is_sounding`](super::Engine::is_sounding).
    Id(u32),
}

/// The expressions of the note in a slot. They are kept apart from the note, since a board has no use for them.
#[derive(Clone, Copy, Default)]
pub struct Overlay {
    /// The serial number and the key of the note that it is for.
    owner: (u64, u8),
    bend: Option<f32>,
    timbre: Option<f32>,
    id: Option<u32>,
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
            Expression::Id(id) => self.id = Some(id),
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
                self.machine.overlay_mut(voice, slot).hear(note, expression);
            }
        }
    }

    /// Whether a slot sounds a note of that key. A note with no id matches every id.
    fn has_note(&self, (voice, slot): (usize, usize), channel: u8, key: u8, id: Option<u32>) -> bool {
        let storage = &self.conductor.storage;
        let note = &storage.notes_of(voice)[slot];
        let has_other_id = || id.zip(self.machine.overlay(voice, slot).of(note).id).is_some_and(|(id, own)| id != own);
        note.sounding && note.has_key(channel, key) && storage.rules[voice].cues.is_none() && !has_other_id()
    }

    pub(super) fn is_sounding(&self, channel: u8, key: u8, id: Option<u32>) -> bool {
        let mut voices = self.patch.voices().iter().enumerate();
        voices.any(|(index, voice)| (0..voice.count).any(|slot| self.has_note((index, slot), channel, key, id)))
    }

    pub(super) fn choke(&mut self, channel: u8, key: u8, id: Option<u32>) {
        for voice in 0..self.patch.voices().len() {
            for slot in 0..self.patch.voices()[voice].count {
                if self.has_note((voice, slot), channel, key, id) {
                    self.conductor.storage.voice(voice).stop(slot);
                }
            }
        }
        if self.conductor.channels.get(channel).keys_down() >> (key & 127) & 1 == 0 {
            self.conductor.storage.held_keys.forget(channel, key);
        }
    }
}

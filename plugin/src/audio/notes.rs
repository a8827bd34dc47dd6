//! The host's notes, which have ids and expressions, as the engine's keys.

use syntone_core::midi::{Kind, Message, PLAIN_RELEASE};
use syntone_runtime::{Event, Expression};

use super::Player;
use super::events::{NoteAddress, Output};

/// Beyond this, the oldest note is forgotten.
const MOST_NOTES: usize = 2048;

/// The notes that the host has started and has not been told the end of, oldest first.
pub struct Notes {
    all: Vec<Note>,
    next_serial: u32,
}

#[derive(Clone, Copy)]
struct Note {
    channel: u8,
    key: u8,
    /// The host's id, which it may leave out or use again.
    id: Option<u32>,
    /// The id that the engine knows.
    serial: u32,
    /// In semitones. A tuning expression adds to it.
    detune: f32,
    is_down: bool,
}

impl Note {
    fn matches(&self, address: NoteAddress) -> bool {
        address.channel.is_none_or(|channel| channel == self.channel)
            && address.key.is_none_or(|key| key == self.key)
            && address.id.zip(self.id).map_or(address.id.is_none() || address.key.is_some(), |(id, own)| id == own)
    }

    fn has_key(&self, channel: u8, key: u8) -> bool {
        (self.channel, self.key) == (channel, key)
    }
}

impl Default for Notes {
    fn default() -> Self {
        Self { all: Vec::with_capacity(MOST_NOTES), next_serial: 0 }
    }
}

impl Notes {
    /// For when the engine has forgotten its keys.
    pub fn lift_all(&mut self) {
        self.all.iter_mut().for_each(|note| note.is_down = false);
    }

    fn newest(&self, channel: u8, key: u8) -> Option<&Note> {
        self.all.iter().rfind(|note| note.has_key(channel, key))
    }

    /// The channel and key of an address that names both, unless the host is holding a note there. The note that it
    /// means may have come as MIDI.
    fn unknown_key(&self, address: NoteAddress) -> Option<(u8, u8)> {
        let (channel, key) = address.channel.zip(address.key)?;
        self.newest(channel, key).is_none_or(|note| !note.is_down).then_some((channel, key))
    }
}

fn seven_bits(fraction: f64) -> u8 {
    ((fraction * 127.0).round() as u8).min(127)
}

impl Player {
    pub(super) fn start_note(&mut self, address: NoteAddress, velocity: f64, detune: f32) {
        let Some(key) = address.key else { return };
        let channel = address.channel.unwrap_or(0);
        let notes = &mut self.notes;
        for earlier in notes.all.iter_mut().filter(|note| note.has_key(channel, key)) {
            earlier.is_down = false;
        }
        if notes.all.len() == MOST_NOTES {
            notes.all.remove(0);
        }
        let serial = notes.next_serial;
        notes.next_serial = serial.wrapping_add(1);
        notes.all.push(Note { channel, key, id: address.id, serial, detune, is_down: true });

        self.play(Message { channel, kind: Kind::NoteOn { key, velocity: seven_bits(velocity).max(1) } });
        self.renderer.engine.send(Event::Expression { channel, key, expression: Expression::Id(serial) });
        if detune != 0.0 {
            self.renderer.engine.send(Event::Expression { channel, key, expression: Expression::Bend(detune) });
        }
    }

    pub(super) fn release_notes(&mut self, address: NoteAddress, velocity: f64) {
        self.lift_keys(address, seven_bits(velocity));
    }

    fn lift_keys(&mut self, address: NoteAddress, velocity: u8) {
        if let Some((channel, key)) = self.notes.unknown_key(address) {
            return self.play(Message { channel, kind: Kind::NoteOff { key, velocity } });
        }
        while let Some(note) = self.notes.all.iter_mut().find(|note| note.is_down && note.matches(address)) {
            note.is_down = false;
            let message = Message { channel: note.channel, kind: Kind::NoteOff { key: note.key, velocity } };
            self.play(message);
        }
    }

    pub(super) fn choke_notes(&mut self, address: NoteAddress) {
        self.lift_keys(address, PLAIN_RELEASE);
        if address.id.is_some() {
            for &Note { channel, key, serial, .. } in self.notes.all.iter().filter(|note| note.matches(address)) {
                self.renderer.engine.send(Event::Choke { channel, key, id: Some(serial) });
            }
            return;
        }
        // With no id, it means the notes that came as MIDI too.
        for channel in address.channel.map_or(0..=15, |channel| channel..=channel) {
            for key in address.key.map_or(0..=127, |key| key..=key) {
                self.renderer.engine.send(Event::Choke { channel, key, id: None });
            }
        }
    }

    /// The engine takes an expression for the newest note of a key, so one for an older note is dropped.
    pub(super) fn express(&mut self, address: NoteAddress, expression: Expression) {
        if let Some((channel, key)) = address.channel.zip(address.key)
            && self.notes.newest(channel, key).is_none()
        {
            return self.renderer.engine.send(Event::Expression { channel, key, expression });
        }
        for &Note { channel, key, serial, detune, .. } in self.notes.all.iter().filter(|note| note.matches(address)) {
            if self.notes.newest(channel, key).is_some_and(|newest| newest.serial == serial) {
                let expression = match expression {
                    Expression::Bend(semitones) => Expression::Bend(semitones + detune),
                    other => other,
                };
                self.renderer.engine.send(Event::Expression { channel, key, expression });
            }
        }
    }

    /// A CLAP host keeps a record of each note until it is told of the end.
    pub(super) fn report_ended_notes(&mut self, report: &mut impl FnMut(Output)) {
        self.notes.all.retain(|&Note { channel, key, id, serial, is_down, .. }| {
            let goes_on = is_down || self.renderer.engine.is_sounding(channel, key, Some(serial));
            if !goes_on {
                report(Output::NoteEnd(NoteAddress { channel: Some(channel), key: Some(key), id }));
            }
            goes_on
        });
    }
}

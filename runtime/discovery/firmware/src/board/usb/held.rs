//! Remembers what the computer holds down, so that it can be let go when the computer cannot.

use crate::patch::engine::controller::{ALL_NOTES_OFF, ALL_SOUND_OFF, SOSTENUTO, SUSTAIN, is_down};
use crate::patch::engine::midi::{Kind, Message, PLAIN_RELEASE};

#[derive(Clone, Copy, Default)]
struct Channel {
    /// A bit for each key.
    keys: u128,
    has_sustain: bool,
    has_sostenuto: bool,
    has_bend: bool,
    has_pressure: bool,
}

#[derive(Default)]
pub struct Held([Channel; 16]);

impl Held {
    pub fn hear(&mut self, message: Message) {
        let channel = &mut self.0[usize::from(message.channel & 15)];
        match message.kind {
            Kind::NoteOn { key, .. } => channel.keys |= 1 << key,
            Kind::NoteOff { key, .. } => channel.keys &= !(1 << key),
            Kind::Controller { number: SUSTAIN, value } => channel.has_sustain = is_down(value),
            Kind::Controller { number: SOSTENUTO, value } => channel.has_sostenuto = is_down(value),
            Kind::Controller { number: ALL_SOUND_OFF | ALL_NOTES_OFF.., .. } => channel.keys = 0,
            Kind::PitchBend { amount } => channel.has_bend = amount != 0,
            Kind::ChannelPressure { pressure } => channel.has_pressure = pressure != 0,
            Kind::Controller { .. } | Kind::KeyPressure { .. } | Kind::Program { .. } => {}
        }
    }

    /// A message that lets one thing go. "All notes off" would also end the notes of the DIN socket and of the tune.
    pub fn next_release(&self) -> Option<Message> {
        (0..).zip(&self.0).find_map(|(channel, held)| Some(Message { channel, kind: held.next_release()? }))
    }
}

impl Channel {
    fn next_release(&self) -> Option<Kind> {
        if self.keys != 0 {
            Some(Kind::NoteOff { key: self.keys.trailing_zeros() as u8, velocity: PLAIN_RELEASE })
        } else if self.has_sustain {
            Some(Kind::Controller { number: SUSTAIN, value: 0 })
        } else if self.has_sostenuto {
            Some(Kind::Controller { number: SOSTENUTO, value: 0 })
        } else if self.has_bend {
            Some(Kind::PitchBend { amount: 0 })
        } else {
            self.has_pressure.then_some(Kind::ChannelPressure { pressure: 0 })
        }
    }
}

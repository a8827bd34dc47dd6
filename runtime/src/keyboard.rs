//! Remembers which keys are down and where the controllers stand.

use syntone_core::channel::controller;
use syntone_core::midi::{Kind, Message, PLAIN_RELEASE};

#[derive(Clone)]
pub struct Keyboard {
    /// By channel and key. 0 is a key that is up.
    velocities: [[u8; 128]; 16],
    controllers: [[u8; 128]; 16],
    /// For each controller, the channel on which it last moved.
    last_channel: [u8; 128],
}

impl Default for Keyboard {
    fn default() -> Self {
        Self { velocities: [[0; 128]; 16], controllers: [[0; 128]; 16], last_channel: [0; 128] }
    }
}

impl Keyboard {
    pub fn hear(&mut self, Message { channel, kind }: Message) {
        let (velocities, controllers) =
            (&mut self.velocities[usize::from(channel & 15)], &mut self.controllers[usize::from(channel & 15)]);
        match kind {
            Kind::NoteOn { key, velocity } => velocities[usize::from(key & 127)] = velocity,
            Kind::NoteOff { key, .. } => velocities[usize::from(key & 127)] = 0,
            Kind::Controller { number: controller::ALL_SOUND_OFF | controller::ALL_NOTES_OFF.., .. } => {
                velocities.fill(0)
            }
            Kind::Controller { number, value } => {
                (controllers[usize::from(number)], self.last_channel[usize::from(number)]) = (value, channel)
            }
            _ => {}
        }
    }

    /// Whether a message lifts a key or a pedal that is down.
    pub fn is_released_by(&self, Message { channel, kind }: Message) -> bool {
        match kind {
            Kind::NoteOff { key, .. } => self.velocities[usize::from(channel & 15)][usize::from(key & 127)] > 0,
            Kind::Controller { number: number @ controller::SUSTAIN, value: ..64 } => {
                self.controller(Some(channel), number) >= 64
            }
            _ => false,
        }
    }

    /// With no channel, on the one where it last moved.
    pub fn controller(&self, channel: Option<u8>, number: u8) -> u8 {
        let number = usize::from(number & 127);
        self.controllers[usize::from(channel.unwrap_or(self.last_channel[number]) & 15)][number]
    }

    /// The messages that would press the keys that are down.
    pub fn presses(&self) -> impl Iterator<Item = Message> {
        (0..).zip(&self.velocities).flat_map(|(channel, velocities)| {
            let down = (0..).zip(velocities).filter(|&(_, &velocity)| velocity > 0);
            down.map(move |(key, &velocity)| Message { channel, kind: Kind::NoteOn { key, velocity } })
        })
    }

    /// Lifts every key and pedal that is down, and gives the messages that say so.
    pub fn release_all(&mut self, mut send: impl FnMut(Message)) {
        for (channel, (velocities, controllers)) in (0..).zip(self.velocities.iter_mut().zip(&mut self.controllers)) {
            if std::mem::take(&mut controllers[usize::from(controller::SUSTAIN)]) >= 64 {
                send(Message { channel, kind: Kind::Controller { number: controller::SUSTAIN, value: 0 } });
            }
            for (key, velocity) in (0..).zip(velocities) {
                if std::mem::take(velocity) > 0 {
                    send(Message { channel, kind: Kind::NoteOff { key, velocity: PLAIN_RELEASE } });
                }
            }
        }
    }
}

//! The keys that are down or under a pedal, on any channel.

use super::controller;
use super::midi::{Kind, Message};
use super::zones::Channels;

/// Compiled code reads them as a tape of `key * 128 + velocity`, from the lowest. The last word is always 0.
pub const HELD_WORDS: usize = 129;

#[derive(Clone, Copy, Debug)]
pub struct HeldKeys {
    /// A bit for each key.
    by_channel: [u128; 16],
    /// The latest of each key.
    velocities: [u8; 128],
    /// Whether the tape is out of date.
    pub is_stale: bool,
}

impl HeldKeys {
    pub const NONE: Self = Self { by_channel: [0; 16], velocities: [0; 128], is_stale: true };

    /// `channels` already shows the message's effect.
    pub fn hear(&mut self, message: Message, channels: &Channels) {
        let silences = matches!(message.kind, Kind::Controller { number: controller::ALL_SOUND_OFF, .. });
        for (number, held) in (0..).zip(&mut self.by_channel) {
            let channel = channels.get(number);
            let is_silenced = silences && channels.reaches(message.channel, number);
            let still_held = if is_silenced { 0 } else { channel.keys_down() | *held & channel.pedalled() };
            self.is_stale |= still_held != *held;
            *held = still_held;
        }
        if let Kind::NoteOn { key, velocity } = message.kind {
            self.velocities[usize::from(key & 127)] = velocity;
            self.is_stale = true;
        }
    }

    /// Drops a key that only a pedal holds.
    pub fn forget(&mut self, channel: u8, key: u8) {
        self.by_channel[usize::from(channel & 15)] &= !(1 << (key & 127));
        self.is_stale = true;
    }

    fn keys(&self) -> u128 {
        self.by_channel.iter().fold(0, |all, held| all | held)
    }

    pub fn count(&self) -> u32 {
        self.keys().count_ones()
    }

    pub fn words(&self) -> impl Iterator<Item = i32> + '_ {
        let keys = self.keys();
        let held = (0..).zip(&self.velocities).filter(move |&(key, _)| keys >> key & 1 != 0);
        held.map(|(key, &velocity)| 128 * key + i32::from(velocity)).chain(core::iter::repeat(0)).take(HELD_WORDS)
    }
}

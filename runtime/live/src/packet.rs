//! Cuts a port's bytes into whole messages: those of the channels, and those of MIDI clock.

use syntone_core::midi::{Message, Parser};
use syntone_core::midi_clock::ClockParser;

#[derive(Clone, Copy, Debug)]
pub enum Packet {
    Channel(Message),
    Clock([u8; 3]),
}

#[derive(Default)]
pub struct Packets {
    channels: Parser,
    clock: ClockParser,
}

impl Packets {
    pub fn push(&mut self, byte: u8) -> Option<Packet> {
        let clock = self.clock.push(byte).map(Packet::Clock);
        self.channels.push(byte).map(Packet::Channel).or(clock)
    }
}

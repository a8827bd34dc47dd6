//! The last MIDI messages, in hex and in words.

use std::collections::VecDeque;

use syntone_core::controller;
use syntone_core::midi::{Kind, Message};
use syntone_files::notes::name;

const KEPT: usize = 32;

#[derive(Default)]
pub struct Monitor {
    messages: VecDeque<Message>,
}

impl Monitor {
    pub fn extend(&mut self, messages: impl Iterator<Item = Message>) {
        self.messages.extend(messages);
        self.messages.drain(..self.messages.len().saturating_sub(KEPT));
    }

    /// The newest comes last.
    pub fn lines(&self, most: usize) -> impl Iterator<Item = String> {
        self.messages.iter().skip(self.messages.len().saturating_sub(most)).map(|&message| line(message))
    }
}

fn line(message: Message) -> String {
    let (bytes, length) = message.to_bytes();
    let hex: Vec<String> = bytes[..length].iter().map(|byte| format!("{byte:02X}")).collect();
    let words = match message.kind {
        Kind::NoteOn { key, velocity } => format!("note on {} @{velocity}", name(key)),
        Kind::NoteOff { key, .. } => format!("note off {}", name(key)),
        Kind::KeyPressure { key, pressure } => format!("pressure {} {pressure}", name(key)),
        Kind::Program { number } => format!("program {number}"),
        Kind::ChannelPressure { pressure } => format!("pressure {pressure}"),
        Kind::PitchBend { amount } => format!("pitch bend {amount:+}"),
        Kind::Controller { number: number @ (controller::SUSTAIN | controller::SOSTENUTO), value } => {
            let pedal = if number == controller::SUSTAIN { "sustain" } else { "sostenuto" };
            format!("{pedal} {}", if controller::is_down(value) { "down" } else { "up" })
        }
        Kind::Controller { number: controller::ALL_SOUND_OFF, .. } => "all sound off".into(),
        Kind::Controller { number: controller::ALL_NOTES_OFF, .. } => "all notes off".into(),
        Kind::Controller { number, value } => format!("controller {number} = {value}"),
    };
    format!("{:8}  ch {:<2} {words}", hex.join(" "), message.channel + 1)
}

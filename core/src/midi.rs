//! MIDI 1.0 channel messages, from whole packets or from a stream of bytes.

/// A message to one of the 16 channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message {
    /// From 0 to 15.
    pub channel: u8,
    pub kind: Kind,
}

/// What a message says. Every `u8` is below 128.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    NoteOn {
        key: u8,
        velocity: u8,
    },
    NoteOff {
        key: u8,
        velocity: u8,
    },
    KeyPressure {
        key: u8,
        pressure: u8,
    },
    Controller {
        number: u8,
        value: u8,
    },
    Program {
        number: u8,
    },
    ChannelPressure {
        pressure: u8,
    },
    /// From -8192 to 8191.
    PitchBend {
        amount: i16,
    },
}

impl Message {
    /// The first channel message in some bytes.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut parser = Parser::new();
        bytes.iter().find_map(|&byte| parser.push(byte))
    }

    /// The bytes, and how many of them there are. The spare one is a real-time byte, which any parser passes over.
    pub fn to_bytes(self) -> ([u8; 3], usize) {
        let (status, first, second) = match self.kind {
            Kind::NoteOff { key, velocity } => (0x80, key, velocity),
            Kind::NoteOn { key, velocity } => (0x90, key, velocity),
            Kind::KeyPressure { key, pressure } => (0xa0, key, pressure),
            Kind::Controller { number, value } => (0xb0, number, value),
            Kind::Program { number } => (0xc0, number, 0xfe),
            Kind::ChannelPressure { pressure } => (0xd0, pressure, 0xfe),
            Kind::PitchBend { amount } => (0xe0, amount as u8 & 0x7f, ((amount >> 7) + 64) as u8),
        };
        ([status | self.channel, first, second], if matches!(status, 0xc0 | 0xd0) { 2 } else { 3 })
    }
}

/// The first status byte that belongs to no channel.
pub const SYSTEM_MESSAGES: u8 = 0xf0;

/// The release velocity that MIDI gives to a keyboard that does not measure one.
pub const PLAIN_RELEASE: u8 = 64;

/// A 7-bit value as a signal from 0 to 1.
pub fn fraction(value: u8) -> f32 {
    f32::from(value) / 127.0
}

/// Reads messages from a stream, with running status. System messages are passed over.
#[derive(Clone, Copy, Debug, Default)]
pub struct Parser {
    /// 0 while there is no running status.
    status: u8,
    first: Option<u8>,
}

impl Parser {
    pub const fn new() -> Self {
        Self { status: 0, first: None }
    }

    /// Takes one byte, and gives the message that it completes.
    pub fn push(&mut self, byte: u8) -> Option<Message> {
        match byte {
            // Real-time bytes may stand in the middle of any message.
            0xf8.. => None,
            0x80.. => {
                *self = Self { status: if byte < SYSTEM_MESSAGES { byte } else { 0 }, first: None };
                None
            }
            _ if matches!(self.status >> 4, 0xc | 0xd) => decode(self.status, byte, 0),
            _ => match self.first.take() {
                Some(first) => decode(self.status, first, byte),
                None => {
                    self.first = Some(byte);
                    None
                }
            },
        }
    }
}

fn decode(status: u8, first: u8, second: u8) -> Option<Message> {
    let kind = match status >> 4 {
        0x8 => Kind::NoteOff { key: first, velocity: second },
        0x9 if second == 0 => Kind::NoteOff { key: first, velocity: PLAIN_RELEASE },
        0x9 => Kind::NoteOn { key: first, velocity: second },
        0xa => Kind::KeyPressure { key: first, pressure: second },
        0xb => Kind::Controller { number: first, value: second },
        0xc => Kind::Program { number: first },
        0xd => Kind::ChannelPressure { pressure: first },
        0xe => Kind::PitchBend { amount: (i16::from(second) << 7 | i16::from(first)) - 8192 },
        _ => return None,
    };
    Some(Message { channel: status & 0x0f, kind })
}

//! What passes between a host and the audio thread, in no format's terms.

use syntone_core::midi::Message;
use syntone_runtime::Expression;

use super::transport::Transport;

/// Picks out notes. A field that is `None` matches any note.
#[derive(Clone, Copy, Default)]
pub struct NoteAddress {
    /// From 0 to 15.
    pub channel: Option<u8>,
    /// From 0 to 127.
    pub key: Option<u8>,
    /// The host's own number for the note.
    pub id: Option<u32>,
}

impl NoteAddress {
    /// Both formats write -1 for "any". Gives `None` for a channel or a key that MIDI does not have.
    pub fn new(channel: i16, key: i16, id: i32) -> Option<Self> {
        let under = |number: i16, count: u8| match u8::try_from(number) {
            Ok(number) if number < count => Some(Some(number)),
            _ if number < 0 => Some(None),
            _ => None,
        };
        Some(Self { channel: under(channel, 16)?, key: under(key, 128)?, id: (id != -1).then_some(id as u32) })
    }
}

/// A velocity or a parameter's position is from 0 to 1.
#[derive(Clone, Copy)]
pub enum Input {
    /// The host has a transport of its own, so MIDI clock is not among these.
    Midi(Message),
    /// `detune` is in semitones.
    NoteOn {
        note: NoteAddress,
        velocity: f64,
        detune: f32,
    },
    NoteOff {
        note: NoteAddress,
        velocity: f64,
    },
    Choke(NoteAddress),
    Expression(NoteAddress, Expression),
    /// The control goes there with its glide.
    Parameter {
        id: u32,
        position: f64,
    },
    /// A line of automation, which arrives on the last of these frames. It must end within the block.
    Ramp {
        id: u32,
        position: f64,
        frames: usize,
    },
    Transport(Transport),
}

#[derive(Clone, Copy)]
pub enum Output {
    /// A MIDI controller has moved a control. The host has recorded that as MIDI already.
    Parameter { id: u32, position: f64 },
    /// The note's key is up, and its sound has ended.
    NoteEnd(NoteAddress),
}

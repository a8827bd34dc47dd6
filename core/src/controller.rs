//! The numbers of MIDI's controllers, and the values that they start with.

use super::midi::{Kind, Message};

pub const MODULATION: u8 = 1;
pub const DATA_ENTRY: u8 = 6;
pub const VOLUME: u8 = 7;
pub const PAN: u8 = 10;
pub const EXPRESSION: u8 = 11;
/// Each controller under this number has a fine half, which is this much higher.
pub const FINE: u8 = 32;
pub const DATA_ENTRY_FINE: u8 = DATA_ENTRY + FINE;
pub const SUSTAIN: u8 = 64;
pub const SOSTENUTO: u8 = 66;
pub const SOFT_PEDAL: u8 = 67;
/// MPE's third dimension.
pub const TIMBRE: u8 = 74;
pub const DATA_INCREMENT: u8 = 96;
pub const DATA_DECREMENT: u8 = 97;
pub const UNREGISTERED_FINE: u8 = 98;
pub const UNREGISTERED: u8 = 99;
pub const REGISTERED_FINE: u8 = 100;
pub const REGISTERED: u8 = 101;
pub const ALL_SOUND_OFF: u8 = 120;
pub const RESET_CONTROLLERS: u8 = 121;
/// The four mode messages above this number release all notes too.
pub const ALL_NOTES_OFF: u8 = 123;

/// The pedals that hold notes.
pub const HOLDING_PEDALS: [u8; 2] = [SUSTAIN, SOSTENUTO];

pub fn is_down(pedal_value: u8) -> bool {
    pedal_value >= 64
}

pub const fn first_value(number: u8) -> u8 {
    match number {
        VOLUME => 100,
        PAN => 64,
        EXPRESSION => 127,
        _ => 0,
    }
}

/// What reset-all-controllers sets it to, by MIDI's RP-015. It leaves the mix and the sound's settings alone.
pub fn reset_value(number: u8) -> Option<u8> {
    match number {
        MODULATION | SUSTAIN..=SOFT_PEDAL => Some(0),
        EXPRESSION | UNREGISTERED_FINE..=REGISTERED => Some(127),
        _ => None,
    }
}

/// The messages that lift the pedals of each channel, and then send it a mode message.
pub fn stop_every_channel(mode: u8) -> impl Iterator<Item = Message> {
    (0..16).flat_map(move |channel| {
        let numbers = HOLDING_PEDALS.into_iter().chain([mode]);
        numbers.map(move |number| Message { channel, kind: Kind::Controller { number, value: 0 } })
    })
}

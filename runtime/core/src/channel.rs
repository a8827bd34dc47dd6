//! What a MIDI channel remembers between messages.

/// The controllers that mean something to the engine itself.
pub mod controller {
    pub const DATA_ENTRY: u8 = 6;
    pub const DATA_ENTRY_FINE: u8 = 38;
    pub const SUSTAIN: u8 = 64;
    pub const UNREGISTERED_FINE: u8 = 98;
    pub const UNREGISTERED: u8 = 99;
    pub const REGISTERED_FINE: u8 = 100;
    pub const REGISTERED: u8 = 101;
    pub const ALL_SOUND_OFF: u8 = 120;
    pub const RESET_CONTROLLERS: u8 = 121;
    /// The four mode messages above this number release all notes too.
    pub const ALL_NOTES_OFF: u8 = 123;
}

/// The widest bend, in semitones. Delay lines that follow `freq` are sized from it.
pub const WIDEST_BEND: f32 = 48.0;

const NO_PARAMETER: [u8; 2] = [127, 127];
const BEND_RANGE_PARAMETER: [u8; 2] = [0, 0];

#[derive(Clone, Copy, Debug)]
pub struct Channel {
    /// From -8192 to 8191.
    pub wheel: i16,
    pub pressure: u8,
    pub sustain: bool,
    semitones: u8,
    cents: u8,
    /// The registered parameter that data entry sets.
    parameter: [u8; 2],
}

impl Channel {
    pub const NEW: Self =
        Self { wheel: 0, pressure: 0, sustain: false, semitones: 2, cents: 0, parameter: NO_PARAMETER };

    /// The bend in semitones.
    pub fn bend(&self) -> f32 {
        let range = f32::from(self.semitones) + f32::from(self.cents) / 100.0;
        f32::from(self.wheel) / 8192.0 * range.min(WIDEST_BEND)
    }

    pub fn set_controller(&mut self, number: u8, value: u8) {
        let sets_range = self.parameter == BEND_RANGE_PARAMETER;
        match number {
            controller::SUSTAIN => self.sustain = value >= 64,
            controller::REGISTERED => self.parameter[0] = value,
            controller::REGISTERED_FINE => self.parameter[1] = value,
            controller::UNREGISTERED | controller::UNREGISTERED_FINE => self.parameter = NO_PARAMETER,
            controller::DATA_ENTRY if sets_range => (self.semitones, self.cents) = (value, 0),
            controller::DATA_ENTRY_FINE if sets_range => self.cents = value,
            controller::RESET_CONTROLLERS => *self = Self { semitones: self.semitones, cents: self.cents, ..Self::NEW },
            _ => {}
        }
    }
}

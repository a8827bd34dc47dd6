//! What a MIDI channel remembers between messages.

use super::controller;
use super::midi::{Kind, fraction};

/// The widest bend, tuning included, in semitones. Delay lines that follow `freq` are sized from it.
/// Only under MPE can a note go further.
pub const WIDEST_BEND: f32 = 48.0;

const NO_PARAMETER: [u8; 2] = [127, 127];
const BEND_RANGE: usize = 0;
const FINE_TUNING: usize = 1;
const COARSE_TUNING: usize = 2;

/// A bit for each key.
type Keys = [u8; 16];

#[derive(Clone, Copy, Debug)]
pub struct Channel {
    /// From -8192 to 8191.
    pub wheel: i16,
    pub pressure: u8,
    /// Over 127 until one has come.
    timbre: u8,
    sustain: bool,
    keys_down: Keys,
    /// While the sostenuto pedal is down, the keys that were down when it was pressed.
    sostenuto: Option<Keys>,
    /// The coarse and the fine half of each registered parameter.
    registered: [[u8; 2]; 3],
    /// The number of the one that data entry sets.
    selected: [u8; 2],
}

impl Channel {
    pub const NEW: Self = Self {
        wheel: 0,
        pressure: 0,
        timbre: u8::MAX,
        sustain: false,
        keys_down: [0; 16],
        sostenuto: None,
        registered: [[2, 0], [64, 0], [64, 0]],
        selected: NO_PARAMETER,
    };

    /// A position of the wheel and the tuning together, in semitones.
    pub fn bend(&self, wheel: i16, widest: f32) -> f32 {
        let halves = |parameter: usize| self.registered[parameter].map(f32::from);
        let [semitones, cents] = halves(BEND_RANGE);
        let wheel = f32::from(wheel) / 8192.0 * (semitones + cents / 100.0).min(widest);
        let [high, low] = halves(FINE_TUNING);
        let tuning = (halves(COARSE_TUNING)[0] - 64.0) + (high + low / 128.0 - 64.0) / 64.0;
        (wheel + tuning).max(-widest).min(widest)
    }

    /// Semitones and cents.
    pub fn bend_range(&self) -> [u8; 2] {
        self.registered[BEND_RANGE]
    }

    pub fn set_bend_range(&mut self, range: [u8; 2]) {
        self.registered[BEND_RANGE] = range;
    }

    pub fn has_selected(&self, parameter: u8) -> bool {
        self.selected == [0, parameter]
    }

    pub fn timbre(&self) -> f32 {
        if self.timbre > 127 { 0.5 } else { fraction(self.timbre) }
    }

    pub fn keys_down(&self) -> u128 {
        u128::from_le_bytes(self.keys_down)
    }

    /// The keys that [`Self::holds`] is true of.
    pub fn pedalled(&self) -> u128 {
        if self.sustain { u128::MAX } else { self.sostenuto.map_or(0, u128::from_le_bytes) }
    }

    /// Whether a pedal keeps this key's note sounding once the key is up.
    pub fn holds(&self, key: u8) -> bool {
        self.sustain || self.sostenuto.is_some_and(|keys| keys[usize::from(key / 8 % 16)] >> (key % 8) & 1 != 0)
    }

    // A board needs only one copy of it.
    #[inline(never)]
    pub fn hear(&mut self, kind: Kind) {
        match kind {
            Kind::NoteOn { key, .. } => self.keys_down[usize::from(key / 8 % 16)] |= 1 << (key % 8),
            Kind::NoteOff { key, .. } => self.keys_down[usize::from(key / 8 % 16)] &= !(1 << (key % 8)),
            Kind::PitchBend { amount } => self.wheel = amount,
            Kind::ChannelPressure { pressure } => self.pressure = pressure,
            Kind::Controller { number, value } => self.set_controller(number, value),
            Kind::KeyPressure { .. } | Kind::Program { .. } => {}
        }
    }

    fn set_controller(&mut self, number: u8, value: u8) {
        match number {
            controller::SUSTAIN => self.sustain = controller::is_down(value),
            // A pedal that sends many values on its way down catches the keys only once.
            controller::SOSTENUTO => {
                self.sostenuto = controller::is_down(value).then(|| self.sostenuto.unwrap_or(self.keys_down))
            }
            controller::TIMBRE => self.timbre = value,
            controller::REGISTERED => self.selected[0] = value,
            controller::REGISTERED_FINE => self.selected[1] = value,
            controller::UNREGISTERED | controller::UNREGISTERED_FINE => self.selected = NO_PARAMETER,
            controller::RESET_CONTROLLERS => {
                *self =
                    Self { keys_down: self.keys_down, registered: self.registered, timbre: self.timbre, ..Self::NEW }
            }
            controller::ALL_SOUND_OFF | controller::ALL_NOTES_OFF.. => self.keys_down = [0; 16],
            _ => self.enter_data(number, value),
        }
    }

    fn enter_data(&mut self, number: u8, value: u8) {
        let parameter = usize::from(self.selected[1]);
        let Some(halves) = self.registered.get_mut(parameter).filter(|_| self.selected[0] == 0) else { return };
        match number {
            controller::DATA_ENTRY => *halves = [value, 0],
            controller::DATA_ENTRY_FINE => halves[1] = value,
            controller::DATA_INCREMENT | controller::DATA_DECREMENT => {
                // By RP-018, a step is a cent of the range, the least fine tuning, or a semitone.
                let (base, step) = [(100, 1), (128, 1), (128, 128)][parameter];
                let step = if number == controller::DATA_INCREMENT { step } else { -step };
                let moved = (i32::from(halves[0]) * base + i32::from(halves[1]) + step).clamp(0, 128 * base - 1);
                *halves = [(moved / base) as u8, (moved % base) as u8];
            }
            _ => {}
        }
    }
}

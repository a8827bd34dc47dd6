//! A `param` or a `cc(n)`: its range, and the ramp on which it moves.

use super::changes::Changes;
use super::controller;
use super::midi::{Kind, Message, fraction};

/// How a control behaves. The compiler makes these.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ControlSettings {
    pub default: f32,
    pub low: f32,
    pub high: f32,
    /// 0 for a control that takes any value.
    pub step: f32,
    /// On a log scale, `log2(high / low)`. Otherwise 0.
    pub octaves: f32,
    /// The length of a ramp in samples.
    pub glide: u32,
    pub controller: Option<u8>,
    pub source: Option<MidiSource>,
    /// The channel, from 0, on which the controller or the source is heard. `None` is every channel.
    pub channel: Option<u8>,
}

/// A MIDI message other than a controller that moves a control. Those with a number are for that key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MidiSource {
    /// Its centre is the control's default.
    PitchWheel,
    ChannelPressure,
    Program,
    NoteOn(u8),
    NoteOff(u8),
    /// The velocity while the key is down, and 0 while it is up.
    Key(u8),
    KeyPressure(u8),
}

impl ControlSettings {
    /// From 0 to 1, with no step, glide or MIDI.
    pub const PLAIN: Self = Self {
        default: 0.0,
        low: 0.0,
        high: 1.0,
        step: 0.0,
        octaves: 0.0,
        glide: 0,
        controller: None,
        source: None,
        channel: None,
    };

    /// The nearest value that the control can take. NaN gives the default.
    pub fn nearest(&self, value: f32) -> f32 {
        let value = if value.is_nan() { self.default } else { value }.max(self.low).min(self.high);
        if self.step == 0.0 {
            return value;
        }
        // The slack keeps the top step when it misses `high` only by rounding.
        let most = ((self.high - self.low) / self.step + 1e-3) as u32;
        let steps = (((value - self.low) / self.step + 0.5) as u32).min(most);
        (self.low + steps as f32 * self.step).min(self.high)
    }

    /// The value at a position from 0 to 1 along a slider.
    pub fn at_position(&self, position: f32) -> f32 {
        self.nearest(if position >= 1.0 {
            self.high
        } else if self.octaves == 0.0 {
            self.low + (self.high - self.low) * position
        } else {
            self.low * power_of_two(self.octaves * position.max(0.0))
        })
    }
}

/// Spelled out, since `core` has no `exp2` and maths libraries differ in their last bits.
fn power_of_two(exponent: f32) -> f32 {
    let whole = (exponent as u32).min(127);
    let rest = (exponent - whole as f32) * core::f32::consts::LN_2;
    let series = (1..10u8).rev().fold(1.0, |sum, term| 1.0 + sum * rest / f32::from(term));
    series * f32::from_bits((whole + 127) << 23)
}

#[derive(Clone, Copy, Debug)]
pub struct Control {
    pub settings: ControlSettings,
    value: f32,
    target: f32,
    slope: f32,
    /// Samples until the ramp ends.
    remaining: u32,
    /// Whether the buffer holds something other than `value`.
    stale: bool,
    /// The channel on which its controller last moved, and the value. A fine half adds to that.
    heard: Option<(u8, u8)>,
}

impl Control {
    pub const fn new(settings: ControlSettings) -> Self {
        let value = settings.default;
        Self { settings, value, target: value, slope: 0.0, remaining: 0, stale: true, heard: None }
    }

    /// Where the control is going, or where it rests.
    pub fn target(&self) -> f32 {
        self.target
    }

    pub fn jump_to(&mut self, value: f32) {
        self.target = self.settings.nearest(value);
        self.value = self.target;
        self.remaining = 0;
        self.stale = true;
    }

    pub fn glide_to(&mut self, value: f32) {
        self.move_to(value, self.settings.glide);
    }

    /// Follows a line of automation. The glide, taken over the whole range, is the steepest that it can be.
    pub fn ramp_to(&mut self, value: f32, samples: u32) {
        let ControlSettings { low, high, glide, .. } = self.settings;
        let share_of_range = (self.settings.nearest(value) - self.value).abs() / (high - low);
        self.move_to(value, samples.max((share_of_range * glide as f32) as u32));
    }

    fn move_to(&mut self, value: f32, samples: u32) {
        let target = self.settings.nearest(value);
        if target == self.target {
            return;
        }
        if samples <= 1 {
            return self.jump_to(target);
        }
        let length = samples as f32;
        self.target = target;
        self.remaining = samples;
        // Divided first, so that the widest range cannot overflow.
        self.slope = target / length - self.value / length;
    }

    /// Goes on from a control of the patch as it was before an edit. A new default takes effect; otherwise, the place
    /// to which the user has moved it is kept.
    pub fn take_over(&mut self, old: &Self) {
        if self.settings == old.settings {
            *self = Self { stale: true, ..*old };
        } else if self.settings.default == old.settings.default {
            self.jump_to(old.target);
            self.heard = old.heard.filter(|_| self.settings.controller == old.settings.controller);
        }
    }

    pub fn hear(&mut self, Message { channel, kind }: Message) {
        if let Kind::Controller { number, value } = kind {
            return self.hear_controller(channel, number, value);
        }
        let settings = self.settings;
        let Some(source) = settings.source.filter(|_| settings.channel.is_none_or(|own| own == channel)) else {
            return;
        };
        let value = match (source, kind) {
            (MidiSource::PitchWheel, Kind::PitchBend { amount }) => {
                let (end, travel) = if amount < 0 { (settings.low, -8192.0) } else { (settings.high, 8191.0) };
                return self.glide_to(settings.default + (end - settings.default) * (f32::from(amount) / travel));
            }
            (MidiSource::Program, Kind::Program { number }) => return self.glide_to(number.into()),
            (MidiSource::ChannelPressure, Kind::ChannelPressure { pressure }) => pressure,
            (MidiSource::KeyPressure(own), Kind::KeyPressure { key, pressure }) if own == key => pressure,
            (MidiSource::NoteOn(own) | MidiSource::Key(own), Kind::NoteOn { key, velocity }) if own == key => velocity,
            (MidiSource::NoteOff(own), Kind::NoteOff { key, velocity }) if own == key => velocity,
            (MidiSource::Key(own), Kind::NoteOff { key, .. }) if own == key => 0,
            _ => return,
        };
        // Even a soft note presses a button.
        let is_switch = settings.step == settings.high - settings.low;
        self.glide_to(settings.at_position(if is_switch { f32::from(value.min(1)) } else { fraction(value) }));
    }

    pub fn hear_controller(&mut self, channel: u8, number: u8, value: u8) {
        let Some(own) = self.settings.controller else { return };
        if self.settings.channel.is_some_and(|own| own != channel) {
            return;
        }
        // A controller that has not moved leaves a `param` where it is.
        let coarse = self.heard.filter(|&(last_channel, _)| last_channel == channel).map(|(_, coarse)| coarse);
        if number == own {
            self.follow(channel, value, 0);
        } else if own < controller::FINE && number == own + controller::FINE {
            let first = controller::first_value(own);
            let is_at_first = self.heard.is_none() && self.target == self.settings.at_position(fraction(first));
            if let Some(coarse) = coarse.or(is_at_first.then_some(first)) {
                self.follow(channel, coarse, value);
            }
        } else if let (controller::RESET_CONTROLLERS, Some(_), Some(value)) =
            (number, coarse, controller::reset_value(own))
        {
            self.follow(channel, value, 0);
        }
    }

    /// The fine half fills the gaps between the coarse steps, so that a controller without one still reaches the top.
    fn follow(&mut self, channel: u8, coarse: u8, fine: u8) {
        self.heard = Some((channel, coarse));
        self.glide_to(self.settings.at_position(fraction(coarse) + fraction(fine) / 128.0));
    }

    pub fn is_settled(&self) -> bool {
        self.remaining == 0 && !self.stale
    }

    /// Writes the next `frames` values, at least one. Once the control rests, the whole buffer holds its value.
    // A board needs only one copy of it.
    #[inline(never)]
    pub fn advance(&mut self, buffer: &mut [f32], frames: usize, bit: u32, changes: &mut Changes) {
        changes.changed |= bit;
        self.stale = self.remaining > 0;
        if !self.stale {
            return buffer.fill(self.value);
        }
        changes.moving |= bit;
        let ControlSettings { low, high, .. } = self.settings;
        // Written so that it is vectorised: no value is NaN, which `max` and `min` would have to allow for.
        let Self { target, slope, remaining, .. } = *self;
        let clamped = |value: f32| {
            let value = if value > low { value } else { low };
            if value < high { value } else { high }
        };
        let (ramp, rest) = buffer[..frames].split_at_mut(frames.min(remaining as usize));
        for (sample, steps) in ramp.iter_mut().zip(1..) {
            *sample = clamped(target - slope * (remaining - steps) as f32);
        }
        rest.fill(clamped(target - slope * 0.0));
        self.value = buffer[frames - 1];
        self.remaining = self.remaining.saturating_sub(frames as u32);
    }
}

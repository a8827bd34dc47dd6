//! The sixteen channels, and the zones into which MPE groups them.
//!
//! A zone has a master at one end, channel 0 or 15, and members next to it. Each member carries one note.

use core::ops::Range;

use super::channel::{Channel, WIDEST_BEND};
use super::controller;
use super::midi::{Kind, Message};

/// The registered parameter that configures a zone.
pub const CONFIGURATION: u8 = 6;
const MASTER_RANGE: [u8; 2] = [2, 0];
const MEMBER_RANGE: [u8; 2] = [48, 0];
const WIDEST_MEMBER_BEND: f32 = 96.0;

/// The messages that give the lower zone so many members, and then select no parameter.
pub const fn lower_zone(members: u8) -> [[u8; 3]; 5] {
    [
        [0xb0, controller::REGISTERED, 0],
        [0xb0, controller::REGISTERED_FINE, CONFIGURATION],
        [0xb0, controller::DATA_ENTRY, members],
        [0xb0, controller::REGISTERED, 127],
        [0xb0, controller::REGISTERED_FINE, 127],
    ]
}

pub const WHOLE_LOWER_ZONE: [[u8; 3]; 5] = lower_zone(15);

#[derive(Clone, Copy, Debug)]
pub struct Channels {
    each: [Channel; 16],
    /// The number of members in each zone.
    lower: u8,
    upper: u8,
}

impl Channels {
    pub const NEW: Self = Self { each: [Channel::NEW; 16], lower: 0, upper: 0 };

    pub fn get(&self, number: u8) -> &Channel {
        &self.each[usize::from(number & 15)]
    }

    /// None, unless the channel is a master.
    fn members(&self, master: u8) -> Range<u8> {
        match master {
            0 => 1..1 + self.lower,
            15 => 15 - self.upper..15,
            _ => 0..0,
        }
    }

    pub fn master(&self, member: u8) -> Option<u8> {
        let end = if member <= self.lower { 0 } else { 15 };
        self.members(end).contains(&member).then_some(end)
    }

    /// Whether what is sent to one channel is meant for another: for itself, or for one of its members.
    pub fn reaches(&self, sent_to: u8, other: u8) -> bool {
        sent_to == other || self.members(sent_to).contains(&other)
    }

    /// In semitones, for a note of this channel that has this position of its wheel.
    pub fn bend(&self, number: u8, wheel: i16) -> f32 {
        let Some(master) = self.master(number) else { return self.get(number).bend(wheel, WIDEST_BEND) };
        let master = self.get(master);
        self.get(number).bend(wheel, WIDEST_MEMBER_BEND) + master.bend(master.wheel, WIDEST_BEND)
    }

    pub fn pressure(&self, number: u8) -> u8 {
        self.get(number).pressure.max(self.get(self.master(number).unwrap_or(number)).pressure)
    }

    pub fn hear(&mut self, Message { channel, kind }: Message) {
        let channel = channel & 15;
        let range_before = self.get(channel).bend_range();
        let is_for_zone = matches!(
            kind,
            Kind::Controller { number: controller::SUSTAIN | controller::SOSTENUTO | controller::ALL_SOUND_OFF.., .. }
        );
        let members = if is_for_zone { self.members(channel) } else { 0..0 };
        for number in members.chain([channel]) {
            self.each[usize::from(number & 15)].hear(kind);
        }
        let range = self.get(channel).bend_range();
        match (kind, self.master(channel)) {
            (Kind::Controller { number: controller::DATA_ENTRY, value }, _)
                if self.get(channel).has_selected(CONFIGURATION) && matches!(channel, 0 | 15) =>
            {
                self.configure(channel, value.min(15))
            }
            // The members of a zone have one range.
            (_, Some(master)) if range != range_before => self.set_ranges(self.members(master), range),
            _ => {}
        }
    }

    /// The other zone gives way. A channel that is left out goes back to the usual range.
    fn configure(&mut self, master: u8, members: u8) {
        let [lower, upper] = [self.members(0), self.members(15)];
        let (own, other) =
            if master == 0 { (&mut self.lower, &mut self.upper) } else { (&mut self.upper, &mut self.lower) };
        *own = members;
        if members > 0 {
            *other = (*other).min(14u8.saturating_sub(members));
        }
        for number in lower.chain(upper).chain([master]) {
            if self.master(number).is_none() {
                self.set_ranges(number..number + 1, MASTER_RANGE);
            }
        }
        self.set_ranges(self.members(master), MEMBER_RANGE);
    }

    // A board needs only one copy of it.
    #[inline(never)]
    fn set_ranges(&mut self, numbers: Range<u8>, range: [u8; 2]) {
        for number in numbers {
            self.each[usize::from(number & 15)].set_bend_range(range);
        }
    }
}

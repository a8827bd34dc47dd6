//! CLAP's notes and note expressions, as the engine's keys.

use std::ops::Range;

use clack_plugin::events::Match;
use clack_plugin::events::event_types::{NoteEndEvent, NoteExpressionType};
use clack_plugin::events::spaces::CoreEventSpace;
use clack_plugin::prelude::{OutputEvents, Pckn};
use syntone_core::midi::{Kind, Message, PLAIN_RELEASE};
use syntone_runtime::{Event, Expression};

use super::Player;

const CHANNELS: u8 = 16;
const KEYS: u8 = 128;

/// By channel and key, the host's id for each note whose key is down.
pub struct Keys(Vec<[Option<Match<u32>>; KEYS as usize]>);

impl Default for Keys {
    fn default() -> Self {
        Self(vec![[None; KEYS as usize]; CHANNELS.into()])
    }
}

impl Keys {
    fn id(&mut self, channel: u8, key: u8) -> &mut Option<Match<u32>> {
        &mut self.0[usize::from(channel)][usize::from(key)]
    }
}

fn matching(wanted: Match<u16>, count: u8) -> Range<u8> {
    match wanted {
        Match::All => 0..count,
        Match::Specific(number) if number < u16::from(count) => number as u8..number as u8 + 1,
        Match::Specific(_) => 0..0,
    }
}

/// Each channel and key that an event may be for.
fn places(target: Pckn) -> impl Iterator<Item = (u8, u8)> {
    matching(target.channel, CHANNELS)
        .flat_map(move |channel| matching(target.key, KEYS).map(move |key| (channel, key)))
}

fn seven_bits(fraction: f64) -> u8 {
    ((fraction * 127.0).round() as u8).min(127)
}

impl Player {
    pub(super) fn hear_note(&mut self, event: CoreEventSpace, time: u32, output: &mut OutputEvents) {
        match event {
            CoreEventSpace::NoteOn(event) if event.key().is_specific() => {
                if let Some((channel, key)) = places(event.pckn()).next() {
                    self.end_note(channel, key, time, output);
                    *self.keys.id(channel, key) = Some(event.note_id());
                    let velocity = seven_bits(event.velocity()).max(1);
                    self.play(Message { channel, kind: Kind::NoteOn { key, velocity } });
                }
            }
            CoreEventSpace::NoteOff(event) => self.lift(event.pckn(), seven_bits(event.velocity()), time, output),
            CoreEventSpace::NoteChoke(event) => self.lift(event.pckn(), PLAIN_RELEASE, time, output),
            CoreEventSpace::NoteExpression(event) => {
                let value = event.value() as f32;
                let expression = match event.expression_type() {
                    Some(NoteExpressionType::Tuning) => Expression::Bend(value),
                    Some(NoteExpressionType::Pressure) => Expression::Pressure(value),
                    Some(NoteExpressionType::Brightness) => Expression::Timbre(value),
                    _ => return,
                };
                for (channel, key) in places(event.pckn()) {
                    if self.is_meant(event.pckn(), channel, key) {
                        self.engine.send(Event::Expression { channel, key, expression });
                    }
                }
            }
            _ => {}
        }
    }

    /// A key that CLAP has not pressed is meant only if it is named. Its note may be ringing on, or have come as MIDI.
    fn is_meant(&mut self, target: Pckn, channel: u8, key: u8) -> bool {
        let is_named = target.channel.is_specific() && target.key.is_specific();
        self.keys.id(channel, key).map_or(is_named, |id| id.matches(target.note_id))
    }

    fn lift(&mut self, target: Pckn, velocity: u8, time: u32, output: &mut OutputEvents) {
        for (channel, key) in places(target) {
            if self.is_meant(target, channel, key) {
                self.end_note(channel, key, time, output);
                self.play(Message { channel, kind: Kind::NoteOff { key, velocity } });
            }
        }
    }

    /// The host keeps a record of each note until it is told this.
    fn end_note(&mut self, channel: u8, key: u8, time: u32, output: &mut OutputEvents) {
        if let Some(id) = self.keys.id(channel, key).take() {
            _ = output.try_push(NoteEndEvent::new(time, Pckn::new(0u8, channel, key, id)));
        }
    }
}

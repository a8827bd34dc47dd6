//! The voice allocator: which slot a key gets, and what MIDI does to the notes that sound.

use super::changes;
use super::channel::Channel;
use super::controller;
use super::midi::{Kind, Message, PLAIN_RELEASE, fraction};
use super::mixer::Mixer;
use super::note::{Note, Signals, seed};

/// How a voice behaves. The compiler makes these.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VoiceSettings {
    pub count: usize,
    /// Output channels.
    pub width: usize,
    /// The MIDI channel, from 0. `None` is every channel.
    pub channel: Option<u8>,
    pub legato: bool,
    /// Whether the body defines `done`, which comes as one more row after the outputs.
    pub has_done: bool,
    /// The most samples that a note's delays can add up to.
    pub longest_tail: u32,
}

/// More keys than two hands hold. Beyond that, legato forgets the oldest.
const REMEMBERED_KEYS: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Voice {
    pub settings: VoiceSettings,
    pub mixer: Mixer,
    next_serial: u64,
    /// For legato: the channel and key of each key that is down, oldest first.
    keys: [Option<(u8, u8)>; REMEMBERED_KEYS],
}

/// A voice together with the storage that it is lent.
pub struct Slots<'a> {
    pub voice: &'a mut Voice,
    pub notes: &'a mut [Note],
    /// The mixer's memory.
    pub samples: &'a mut [f32],
}

impl Voice {
    pub const fn new(settings: VoiceSettings, sample_rate: u32) -> Self {
        Self { settings, mixer: Mixer::new(&settings, sample_rate), next_serial: 0, keys: [None; REMEMBERED_KEYS] }
    }

    fn forget_keys(&mut self, forget: impl Fn(u8, u8) -> bool) {
        let kept = self.keys;
        let mut kept = kept.into_iter().flatten().filter(|&(channel, key)| !forget(channel, key));
        self.keys.fill_with(|| kept.next());
    }

    fn remember_key(&mut self, channel: u8, key: u8) {
        self.forget_keys(|other_channel, other_key| (other_channel, other_key) == (channel, key));
        if let Some((oldest_channel, oldest_key)) = self.keys[REMEMBERED_KEYS - 1].and(self.keys[0]) {
            self.forget_keys(|channel, key| (channel, key) == (oldest_channel, oldest_key));
        }
        if let Some(free) = self.keys.iter_mut().find(|key| key.is_none()) {
            *free = Some((channel, key));
        }
    }
}

impl Slots<'_> {
    /// Acts on a message. `channels` already shows its effect.
    pub fn hear(&mut self, message: Message, channels: &[Channel; 16]) {
        let number = message.channel & 15;
        if self.voice.settings.channel.is_some_and(|own| own != number) {
            return;
        }
        let channel = &channels[usize::from(number)];
        match message.kind {
            Kind::NoteOn { key, velocity } => self.press(number, channel, key, velocity),
            Kind::NoteOff { key, velocity } => self.lift(number, channels, Some(key), velocity),
            Kind::KeyPressure { key, pressure } => {
                for note in self.on_channel(number).filter(|note| note.key_down && note.signals.key == key) {
                    note.set_pressure(fraction(pressure));
                }
            }
            Kind::Controller { number: controller::ALL_NOTES_OFF.., .. } => {
                self.lift(number, channels, None, PLAIN_RELEASE)
            }
            Kind::Controller { number: controller::ALL_SOUND_OFF, .. } => self.silence(number),
            Kind::ChannelPressure { .. } | Kind::Controller { number: controller::RESET_CONTROLLERS, .. } => {
                for note in self.on_channel(number) {
                    note.set_pressure(fraction(channel.pressure));
                }
                self.follow_wheel_and_pedal(number, channel);
            }
            Kind::Controller { .. } | Kind::PitchBend { .. } => self.follow_wheel_and_pedal(number, channel),
        }
    }

    /// Goes on from the voice as it was before an edit. Its notes are for the caller to move.
    pub fn take_over(&mut self, old: &Slots) {
        self.voice.next_serial = old.voice.next_serial;
        self.voice.mixer.take_over(self.samples, &old.voice.mixer, old.samples);
        if self.voice.settings.legato {
            self.voice.keys = old.voice.keys;
        }
    }

    fn on_channel(&mut self, channel: u8) -> impl Iterator<Item = &mut Note> {
        self.notes.iter_mut().filter(move |note| note.sounding && note.channel == channel)
    }

    fn follow_wheel_and_pedal(&mut self, number: u8, channel: &Channel) {
        let bend = channel.bend();
        for note in self.on_channel(number) {
            note.set_pitch(note.signals.key, bend);
            if !note.key_down && !channel.holds(note.signals.key) {
                note.release();
            }
        }
    }

    fn press(&mut self, number: u8, channel: &Channel, key: u8, velocity: u8) {
        for note in self.on_channel(number).filter(|note| note.signals.key == key) {
            note.release();
        }
        if self.voice.settings.legato {
            self.voice.remember_key(number, key);
            if let Some(note) = self.notes.iter_mut().find(|note| note.sounding && note.held) {
                note.channel = number;
                note.key_down = true;
                return note.set_pitch(key, channel.bend());
            }
        }
        let weakest = self.notes.iter_mut().enumerate().min_by_key(|(_, note)| note.claim());
        let Some((slot, note)) = weakest else { return };
        if note.sounding && !note.is_fresh() {
            self.voice.mixer.fade_out(slot, self.samples);
        }
        let serial = self.voice.next_serial;
        self.voice.next_serial = serial.wrapping_add(1);
        *note = Note {
            signals: Signals {
                key,
                bend: channel.bend(),
                velocity: fraction(velocity),
                release_velocity: 0.0,
                pressure: fraction(channel.pressure),
                gate: true,
                seed: seed(serial),
            },
            sounding: true,
            changed: changes::ALL,
            serial,
            channel: number,
            key_down: true,
            held: true,
            age: 0,
            played: 0,
            quiet: 0,
            tail: self.voice.settings.longest_tail,
        };
    }

    /// Lifts one key, or with `None` every key of the channel.
    fn lift(&mut self, number: u8, channels: &[Channel; 16], key: Option<u8>, velocity: u8) {
        let is_lifted = |channel: u8, other: u8| channel == number && key.is_none_or(|key| key == other);
        self.voice.forget_keys(is_lifted);
        let still_down = self.voice.keys.iter().flatten().next_back().copied();
        for note in self.on_channel(number).filter(|note| note.key_down && is_lifted(number, note.signals.key)) {
            if let Some((channel, key)) = still_down {
                note.channel = channel;
                note.set_pitch(key, channels[usize::from(channel & 15)].bend());
                continue;
            }
            note.key_down = false;
            note.signals.release_velocity = fraction(velocity);
            note.changed |= changes::GATE;
            if !channels[usize::from(number & 15)].holds(note.signals.key) {
                note.release();
            }
        }
    }

    fn silence(&mut self, number: u8) {
        self.voice.forget_keys(|channel, _| channel == number);
        for (slot, note) in self.notes.iter_mut().enumerate() {
            if note.sounding && note.channel == number {
                note.sounding = false;
                if !note.is_fresh() {
                    self.voice.mixer.fade_out(slot, self.samples);
                }
            }
        }
    }
}

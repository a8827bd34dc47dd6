//! The voice allocator: which slot a key gets, and what MIDI does to the notes that sound.

use super::changes;
use super::controller;
use super::midi::{Kind, Message, PLAIN_RELEASE, fraction};
use super::mixer::Mixer;
use super::note::{Note, Signals, seed};
use super::rules::Cue;
use super::zones::Channels;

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
    /// For a voice that signals play: whether its gate was true on the last frame of the last run.
    pub was_open: bool,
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
        Self {
            settings,
            mixer: Mixer::new(&settings, sample_rate),
            was_open: false,
            next_serial: 0,
            keys: [None; REMEMBERED_KEYS],
        }
    }

    // It takes any test through one pointer, so that a board has one copy of it.
    #[inline(never)]
    fn forget_keys(&mut self, forget: &dyn Fn(u8, u8) -> bool) {
        let mut kept = 0;
        for index in 0..REMEMBERED_KEYS {
            if let Some(key) = self.keys[index].take().filter(|&(channel, key)| !forget(channel, key)) {
                self.keys[kept % REMEMBERED_KEYS] = Some(key);
                kept += 1;
            }
        }
    }

    fn remember_key(&mut self, channel: u8, key: u8) {
        self.forget_keys(&|other_channel, other_key| (other_channel, other_key) == (channel, key));
        if let Some((oldest_channel, oldest_key)) = self.keys[REMEMBERED_KEYS - 1].and(self.keys[0]) {
            self.forget_keys(&|channel, key| (channel, key) == (oldest_channel, oldest_key));
        }
        if let Some(free) = self.keys.iter_mut().find(|key| key.is_none()) {
            *free = Some((channel, key));
        }
    }
}

impl Slots<'_> {
    /// Whether a key would only change the pitch of a note that sounds.
    pub fn would_slur(&self) -> bool {
        self.voice.settings.legato && self.notes.iter().any(|note| note.sounding && note.held)
    }

    /// Whether a key on this channel is for the voice. One on a master channel hears its whole zone.
    pub fn takes_keys_from(&self, number: u8, channels: &Channels) -> bool {
        self.voice.settings.channel.is_none_or(|own| channels.reaches(own, number))
    }

    /// Acts on a message. `channels` already shows its effect.
    pub fn hear(&mut self, message: Message, channels: &Channels) {
        let number = message.channel & 15;
        match message.kind {
            Kind::NoteOn { key, velocity } => {
                if self.takes_keys_from(number, channels) {
                    self.press(number, channels, key, velocity);
                }
            }
            Kind::NoteOff { key, velocity } => self.lift(number, channels, Some(key), velocity),
            Kind::KeyPressure { key, pressure } => {
                for note in self.sounding().filter(|note| note.key_down && note.has_key(number, key)) {
                    note.set_pressure(fraction(pressure));
                }
            }
            Kind::Controller { number: controller::ALL_NOTES_OFF.., .. } => {
                self.lift(number, channels, None, PLAIN_RELEASE)
            }
            Kind::Controller { number: controller::ALL_SOUND_OFF, .. } => {
                self.silence(&|channel| channels.reaches(number, channel))
            }
            Kind::ChannelPressure { .. } | Kind::Controller { number: controller::RESET_CONTROLLERS, .. } => {
                self.follow_channels(number, channels, true)
            }
            Kind::Controller { .. } | Kind::PitchBend { .. } => self.follow_channels(number, channels, false),
            Kind::Program { .. } => {}
        }
    }

    /// Goes on from the voice as it was before an edit. Its notes are for the caller to move.
    pub fn take_over(&mut self, old: &Slots) {
        self.voice.next_serial = old.voice.next_serial;
        self.voice.was_open = old.voice.was_open;
        self.voice.mixer.take_over(self.samples, &old.voice.mixer, old.samples);
        if self.voice.settings.legato {
            self.voice.keys = old.voice.keys;
        }
    }

    fn sounding(&mut self) -> impl Iterator<Item = &mut Note> {
        self.notes.iter_mut().filter(|note| note.sounding)
    }

    /// Brings the notes up to date with their channels. Pressure may also come from a key, so it waits for a message.
    fn follow_channels(&mut self, number: u8, channels: &Channels, has_pressure: bool) {
        for note in self.sounding() {
            let channel = channels.get(note.channel);
            // Once its key is up, a member's channel is free for the next finger.
            if note.key_down || channels.master(note.channel).is_none() {
                note.wheel = channel.wheel;
                note.set_timbre(channel.timbre());
                if has_pressure && channels.reaches(number, note.channel) {
                    note.set_pressure(fraction(channels.pressure(note.channel)));
                }
            }
            note.set_pitch(note.signals.key, channels.bend(note.channel, note.wheel));
            if !note.key_down && !channel.holds(note.signals.key) {
                note.release();
            }
        }
    }

    fn press(&mut self, number: u8, channels: &Channels, key: u8, velocity: u8) {
        for note in self.sounding().filter(|note| note.has_key(number, key)) {
            note.release();
        }
        if self.voice.settings.legato {
            self.voice.remember_key(number, key);
            if let Some(note) = self.sounding().find(|note| note.held) {
                return note.move_to(number, key, channels);
            }
        }
        if let Some(note) = self.start(Cue { key, bend: 0.0, velocity: fraction(velocity) }) {
            note.move_to(number, key, channels);
            note.signals.pressure = fraction(channels.pressure(number));
        }
    }

    /// Gives the new note, which has taken the slot of the weakest.
    pub fn start(&mut self, Cue { key, bend, velocity }: Cue) -> Option<&mut Note> {
        let (slot, note) = self.notes.iter_mut().enumerate().min_by_key(|(_, note)| note.claim())?;
        if note.sounding && !note.is_fresh() {
            self.voice.mixer.fade_out(slot, self.samples);
        }
        let serial = self.voice.next_serial;
        self.voice.next_serial = serial.wrapping_add(1);
        *note = Note {
            signals: Signals { key, bend, velocity, gate: true, seed: seed(serial), ..Note::SILENT.signals },
            sounding: true,
            changed: changes::ALL,
            serial,
            key_down: true,
            held: true,
            tail: self.voice.settings.longest_tail,
            ..Note::SILENT
        };
        Some(note)
    }

    pub fn release_all(&mut self) {
        for note in self.sounding() {
            note.release();
        }
    }

    /// Lifts one key, or with `None` every key that the channel reaches.
    fn lift(&mut self, number: u8, channels: &Channels, key: Option<u8>, velocity: u8) {
        let is_lifted = |channel: u8, other: u8| match key {
            Some(key) => (channel, other) == (number, key),
            None => channels.reaches(number, channel),
        };
        self.voice.forget_keys(&is_lifted);
        let still_down = self.voice.keys.iter().flatten().next_back().copied();
        for note in self.sounding().filter(|note| note.key_down && is_lifted(note.channel, note.signals.key)) {
            if let Some((channel, key)) = still_down {
                note.move_to(channel, key, channels);
                continue;
            }
            note.key_down = false;
            note.signals.release_velocity = fraction(velocity);
            note.changed |= changes::GATE;
            if !channels.get(note.channel).holds(note.signals.key) {
                note.release();
            }
        }
    }

    /// Fades out the notes of some channels.
    pub fn silence(&mut self, is_silenced: &dyn Fn(u8) -> bool) {
        self.voice.forget_keys(&|channel, _| is_silenced(channel));
        for slot in 0..self.notes.len() {
            if is_silenced(self.notes[slot].channel) {
                self.stop(slot);
            }
        }
    }

    /// Fades out the note in a slot, if it has one.
    pub fn stop(&mut self, slot: usize) {
        let note = &mut self.notes[slot];
        if core::mem::take(&mut note.sounding) && !note.is_fresh() {
            self.voice.mixer.fade_out(slot, self.samples);
        }
    }
}

//! Lets a new version of a patch go on from where the old one is, and cross-fades between them.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Weak};

use syntone_compiler::migrate::{self, Move, Plan};
use syntone_core::changes;
use syntone_core::conductor::Storage;
use syntone_core::control::Control;
use syntone_core::keyboard::Keyboard;
use syntone_core::note::Note;

use super::Engine;
use super::channels::{Input, Output, output_rows};
use super::version::Version;
use crate::Patch;
use crate::patch::Compiled;

const FADE_SECONDS: f32 = 0.01;

/// A new version of a patch, with all the memory that it will need, for [`Engine::reload`].
///
/// Make it on any thread but the audio thread, and do not drop it there.
pub struct Reload(Box<Version>);

/// How a version goes on from an earlier one.
#[derive(Default)]
pub(super) struct Succession {
    /// It only tells which one that is, and does not keep its code or samples in memory.
    earlier: Weak<Compiled>,
    plan: Plan,
}

pub(super) struct Fade {
    pub leaving: Box<Version>,
    /// In frames.
    length: usize,
    remaining: usize,
}

impl Reload {
    /// Works out which notes, controls and memory of `old` are to go on in `new`.
    ///
    /// `old` is the patch that the engine will be playing by then. If it plays another, or if the two have different
    /// sample rates, `new` starts afresh with the keys that are held.
    pub fn new(new: &Patch, old: &Patch) -> Self {
        let mut version = Version::new(new);
        if new.sample_rate() == old.sample_rate() {
            let [from, to] =
                [old, new].map(|patch| migrate::Version { program: patch.ir(), sources: &patch.0.sources });
            version.succession = Succession { earlier: Arc::downgrade(&old.0), plan: migrate::plan(from, to) };
        }
        Self(version)
    }
}

impl fmt::Debug for Reload {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Reload").field(&self.0.patch).finish()
    }
}

impl Engine {
    /// Plays a new version of the patch from the next frame on, and fades the old one out over 10 ms.
    ///
    /// The reload is handed back if [`Self::take_retired`] has yet to take the version before. Try again a block later.
    pub fn reload(&mut self, reload: Reload) -> Result<(), Reload> {
        if self.fade.is_some() {
            return Err(reload);
        }
        let leaving = self.switch_to(reload);
        let length = (FADE_SECONDS * self.patch().sample_rate() as f32).ceil() as usize;
        self.fade = Some(Fade { leaving, length, remaining: length });
        Ok(())
    }

    /// The version that a reload has replaced, once it has faded out. Send it to another thread to be dropped.
    pub fn take_retired(&mut self) -> Option<Box<dyn Send>> {
        let fade = self.fade.take_if(|fade| fade.remaining == 0)?;
        Some(fade.leaving)
    }

    /// Gives the old version, which can play on unharmed.
    pub(crate) fn switch_to(&mut self, Reload(mut new): Reload) -> Box<Version> {
        let succession = std::mem::take(&mut new.succession);
        let is_expected = succession.earlier.as_ptr() == Arc::as_ptr(&self.current.patch.0);
        let nothing = Plan::default();
        new.take_over(&mut self.current, if is_expected { &succession.plan } else { &nothing }, &self.keyboard);
        new.succession = succession;
        std::mem::replace(&mut self.current, new)
    }
}

impl Fade {
    pub fn finish(&mut self) {
        self.remaining = 0;
    }

    /// Adds the old version's share to some frames that the new one has filled.
    pub fn blend(&mut self, input: &impl Input, output: &mut impl Output, frames: Range<usize>) {
        let end_of_fade = frames.start + self.remaining;
        let frames = frames.start..frames.end.min(end_of_fade);
        let length = self.length as f32;
        self.remaining -= frames.len();
        self.leaving.run(input, frames, |instance, frames| {
            output.combine(output_rows(instance), frames, |frame, new, old| {
                let share = (end_of_fade - frame - 1) as f32 / length;
                // In this form, two equal sounds give exactly that sound.
                *new += (old - *new) * share;
            });
        });
    }
}

/// When a menu's choices change, it keeps the one that it was at by its name. A new default takes effect.
fn kept_choice(new: &Control, choices: &[String], old: &Control, old_choices: &[String]) -> Option<usize> {
    let has_same_default = choices.get(new.settings.default as usize) == old_choices.get(old.settings.default as usize);
    let chosen = old_choices.get(old.target() as usize).filter(|_| has_same_default)?;
    choices.iter().position(|choice| choice == chosen)
}

impl Version {
    /// This version must not have played yet.
    fn take_over(&mut self, old: &mut Self, plan: &Plan, keyboard: &Keyboard) {
        self.conductor.position = old.conductor.position;
        self.conductor.channels = old.conductor.channels;
        self.conductor.storage.transport.take_over(&old.conductor.storage.transport);
        self.conductor.storage.held_keys = old.conductor.storage.held_keys;
        self.conductor.storage.held_keys.is_stale = true;
        self.take_controls(old, plan, keyboard);
        self.machine.instance.carry_over(&old.machine.instance, &plan.shared, (0, 0));
        for voice in 0..self.patch.voices().len() {
            let is_cued = |version: &Self, voice: usize| version.conductor.storage.rules[voice].cues.is_some();
            if let Some(Some((old_voice, moves))) = plan.voices.get(voice) {
                self.take_notes(voice, old, *old_voice, moves);
                if is_cued(self, voice) == is_cued(old, *old_voice) {
                    continue;
                }
                // What would have released these notes is no longer heard.
                let mut slots = self.conductor.storage.voice(voice);
                slots.voice.was_open = false;
                slots.release_all();
            }
            // A new voice joins in the chord that is held.
            for press in keyboard.presses() {
                self.conductor.send_to(voice, press);
            }
        }
    }

    fn take_controls(&mut self, old: &Self, plan: &Plan, keyboard: &Keyboard) {
        for (index, control) in self.conductor.storage.controls.iter_mut().enumerate() {
            let is_param = self.patch.ir().controls[index].name.is_some();
            if let Some(&Some(source)) = plan.controls.get(index) {
                let old_control = &old.conductor.storage.controls[source];
                let choices = &self.patch.ir().controls[index].display.choices;
                let old_choices = &old.patch.ir().controls[source].display.choices;
                if choices == old_choices {
                    control.take_over(old_control);
                } else if let Some(choice) = kept_choice(control, choices, old_control, old_choices) {
                    control.jump_to(choice as f32);
                }
            } else if !is_param && let Some(number) = control.settings.controller {
                let channel = control.settings.channel.unwrap_or(keyboard.last_channel(number));
                for (number, value) in keyboard.halves(channel, number) {
                    control.hear_controller(channel, number, value);
                }
            }
        }
    }

    fn take_notes(&mut self, voice: usize, old: &mut Self, old_voice: usize, moves: &[Move]) {
        let channels = &old.conductor.channels;
        let mut slots = self.conductor.storage.voice(voice);
        let old_slots = old.conductor.storage.voice(old_voice);
        slots.take_over(&old_slots);
        let settings = slots.voice.settings;
        let old_notes = &*old_slots.notes;
        let is_heard =
            |note: &&Note| note.sounding && settings.channel.is_none_or(|own| channels.reaches(own, note.channel));
        let has_room = |note: &Note| {
            settings.count >= old_notes.len()
                || old_notes.iter().filter(is_heard).filter(|other| other.claim() > note.claim()).count()
                    < settings.count
        };
        for (old_slot, note) in old_notes.iter().enumerate().filter(|(_, note)| is_heard(note) && has_room(note)) {
            // A note keeps its slot if it can, and with it its place in the sum.
            let is_free = |&slot: &usize| slots.notes.get(slot).is_some_and(|note| !note.sounding);
            let Some(slot) = [old_slot].into_iter().chain(0..settings.count).find(is_free) else { break };
            slots.notes[slot] = Note { changed: note.changed | !changes::START, ..*note };
            if !note.is_fresh() {
                self.machine.adopt_note((voice, slot), note, &old.machine, (old_voice, old_slot), moves);
            }
        }
    }
}

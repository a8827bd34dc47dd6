//! Lets a new engine go on from where an old one is.

use syntone_compiler::migrate::{Move, Plan};
use syntone_core::changes;
use syntone_core::conductor::Storage;
use syntone_core::note::Note;

use super::Engine;

impl Engine {
    /// Takes over the notes, controls and memory of an earlier version of the patch, which can play on unharmed.
    /// This engine must not have played yet. It does not allocate.
    #[doc(hidden)]
    pub fn take_over(&mut self, old: &mut Self, plan: &Plan) {
        (self.conductor.position, self.conductor.channels, self.parser) =
            (old.conductor.position, old.conductor.channels, old.parser);
        self.keyboard.clone_from(&old.keyboard);
        for (index, source) in plan.controls.iter().enumerate() {
            let is_param = self.program().controls[index].name.is_some();
            let control = &mut self.conductor.storage.controls[index];
            match (source, control.settings.controller) {
                (Some(source), _) => control.take_over(&old.conductor.storage.controls[*source]),
                (None, Some(number)) if !is_param => {
                    let channel = control.settings.channel.unwrap_or(self.keyboard.last_channel(number));
                    for (number, value) in self.keyboard.halves(channel, number) {
                        control.hear_controller(channel, number, value);
                    }
                }
                _ => {}
            }
        }
        self.machine.instance.carry_over(&old.machine.instance, &plan.shared, (0, 0));
        for (voice, source) in plan.voices.iter().enumerate() {
            match source {
                Some((old_voice, moves)) => self.take_notes(voice, old, *old_voice, moves),
                // A new voice joins in the chord that is held.
                None => self
                    .keyboard
                    .presses()
                    .for_each(|press| self.conductor.storage.voice(voice).hear(press, &self.conductor.channels)),
            }
        }
    }

    fn take_notes(&mut self, voice: usize, old: &mut Self, old_voice: usize, moves: &[Move]) {
        let (mut slots, old_slots) = (self.conductor.storage.voice(voice), old.conductor.storage.voice(old_voice));
        slots.take_over(&old_slots);
        let (settings, old_notes) = (slots.voice.settings, &*old_slots.notes);
        let is_heard = |note: &&Note| note.sounding && settings.channel.is_none_or(|channel| channel == note.channel);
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

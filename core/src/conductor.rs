//! Takes MIDI and control changes, and drives a [`Machine`] through one run of frames at a time.

use core::ops::Range;

use super::changes::{self, Changes};
use super::control::Control;
use super::controller;
use super::held::HeldKeys;
use super::inspection::{self, INSPECTION_PERIOD};
use super::machine::{Fault, Machine, Rows};
use super::midi::{Kind, Message};
use super::mixer::Outcome;
use super::rules::{CUE_ROWS, Cue, Rules};
use super::transport::{BEAT_ROWS, Transport};
use super::voice::Slots;
use super::zones::Channels;

/// The memory whose size depends on the patch: vectors on a desktop, arrays on a board.
///
/// An emitted patch leaves out the methods that it has no use for, and the code that depends on them falls away.
pub trait Storage {
    fn controls(&mut self) -> &mut [Control];
    fn voice_count(&self) -> usize;
    fn voice(&mut self, index: usize) -> Slots<'_>;

    fn rules(&self, _voice: usize) -> Rules {
        Rules::PLAIN
    }

    fn transport(&mut self) -> Option<&mut Transport> {
        None
    }

    fn held_keys(&mut self) -> Option<&mut HeldKeys> {
        None
    }
}

/// Owned by the audio thread.
pub struct Conductor<S> {
    pub storage: S,
    pub channels: Channels,
    /// The number of samples played so far.
    pub position: u64,
    /// Frames for which the last stage stays silent after a restart.
    rest: usize,
    /// Whether the last stage has restarted, and the earlier ones are yet to follow.
    restart_due: bool,
}

impl<S: Storage> Conductor<S> {
    pub const fn new(storage: S) -> Self {
        Self { storage, channels: Channels::NEW, position: 0, rest: 0, restart_due: false }
    }

    /// Forgets all that is not in its storage.
    pub fn reset(&mut self) {
        self.channels = Channels::NEW;
        self.position = 0;
        self.rest = 0;
        self.restart_due = false;
    }

    /// The message takes effect on the next sample to be computed.
    pub fn send(&mut self, message: Message) {
        self.channels.hear(message);
        if let Some(held) = self.storage.held_keys() {
            held.hear(message, &self.channels);
        }
        for control in self.storage.controls() {
            control.hear(message);
        }
        // All choking comes first, so that voices which share a key do not cut each other off.
        if let Kind::NoteOn { key, .. } = message.kind {
            for voice in 0..self.storage.voice_count() {
                self.choke_for(voice, message.channel, key);
            }
        }
        for voice in 0..self.storage.voice_count() {
            self.send_to(voice, message);
        }
    }

    pub fn send_to(&mut self, voice: usize, message: Message) {
        let rules = self.storage.rules(voice);
        let mut slots = self.storage.voice(voice);
        match (message.kind, rules.cues) {
            (Kind::Controller { number: controller::ALL_SOUND_OFF, .. }, Some(_)) => slots.silence(&|_| true),
            (_, Some(_)) => {}
            (Kind::NoteOn { key, .. }, None) if !rules.has_key(key) => {}
            (_, None) => slots.hear(message, &self.channels),
        }
    }

    /// Takes each byte of MIDI, to follow its clock.
    pub fn follow_clock(&mut self, byte: u8) {
        if let Some(transport) = self.storage.transport() {
            transport.hear(byte, self.position);
        }
    }

    /// Fades out the voice's choke group, if this key is going to start a note of it.
    fn choke_for(&mut self, voice: usize, channel: u8, key: u8) {
        let rules = self.storage.rules(voice);
        if rules.choke.is_none() || rules.cues.is_some() || !rules.has_key(key) {
            return;
        }
        let slots = self.storage.voice(voice);
        if slots.takes_keys_from(channel, &self.channels) && !slots.would_slur() {
            for other in 0..self.storage.voice_count() {
                if self.storage.rules(other).is_choked_by(&rules) {
                    self.storage.voice(other).silence(&|_| true);
                }
            }
        }
    }

    /// How many of `wanted` frames the next run can cover.
    pub fn run_length(&mut self, machine: &impl Machine, wanted: usize) -> usize {
        let until_inspection = (INSPECTION_PERIOD - self.position % INSPECTION_PERIOD) as usize;
        let has_blip = (0..self.storage.voice_count())
            .any(|voice| self.storage.voice(voice).notes.iter().any(|note| note.is_blip()));
        wanted.min(if has_blip { 1 } else { until_inspection.min(machine.longest_run()) })
    }

    /// Computes the number of frames that [`Self::run_length`] gave, which must not be 0.
    pub fn run<M: Machine>(&mut self, machine: &mut M, frames: usize) {
        self.feed_transport(machine, frames);
        self.feed_held_keys(machine);
        let mut changes = Changes::default();
        for (index, control) in self.storage.controls().iter_mut().enumerate() {
            if !control.is_settled() {
                control.advance(machine.control_buffer(index), frames, changes::control(index), &mut changes);
            }
        }
        for voice in 0..self.storage.voice_count() {
            machine.run_shared(voice, 0..frames, changes, self.position);
            self.run_voice(machine, voice, frames, changes);
        }
        for voice in 0..self.storage.voice_count() {
            if let Some(first) = self.storage.rules(voice).cues {
                self.storage.voice(voice).voice.was_open = machine.buffers(first..first + 1)[frames - 1] > 0.0;
            }
        }
        self.run_last_stage(machine, frames, changes);
        self.position = self.position.wrapping_add(frames as u64);
        if self.position.is_multiple_of(INSPECTION_PERIOD) {
            self.inspect(machine);
        }
    }

    fn feed(&mut self, control: Option<usize>, value: f32) {
        if let Some(control) = control {
            self.storage.controls()[control].glide_to(value);
        }
    }

    fn feed_transport<M: Machine>(&mut self, machine: &mut M, frames: usize) {
        let Some(transport) = self.storage.transport() else { return };
        let feeds = machine.feeds();
        match feeds.beats {
            Some(first) => transport.advance(machine.buffers(first..first + BEAT_ROWS), M::STRIDE, frames),
            None => transport.skip(frames),
        }
        let tempo = transport.tempo;
        let is_playing = transport.is_playing;
        self.feed(feeds.tempo, tempo);
        self.feed(feeds.playing, is_playing.into());
    }

    fn feed_held_keys(&mut self, machine: &mut impl Machine) {
        let Some(held) = self.storage.held_keys().filter(|held| held.is_stale) else { return };
        held.is_stale = false;
        let feeds = machine.feeds();
        if feeds.held_keys.is_some() {
            for (index, word) in held.words().enumerate() {
                machine.set_held_key(index, word);
            }
        }
        let count = held.count();
        self.feed(feeds.held_count, count as f32);
    }

    /// Where signals start or stop its notes, the run is cut into parts.
    fn run_voice<M: Machine>(&mut self, machine: &mut M, index: usize, frames: usize, mut changes: Changes) {
        let mut start = 0;
        loop {
            let end = self.follow_cues(machine, index, start..frames);
            self.run_notes(machine, index, start..end, changes);
            if end == frames {
                return;
            }
            changes.changed = changes.moving;
            start = end;
        }
    }

    /// Obeys the voice's own gate and those of its choke group, on the first frame. Gives the next on which one moves.
    fn follow_cues<M: Machine>(&mut self, machine: &mut M, index: usize, frames: Range<usize>) -> usize {
        let rules = self.storage.rules(index);
        let Range { start, mut end } = frames;
        if rules.cues.is_none() && rules.choke.is_none() {
            return end;
        }
        let mut own_cue = None;
        for other in 0..self.storage.voice_count() {
            let theirs = self.storage.rules(other);
            let Some(first) = theirs.cues.filter(|_| other == index || rules.is_choked_by(&theirs)) else { continue };
            let rows = &*machine.buffers(first..first + CUE_ROWS);
            let is_open = rows[start] > 0.0;
            let was_open = if start == 0 { self.storage.voice(other).voice.was_open } else { rows[start - 1] > 0.0 };
            end = (start..end).find(|&frame| (rows[frame] > 0.0) != is_open).unwrap_or(end);

            let cue = Cue::new(rows[M::STRIDE + start], rows[2 * M::STRIDE + start]);
            let cue = cue.filter(|cue| is_open && !was_open && theirs.has_key(cue.key));
            if cue.is_some() && rules.choke.is_some() {
                self.storage.voice(index).silence(&|_| true);
            }
            if other == index {
                own_cue = cue;
                if was_open && !is_open {
                    self.storage.voice(index).release_all();
                }
            }
        }
        if let Some(cue) = own_cue {
            self.storage.voice(index).start(cue);
        }
        end
    }

    fn run_notes<M: Machine>(&mut self, machine: &mut M, index: usize, frames: Range<usize>, changes: Changes) {
        let rows = Rows { stride: M::STRIDE, start: frames.start, frames: frames.end - frames.start };
        let Slots { voice, notes, samples } = self.storage.voice(index);
        machine.run_voice(index, notes, frames.clone(), changes);
        let outputs = machine.outputs_of_notes(index);
        if outputs.is_some_and(|outputs| voice.mixer.add_together::<M>(notes, outputs, rows, samples)) {
            return machine.show_probes(index, notes, rows);
        }
        voice.mixer.begin(machine.mix(index), rows, samples);
        for (slot, note) in notes.iter_mut().enumerate() {
            note.played = 0;
            if !note.sounding {
                continue;
            }
            let (output, mix) = machine.note_output(index, slot, frames.clone(), changes);
            let outcome = voice.mixer.add::<M>((slot, note), output, mix, rows, samples);
            if outcome == Outcome::NotFinite {
                machine.report(Fault::Note { voice: index, slot });
            }
            note.sounding = outcome == Outcome::Continues;
            note.changed = 0;
            if note.is_blip() {
                note.release();
            }
        }
        machine.show_probes(index, notes, rows);
    }

    /// A sample that is not finite is output as 0, and the stage starts afresh on the next one.
    fn run_last_stage<M: Machine>(&mut self, machine: &mut M, frames: usize, changes: Changes) {
        let stage = self.storage.voice_count();
        let mut start = 0;
        let mut step = frames;
        while start < frames {
            let end = (start + if self.rest > 0 { self.rest } else { step }).min(frames);
            if self.rest > 0 {
                self.rest -= end - start;
                for row in machine.outputs().chunks_exact_mut(M::STRIDE) {
                    row[start..end].fill(0.0);
                }
                start = end;
                continue;
            }
            machine.run_shared(stage, start..end, changes, self.position.wrapping_add(start as u64));
            let Some(bad) =
                (Rows { stride: M::STRIDE, start: 0, frames: end }).first_not_finite::<M>(machine.outputs())
            else {
                start = end;
                continue;
            };
            machine.report(Fault::Shared);
            self.rest = 1 + machine.restart_shared(stage);
            self.restart_due = true;
            // A patch that fails once may fail on every frame, and work past a failure is wasted.
            start = bad;
            step = 1;
        }
    }

    fn inspect(&mut self, machine: &mut impl Machine) {
        let rest_of_round = inspection::rest_of_round(self.position, machine.sample_rate());
        let voices = self.storage.voice_count();
        for voice in 0..voices {
            let notes = self.storage.voice(voice).notes;
            if machine.inspect_together(voice, notes, rest_of_round) {
                continue;
            }
            for (slot, note) in notes.iter_mut().enumerate() {
                if note.sounding {
                    let inspection = machine.inspect_note(voice, slot, rest_of_round);
                    note.tail = inspection.tail;
                    if inspection.is_spoilt {
                        machine.report(Fault::Note { voice, slot });
                        note.sounding = false;
                    }
                }
            }
        }
        if (0..=voices).any(|stage| machine.is_shared_spoilt(stage, rest_of_round)) {
            machine.report(Fault::Shared);
            self.rest = machine.restart_shared(voices);
            self.restart_due = true;
        }
        // The voices have already read what the earlier stages computed, so these can only restart between runs.
        if core::mem::take(&mut self.restart_due) {
            for stage in 0..voices {
                machine.restart_shared(stage);
            }
        }
    }
}

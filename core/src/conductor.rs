//! Takes MIDI and control changes, and drives a [`Machine`] through one run of frames at a time.

use super::changes::{self, Changes};
use super::channel::Channel;
use super::control::Control;
use super::machine::{Fault, Machine, Rows};
use super::midi::{Kind, Message};
use super::mixer::Outcome;
use super::voice::Slots;

/// State is searched for NaN at multiples of this many samples. Runs end there, so the block size has no effect.
pub const INSPECTION_PERIOD: u64 = 256;

/// The memory whose size depends on the patch: vectors on a desktop, arrays on a board.
pub trait Storage {
    fn controls(&mut self) -> &mut [Control];
    fn voice_count(&self) -> usize;
    fn voice(&mut self, index: usize) -> Slots<'_>;
}

/// Owned by the audio thread.
pub struct Conductor<S> {
    pub storage: S,
    pub channels: [Channel; 16],
    /// The number of samples played so far.
    pub position: u64,
    /// Frames for which the last stage stays silent after a restart.
    rest: usize,
    /// Whether the last stage has restarted, and the earlier ones are yet to follow.
    restart_due: bool,
}

impl<S: Storage> Conductor<S> {
    pub const fn new(storage: S) -> Self {
        Self { storage, channels: [Channel::NEW; 16], position: 0, rest: 0, restart_due: false }
    }

    /// The message takes effect on the next sample to be computed.
    pub fn send(&mut self, message: Message) {
        self.channels[usize::from(message.channel & 15)].hear(message.kind);
        if let Kind::Controller { number, value } = message.kind {
            for control in self.storage.controls() {
                control.hear_controller(message.channel, number, value);
            }
        }
        for voice in 0..self.storage.voice_count() {
            self.storage.voice(voice).hear(message, &self.channels);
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
        self.run_last_stage(machine, frames, changes);
        self.position = self.position.wrapping_add(frames as u64);
        if self.position.is_multiple_of(INSPECTION_PERIOD) {
            self.inspect(machine);
        }
    }

    fn run_voice<M: Machine>(&mut self, machine: &mut M, index: usize, frames: usize, changes: Changes) {
        let rows = Rows { stride: M::STRIDE, frames };
        let Slots { voice, notes, samples } = self.storage.voice(index);
        voice.mixer.begin(machine.mix(index), rows, samples);
        machine.run_voice(index, notes, frames, changes);
        for (slot, note) in notes.iter_mut().enumerate() {
            note.played = 0;
            if !note.sounding {
                continue;
            }
            let (output, mix) = machine.note_output(index, slot);
            let outcome = voice.mixer.add((slot, note), output, mix, rows, samples);
            if outcome == Outcome::NotFinite {
                machine.report(Fault::Note { voice: index, slot });
            }
            note.sounding = outcome == Outcome::Continues;
            note.changed = 0;
            if note.is_blip() {
                note.release();
            }
        }
        machine.show_probes(index, notes, frames);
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
            let Some(bad) = (Rows { stride: M::STRIDE, frames: end }).first_not_finite(machine.outputs()) else {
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
        let voices = self.storage.voice_count();
        for voice in 0..voices {
            for (slot, note) in self.storage.voice(voice).notes.iter_mut().enumerate() {
                if note.sounding {
                    let inspection = machine.inspect_note(voice, slot);
                    note.tail = inspection.tail;
                    if inspection.holds_nan {
                        machine.report(Fault::Note { voice, slot });
                        note.sounding = false;
                    }
                }
            }
        }
        if (0..=voices).any(|stage| machine.shared_holds_nan(stage)) {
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

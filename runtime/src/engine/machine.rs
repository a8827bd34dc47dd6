//! Runs the conductor's orders on an [`Instance`].

use std::ops::Range;

use syntone_compiler::backend::{Instance, LANES, STRIDE};
use syntone_compiler::ir::KernelId;
use syntone_compiler::migrate::Move;
use syntone_core::changes::Changes;
use syntone_core::inspection::Inspection;
use syntone_core::machine::{Fault, Feeds, Machine, Outputs, Rows};
use syntone_core::note::{Note, newest_notes};

use super::cells::Cells;
use super::expression::Overlay;
use super::notice::{Trouble, Troubles};
use super::samples;
use super::seating::Seating;

pub struct Desktop {
    pub instance: Instance,
    pub troubles: Troubles,
    stages: Vec<Cells>,
    voices: Vec<Seating>,
}

impl Desktop {
    pub fn new(instance: Instance) -> Self {
        let program = instance.program();
        let stages = program.stages.iter().map(|stage| Cells::new(stage, program.sample_rate)).collect();
        let voices = program.voices.iter().map(|voice| Seating::new(voice, program.sample_rate)).collect();
        Self { troubles: Troubles::new(program), instance, stages, voices }
    }

    pub fn reset(&mut self) {
        let buffers = self.instance.program().buffers.count;
        self.instance.buffers_mut(0..buffers).fill(0.0);
        for stage in 0..self.stages.len() {
            self.instance.restart(KernelId::stage(stage), 0);
        }
        for seating in &mut self.voices {
            seating.reset();
        }
    }

    pub fn overlay(&self, voice: usize, slot: usize) -> Overlay {
        self.voices[voice].overlays[slot]
    }

    pub fn overlay_mut(&mut self, voice: usize, slot: usize) -> &mut Overlay {
        &mut self.voices[voice].overlays[slot]
    }

    /// Gives a slot a lane in which its note goes on from `old_slot` of another machine.
    pub fn adopt_note(
        &mut self,
        (voice, slot): (usize, usize),
        note: &Note,
        old: &Self,
        (old_voice, old_slot): (usize, usize),
        moves: &[Move],
    ) {
        let kernel = KernelId::voice(voice);
        let seating = &mut self.voices[voice];
        let lane = seating.add(slot);
        seating.overlays[slot] = old.voices[old_voice].overlays[old_slot];
        self.instance.restart(kernel, lane);
        seating.cells.set_time(&mut self.instance, kernel, lane, note.age);
        self.instance.carry_over(&old.instance, moves, (old.lane(old_voice, old_slot), lane));
    }

    #[inline]
    fn lane(&self, voice: usize, slot: usize) -> usize {
        self.voices[voice].lane(slot)
    }

    #[inline]
    fn mix_buffers(&self, voice: usize) -> Range<usize> {
        let voice = &self.instance.program().voices[voice];
        voice.mix..voice.mix + voice.settings.width
    }

    #[inline]
    fn run_lanes(&mut self, kernel: KernelId, lanes: usize, frames: Range<usize>, changes: Changes) {
        let code = kernel.of(self.instance.program());
        let is_watched = !code.alarms.is_empty() || !code.solvers.is_empty();
        self.instance.run(kernel, lanes, frames, changes);
        if is_watched {
            self.check_lanes(kernel, lanes);
        }
    }

    fn check_lanes(&mut self, kernel: KernelId, lanes: usize) {
        let code = kernel.of(self.instance.program());
        for (alarm, watched) in code.alarms.iter().enumerate() {
            if (0..lanes).any(|lane| self.instance.cell(kernel, lane, watched.cell.index as usize) != 0) {
                self.troubles.add(Trouble::Alarm { kernel, alarm });
            }
        }
        if !code.solvers.is_empty() {
            for lane in 0..lanes {
                self.check_solvers(kernel, lane);
            }
        }
    }

    /// Notes the solvers that are in trouble in a lane, and says whether one has run away.
    fn check_solvers(&mut self, kernel: KernelId, lane: usize) -> bool {
        let instance = &self.instance;
        let mut has_run_away = false;
        // A model may have large states by right, but not along with a deafening output. And an output may reach
        // infinity before the state does.
        let output = instance.program().buffers.output(0);
        let limit = if instance.buffers(output..output + 1)[0].abs() > 100.0 { 1e3 } else { 1e30 };
        for (solver, watched) in kernel.of(instance.program()).solvers.iter().enumerate() {
            let is_tame = |cell: &syntone_compiler::ir::Cell| {
                f32::from_bits(instance.cell(kernel, lane, cell.index as usize)).abs() < limit
            };
            if !watched.states.iter().all(is_tame) {
                self.troubles.add(Trouble::Runaway { kernel, solver });
                has_run_away = true;
            }
        }
        has_run_away
    }
}

impl Machine for Desktop {
    const STRIDE: usize = STRIDE;

    fn seems_finite(samples: &[f32]) -> bool {
        samples::are_finite(samples)
    }

    fn add(mix: &mut [f32], samples: &[f32]) {
        samples::add(mix, samples);
    }

    #[inline]
    fn longest_run(&self) -> usize {
        if self.instance.program().in_lockstep { 1 } else { STRIDE }
    }

    fn sample_rate(&self) -> u32 {
        self.instance.program().sample_rate
    }

    fn feeds(&self) -> Feeds {
        self.instance.program().feeds
    }

    fn buffers(&mut self, buffers: Range<usize>) -> &mut [f32] {
        self.instance.buffers_mut(buffers)
    }

    fn set_held_key(&mut self, index: usize, word: i32) {
        self.instance.set_held_key(index, word);
    }

    fn control_buffer(&mut self, control: usize) -> &mut [f32] {
        let buffer = self.instance.program().buffers.control(control);
        self.instance.buffers_mut(buffer..buffer + 1)
    }

    #[inline]
    fn outputs(&mut self) -> &mut [f32] {
        let buffers = self.instance.program().buffers;
        self.instance.buffers_mut(buffers.output(0)..buffers.output(buffers.outputs))
    }

    #[inline]
    fn run_shared(&mut self, stage: usize, frames: Range<usize>, changes: Changes, position: u64) {
        let kernel = KernelId::stage(stage);
        self.stages[stage].set_time(&mut self.instance, kernel, 0, position);
        self.run_lanes(kernel, 1, frames, changes);
    }

    fn is_shared_spoilt(&mut self, stage: usize, rest_of_round: u32) -> bool {
        let cells = &self.stages[stage];
        let kernel = KernelId::stage(stage);
        cells.may_be_spoilt(&self.instance, kernel, 1, rest_of_round)
            && cells.are_spoilt(&self.instance, kernel, 0, rest_of_round)
    }

    fn restart_shared(&mut self, stage: usize) -> usize {
        self.instance.restart(KernelId::stage(stage), 0);
        self.instance.program().rest_after_restart()
    }

    fn run_voice(&mut self, voice: usize, notes: &[Note], frames: Range<usize>, changes: Changes) {
        self.voices[voice].seat(&mut self.instance, KernelId::voice(voice), notes);
        self.run_lanes(KernelId::voice(voice), self.voices[voice].slots().len(), frames, changes);
    }

    #[inline]
    fn mix(&mut self, voice: usize) -> &mut [f32] {
        self.instance.buffers_mut(self.mix_buffers(voice))
    }

    #[inline]
    fn note_output(&mut self, voice: usize, slot: usize, _: Range<usize>, _: Changes) -> (&[f32], &mut [f32]) {
        self.instance.rows(KernelId::voice(voice), self.lane(voice, slot), self.mix_buffers(voice))
    }

    #[inline]
    fn outputs_of_notes(&mut self, voice: usize) -> Option<Outputs<'_>> {
        let (rows, mix) = self.instance.rows(KernelId::voice(voice), 0, self.mix_buffers(voice));
        Some(Outputs { rows, starts: self.voices[voice].row_starts(), mix, sum: samples::sum })
    }

    fn show_probes(&mut self, voice: usize, notes: &[Note], part: Rows) {
        for index in 0..self.instance.program().probes.len() {
            let probe = &self.instance.program().probes[index];
            let Some((_, first_row)) = probe.rows.filter(|&(owner, _)| owner == voice) else { continue };
            let buffers = probe.buffer..probe.buffer + probe.probe.width;
            part.clear(self.instance.buffers_mut(buffers.clone()));
            for (slot, shown) in newest_notes(notes, part) {
                let (rows, buffers) =
                    self.instance.rows(KernelId::voice(voice), self.lane(voice, slot), buffers.clone());
                shown.copy(&rows[first_row * STRIDE..], buffers);
            }
        }
    }

    #[inline]
    fn inspect_note(&mut self, voice: usize, slot: usize, rest_of_round: u32) -> Inspection {
        let kernel = KernelId::voice(voice);
        let lane = self.lane(voice, slot);
        let cells = &self.voices[voice].cells;
        let tail = cells.tail.map_or(0.0, |cell| f32::from_bits(self.instance.cell(kernel, lane, cell)));
        Inspection { is_spoilt: cells.are_spoilt(&self.instance, kernel, lane, rest_of_round), tail: tail as u32 }
    }

    fn inspect_together(&mut self, voice: usize, notes: &mut [Note], rest_of_round: u32) -> bool {
        let kernel = KernelId::voice(voice);
        let cells = &self.voices[voice].cells;
        let slot_of_lane = self.voices[voice].slots();
        if cells.may_be_spoilt(&self.instance, kernel, slot_of_lane.len(), rest_of_round) {
            return false;
        }
        for (quad, slots) in slot_of_lane.chunks(LANES).enumerate() {
            let tails = cells.tail.map_or([0; LANES], |cell| *self.instance.quads(kernel, quad * LANES)(cell));
            for (&slot, tail) in slots.iter().zip(tails) {
                notes[slot].tail = f32::from_bits(tail) as u32;
            }
        }
        true
    }

    /// A solver that has run away is the better explanation, and has been noted as such.
    fn report(&mut self, fault: Fault) {
        let (is_explained, trouble) = match fault {
            Fault::Note { voice, slot } => {
                (self.check_solvers(KernelId::voice(voice), self.lane(voice, slot)), Trouble::NoteNotFinite { voice })
            }
            Fault::Shared => (
                (0..self.stages.len()).any(|stage| self.check_solvers(KernelId::stage(stage), 0)),
                Trouble::SharedNotFinite,
            ),
        };
        if !is_explained {
            self.troubles.add(trouble);
        }
    }
}

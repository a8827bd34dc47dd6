//! The memory of a kernel that the engine reads or writes.

use syntone_compiler::backend::{Instance, LANES};
use syntone_compiler::constant::Constant;
use syntone_compiler::graph::NoteInput;
use syntone_compiler::ir::{Kernel, KernelId, Role};
use syntone_core::changes;
use syntone_core::inspection::{LineSearch, Spoiler};
use syntone_core::note::{Note, Signals};

use super::expression::Overlay;
use super::samples;

pub struct Cells {
    /// Those that are searched for NaN and infinity.
    watched: Vec<(usize, Spoiler)>,
    /// The lines that are searched, from the longest.
    lines: Vec<(usize, LineSearch)>,
    note: Vec<(usize, NoteInput)>,
    /// Or timbre. A controller can change these for every note in every block.
    reads_pressure: bool,
    time: Option<(usize, usize)>,
    pub tail: Option<usize>,
}

impl Cells {
    pub fn new(kernel: &Kernel, sample_rate: u32) -> Self {
        let lines = kernel.lines.iter().enumerate();
        let mut lines: Vec<_> = lines.filter_map(|(index, line)| Some((index, line.search(sample_rate)?))).collect();
        lines.sort_by_key(|(_, search)| std::cmp::Reverse(search.span));
        let cells = || kernel.cells.iter().enumerate();
        Self {
            watched: cells().filter_map(|(index, cell)| Some((index, cell.spoilt_by()?))).collect(),
            lines,
            note: cells()
                .filter_map(|(index, cell)| if let Role::Note(input) = cell.role { Some((index, input)) } else { None })
                .collect(),
            reads_pressure: [NoteInput::Pressure, NoteInput::Timbre]
                .into_iter()
                .any(|input| kernel.cell(Role::Note(input)).is_some()),
            time: kernel.cell(Role::Seconds).zip(kernel.cell(Role::Samples)),
            tail: kernel.cell(Role::Tail),
        }
    }

    pub fn set_time(&self, instance: &mut Instance, kernel: KernelId, lane: usize, frames: u64) {
        if let Some((seconds, samples)) = self.time {
            let rate = u64::from(instance.program().sample_rate);
            instance.set_cell(kernel, lane, seconds, (frames / rate) as u32);
            instance.set_cell(kernel, lane, samples, (frames % rate) as u32);
        }
    }

    pub fn are_spoilt(&self, instance: &Instance, kernel: KernelId, lane: usize, rest_of_round: u32) -> bool {
        let cell = instance.cells(kernel, lane);
        self.watched.iter().any(|&(watched, spoiler)| spoiler.matches(cell(watched)))
            || self.has_spoilt_line(instance, kernel, lane, rest_of_round)
    }

    /// A quicker look at the first lanes. It takes in the lanes beside them, where an ended note may have left a NaN.
    #[inline]
    pub fn may_be_spoilt(&self, instance: &Instance, kernel: KernelId, lanes: usize, rest_of_round: u32) -> bool {
        let mut found = [0; LANES];
        for first in (0..lanes).step_by(LANES) {
            let quad = instance.quads(kernel, first);
            for &(watched, _) in &self.watched {
                for (found, &bits) in found.iter_mut().zip(quad(watched)) {
                    *found |= if Spoiler::NotFinite.matches(bits) { u32::MAX } else { 0 };
                }
            }
        }
        found != [0; LANES] || (0..lanes).any(|lane| self.has_spoilt_line(instance, kernel, lane, rest_of_round))
    }

    #[inline]
    fn has_spoilt_line(&self, instance: &Instance, kernel: KernelId, lane: usize, rest_of_round: u32) -> bool {
        self.lines.iter().take_while(|(_, search)| search.is_due(rest_of_round)).any(|&(line, search)| {
            let is_spoilt = |words: &[u32]| {
                !samples::are_finite(bytemuck::cast_slice(words))
                    && words.iter().any(|&bits| search.spoiler.matches(bits))
            };
            instance.newest(kernel, lane, line, search.count).into_iter().any(is_spoilt)
        })
    }

    /// Brings a note's inputs up to date.
    pub fn set_inputs(&self, instance: &mut Instance, kernel: KernelId, lane: usize, note: &Note, overlay: Overlay) {
        if note.changed == changes::PRESSURE && !self.reads_pressure {
            return;
        }
        let signals = overlay.signals(note);
        // A change that the voice does not read is no event to it.
        let mut is_heard = note.is_fresh();
        for &(cell, input) in &self.note {
            let bits = note_input(&signals, input).bits;
            if instance.cell(kernel, lane, cell) != bits {
                instance.set_cell(kernel, lane, cell, bits);
                is_heard = true;
            }
        }
        if is_heard {
            instance.mark_changed(kernel, lane, note.changed);
        }
    }
}

fn note_input(signals: &Signals, input: NoteInput) -> Constant {
    match input {
        NoteInput::Key => i32::from(signals.key).into(),
        NoteInput::Bend => signals.bend.into(),
        NoteInput::Velocity => signals.velocity.into(),
        NoteInput::ReleaseVelocity => signals.release_velocity.into(),
        NoteInput::Pressure => signals.pressure.into(),
        NoteInput::Timbre => signals.timbre.into(),
        NoteInput::Gate => signals.gate.into(),
        NoteInput::Seed => (signals.seed as i32).into(),
    }
}

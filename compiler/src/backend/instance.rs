//! The memory of one running patch, and the only way to run code on it.

use std::ops::Range;
use std::sync::Arc;

use syntone_core::changes::{self, Changes};

use super::Executable;
use super::layout::{Aligned, KernelLayout, LANES, STRIDE};
use super::run::Run;
use crate::ir::{KernelId, Program};

/// Nothing here allocates after [`Instance::new`].
pub struct Instance {
    pub(crate) executable: Arc<Executable>,
    buffers: Aligned<f32>,
    pub(crate) array: Aligned,
    kernels: Vec<KernelMemory>,
    scratch: Aligned,
}

struct KernelMemory {
    cells: Aligned,
    rows: Aligned<f32>,
    lanes: Vec<Lane>,
    /// How many lanes the code takes at once.
    lanes_in_run: usize,
    /// How many lanes the cells show as holding a note.
    alive: usize,
}

#[derive(Clone, Copy, Default)]
struct Lane {
    /// Frames run since its lines were empty, so that clearing a long line after a short note is cheap.
    frames: u64,
    /// The slow inputs that have changed since it last ran.
    changed: u32,
}

impl KernelMemory {
    fn new(layout: &KernelLayout, lanes_in_run: usize) -> Self {
        let mut cells = Aligned::new(layout.cells * layout.lanes.max(layout.width));
        for lane in 0..layout.lanes.max(layout.width) {
            cells[layout.cell_word(layout.part_cell(), lane)] =
                (layout.first_word + lane % layout.lanes * layout.words) as u32;
        }
        Self {
            cells,
            rows: Aligned::new(layout.lanes * layout.rows.unwrap_or(0) * STRIDE),
            lanes: vec![Lane::default(); layout.lanes],
            lanes_in_run,
            alive: 0,
        }
    }

    #[cold]
    fn set_alive(&mut self, layout: &KernelLayout, notes: usize) {
        for lane in notes.min(self.alive)..notes.max(self.alive) {
            self.cells[layout.cell_word(layout.alive_cell(), lane)] = if lane < notes { u32::MAX } else { 0 };
        }
        self.alive = notes;
    }
}

impl Instance {
    pub fn new(executable: Arc<Executable>) -> Self {
        let Executable { program, layout, code } = &*executable;
        let memory = |(kernel, layout): (usize, &KernelLayout)| KernelMemory::new(layout, code.lanes(KernelId(kernel)));
        let mut instance = Self {
            buffers: Aligned::new(program.buffers.count * STRIDE),
            array: Aligned::new(layout.words),
            kernels: layout.kernels.iter().enumerate().map(memory).collect(),
            scratch: Aligned::new(code.scratch_words()),
            executable: executable.clone(),
        };
        for stage in 0..program.stages.len() {
            instance.restart(KernelId::stage(stage), 0);
        }
        instance
    }

    pub fn executable(&self) -> &Arc<Executable> {
        &self.executable
    }

    #[inline]
    pub fn program(&self) -> &Program {
        &self.executable.program
    }

    /// Has the system hand over every page now, so that the audio thread never waits for one.
    pub fn touch_pages(&mut self) {
        for word in self.array.iter_mut().chain(&mut *self.scratch).step_by(1024) {
            *word = std::hint::black_box(*word);
        }
    }

    #[inline]
    pub fn buffers(&self, buffers: Range<usize>) -> &[f32] {
        &self.buffers[buffers.start * STRIDE..buffers.end * STRIDE]
    }

    #[inline]
    pub fn buffers_mut(&mut self, buffers: Range<usize>) -> &mut [f32] {
        &mut self.buffers[buffers.start * STRIDE..buffers.end * STRIDE]
    }

    /// What the notes from a lane on have just computed, and some buffers to put it in.
    #[inline]
    pub fn rows(&mut self, kernel: KernelId, lane: usize, buffers: Range<usize>) -> (&[f32], &mut [f32]) {
        let length = self.executable.layout.kernels[kernel.0].rows.unwrap_or(0) * STRIDE;
        (&self.kernels[kernel.0].rows[lane * length..], &mut self.buffers[buffers.start * STRIDE..buffers.end * STRIDE])
    }

    #[inline]
    pub fn cell(&self, kernel: KernelId, lane: usize, cell: usize) -> u32 {
        self.cells(kernel, lane)(cell)
    }

    /// Reads many cells of one lane.
    #[inline]
    pub fn cells(&self, kernel: KernelId, lane: usize) -> impl Fn(usize) -> u32 {
        let layout = &self.executable.layout.kernels[kernel.0];
        let words = &self.kernels[kernel.0].cells[layout.cell_word(0, lane)..];
        let width = layout.width;
        move |cell| words[cell * width]
    }

    /// Reads many cells of the four lanes from a multiple of four.
    #[inline]
    pub fn quads<'a>(&'a self, kernel: KernelId, first_lane: usize) -> impl Fn(usize) -> &'a [u32; LANES] {
        let layout = &self.executable.layout.kernels[kernel.0];
        let quads = self.kernels[kernel.0].cells[layout.cell_word(0, first_lane)..].as_chunks().0;
        let stride = layout.width / LANES;
        move |cell| &quads[cell * stride]
    }

    pub fn set_cell(&mut self, kernel: KernelId, lane: usize, cell: usize, bits: u32) {
        let layout = &self.executable.layout.kernels[kernel.0];
        // The cells from here on say where memory lies, so they are not for callers to write.
        assert!(cell < layout.part_cell());
        self.kernels[kernel.0].cells[layout.cell_word(cell, lane)] = bits;
    }

    /// Writes a word of the tape of the held keys, if the patch has one.
    pub fn set_held_key(&mut self, index: usize, word: i32) {
        let Executable { program, layout, .. } = &*self.executable;
        if let Some(tape) = program.feeds.held_keys.filter(|&tape| index < program.tapes[tape].length as usize) {
            self.array[layout.tapes[tape] + index] = word as u32;
        }
    }

    /// The bits of the values that were last pushed to a line, in two parts since a ring wraps.
    #[inline]
    pub fn newest(&self, kernel: KernelId, lane: usize, line: usize, count: usize) -> [&[u32]; 2] {
        let line = &self.executable.layout.kernels[kernel.0].lines[line];
        let ring = &self.array[self.part(kernel, lane) + line.offset..][..line.capacity];
        let position = (self.cell(kernel, lane, line.position_cell) as usize).min(line.capacity - 1);
        let wrapped = count.min(line.length).saturating_sub(position);
        [&ring[line.capacity - wrapped..], &ring[position.saturating_sub(count)..position]]
    }

    /// Says that some slow inputs of one lane have changed.
    pub fn mark_changed(&mut self, kernel: KernelId, lane: usize, inputs: u32) {
        self.kernels[kernel.0].lanes[lane].changed |= inputs;
    }

    /// Gives a lane the state that its kernel starts with.
    pub fn restart(&mut self, kernel: KernelId, lane: usize) {
        let executable = self.executable.clone();
        let program = &executable.program;
        let layout = &executable.layout.kernels[kernel.0];
        let code = kernel.of(program);
        for cell in 0..layout.part_cell() {
            self.set_cell(kernel, lane, cell, code.cells.get(cell).map_or(0, |cell| cell.initial.bits));
        }
        let first_word = self.part(kernel, lane);
        let frames = self.age(kernel, lane);
        self.kernels[kernel.0].lanes[lane] = Lane { frames: 0, changed: changes::ALL };
        for (line, place) in code.lines.iter().zip(&layout.lines) {
            place.clear(&mut self.array[first_word..], frames.saturating_mul(line.speed as usize));
        }
        for (index, tape) in program.own_tapes() {
            let offset = executable.layout.tapes[index];
            if tape.voice.map_or(KernelId::stage(program.voices.len()), KernelId::voice) == kernel {
                let words = &mut self.array[tape.voice.map_or(0, |_| first_word) + offset..][..tape.length as usize];
                match tape.initial {
                    Some(table) => words.copy_from_slice(&program.tables[table].words),
                    None => words.fill(0),
                }
            }
        }
    }

    /// The frames that a lane has run since it was restarted.
    pub fn age(&self, kernel: KernelId, lane: usize) -> usize {
        self.kernels[kernel.0].lanes[lane].frames.try_into().unwrap_or(usize::MAX)
    }

    pub(crate) fn set_age(&mut self, kernel: KernelId, lane: usize, frames: usize) {
        self.kernels[kernel.0].lanes[lane].frames = frames as u64;
    }

    /// Where a lane's part of the array begins.
    pub(crate) fn part(&self, kernel: KernelId, lane: usize) -> usize {
        self.cell(kernel, lane, self.executable.layout.kernels[kernel.0].part_cell()) as usize
    }

    /// Makes two notes of a voice change lanes.
    pub fn swap(&mut self, kernel: KernelId, first: usize, second: usize) {
        let memory = &mut self.kernels[kernel.0];
        let layout = &self.executable.layout.kernels[kernel.0];
        memory.lanes.swap(first, second);
        for cell in 0..layout.alive_cell() {
            memory.cells.swap(layout.cell_word(cell, first), layout.cell_word(cell, second));
        }
    }

    /// Computes some frames of the first `notes` lanes. The caller has subnormals flushed.
    #[inline]
    pub fn run(&mut self, kernel: KernelId, notes: usize, frames: Range<usize>, changes: Changes) {
        let executable = &*self.executable;
        if kernel.of(&executable.program).body.is_empty() || frames.is_empty() {
            return;
        }
        let layout = &executable.layout.kernels[kernel.0];
        let memory = &mut self.kernels[kernel.0];
        if memory.alive != notes {
            memory.set_alive(layout, notes);
        }
        let mut first = 0;
        while first < notes {
            let end = first + memory.lanes_in_run;
            let mut changes = changes;
            for lane in &mut memory.lanes[first..end.min(layout.lanes)] {
                lane.frames += frames.len() as u64;
                changes.changed |= std::mem::take(&mut lane.changed);
            }
            executable.code.run(Run {
                executable,
                kernel,
                layout,
                notes: notes.min(end) - first,
                buffers: &mut self.buffers,
                array: &mut self.array,
                cells: &mut memory.cells[layout.cell_word(0, first)..],
                rows: &mut memory.rows[first * layout.rows.unwrap_or(0) * STRIDE..],
                scratch: &mut self.scratch,
                frames: frames.clone(),
                changes,
            });
            first = end;
        }
    }
}

//! What one call of a kernel works on: some frames of some lanes of one group.

use std::ops::Range;

use syntone_core::changes::Changes;

use super::Executable;
use super::layout::{KernelLayout, LineLayout, STRIDE};
use crate::ir::{KernelId, Operand};

/// Only an [`Instance`](super::Instance) can make one.
pub struct Run<'a> {
    pub(super) executable: &'a Executable,
    pub kernel: KernelId,
    pub layout: &'a KernelLayout,
    pub buffers: &'a mut [f32],
    pub array: &'a mut [u32],
    /// From the first of the lanes on.
    pub cells: &'a mut [u32],
    pub rows: &'a mut [f32],
    pub scratch: &'a mut [u32],
    /// The lanes that hold a note, which are the first.
    pub notes: usize,
    pub frames: Range<usize>,
    pub changes: Changes,
}

impl Run<'_> {
    /// The same memory, for other frames.
    #[inline]
    pub fn part(&mut self, frames: Range<usize>) -> Run<'_> {
        Run {
            executable: self.executable,
            kernel: self.kernel,
            layout: self.layout,
            buffers: self.buffers,
            array: self.array,
            cells: self.cells,
            rows: self.rows,
            scratch: self.scratch,
            notes: self.notes,
            frames,
            changes: self.changes,
        }
    }

    /// The same frames, for some of the notes.
    #[inline]
    pub fn lanes(&mut self, lanes: Range<usize>) -> Run<'_> {
        let whole = self.part(self.frames.clone());
        let rows = &mut whole.rows[lanes.start * whole.layout.rows.unwrap_or(0) * STRIDE..];
        Run { cells: &mut whole.cells[lanes.start..], rows, notes: lanes.len(), ..whole }
    }

    #[inline]
    pub fn cell(&self, cell: usize, lane: usize) -> u32 {
        self.cells[cell * self.layout.width + lane]
    }

    #[inline]
    pub fn set_cell(&mut self, cell: usize, lane: usize, bits: u32) {
        self.cells[cell * self.layout.width + lane] = bits;
    }

    /// The value of a cell or of a constant.
    #[inline]
    pub fn steady(&self, operand: Operand, lane: usize) -> u32 {
        match operand {
            Operand::Cell(cell) => self.cell(cell.index as usize, lane),
            _ => operand.constant().map_or(0, |constant| constant.bits),
        }
    }

    /// Where a note's part of the array begins.
    #[inline]
    pub fn part_start(&self, lane: usize) -> usize {
        self.cell(self.layout.part_cell(), lane) as usize
    }

    #[inline]
    pub fn position(&self, line: &LineLayout, lane: usize) -> usize {
        (self.cell(line.position_cell, lane) as usize).min(line.capacity - 1)
    }

    /// A steady age, clamped to its line.
    #[inline]
    pub fn age(&self, line: &LineLayout, age: Operand, lane: usize) -> usize {
        (self.steady(age, lane) as usize).min(line.length - 1)
    }
}

//! Where everything lies in memory.
//!
//! Cells are laid out by lane, so that a group of notes loads as one vector. Lines and tapes lie note by note in one array
//! of words, so that a note can change lanes without moving them.

use std::ops::{Deref, DerefMut};

use crate::ir::{Kernel, KernelId, Line, Program};

/// The notes in the narrowest vector, and in the widest.
pub const LANES: usize = 4;
const MOST_LANES: usize = 16;
/// The length of a buffer, and so the most frames in one run.
pub const STRIDE: usize = 128;

/// A short line with this many fixed taps is stored twice in a row, so that no tap has to wrap.
const MIRROR_TAPS: usize = 4;
const LONGEST_MIRROR: u32 = 4096;

/// Words that begin on a cache line, so that no vector straddles two.
pub struct Aligned {
    words: Vec<u32>,
    first: usize,
}

impl Aligned {
    pub fn new(length: usize) -> Self {
        let words = vec![0; length + MOST_LANES];
        Self { first: words.as_ptr().addr().wrapping_neg() / 4 % MOST_LANES, words }
    }
}

impl Deref for Aligned {
    type Target = [u32];

    #[inline]
    fn deref(&self) -> &[u32] {
        &self.words[self.first..]
    }
}

impl DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [u32] {
        &mut self.words[self.first..]
    }
}

pub struct Layout {
    /// In the order of [`Program::kernels`].
    pub kernels: Vec<KernelLayout>,
    /// Each tape's offset in words: in the array if it is shared, and in its note's part if not.
    pub tapes: Vec<usize>,
    pub words: usize,
}

#[derive(Clone)]
pub struct KernelLayout {
    /// 1 for shared code or a single note, of which only the first lane counts. Otherwise a multiple of the width.
    pub lanes: usize,
    /// The lanes in one group: 4, 8 or 16.
    pub width: usize,
    /// The cells of one group: the kernel's own, then a position for each line, then `part` and `alive`.
    pub cells: usize,
    pub lines: Vec<LineLayout>,
    /// Where the first note's part of the array begins, and its length, in words.
    pub first_word: usize,
    pub words: usize,
    /// The rows that each note writes. Shared code writes to the buffers instead.
    pub rows: Option<usize>,
}

/// The position is the index of the newest value, and counts down. So an age is an offset from it.
#[derive(Clone, Copy)]
pub struct LineLayout {
    /// In words, from the start of the note's part.
    pub offset: usize,
    pub length: usize,
    pub position_cell: usize,
    pub is_narrow: bool,
    pub is_mirrored: bool,
}

impl LineLayout {
    fn new(line: &Line, offset: usize, position_cell: usize) -> Self {
        let is_mirrored = line.fixed_taps >= MIRROR_TAPS && line.length <= LONGEST_MIRROR && !line.is_narrow;
        Self { offset, length: line.length as usize, position_cell, is_narrow: line.is_narrow, is_mirrored }
    }

    pub fn words(&self) -> usize {
        if self.is_narrow { self.length.div_ceil(2) } else { self.length << usize::from(self.is_mirrored) }
    }

    /// An index that is less than twice the length, within the ring.
    pub fn wrap(&self, index: usize) -> usize {
        index.min(index.wrapping_sub(self.length))
    }

    /// `part` is the note's part of the array.
    pub fn load(&self, part: &[u32], index: usize) -> u32 {
        if self.is_narrow {
            i32::from((part[self.offset + index / 2] >> (index % 2 * 16)) as i16) as u32
        } else {
            part[self.offset + index]
        }
    }

    pub fn store(&self, part: &mut [u32], index: usize, value: u32) {
        if self.is_narrow {
            let word = &mut part[self.offset + index / 2];
            let shift = index % 2 * 16;
            *word = *word & !(0xffff << shift) | (value & 0xffff) << shift;
            return;
        }
        part[self.offset + index] = value;
        if self.is_mirrored {
            part[self.offset + self.length + index] = value;
        }
    }

    /// Zeroes the values that so many pushes into an empty line have written.
    pub fn clear(&self, part: &mut [u32], pushes: usize) {
        let first = self.length.saturating_sub(pushes);
        let words = &mut part[self.offset..][..self.words()];
        words[first >> usize::from(self.is_narrow)..].fill(0);
    }
}

impl KernelLayout {
    fn new(kernel: &Kernel, notes: usize, rows: Option<usize>) -> Self {
        let mut lines = Vec::new();
        let mut words = 0;
        for line in &kernel.lines {
            let line = LineLayout::new(line, words, kernel.cells.len() + lines.len());
            words += line.words();
            lines.push(line);
        }
        let width = if notes == 1 { 2 * LANES } else { notes.next_power_of_two().clamp(LANES, MOST_LANES) };
        let lanes = if notes == 1 { 1 } else { notes.next_multiple_of(width) };
        Self { lanes, width, cells: kernel.cells.len() + lines.len() + 2, lines, first_word: 0, words, rows }
    }

    /// Where one lane of a cell lies among the kernel's cells.
    #[inline]
    pub fn cell_word(&self, cell: usize, lane: usize) -> usize {
        let in_group = lane & (self.width - 1);
        (lane - in_group) * self.cells + cell * self.width + in_group
    }

    pub fn is_uniform(&self) -> bool {
        self.lanes == 1
    }

    /// The cell that holds where each note's part of the array begins.
    pub fn part_cell(&self) -> usize {
        self.cells - 2
    }

    /// The cell that says which lanes hold a note.
    pub fn alive_cell(&self) -> usize {
        self.cells - 1
    }
}

impl Layout {
    pub fn new(program: &Program) -> Self {
        let kernels = program.kernels().map(|(kernel, voice)| {
            KernelLayout::new(kernel, voice.map_or(1, |voice| voice.settings.count), voice.map(|voice| voice.rows))
        });
        let mut kernels: Vec<KernelLayout> = kernels.collect();
        let mut words: usize = 0;
        let place = |tape: &crate::ir::Tape| {
            let end = tape.voice.map_or(&mut words, |voice| &mut kernels[KernelId::voice(voice).0].words);
            std::mem::replace(end, *end + tape.length as usize)
        };
        let tapes = program.tapes.iter().map(place).collect();
        for kernel in &mut kernels {
            kernel.first_word = words;
            words += kernel.words * kernel.lanes;
        }
        Self { kernels, tapes, words }
    }
}

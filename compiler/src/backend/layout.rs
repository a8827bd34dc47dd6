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

/// How far vector code may read and write beyond the frames of a run.
pub const OVERRUN: usize = 64;
/// A line that gets more pushes than this in a frame has margins for only this many.
const MOST_PUSHES: usize = 8;
/// Of all notes together. With more lines, the margins would outweigh them. With more words, an offset in bytes
/// might not fit in 32 bits. Such a patch gets no margins, and so runs more slowly.
const MOST_LINES_WITH_MARGINS: usize = 1 << 14;
const MOST_WORDS_WITH_MARGINS: usize = 1 << 28;
/// The longest line whose margin may hold all of it.
const LONGEST_DOUBLED: usize = 1 << 14;
const MOST_SPARE_CELLS: usize = 1 << 12;

/// Words that begin on a cache line, so that no vector straddles two.
pub struct Aligned<T = u32> {
    words: Vec<T>,
    first: usize,
}

impl<T: Clone + Default> Aligned<T> {
    pub fn new(length: usize) -> Self {
        let words = vec![T::default(); length + MOST_LANES];
        Self { first: words.as_ptr().addr().wrapping_neg() / 4 % MOST_LANES, words }
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.words[self.first..]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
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
    /// The cells of one group: the kernel's own, the spare ones, a position for each line, and then `part` and `alive`.
    pub cells: usize,
    /// In these, a back end may keep values of shared code from one run to the next. They start as 0.
    pub spare_cells: usize,
    pub lines: Vec<LineLayout>,
    /// Where the first note's part of the array begins, and its length, in words.
    pub first_word: usize,
    pub words: usize,
    /// The rows that each note writes. Shared code writes to the buffers instead.
    pub rows: Option<usize>,
}

/// A ring, whose position is the index of the next push. It has a margin at each end, so that all that a run reads
/// or writes can be made to lie in one stretch. Between runs the margins mean nothing.
#[derive(Clone, Copy)]
pub struct LineLayout {
    /// Of the ring, in words from the start of the note's part.
    pub offset: usize,
    /// The values that taps can reach.
    pub length: usize,
    /// The ring has room for a run's pushes besides.
    pub capacity: usize,
    /// How many pushes in each frame the margins allow for. It is 0 for a line that has none.
    pub most_pushes: usize,
    /// How many values the margin before the ring can hold.
    pub margin: usize,
    pub position_cell: usize,
    /// With both margins.
    pub words: usize,
}

impl LineLayout {
    fn new(line: &Line, start: usize, position_cell: usize, has_margins: bool) -> Self {
        let length = line.length as usize;
        if !has_margins {
            return Self {
                offset: start,
                length,
                capacity: length,
                most_pushes: 0,
                margin: 0,
                position_cell,
                words: length,
            };
        }
        let most_pushes = MOST_PUSHES.min(line.speed as usize);
        let pushes = STRIDE * most_pushes;
        // The taps of a long filter would each need a pointer, unless the margin can hold the whole line.
        let is_dense = line.fixed_taps * STRIDE / 4 >= length && length <= LONGEST_DOUBLED;
        let margin = if is_dense { pushes.max(length.next_multiple_of(MOST_LANES)) } else { pushes };
        let offset = start + OVERRUN + margin;
        let capacity = length.next_multiple_of(MOST_LANES) + pushes + OVERRUN;
        let words = OVERRUN + margin + capacity + pushes + OVERRUN;
        Self { offset, length, capacity, most_pushes, margin, position_cell, words }
    }

    /// An index that is less than twice the capacity, within the ring.
    #[inline]
    pub fn wrap(&self, index: usize) -> usize {
        index.min(index.wrapping_sub(self.capacity))
    }

    /// Where in the ring the value of some age lies.
    pub fn index(&self, position: usize, age: usize) -> usize {
        self.wrap(position + self.capacity - 1 - age)
    }

    /// Zeroes what so many pushes into an empty line may have written. `part` is the note's part of the array.
    pub fn clear(&self, part: &mut [u32], pushes: usize) {
        part[self.offset..][..pushes.saturating_add(OVERRUN).min(self.capacity)].fill(0);
    }
}

impl KernelLayout {
    fn new(kernel: &Kernel, notes: usize, rows: Option<usize>, has_margins: bool) -> Self {
        let width = notes.next_power_of_two().clamp(LANES, MOST_LANES);
        let lanes = if notes == 1 { 1 } else { notes.next_multiple_of(width) };
        let spare_cells = if rows.is_some() { 0 } else { kernel.registers.min(MOST_SPARE_CELLS) };
        let first_position = kernel.cells.len() + spare_cells;
        let mut lines = Vec::new();
        let mut words = 0;
        for line in &kernel.lines {
            let line = LineLayout::new(line, words, first_position + lines.len(), has_margins);
            words += line.words;
            lines.push(line);
        }
        Self { lanes, width, cells: first_position + lines.len() + 2, spare_cells, lines, first_word: 0, words, rows }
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
        let bare = Self::with(program, false);
        let lines: usize = bare.kernels.iter().map(|kernel| kernel.lines.len() * kernel.lanes).sum();
        let has_room = lines <= MOST_LINES_WITH_MARGINS && bare.words <= MOST_WORDS_WITH_MARGINS;
        if has_room { Self::with(program, true) } else { bare }
    }

    fn with(program: &Program, has_margins: bool) -> Self {
        let kernels = program.kernels().map(|(kernel, voice)| {
            let notes = voice.map_or(1, |voice| voice.settings.count);
            KernelLayout::new(kernel, notes, voice.map(|voice| voice.rows), has_margins)
        });
        let mut kernels: Vec<KernelLayout> = kernels.collect();
        let mut words: usize = 0;
        let place = |tape: &crate::ir::Tape| {
            let end = tape.voice.map_or(&mut words, |voice| &mut kernels[KernelId::voice(voice).0].words);
            std::mem::replace(end, *end + tape.length as usize)
        };
        let tapes = program.tapes.iter().map(place).collect();
        for kernel in &mut kernels {
            if !kernel.lines.is_empty() {
                // An odd number of cache lines, so that the notes do not all compete for one set of the cache.
                kernel.words = kernel.words.next_multiple_of(MOST_LANES) | MOST_LANES;
                words = words.next_multiple_of(MOST_LANES);
            }
            kernel.first_word = words;
            words += kernel.words * kernel.lanes;
        }
        Self { kernels, tapes, words }
    }
}

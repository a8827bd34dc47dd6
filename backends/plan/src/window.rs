//! Lets code treat a line as a plain array for the length of a run, with no index to wrap.
//!
//! The pushes run on past the end of the ring, into its margin, and are moved to the start afterwards. Before a tap reads
//! across the start, the end of the ring is copied into the margin there. So a long line is seldom copied at all.

use std::collections::BTreeMap;
use std::hint::select_unpredictable;

use syntone_compiler::backend::Run;
use syntone_compiler::backend::layout::{KernelLayout, LineLayout};
use syntone_compiler::ir::Operand;

use crate::code::{Address, Base, QUAD, WORD};
use crate::lower::Builder;

/// A place in a line for each lane, kept in scratch memory as offsets in the array.
#[derive(Clone, Copy)]
pub struct Pointers {
    first_word: usize,
}

impl Pointers {
    fn new(builder: &mut Builder) -> Self {
        Self { first_word: builder.scratch(WORD * builder.code.notes).offset as usize / WORD }
    }

    pub fn address(self, lane: usize) -> Address {
        Base::Array.at(0).through((WORD * (self.first_word + lane)) as u32)
    }

    /// The index in the array.
    pub fn get(self, run: &Run, lane: usize) -> usize {
        run.scratch[self.first_word + lane] as usize / WORD
    }
}

/// A line that gets the same number of pushes in every frame.
pub struct Window {
    pub line: LineLayout,
    pub pushes: usize,
    /// The run's first push.
    pub present: Pointers,
    /// How many values before it can be read. The margin must hold them.
    pub past: usize,
    /// Whether taps read four values at once from anywhere, and so perhaps across the start of the ring.
    pub is_gathered: bool,
    /// The taps that have places of their own, by their ages, which are steady.
    pub far: BTreeMap<Operand, Pointers>,
}

impl Window {
    pub fn has_room(line: &LineLayout, pushes: usize) -> bool {
        (1..=line.most_pushes).contains(&pushes)
    }

    pub fn new(line: LineLayout, pushes: usize, builder: &mut Builder) -> Self {
        Self { line, pushes, present: Pointers::new(builder), past: 0, is_gathered: false, far: BTreeMap::new() }
    }

    /// The pointers of the taps of some age, which are added if they are new.
    pub fn far_tap(&mut self, age: Operand, builder: &mut Builder) -> Pointers {
        *self.far.entry(age).or_insert_with(|| Pointers::new(builder))
    }
}

/// What is needed of a line to find a place in it. Sizes are in words, and an array with margins has under 2^30.
#[derive(Clone, Copy)]
struct Ring {
    /// Among a note's cells.
    position: usize,
    offset: i32,
    capacity: i32,
    pushes: i32,
}

struct Present {
    ring: Ring,
    /// How many values before the position are read.
    past: i32,
    /// How many values before the start of the ring are read, wherever the position is.
    overlap: i32,
    pointers: Pointers,
}

/// `D` says how far before the position it reads.
struct Far<D> {
    ring: Ring,
    distance: D,
    pointers: Pointers,
}

/// A cell's value, which is clamped to the line.
struct Age {
    word: usize,
    oldest: u32,
}

/// All the windows of a function, laid out so that they are quick to open and close.
#[derive(Default)]
pub struct Windows {
    present: Vec<Present>,
    fixed: Vec<Far<i32>>,
    steady: Vec<Far<Age>>,
}

/// The memory of one note, or of one lane that has none.
struct Lane<'a> {
    cells: &'a [u32],
    pointers: &'a mut [u32],
    array: &'a mut [u32],
    /// Where its part of the array begins.
    part: i32,
    frames: i32,
}

impl Windows {
    pub fn add(&mut self, window: &Window, layout: &KernelLayout) {
        let line = window.line;
        let ring = Ring {
            position: layout.cell_word(line.position_cell, 0),
            offset: line.offset as i32,
            capacity: line.capacity as i32,
            pushes: window.pushes as i32,
        };
        let overlap = if window.is_gathered { QUAD as i32 } else { 0 };
        self.present.push(Present { ring, past: window.past as i32, overlap, pointers: window.present });
        let oldest = line.length as u32 - 1;
        for (&age, &pointers) in &window.far {
            if let Operand::Cell(cell) = age {
                let distance = Age { word: layout.cell_word(cell.index as usize, 0), oldest };
                self.steady.push(Far { ring, distance, pointers });
            } else {
                let distance = age.constant().map_or(0, |age| age.bits).min(oldest) as i32 + 1;
                self.fixed.push(Far { ring, distance, pointers });
            }
        }
    }

    pub fn count(&self) -> usize {
        self.present.len() + self.fixed.len() + self.steady.len()
    }

    /// Sets the pointers of so many lanes.
    #[inline]
    pub fn open(&self, run: &mut Run, lanes: usize) {
        for lane in 0..if self.present.is_empty() { 0 } else { lanes } {
            let part = run.part_start(lane) as i32;
            let frames = run.frames.len() as i32;
            let mut memory =
                Lane { cells: &run.cells[lane..], pointers: &mut run.scratch[lane..], array: run.array, part, frames };
            if lane < run.notes { self.open_note(&mut memory) } else { self.open_idle(&mut memory) }
        }
    }

    #[inline(always)]
    fn open_note(&self, lane: &mut Lane) {
        for place in &self.present {
            let position = place.ring.position(lane.cells);
            lane.reach_back(place.ring, (place.past - position).max(place.overlap));
            lane.point(place.pointers, place.ring, position);
        }
        for tap in &self.fixed {
            lane.open_far(tap.pointers, tap.ring, tap.distance);
        }
        for tap in &self.steady {
            lane.open_far(tap.pointers, tap.ring, tap.distance.read(lane.cells));
        }
    }

    /// A lane with no note needs only somewhere harmless to work.
    fn open_idle(&self, lane: &mut Lane) {
        let present = self.present.iter().map(|place| (place.pointers, place.ring));
        let fixed = self.fixed.iter().map(|tap| (tap.pointers, tap.ring));
        let steady = self.steady.iter().map(|tap| (tap.pointers, tap.ring));
        for (pointers, ring) in present.chain(fixed).chain(steady) {
            lane.point(pointers, ring, 0);
        }
    }

    /// The most frames in which no far tap reads what another of them pushes.
    pub fn independent_frames(&self, run: &Run) -> usize {
        let fixed = self.fixed.iter().map(|tap| tap.distance / tap.ring.pushes);
        let steady = self.steady.iter().filter_map(|tap| {
            let distance = (0..run.notes).map(|lane| tap.distance.read(&run.cells[lane..])).min()?;
            Some(distance / tap.ring.pushes)
        });
        fixed.chain(steady).min().map_or(usize::MAX, |frames| frames as usize)
    }

    #[inline]
    pub fn close(&self, run: &mut Run) {
        let frames = run.frames.len() as i32;
        for lane in 0..if self.present.is_empty() { 0 } else { run.notes } {
            let part = run.part_start(lane) as i32;
            let cells = &mut run.cells[lane..];
            for &Present { ring, .. } in &self.present {
                let mut position = ring.position(cells) + ring.pushes * frames;
                if position >= ring.capacity {
                    position -= ring.capacity;
                    let start = part + ring.offset;
                    copy(run.array, start + ring.capacity, start, position);
                }
                cells[ring.position] = position as u32;
            }
        }
    }
}

impl Ring {
    #[inline]
    fn position(self, cells: &[u32]) -> i32 {
        cells[self.position].min(self.capacity as u32 - 1) as i32
    }
}

impl Age {
    /// As a distance.
    #[inline]
    fn read(&self, cells: &[u32]) -> i32 {
        cells[self.word].min(self.oldest) as i32 + 1
    }
}

impl Lane<'_> {
    /// `index` counts from the start of the ring, and is negative in the margin before it.
    #[inline]
    fn point(&mut self, pointers: Pointers, ring: Ring, index: i32) {
        self.pointers[pointers.first_word] = WORD as u32 * (self.part + ring.offset + index) as u32;
    }

    #[inline]
    fn open_far(&mut self, pointers: Pointers, ring: Ring, distance: i32) {
        let index = ring.position(self.cells) - distance;
        let is_wholly_before = index + ring.pushes * self.frames <= 0;
        // Lines of different lengths come round in no pattern that a processor could learn.
        let index = select_unpredictable(is_wholly_before, index + ring.capacity, index);
        self.reach_back(ring, -index);
        self.point(pointers, ring, index);
    }

    /// Copies so many values, if any, from the end of the ring into the margin before its start.
    #[inline]
    fn reach_back(&mut self, ring: Ring, values: i32) {
        if values > 0 {
            let start = self.part + ring.offset;
            copy(self.array, start + ring.capacity - values, start - values, values);
        }
    }
}

#[cold]
#[inline(never)]
fn copy(array: &mut [u32], from: i32, to: i32, words: i32) {
    array.copy_within(from as usize..(from + words) as usize, to as usize);
}

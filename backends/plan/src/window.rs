//! Lets code treat a line as a plain array for the length of a run, with no index to wrap.
//!
//! The pushes run on past the end of the ring, into its margin, and are moved to the start afterwards. Before a tap reads
//! across the start, the end of the ring is copied into the margin there. So a long line is seldom copied at all.

use std::collections::BTreeMap;

use syntone_compiler::backend::Run;
use syntone_compiler::backend::layout::{KernelLayout, LineLayout};
use syntone_compiler::ir::Operand;

use crate::code::{Address, Base, QUAD};
use crate::lower::Builder;

/// A place in a line for each lane, kept in scratch memory as offsets in the array.
#[derive(Clone, Copy)]
pub struct Pointers {
    first_word: usize,
}

impl Pointers {
    fn new(builder: &mut Builder) -> Self {
        Self { first_word: builder.scratch(4 * builder.code.notes).offset as usize / 4 }
    }

    pub fn address(self, lane: usize) -> Address {
        Base::Array.at(0).through(4 * (self.first_word + lane) as u32)
    }

    /// The index in the array.
    pub fn get(self, run: &Run, lane: usize) -> usize {
        run.scratch[self.first_word + lane] as usize / 4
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

/// One pointer of a window.
struct Place {
    /// Words among a note's cells.
    position: usize,
    age: Option<usize>,
    /// For a fixed tap. The present has a distance of 0.
    distance: usize,
    ring: usize,
    length: usize,
    capacity: usize,
    pushes: usize,
    /// How many values before it are read.
    past: usize,
    /// How many values before the start of the ring are read, wherever it is.
    overlap: usize,
    pointers: Pointers,
}

/// All the windows of a function, laid out so that they are quick to open and close.
#[derive(Default)]
pub struct Windows {
    present: Vec<Place>,
    far: Vec<Place>,
}

impl Windows {
    pub fn add(&mut self, window: &Window, layout: &KernelLayout) {
        let LineLayout { offset: ring, length, capacity, position_cell, .. } = window.line;
        let position = layout.cell_word(position_cell, 0);
        let pushes = window.pushes;
        let place = |pointers| Place {
            position,
            age: None,
            distance: 0,
            ring,
            length,
            capacity,
            pushes,
            past: 0,
            overlap: 0,
            pointers,
        };
        self.present.push(Place {
            past: window.past,
            overlap: if window.is_gathered { QUAD } else { 0 },
            ..place(window.present)
        });
        self.far.extend(window.far.iter().map(|(&age, &pointers)| match age {
            Operand::Cell(cell) => Place { age: Some(layout.cell_word(cell.index as usize, 0)), ..place(pointers) },
            _ => Place {
                distance: (age.constant().map_or(0, |age| age.bits) as usize).min(length - 1) + 1,
                ..place(pointers)
            },
        }));
    }

    pub fn count(&self) -> usize {
        self.present.len() + self.far.len()
    }

    /// Sets the pointers of so many lanes.
    pub fn open(&self, run: &mut Run, lanes: usize) {
        let frames = run.frames.len();
        for lane in 0..if self.present.is_empty() { 0 } else { lanes } {
            let part = run.part_start(lane);
            let cells = &run.cells[lane..];
            let pointers = &mut run.scratch[lane..];
            if lane >= run.notes {
                // A lane with no note needs only somewhere harmless to work.
                for place in self.present.iter().chain(&self.far) {
                    pointers[place.pointers.first_word] = 4 * (part + place.ring) as u32;
                }
                continue;
            }
            for place in &self.present {
                let position = place.position(cells);
                place.reach_back(run.array, part, place.past.saturating_sub(position).max(place.overlap));
                pointers[place.pointers.first_word] = 4 * (part + place.ring + position) as u32;
            }
            for place in &self.far {
                let position = place.position(cells);
                let distance = place.distance(cells);
                let is_wholly_before = distance >= position + place.pushes * frames;
                let position = position + if is_wholly_before { place.capacity } else { 0 };
                place.reach_back(run.array, part, distance.saturating_sub(position));
                pointers[place.pointers.first_word] = 4 * (part + place.ring + position - distance) as u32;
            }
        }
    }

    /// The most frames in which no far tap reads what another of them pushes.
    pub fn independent_frames(&self, run: &Run) -> usize {
        let frames = |place: &Place| {
            let distance = (0..run.notes).map(|lane| place.distance(&run.cells[lane..])).min();
            distance.map_or(usize::MAX, |distance| distance / place.pushes)
        };
        self.far.iter().map(frames).min().unwrap_or(usize::MAX)
    }

    pub fn close(&self, run: &mut Run) {
        let frames = run.frames.len();
        for lane in 0..if self.present.is_empty() { 0 } else { run.notes } {
            let part = run.part_start(lane);
            let cells = &mut run.cells[lane..];
            for place in &self.present {
                let mut position = place.position(cells) + place.pushes * frames;
                if position >= place.capacity {
                    position -= place.capacity;
                    let ring = part + place.ring;
                    copy(run.array, ring + place.capacity, ring, position);
                }
                cells[place.position] = position as u32;
            }
        }
    }
}

impl Place {
    #[inline]
    fn position(&self, cells: &[u32]) -> usize {
        (cells[self.position] as usize).min(self.capacity - 1)
    }

    #[inline]
    fn distance(&self, cells: &[u32]) -> usize {
        self.age.map_or(self.distance, |age| (cells[age] as usize).min(self.length - 1) + 1)
    }

    /// Copies so many values from the end of the ring into the margin before its start.
    #[inline]
    fn reach_back(&self, array: &mut [u32], part: usize, values: usize) {
        if values > 0 {
            let ring = part + self.ring;
            copy(array, ring + self.capacity - values, ring - values, values);
        }
    }
}

#[cold]
fn copy(array: &mut [u32], from: usize, to: usize, words: usize) {
    array.copy_within(from..from + words, to);
}

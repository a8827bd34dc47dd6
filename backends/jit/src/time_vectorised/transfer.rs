//! Moves signals between a note's memory and the arrays that passes work on.

use std::ops::Range;

use syntone_compiler::backend::Run;
use syntone_compiler::backend::layout::{LineLayout, STRIDE};
use syntone_compiler::ir::{Cell, Operand};

use crate::transpose::copy_backwards;
use syntone_plan::dependencies::Resource;

/// One of the writes to a cell or a line that each frame makes.
#[derive(Clone, Copy)]
pub(super) struct Store {
    pub memory: Resource,
    pub turn: usize,
    pub turns: usize,
}

/// `to` and `from` are offsets in scratch memory.
pub(super) enum Transfer {
    Input {
        buffer: usize,
        to: usize,
    },
    Output {
        row: usize,
        from: usize,
    },
    Count {
        cell: Cell,
        step: Operand,
        to: usize,
    },
    /// What was written from so many frames ago, up to the present or for the length of a buffer.
    Recall {
        store: Store,
        frames: usize,
        to: usize,
    },
    /// What a tap with a steady age reads.
    Fetch {
        line: usize,
        age: Operand,
        to: usize,
    },
    Record {
        store: Store,
        from: usize,
    },
}

impl Transfer {
    /// The most frames that it can supply at once.
    pub fn longest_piece(&self, run: &Run, lane: usize) -> Option<usize> {
        let Self::Fetch { line, age, .. } = *self else { return None };
        Some(run.age(&run.layout.lines[line], age, lane) + 1)
    }

    pub fn run(&self, run: &mut Run) {
        let length = run.frames.len();
        let layout = run.layout;
        let part = run.part_start(0);
        match *self {
            Self::Input { buffer, to } => {
                let samples = &run.buffers[buffer * STRIDE..][run.frames.clone()];
                run.scratch[to..][..length].copy_from_slice(bytemuck::cast_slice(samples));
            }
            Self::Output { row, from } => {
                let rows = if layout.rows.is_some() { &mut *run.rows } else { &mut *run.buffers };
                let samples = &mut rows[row * STRIDE..][run.frames.clone()];
                samples.copy_from_slice(bytemuck::cast_slice(&run.scratch[from..][..length]));
            }
            Self::Count { cell, step, to } => {
                let step = run.steady(step, 0);
                let mut count = run.cell(cell.index as usize, 0);
                for word in &mut run.scratch[to..][..length] {
                    *word = count;
                    count = count.wrapping_add(step);
                }
                run.set_cell(cell.index as usize, 0, count);
            }
            Self::Fetch { line, age, to } => {
                let line = &layout.lines[line];
                let oldest = line.wrap(run.position(line, 0) + run.age(line, age, 0));
                recall(line, &run.array[part..], oldest, 1, &mut run.scratch[to..][..length]);
            }
            Self::Recall { store: Store { memory: Resource::Line(line), turn, turns }, frames, to } => {
                let line = &layout.lines[line];
                let oldest = within(line, run.position(line, 0) + frames * turns - 1 - turn);
                recall(line, &run.array[part..], oldest, turns, &mut run.scratch[to..][..frames.min(STRIDE)]);
            }
            Self::Record { store: Store { memory: Resource::Line(line), turn, turns }, from } => {
                let line = &layout.lines[line];
                let position = run.position(line, 0);
                let back = |pushes: usize| line.wrap(position + line.length - within(line, pushes));
                // Of a line that is shorter than the run, only the last values count.
                let first = (length * turns).checked_sub(line.length + turn).map_or(0, |lost| lost.div_ceil(turns));
                let words = &run.scratch[from + first..from + length];
                record(line, &mut run.array[part..], back(first * turns + turn + 1), turns, words);
                if turn + 1 == turns {
                    run.set_cell(line.position_cell, 0, back(length * turns) as u32);
                }
            }
            Self::Recall { store: Store { memory: Resource::Cell(cell), .. }, to, .. } => {
                run.scratch[to] = run.cell(cell as usize, 0);
            }
            Self::Record { store: Store { memory: Resource::Cell(cell), .. }, from } => {
                run.set_cell(cell as usize, 0, run.scratch[from + length - 1]);
            }
            Self::Recall { .. } | Self::Record { .. } => {}
        }
    }
}

/// A division would take as long as the copy, and is seldom needed.
fn within(line: &LineLayout, index: usize) -> usize {
    if index < 2 * line.length { line.wrap(index) } else { index % line.length }
}

/// Cuts so many values, going down from `index` by `step`, where they wrap. They are no more than the line holds. Gives
/// for each stretch its place in the ring, and the values that belong to it.
fn stretches(line: &LineLayout, index: usize, step: usize, count: usize) -> [(Range<usize>, Range<usize>); 2] {
    let first = count.min(if step == 1 { index } else { index / step } + 1);
    let stretch = |highest: usize, values: Range<usize>| match values.len() {
        0 => (0..0, values),
        length => (highest - (length - 1) * step..highest + 1, values),
    };
    [stretch(index, 0..first), stretch((index + line.length).wrapping_sub(first * step), first..count)]
}

fn recall(line: &LineLayout, part: &[u32], index: usize, step: usize, words: &mut [u32]) {
    for (place, values) in stretches(line, index, step, words.len()) {
        let words = &mut words[values];
        if line.is_narrow {
            for (word, at) in words.iter_mut().rev().zip(place.step_by(step)) {
                *word = line.load(part, at);
            }
        } else if step == 1 {
            copy_backwards(words, &part[line.offset..][place]);
        } else {
            for (word, &old) in words.iter_mut().rev().zip(part[line.offset..][place].iter().step_by(step)) {
                *word = old;
            }
        }
    }
}

fn record(line: &LineLayout, part: &mut [u32], index: usize, step: usize, words: &[u32]) {
    for (place, values) in stretches(line, index, step, words.len()) {
        let words = &words[values];
        let stretch = line.offset + place.start..line.offset + place.end;
        if line.is_narrow {
            for (&word, at) in words.iter().rev().zip(place.step_by(step)) {
                line.store(part, at, word);
            }
        } else if step == 1 {
            copy_backwards(&mut part[stretch.clone()], words);
        } else {
            for (old, &word) in part[stretch.clone()].iter_mut().step_by(step).zip(words.iter().rev()) {
                *old = word;
            }
        }
        if line.is_mirrored && !words.is_empty() {
            part.copy_within(stretch.clone(), stretch.start + line.length);
        }
    }
}

//! Moves signals between a note's memory and the arrays that passes work on.

use crate::backend::jit::knots::Resource;
use crate::backend::layout::{LineLayout, STRIDE};
use crate::backend::run::Run;
use crate::ir::{Cell, Operand};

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
    pub fn longest_piece(&self, run: &Run) -> Option<usize> {
        let Self::Fetch { line, age, .. } = *self else { return None };
        Some(run.age(&run.layout.lines[line], age, 0) + 1)
    }

    pub fn run(&self, run: &mut Run) {
        let (length, layout, part) = (run.frames.len(), run.layout, run.part_start(0));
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
                let (step, mut count) = (run.steady(step, 0), run.cell(cell.index as usize, 0));
                for word in &mut run.scratch[to..][..length] {
                    (*word, count) = (count, count.wrapping_add(step));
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
                let oldest = (run.position(line, 0) + frames * turns - 1 - turn) % line.length;
                recall(line, &run.array[part..], oldest, turns, &mut run.scratch[to..][..frames.min(STRIDE)]);
            }
            Self::Record { store: Store { memory: Resource::Line(line), turn, turns }, from } => {
                let line = &layout.lines[line];
                let position = run.position(line, 0);
                let back = |pushes: usize| line.wrap(position + line.length - pushes % line.length);
                // Of a line that is shorter than the run, only the last values count.
                let first = (length * turns).saturating_sub(line.length + turn).div_ceil(turns);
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

/// Calls `visit` for each stretch of a ring, going down from `index` by `step`: with the stretch's lowest index, and
/// the values that belong to it.
fn stretches(
    line: &LineLayout,
    mut index: usize,
    step: usize,
    count: usize,
    mut visit: impl FnMut(usize, std::ops::Range<usize>),
) {
    let mut done = 0;
    while done < count {
        let length = (count - done).min(index / step + 1);
        let lowest = index - (length - 1) * step;
        visit(lowest, done..done + length);
        (index, done) = ((lowest + step * line.length - step) % line.length, done + length);
    }
}

/// By index, which the compiler vectorises.
fn copy_backwards(to: &mut [u32], from: &[u32]) {
    let from = &from[..to.len()];
    (0..to.len()).for_each(|index| to[index] = from[from.len() - 1 - index]);
}

fn recall(line: &LineLayout, part: &[u32], index: usize, step: usize, words: &mut [u32]) {
    stretches(line, index, step, words.len(), |lowest, range| {
        if step == 1 && !line.is_narrow {
            return copy_backwards(&mut words[range], &part[line.offset + lowest..]);
        }
        words[range]
            .iter_mut()
            .rev()
            .enumerate()
            .for_each(|(older, word)| *word = line.load(part, lowest + older * step));
    });
}

fn record(line: &LineLayout, part: &mut [u32], index: usize, step: usize, words: &[u32]) {
    stretches(line, index, step, words.len(), |lowest, range| {
        if step == 1 && !line.is_narrow {
            for copy in 0..=usize::from(line.is_mirrored) {
                copy_backwards(
                    &mut part[line.offset + copy * line.length + lowest..][..range.len()],
                    &words[range.clone()],
                );
            }
            return;
        }
        words[range].iter().rev().enumerate().for_each(|(older, &word)| line.store(part, lowest + older * step, word));
    });
}

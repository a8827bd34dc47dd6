//! Moves signals between a note's memory and the arrays that passes work on.

use crate::backend::instance::Run;
use crate::backend::jit::knots::Resource;
use crate::backend::layout::{KernelLayout, LineLayout, STRIDE};
use crate::ir::{Cell, Operand};

/// One of the writes to a cell or a line that each frame makes.
#[derive(Clone, Copy)]
pub(in crate::backend::jit) struct Store {
    pub memory: Resource,
    pub turn: usize,
    pub turns: usize,
}

/// `to` and `from` are offsets in scratch memory.
pub(in crate::backend::jit) enum Transfer {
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
    Record {
        store: Store,
        from: usize,
    },
}

impl Transfer {
    pub fn run(&self, layout: &KernelLayout, run: &mut Run) {
        let (length, cell) = (run.frames.len(), |cell: usize| layout.cell_word(cell, 0));
        let part = run.cells[cell(layout.part_cell())] as usize;
        match *self {
            Self::Input { buffer, to } => {
                let samples = &run.buffers[buffer * STRIDE..][run.frames.clone()];
                run.scratch[to..].iter_mut().zip(samples).for_each(|(word, sample)| *word = sample.to_bits());
            }
            Self::Output { row, from } => {
                let rows = if layout.rows.is_some() { &mut *run.rows } else { &mut *run.buffers };
                let samples = rows[row * STRIDE..][run.frames.clone()].iter_mut();
                samples.zip(&run.scratch[from..]).for_each(|(sample, &word)| *sample = f32::from_bits(word));
            }
            Self::Count { cell: counter, step, to } => {
                let step = match step {
                    Operand::Cell(step) => run.cells[cell(step.index as usize)],
                    _ => step.constant().map_or(0, |step| step.bits),
                };
                let mut count = run.cells[cell(counter.index as usize)];
                for word in &mut run.scratch[to..][..length] {
                    (*word, count) = (count, count.wrapping_add(step));
                }
                run.cells[cell(counter.index as usize)] = count;
            }
            Self::Recall { store: Store { memory: Resource::Line(line), turn, turns }, frames, to } => {
                let (line, words) = (&layout.lines[line], &mut run.scratch[to..][..frames.min(STRIDE)]);
                let oldest = run.cells[cell(line.position_cell)] as usize + frames * turns - 1 - turn;
                recall(line, &run.array[part..], oldest % line.length, turns, words);
            }
            Self::Record { store: Store { memory: Resource::Line(line), turn, turns }, from } => {
                let line = &layout.lines[line];
                let position = run.cells[cell(line.position_cell)] as usize % line.length;
                let back = |pushes: usize| (position + line.length - pushes % line.length) % line.length;
                // Of a line that is shorter than the run, only the last values count.
                let first = (length * turns).saturating_sub(line.length + turn).div_ceil(turns);
                let words = &run.scratch[from + first..from + length];
                record(line, &mut run.array[part..], back(first * turns + turn + 1), turns, words);
                if turn + 1 == turns {
                    run.cells[cell(line.position_cell)] = back(length * turns) as u32;
                }
            }
            Self::Recall { store: Store { memory: Resource::Cell(own), .. }, to, .. } => {
                run.scratch[to] = run.cells[cell(own as usize)]
            }
            Self::Record { store: Store { memory: Resource::Cell(own), .. }, from } => {
                run.cells[cell(own as usize)] = run.scratch[from + length - 1];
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

//! What happens before and after the function: windows open and close, and lines that have several pushes in a
//! frame move to and from arrays in scratch memory.

use syntone_compiler::backend::Run;
use syntone_compiler::ir::{Cell, Operand};

use crate::CostModel;
use crate::window::{Pointers, Windows};

/// One of each frame's pushes to a line that has several.
#[derive(Clone, Copy)]
pub struct Turn {
    pub pointers: Pointers,
    pub turn: usize,
    pub turns: usize,
}

/// `to` and `from` are words of scratch memory.
pub enum Transfer {
    /// Moves a counter on by the run's frames.
    Count { cell: Cell, step: Operand },
    /// So many frames from before the pointer, which go before the array.
    RecallPast { turn: Turn, frames: usize, to: usize },
    /// A run's frames, from the pointer on.
    Recall { turn: Turn, to: usize },
    /// At most so many of the last frames, since the line holds no more.
    Record { turn: Turn, frames: usize, from: usize },
}

#[derive(Default)]
pub struct Transfers {
    pub windows: Windows,
    pub before: Vec<Transfer>,
    pub after: Vec<Transfer>,
}

impl Transfers {
    #[inline]
    pub fn begin(&self, run: &mut Run) {
        self.windows.open(run, 1);
        for transfer in &self.before {
            transfer.run(run);
        }
    }

    #[inline]
    pub fn end(&self, run: &mut Run) {
        for transfer in &self.after {
            transfer.run(run);
        }
        self.windows.close(run);
    }

    pub fn cycles(&self, costs: &CostModel) -> f32 {
        costs.transfer_cycles * (self.windows.count() + self.before.len() + self.after.len()) as f32
    }
}

/// Calls a function with the number of turns as a constant, where that is a usual one, so that its loop is unrolled.
#[inline(always)]
fn with_turns(turns: usize, mut function: impl FnMut(usize)) {
    match turns {
        2 => function(2),
        4 => function(4),
        8 => function(8),
        _ => function(turns),
    }
}

fn recall(run: &mut Run, Turn { turn, turns, .. }: Turn, from: usize, to: std::ops::Range<usize>) {
    let words = &mut run.scratch[to];
    let line = &run.array[from + turn..];
    with_turns(
        turns,
        #[inline(always)]
        |turns| {
            for (word, frame) in words.iter_mut().zip(line.chunks_exact(turns)) {
                *word = frame[0];
            }
        },
    );
}

fn record(line: &mut [u32], turns: usize, words: &[u32]) {
    with_turns(
        turns,
        #[inline(always)]
        |turns| {
            for (frame, &word) in line.chunks_exact_mut(turns).zip(words) {
                frame[0] = word;
            }
        },
    );
}

impl Transfer {
    fn run(&self, run: &mut Run) {
        let length = run.frames.len();
        match *self {
            Self::Count { cell, step } => {
                let gain = run.steady(step, 0).wrapping_mul(length as u32);
                run.set_cell(cell.index as usize, 0, run.cell(cell.index as usize, 0).wrapping_add(gain));
            }
            Self::RecallPast { turn, frames, to } => {
                recall(run, turn, turn.pointers.get(run, 0) - frames * turn.turns, to - frames..to);
            }
            Self::Recall { turn, to } => recall(run, turn, turn.pointers.get(run, 0), to..to + length),
            Self::Record { turn: Turn { pointers, turn, turns }, frames, from } => {
                let first = length.saturating_sub(frames);
                let start = pointers.get(run, 0) + first * turns + turn;
                record(&mut run.array[start..], turns, &run.scratch[from + first..from + length]);
            }
        }
    }
}

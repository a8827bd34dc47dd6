//! What happens before and after the function: signals move between a run's memory and arrays in scratch memory.

use syntone_compiler::backend::layout::OVERRUN;
use syntone_compiler::backend::{Run, STRIDE};
use syntone_compiler::ir::{Cell, Operand};

use crate::window::{Pointers, Windows};

const FRAME_NUMBERS: [u32; STRIDE + OVERRUN] = {
    let mut numbers = [0; STRIDE + OVERRUN];
    let mut frame = 0;
    while frame < numbers.len() {
        numbers[frame] = frame as u32;
        frame += 1;
    }
    numbers
};

/// One of each frame's pushes to a line that has several.
#[derive(Clone, Copy)]
pub struct Turn {
    pub pointers: Pointers,
    pub turn: usize,
    pub turns: usize,
}

/// `to` and `from` are words of scratch memory.
pub enum Transfer {
    Input {
        buffer: usize,
        to: usize,
    },
    Output {
        row: usize,
        from: usize,
    },
    FrameNumbers {
        to: usize,
    },
    /// Moves a counter on by the run's frames.
    Count {
        cell: Cell,
        step: Operand,
    },
    /// So many frames from before the pointer, which go before the array.
    RecallPast {
        turn: Turn,
        frames: usize,
        to: usize,
    },
    /// A run's frames, from the pointer on.
    Recall {
        turn: Turn,
        to: usize,
    },
    /// At most so many of the last frames, since the line holds no more.
    Record {
        turn: Turn,
        frames: usize,
        from: usize,
    },
}

#[derive(Default)]
pub struct Transfers {
    pub windows: Windows,
    pub before: Vec<Transfer>,
    pub after: Vec<Transfer>,
}

impl Transfers {
    pub fn begin(&self, run: &mut Run) {
        self.windows.open(run, 1);
        for transfer in &self.before {
            transfer.run(run);
        }
    }

    pub fn end(&self, run: &mut Run) {
        for transfer in &self.after {
            transfer.run(run);
        }
        self.windows.close(run);
    }

    /// A guess, for each frame.
    pub fn cycles(&self) -> f32 {
        0.15 * (self.windows.count() + self.before.len() + self.after.len()) as f32
    }
}

fn recall(run: &mut Run, Turn { turn, turns, .. }: Turn, from: usize, to: std::ops::Range<usize>) {
    for (word, frame) in run.scratch[to].iter_mut().zip(run.array[from + turn..].chunks_exact(turns)) {
        *word = frame[0];
    }
}

impl Transfer {
    #[inline(always)]
    fn run(&self, run: &mut Run) {
        let length = run.frames.len();
        match *self {
            Self::Input { buffer, to } => {
                let samples = &run.buffers[buffer * STRIDE..][run.frames.clone()];
                run.scratch[to..][..length].copy_from_slice(bytemuck::cast_slice(samples));
            }
            Self::Output { row, from } => {
                let rows = if run.layout.rows.is_some() { &mut *run.rows } else { &mut *run.buffers };
                let samples = &mut rows[row * STRIDE..][run.frames.clone()];
                samples.copy_from_slice(bytemuck::cast_slice(&run.scratch[from..][..length]));
            }
            Self::FrameNumbers { to } => run.scratch[to..][..FRAME_NUMBERS.len()].copy_from_slice(&FRAME_NUMBERS),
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
                let words = &run.scratch[from + first..from + length];
                for (frame, &word) in run.array[start..].chunks_exact_mut(turns).zip(words) {
                    frame[0] = word;
                }
            }
        }
    }
}

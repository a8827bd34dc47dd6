//! Fills the streams before a piece of a run, and empties them after it.

use std::cell::Cell;

use super::{FarTap, Stream, Streams};
use crate::backend::STRIDE;
use crate::backend::jit::shuffle::{Frames, TILE};
use crate::backend::layout::LineLayout;
use crate::backend::run::Run;

/// Reading a short delay lane by lane costs less than cutting a run into pieces that are shorter than this.
const SHORTEST_PIECE: usize = 32;

fn shared(words: &mut [u32]) -> &[Cell<u32>] {
    Cell::from_mut(words).as_slice_of_cells()
}

/// Where some values of one line lie in each of eight notes.
struct Stretches<'a> {
    line: &'a LineLayout,
    count: usize,
    /// For each note that is alive: where its ring begins in the array, and the index of the newest of the values.
    places: &'a [(usize, usize)],
}

impl Stretches<'_> {
    /// The two parts of a note's values in the array. The second is empty unless they wrap.
    fn parts(&self, (ring, index): (usize, usize)) -> [std::ops::Range<usize>; 2] {
        let head = self.count.min(self.line.length - index);
        [ring + index..ring + index + head, ring..ring + self.count - head]
    }

    fn wraps(&self, (_, index): (usize, usize)) -> bool {
        index + self.count > self.line.length
    }

    /// Values that wrap, and lanes with no note, go by way of `spare`.
    fn exchange<const TO_FRAMES: bool>(&self, array: &mut [u32], frames: &mut [u32], stride: usize, spare: &mut [u32]) {
        let (array, spare) = (shared(array), shared(spare));
        let signals = std::array::from_fn(|lane| match self.places.get(lane) {
            Some(&place) if !self.wraps(place) => &array[place.0 + place.1..],
            _ => &spare[lane * self.count..],
        });
        let frames = Frames { words: shared(frames), stride, count: self.count, is_backwards: true };
        frames.exchange::<TO_FRAMES>(signals);
    }

    fn read(&self, array: &mut [u32], frames: &mut [u32], stride: usize, spare: &mut [u32]) {
        for (lane, &place) in self.places.iter().enumerate().filter(|(_, place)| self.wraps(**place)) {
            let [head, tail] = self.parts(place);
            let (first, second) = spare[lane * self.count..][..self.count].split_at_mut(head.len());
            first.copy_from_slice(&array[head]);
            second.copy_from_slice(&array[tail]);
        }
        self.exchange::<true>(array, frames, stride, spare);
    }

    fn write(&self, array: &mut [u32], frames: &mut [u32], stride: usize, spare: &mut [u32]) {
        self.exchange::<false>(array, frames, stride, spare);
        for (lane, &place) in self.places.iter().enumerate() {
            if self.wraps(place) {
                let [head, tail] = self.parts(place);
                let (first, second) = spare[lane * self.count..][..self.count].split_at(head.len());
                array[head].copy_from_slice(first);
                array[tail].copy_from_slice(second);
            }
            if self.line.is_mirrored {
                let parts = self.parts(place).into_iter().filter(|part| !part.is_empty());
                parts.for_each(|part| array.copy_within(part.clone(), part.start + self.line.length));
            }
        }
    }
}

impl Streams {
    /// The frames to run between transfers. If it can be helped, no tap reads what was pushed in the same piece.
    pub fn piece(&self, run: &Run) -> usize {
        let mut longest = self.longest_run;
        for stream in self.lines.iter().flatten() {
            for far in &stream.far {
                let lengths = (0..run.notes).map(|lane| run.age(&stream.line, far.age, lane) + 1);
                let shortest = lengths.filter(|&length| length >= SHORTEST_PIECE * stream.pushes).min();
                longest = shortest.map_or(longest, |shortest| longest.min(shortest / stream.pushes));
            }
        }
        if run.frames.len() <= longest { longest } else { longest / TILE * TILE }
    }

    pub fn before(&self, run: &mut Run) {
        for stream in self.lines.iter().flatten() {
            let past = stream.far.iter().fold(stream.past, |past, far| past.max(self.supply(run, stream, far)));
            if past > 0 {
                self.transfer::<true>(run, &stream.line, (stream.window - past, past), |_, _| 0);
            }
        }
    }

    /// Gives how far back it reads the window.
    fn supply(&self, run: &mut Run, stream: &Stream, far: &FarTap) -> usize {
        let count = stream.pushes * run.frames.len();
        let length = |run: &Run, lane: usize| run.age(&stream.line, far.age, lane) + 1;
        let past = (0..run.notes).map(|lane| length(run, lane)).filter(|&length| length < count).max().unwrap_or(0);
        if (0..run.notes).any(|lane| length(run, lane) >= count) {
            let newest = |run: &Run, lane: usize| length(run, lane).saturating_sub(count);
            self.transfer::<true>(run, &stream.line, (far.slot, count), newest);
        }
        if let Some(slot) = far.indices {
            run.scratch[slot * self.lanes] = past as u32;
            for lane in (0..run.notes).filter(|_| past > 0) {
                let length = length(run, lane);
                let slots =
                    if length < count { stream.reach - length } else { stream.reach + far.slot - stream.window };
                run.scratch[(slot + 1) * self.lanes + lane] = (slots * self.lanes + lane) as u32;
            }
        }
        past
    }

    pub fn after(&self, run: &mut Run) {
        for Stream { line, pushes, window, .. } in self.lines.iter().flatten() {
            let pushed = pushes * run.frames.len();
            let back = if pushed <= line.length { line.length - pushed } else { line.length - pushed % line.length };
            for lane in 0..run.notes {
                let position = line.wrap(run.position(line, lane) + back);
                run.set_cell(line.position_cell, lane, position as u32);
            }
            // Of a line that is shorter than the piece, only the last values count.
            let count = pushed.min(line.length);
            self.transfer::<false>(run, line, (window + pushed - count, count), |_, _| 0);
        }
    }

    /// Moves so many values between a line and the slots from one on. `age` gives that of each note's newest.
    fn transfer<const TO_FRAMES: bool>(
        &self,
        run: &mut Run,
        line: &LineLayout,
        (slot, count): (usize, usize),
        age: impl Fn(&Run, usize) -> usize,
    ) {
        for first in (0..run.notes).step_by(TILE) {
            let (mut places, notes) = ([(0, 0); TILE], TILE.min(run.notes - first));
            for (lane, place) in (first..).zip(&mut places[..notes]) {
                *place = (run.part_start(lane) + line.offset, line.wrap(run.position(line, lane) + age(run, lane)));
            }
            let stretches = Stretches { line, count, places: &places[..notes] };
            let (frames, spare) = run.scratch.split_at_mut(self.spare);
            let frames = &mut frames[slot * self.lanes + first..];
            match TO_FRAMES {
                true => stretches.read(run.array, frames, self.lanes, spare),
                false => stretches.write(run.array, frames, self.lanes, spare),
            }
        }
    }

    pub fn deliver_rows(&self, run: &mut Run) {
        let (rows, scratch) = (shared(bytemuck::cast_slice_mut(run.rows)), shared(run.scratch));
        for row in 0..self.rows {
            for first in (0..run.notes).step_by(TILE) {
                let words = &scratch[(row * STRIDE + run.frames.start) * self.lanes + first..];
                let signal = |lane: usize| &rows[((first + lane) * self.rows + row) * STRIDE + run.frames.start..];
                let frames = Frames { words, stride: self.lanes, count: run.frames.len(), is_backwards: false };
                frames.exchange::<false>(std::array::from_fn(signal));
            }
        }
    }
}

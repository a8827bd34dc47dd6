//! Fills the streams before a piece of a run, and empties them after it.

use std::cell::Cell;

use syntone_compiler::backend::layout::LineLayout;
use syntone_compiler::backend::{Run, STRIDE};

use super::{FarTap, Stream, Streams};
use crate::transpose::{Frames, TILE};

/// Reading a short delay lane by lane costs less than cutting a run into pieces that are shorter than this.
const SHORTEST_PIECE: usize = 32;

fn shared(words: &mut [u32]) -> &[Cell<u32>] {
    Cell::from_mut(words).as_slice_of_cells()
}

/// Where some values of one line lie in each of eight notes.
struct Stretches<'a> {
    line: &'a LineLayout,
    count: usize,
    /// One for each note that is alive.
    places: &'a [Place],
}

#[derive(Clone, Copy, Default)]
struct Place {
    /// Where the note's ring begins in the array.
    ring: usize,
    /// Of the newest of the values, in the ring.
    index: usize,
}

impl Stretches<'_> {
    /// The two parts of a note's values in the array. The second is empty unless they wrap.
    fn parts(&self, Place { ring, index }: Place) -> [std::ops::Range<usize>; 2] {
        let head = self.count.min(self.line.length - index);
        [ring + index..ring + index + head, ring..ring + self.count - head]
    }

    fn wraps(&self, place: Place) -> bool {
        place.index + self.count > self.line.length
    }

    /// Values that wrap, and lanes with no note, go by way of `spare`.
    fn exchange<const TO_FRAMES: bool>(&self, array: &mut [u32], frames: &mut [u32], stride: usize, spare: &mut [u32]) {
        let array = shared(array);
        let spare = shared(spare);
        let signals = std::array::from_fn(|lane| match self.places.get(lane) {
            Some(&place) if !self.wraps(place) => &array[place.ring + place.index..],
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
                for part in parts {
                    array.copy_within(part.clone(), part.start + self.line.length);
                }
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
            let mut places = [Place::default(); TILE];
            let notes = TILE.min(run.notes - first);
            for (lane, place) in (first..).zip(&mut places[..notes]) {
                place.ring = run.part_start(lane) + line.offset;
                place.index = line.wrap(run.position(line, lane) + age(run, lane));
            }
            let stretches = Stretches { line, count, places: &places[..notes] };
            let (frames, spare) = run.scratch.split_at_mut(self.spare);
            let frames = &mut frames[slot * self.lanes + first..];
            if TO_FRAMES {
                stretches.read(run.array, frames, self.lanes, spare)
            } else {
                stretches.write(run.array, frames, self.lanes, spare)
            }
        }
    }

    pub fn deliver_rows(&self, run: &mut Run) {
        let rows = shared(bytemuck::cast_slice_mut(run.rows));
        let scratch = shared(run.scratch);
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

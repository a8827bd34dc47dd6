//! Moves four frames between signals, which each lie in a row, and vectors, which have a signal in each lane.

use syntone_compiler::ir::Op;

use super::builder::Builder;
use crate::code::{Address, Base, Destination, Operation, QUAD, Source, WORD};

/// The bytes of a row that one transposition covers.
pub const QUAD_BYTES: usize = WORD * QUAD;

impl Builder {
    /// Within each quad.
    fn transposed(&mut self, [a, b, c, d]: [Source; QUAD]) -> [Source; QUAD] {
        let mut interleave = |pair: [Source; 2]| {
            [Operation::InterleaveLow, Operation::InterleaveHigh].map(|half| self.compute(half, &pair))
        };
        let even = interleave([a, c]);
        let odd = interleave([b, d]);
        let [first, second] = interleave([even[0], odd[0]]);
        let [third, fourth] = interleave([even[1], odd[1]]);
        [first, second, third, fourth]
    }

    /// Fills four vectors that lie `stride` bytes apart. There is a row for each of the first lanes.
    pub fn rows_to_lanes(&mut self, rows: &[Address], vectors: Address, stride: usize) {
        let loaded = [0, 1, 2, 3].map(|first| {
            let mut vector = self.compute(Operation::LoadQuad(rows[first.min(rows.len() - 1)], 0), &[]);
            for (quad, &row) in rows.iter().skip(first).step_by(QUAD).enumerate().skip(1) {
                vector = self.compute(Operation::LoadQuad(row, quad), &[vector]);
            }
            vector
        });
        for (frame, vector) in self.transposed(loaded).into_iter().enumerate() {
            self.store(Destination::Memory(vectors.plus(frame * stride)), vector);
        }
    }

    /// The same, for the four words of the array that end at each lane's index.
    pub fn quads_to_lanes(&mut self, indices: Source, vectors: Address, stride: usize) {
        let pointers = self.variable();
        let offsets = self.with_constant(Op::ShiftLeft, indices, 2);
        self.store(Destination::Memory(pointers), offsets);
        let row =
            |lane: usize| Base::Array.at(WORD).minus(QUAD_BYTES).through(pointers.plus(WORD * lane).offset as u32);
        self.rows_to_lanes(&Vec::from_iter((0..self.lanes).map(row)), vectors, stride);
    }

    /// The reverse of `rows_to_lanes`, for the lanes that have a row.
    pub fn lanes_to_rows(&mut self, vectors: Address, stride: usize, rows: impl IntoIterator<Item = Option<Address>>) {
        let frames = [0, 1, 2, 3].map(|frame| self.owned(Source::Memory(vectors.plus(frame * stride))));
        let transposed = self.transposed(frames);
        for (lane, row) in rows.into_iter().enumerate() {
            if let Some(row) = row {
                self.store(Destination::Quad(row, lane / QUAD), transposed[lane % QUAD]);
            }
        }
    }
}

//! Spares a long filter some of its loads.
//!
//! A vector of 16 lanes fills a cache line, so one that is shifted by a few frames straddles two, and loads at half the
//! rate. Such vectors take turns: one is loaded, and the next is cut from the two aligned ones that it lies across.

use rustc_hash::FxHashMap;

use crate::Target;
use crate::code::{Address, MOST_LANES, Operation, Source, WORD};
use crate::lower::{Lowerer, Pack};

const VECTOR_BYTES: i32 = (WORD * MOST_LANES) as i32;
/// A loop with fewer shifted reads does not wait for them.
const MANY_READS: usize = 16;

/// For one turn of a loop.
pub struct Aligner {
    is_used: bool,
    shifted_reads: usize,
    loaded: FxHashMap<Address, Source>,
}

impl Aligner {
    /// `rows` are all that the loop reads.
    pub fn new(rows: impl Iterator<Item = Address>, target: Target) -> Self {
        let shifted = rows.filter(|row| row.offset % VECTOR_BYTES != 0).count();
        let is_used = target.lanes == MOST_LANES && (shifted >= MANY_READS || target.is_eager);
        Self { is_used, shifted_reads: 0, loaded: FxHashMap::default() }
    }

    /// Gives `None` if the row is to be loaded as it lies.
    pub fn read(&mut self, lowerer: &mut Lowerer, row: Address) -> Option<Pack> {
        let shift = row.offset.rem_euclid(VECTOR_BYTES) as usize;
        if !self.is_used || shift == 0 {
            return None;
        }
        self.shifted_reads += 1;
        if !self.shifted_reads.is_multiple_of(2) {
            return None;
        }
        let places = lowerer.places(row.minus(shift));
        let cut = |lower: Address| {
            let halves = [lower, lower.plus(VECTOR_BYTES as usize)]
                .map(|half| *self.loaded.entry(half).or_insert_with(|| lowerer.builder.owned(Source::Memory(half))));
            lowerer.builder.compute(Operation::Align(shift / WORD), &halves)
        };
        Some(places.map(cut).collect())
    }
}

//! The memory of emitted code, whose sizes are constants.

use super::inspection::LineSearch;
use super::machine::sum;
use super::note::Note;
use super::voice::{Slots, Voice, VoiceSettings};

/// A value whose bits are all zero, so that a `static` of it takes no room in flash.
pub trait Empty {
    const EMPTY: Self;
}

macro_rules! empty {
    ($($ty:ty = $zero:expr),*) => { $(impl Empty for $ty { const EMPTY: Self = $zero; })* };
}

empty!(f32 = 0.0, i32 = 0, u32 = 0, i16 = 0, bool = false);

impl<T: Empty, const N: usize> Empty for [T; N] {
    const EMPTY: Self = [const { T::EMPTY }; N];
}

/// A ring of past values. They come last, so that one pointer reaches every field.
#[repr(C)]
pub struct Line<T, const N: usize> {
    /// Where the next value goes. It counts down, and past 0 it stands for the last index.
    position: usize,
    /// No more values than this have been pushed, so emptying a long line after a short note is cheap.
    pushes: usize,
    values: [T; N],
}

impl<T: Empty, const N: usize> Empty for Line<T, N> {
    const EMPTY: Self = Self { position: 0, pushes: 0, values: Empty::EMPTY };
}

impl<T: Empty + Copy, const N: usize> Line<T, N> {
    /// One clamp both wraps the index and proves it safe. A plain delay reads and writes this one place.
    #[inline(always)]
    fn oldest(&self) -> usize {
        self.position.min(N - 1)
    }

    /// The value that was pushed `age` pushes before the latest one. A negative age gives the oldest.
    #[inline(always)]
    pub fn tap(&self, age: i32) -> T {
        let unwrapped = self.oldest().wrapping_sub((N - 1).saturating_sub(age as u32 as usize));
        self.values[unwrapped.min(unwrapped.wrapping_add(N)).min(N - 1)]
    }

    /// Must be told of every push, or of more, before the next [`Self::clear`].
    #[inline(always)]
    pub fn expect_pushes(&mut self, most: usize) {
        self.pushes = self.pushes.saturating_add(most);
    }

    #[inline(always)]
    pub fn push(&mut self, value: T) {
        let oldest = self.oldest();
        self.values[oldest] = value;
        self.position = oldest.wrapping_sub(1);
    }

    pub fn clear(&mut self) {
        self.values[0] = T::EMPTY;
        self.values[N.saturating_sub(self.pushes)..].fill(T::EMPTY);
        self.position = 0;
        self.pushes = 0;
    }
}

impl<const N: usize> Line<f32, N> {
    #[inline]
    pub fn is_spoilt(&self, search: LineSearch, rest_of_round: u32) -> bool {
        search.is_due(rest_of_round) && is_ring_spoilt(&self.values, self.oldest() + 1, search)
    }
}

/// One copy serves lines of all lengths, which saves flash memory.
#[inline(never)]
fn is_ring_spoilt(ring: &[f32], newest: usize, search: LineSearch) -> bool {
    let (older, newer) = ring.split_at(newest.min(ring.len()));
    let newer = &newer[..search.count.min(newer.len())];
    let older = &older[..search.count.saturating_sub(newer.len()).min(older.len())];
    // A sum is finite only if all its terms are, and it is quicker than a test of each.
    !(sum(newer) + sum(older)).is_finite()
        && newer.iter().chain(older).any(|value| search.spoiler.matches(value.to_bits()))
}

/// A voice with its notes and its mixer's memory.
pub struct Section<const NOTES: usize, const SAMPLES: usize> {
    voice: Voice,
    notes: [Note; NOTES],
    samples: [f32; SAMPLES],
}

impl<const NOTES: usize, const SAMPLES: usize> Section<NOTES, SAMPLES> {
    pub const fn new(settings: VoiceSettings, sample_rate: u32) -> Self {
        Self { voice: Voice::new(settings, sample_rate), notes: [Note::SILENT; NOTES], samples: [0.0; SAMPLES] }
    }

    pub fn slots(&mut self) -> Slots<'_> {
        Slots { voice: &mut self.voice, notes: &mut self.notes, samples: &mut self.samples }
    }
}

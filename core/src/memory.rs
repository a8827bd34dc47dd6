//! The memory of emitted code, whose sizes are constants.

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

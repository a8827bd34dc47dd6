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

/// A ring of past values.
pub struct Line<T, const N: usize> {
    values: [T; N],
    /// The index of the newest value. It counts down.
    position: usize,
    /// How often it has begun again at the end, so that emptying a long line after a short note is cheap.
    laps: u32,
}

impl<T: Empty, const N: usize> Empty for Line<T, N> {
    const EMPTY: Self = Self { values: Empty::EMPTY, position: 0, laps: 0 };
}

impl<T: Empty + Copy, const N: usize> Line<T, N> {
    /// The value that was pushed `age` pushes before the latest one. A negative age gives the oldest.
    #[inline(always)]
    pub fn tap(&self, age: i32) -> T {
        let unwrapped = self.position.wrapping_add((age as u32 as usize).min(N - 1));
        self.values[unwrapped.min(unwrapped.wrapping_sub(N)).min(N - 1)]
    }

    #[inline(always)]
    pub fn push(&mut self, value: T) {
        self.position = self.position.wrapping_sub(1);
        if self.position >= N {
            self.position = N - 1;
            self.laps = self.laps.saturating_add(1);
        }
        self.values[self.position] = value;
    }

    pub fn clear(&mut self) {
        let first = [N, self.position.min(N), 0][self.laps.min(2) as usize];
        self.values[first..].fill(T::EMPTY);
        self.position = 0;
        self.laps = 0;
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

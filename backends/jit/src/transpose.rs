//! Copies that reorder words, with the vector instructions that the rest of the program may not assume.

#![allow(unsafe_code)]

use std::cell::Cell;

pub(super) const TILE: usize = 8;

/// Fills `to` from the start of `from`, with the last word first.
pub(super) fn copy_backwards(to: &mut [u32], from: &[u32]) {
    /// By index, which the compiler vectorises.
    #[inline(always)]
    fn plain(to: &mut [u32], from: &[u32]) {
        let from = &from[..to.len()];
        for index in 0..to.len() {
            to[index] = from[from.len() - 1 - index];
        }
    }

    #[cfg(target_arch = "x86_64")]
    if to.len() >= TILE && is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn wide(to: &mut [u32], from: &[u32]) {
            plain(to, from);
        }
        // SAFETY: the processor has AVX2.
        return unsafe { wide(to, from) };
    }
    plain(to, from);
}

/// Some frames of eight lanes in scratch memory, to be made from eight signals or taken apart into them.
pub(super) struct Frames<'a> {
    pub words: &'a [Cell<u32>],
    /// The words from one frame to the next.
    pub stride: usize,
    pub count: usize,
    /// Whether the signals begin with their last frame, as lines do.
    pub is_backwards: bool,
}

impl Frames<'_> {
    fn start(&self, index: usize) -> usize {
        self.stride * if self.is_backwards { self.count - 1 - index } else { index }
    }

    /// Copies the signals into the frames, or else the frames into the signals.
    pub fn exchange<const TO_FRAMES: bool>(&self, signals: [&[Cell<u32>]; TILE]) {
        assert!(signals.iter().all(|signal| signal.len() >= self.count));
        assert!(self.stride >= TILE && self.count * self.stride + TILE <= self.words.len() + self.stride);
        #[cfg(target_arch = "x86_64")]
        if self.count >= TILE && is_x86_feature_detected!("avx") {
            // SAFETY: the processor has AVX, and the lengths have just been checked.
            return unsafe { self.by_tiles::<TO_FRAMES>(signals) };
        }
        for index in 0..self.count {
            for (word, signal) in self.words[self.start(index)..].iter().zip(signals) {
                if TO_FRAMES { word.set(signal[index].get()) } else { signal[index].set(word.get()) }
            }
        }
    }

    /// There must be at least a tile of frames, and all of them must lie within the words and the signals.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx")]
    unsafe fn by_tiles<const TO_FRAMES: bool>(&self, signals: [&[Cell<u32>]; TILE]) {
        use std::arch::x86_64::*;

        let pointer = |words: &[Cell<u32>]| words.as_ptr().cast::<f32>().cast_mut();
        let signals = signals.map(pointer);
        let words = pointer(self.words);
        let count = self.count;
        let step = if self.is_backwards { -(self.stride as isize) } else { self.stride as isize };
        let first = words.wrapping_add(self.start(0));
        for tile in 0..count.div_ceil(TILE) {
            // The last tile overlaps the one before it.
            let index = (tile * TILE).min(count - TILE);
            let signal = |row: usize| signals[row].wrapping_add(index);
            let frame = |row: usize| first.wrapping_offset((index + row) as isize * step);
            let from = |row: usize| if TO_FRAMES { signal(row) } else { frame(row) };
            let to = |row: usize| if TO_FRAMES { frame(row) } else { signal(row) };
            for half in [0, 4] {
                // SAFETY: each row of a tile is eight words within a slice of cells, which may be read and written.
                unsafe {
                    let load = |row: usize| _mm256_loadu2_m128(from(row + 4).add(half), from(row).add(half));
                    let a = load(0);
                    let b = load(1);
                    let c = load(2);
                    let d = load(3);
                    let low = (_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d));
                    let high = (_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d));
                    _mm256_storeu_ps(to(half), _mm256_shuffle_ps::<0x44>(low.0, low.1));
                    _mm256_storeu_ps(to(half + 1), _mm256_shuffle_ps::<0xee>(low.0, low.1));
                    _mm256_storeu_ps(to(half + 2), _mm256_shuffle_ps::<0x44>(high.0, high.1));
                    _mm256_storeu_ps(to(half + 3), _mm256_shuffle_ps::<0xee>(high.0, high.1));
                }
            }
        }
    }
}

//! An audio file as the compiler is given it.

use std::sync::Arc;

use crate::constant::{Data, Type, flushed};

/// One channel of a file, at the file's own rate.
pub struct Audio {
    pub frames: Frames,
    pub rate: u32,
    /// `None` for the mix.
    pub channel: Option<usize>,
    /// How many channels the file has.
    pub channels: usize,
    pub tags: Tags,
    /// What is wrong with a file that could be read all the same.
    pub warning: Option<String>,
    /// The reader supplies this, so that a program without audio files needs no resampler.
    pub resample: fn(&Audio, Resampling, rate: u32) -> Result<Vec<f32>, String>,
}

impl Audio {
    /// The number of frames that it has at another rate.
    pub fn length_at(&self, rate: u32) -> usize {
        (self.frames.len() as u64 * u64::from(rate)).div_ceil(self.rate.into()).try_into().unwrap_or(usize::MAX)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resampling {
    /// As a sound with silence before and after it.
    Once,
    /// As a sound whose end runs into its start.
    Looped,
    /// As an impulse response, which keeps its spectrum although it cannot begin before its first frame. It rings on
    /// for [`RESPONSE_TAIL`] more frames.
    Response,
}

pub const RESPONSE_TAIL: usize = 64;

/// What a file tells a sampler or a wavetable synthesizer.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tags {
    pub sustain_loop: Option<SustainLoop>,
    /// The MIDI key of the recorded pitch, with a fraction.
    pub root_key: Option<f32>,
    /// The frames in each cycle of a bank of wavetables.
    pub cycle_length: Option<u32>,
}

/// In the file's own frames. The end is not included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SustainLoop {
    pub start: u32,
    pub end: u32,
    pub direction: Direction,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Alternating,
    Backward,
}

/// Samples in the form in which a patch can read them, so that they are never copied.
///
/// As long as 16 bits hold all of them exactly, two share an int, with the first in its low half.
pub struct Frames {
    pub data: Arc<Data>,
    length: usize,
}

const FULL_SCALE: f32 = 32768.0;

impl Default for Frames {
    fn default() -> Self {
        Self { data: Arc::new(Data { ty: Type::Int, words: Vec::new() }), length: 0 }
    }
}

impl Frames {
    pub fn len(&self) -> usize {
        self.length
    }

    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    pub fn is_packed(&self) -> bool {
        self.data.ty == Type::Int
    }

    pub fn bytes(&self) -> usize {
        4 * self.data.words.len()
    }

    pub fn extend(&mut self, more: &[f32]) {
        // Adding this leaves a small whole number in the low bits, which is quicker than a cast.
        const ROUNDER: f32 = 12_582_912.0;
        let narrowed = |sample: &f32| (sample * FULL_SCALE + ROUNDER).to_bits() as i16;
        let fits = |sample: &f32| (f32::from(narrowed(sample)) / FULL_SCALE).to_bits() == sample.to_bits();
        if self.is_packed() && !more.iter().fold(true, |all, sample| all & fits(sample)) {
            let mut words = vec![0; self.length];
            self.read(0, bytemuck::cast_slice_mut(&mut words));
            self.data = Arc::new(Data { ty: Type::Float, words });
        }
        let start = self.length;
        self.length += more.len();
        let data = Arc::make_mut(&mut self.data);
        if data.ty == Type::Float {
            return data.words.extend(more.iter().map(|sample| flushed(sample.to_bits())));
        }
        data.words.resize(self.length.div_ceil(2), 0);
        for (half, sample) in bytemuck::cast_slice_mut::<u32, i16>(&mut data.words)[start..].iter_mut().zip(more) {
            *half = narrowed(sample);
        }
    }

    /// Fills `samples` from the frame `start` on.
    pub fn read(&self, start: usize, samples: &mut [f32]) {
        if !self.is_packed() {
            return samples.copy_from_slice(bytemuck::cast_slice(&self.data.words[start..][..samples.len()]));
        }
        for (sample, &half) in samples.iter_mut().zip(&bytemuck::cast_slice::<u32, i16>(&self.data.words)[start..]) {
            *sample = f32::from(half) / FULL_SCALE;
        }
    }
}

const _: () = assert!(cfg!(target_endian = "little"), "the first half of a word must be its low one");

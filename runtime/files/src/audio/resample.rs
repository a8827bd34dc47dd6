//! Changes the rate of a stream, with no shift in time.

use std::collections::VecDeque;

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

/// In a chunk, of all channels. Rates with no common divisor need chunks of two seconds.
const MOST_SAMPLES: usize = 1 << 25;

pub struct Resampler {
    fft: Fft<f32>,
    channels: usize,
    rates: (u64, u64),
    waiting: Vec<f32>,
    /// Frames of the filter's own delay that are still to be dropped.
    to_skip: usize,
    samples_in: u64,
    frames_out: u64,
}

/// The fewest frames at each rate that take the same time.
pub fn common_period(from: u32, to: u32) -> [usize; 2] {
    let divisor = greatest_common_divisor(from as usize, to as usize);
    [from, to].map(|rate| rate as usize / divisor)
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

impl Resampler {
    pub fn new(from: u32, to: u32, channels: usize) -> Result<Self, String> {
        // The delay is half a chunk. With an even chunk on both sides, it is a whole number of frames.
        let [unit_in, unit_out] = common_period(from, to).map(|frames| 2 * frames);
        let units = 1024usize.div_ceil(unit_in.min(unit_out)).min((1usize << 18).div_ceil(unit_in.max(unit_out)));
        if (units * unit_in.max(unit_out)).saturating_mul(channels) > MOST_SAMPLES {
            return Err(format!("{channels} channels are too many to resample from {from} Hz to {to} Hz"));
        }
        let fft = Fft::new_custom(
            from as usize,
            to as usize,
            units * unit_in,
            1,
            channels,
            WindowFunction::BlackmanHarris2,
            FixedSync::Both,
        );
        let fft = fft.map_err(|error| format!("it cannot be resampled: {error}"))?;
        Ok(Self {
            to_skip: fft.output_delay(),
            fft,
            channels,
            rates: (from.into(), to.into()),
            waiting: Vec::new(),
            samples_in: 0,
            frames_out: 0,
        })
    }

    /// Takes interleaved samples.
    pub fn push(&mut self, input: &[f32]) {
        self.waiting.extend_from_slice(input);
        self.samples_in += input.len() as u64;
    }

    /// Adds a chunk to `output`, if one can be made. Only one, since a packet at a low rate can last for hours.
    pub fn pull(&mut self, has_ended: bool, output: &mut VecDeque<f32>) -> Result<bool, String> {
        let due = (self.samples_in / self.channels as u64 * self.rates.1).div_ceil(self.rates.0);
        let frames = self.fft.input_frames_next();
        let chunk = frames * self.channels;
        if self.waiting.len() < chunk && (!has_ended || self.frames_out >= due) {
            return Ok(false);
        }
        self.waiting.resize(self.waiting.len().max(chunk), 0.0);
        let input = InterleavedSlice::new(&self.waiting, self.channels, frames).map_err(|error| error.to_string())?;
        let made = self.fft.process(&input, None).map_err(|error| error.to_string())?.take_data();
        self.waiting.drain(..chunk);
        let skipped = self.to_skip.min(made.len() / self.channels);
        let kept = (made.len() / self.channels - skipped).min((due - self.frames_out) as usize);
        output.extend(&made[skipped * self.channels..][..kept * self.channels]);
        self.to_skip -= skipped;
        self.frames_out += kept as u64;
        Ok(true)
    }
}

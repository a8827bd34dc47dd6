//! Changes the rate of a stream or of a loop, with no shift in time.

use std::collections::VecDeque;

use realfft::RealFftPlanner;
use realfft::num_complex::Complex;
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

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

impl Resampler {
    pub fn new(from: u32, to: u32, channels: usize) -> Result<Self, String> {
        // The delay is half a chunk. With an even chunk on both sides, it is a whole number of frames.
        let divisor = greatest_common_divisor(from as usize, to as usize);
        let unit_in = 2 * from as usize / divisor;
        let unit_out = 2 * to as usize / divisor;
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

/// The top of the band that fades out, as a share of it. A sudden edge would ring all through the loop.
const ROLL_OFF: f32 = 0.08;

/// One round of a loop, as the sum of its harmonics, in the next whole number of frames.
pub fn resample_loop(mut samples: Vec<f32>, from: u32, to: u32) -> Result<Vec<f32>, String> {
    let old_length = samples.len();
    let length = (samples.len() as u64 * u64::from(to)).div_ceil(from.into()) as usize;
    if samples.is_empty() {
        return Ok(samples);
    }
    for sample in samples.iter_mut().filter(|sample| sample.is_nan() || sample.abs() > super::LOUDEST) {
        *sample = 0.0;
    }
    let mut planner = RealFftPlanner::new();
    let forward = planner.plan_fft_forward(old_length);
    let mut harmonics = forward.make_output_vec();
    forward.process(&mut samples, &mut harmonics).map_err(|error| error.to_string())?;

    harmonics.resize(length / 2 + 1, Complex::default());
    let top = old_length.min(length) as f32 / 2.0;
    for (number, harmonic) in harmonics.iter_mut().enumerate() {
        let room = ((1.0 - number as f32 / top) / ROLL_OFF).clamp(0.0, 1.0);
        *harmonic *= room * room * (3.0 - 2.0 * room) / old_length as f32;
    }
    harmonics[0].im = 0.0;
    let mut resampled = vec![0.0; length];
    planner.plan_fft_inverse(length).process(&mut harmonics, &mut resampled).map_err(|error| error.to_string())?;
    Ok(resampled)
}

//! Changes the rate of a whole table, as a sound, as a loop or as an impulse response.

use std::collections::VecDeque;

use realfft::RealFftPlanner;
use realfft::num_complex::Complex;
use syntone_compiler::audio::{Audio, Frames, RESPONSE_TAIL, Resampling};

use super::resample::{Resampler, common_period};

const BLOCK: usize = 4096;
/// The top of the band that fades out, as a share of it. A sudden edge would ring for long.
const ROLL_OFF: f32 = 0.08;
/// A longer loop is resampled in pieces of about a quarter of this.
const LONGEST_WHOLE_LOOP: usize = 1 << 18;
/// How far a frame rings in the filters here, in frames of the lower rate.
const RINGING: usize = 1024;

pub fn resample(audio: &Audio, resampling: Resampling, rate: u32) -> Result<Vec<f32>, String> {
    let length = audio.length_at(rate);
    let [period_in, period_out] = common_period(audio.rate, rate);
    // Whole periods, so that both rates have a frame where the margin ends.
    let margin = RINGING.div_ceil(period_in.min(period_out));
    match resampling {
        _ if audio.frames.is_empty() => {
            Ok(vec![0.0; if resampling == Resampling::Response { RESPONSE_TAIL } else { 0 }])
        }
        Resampling::Once => after_silence(audio, 0, rate, length),
        Resampling::Looped => looped(&audio.frames, length, [period_in, period_out], margin),
        Resampling::Response => {
            let early = margin * period_out;
            let whole = after_silence(audio, margin * period_in, rate, 2 * early + length + RESPONSE_TAIL)?;
            causal(&whole, early..early + length + RESPONSE_TAIL, audio.rate.min(rate) as f32 / rate as f32)
        }
    }
}

/// So many frames of the file, with some frames of silence before it, and silence after it.
fn after_silence(audio: &Audio, silence: usize, rate: u32, length: usize) -> Result<Vec<f32>, String> {
    let mut resampler = Resampler::new(audio.rate, rate, 1)?;
    let mut output = VecDeque::new();
    let mut samples = Vec::with_capacity(length);
    resampler.push(&vec![0.0; silence]);
    let mut start = 0;
    while samples.len() < length {
        if resampler.pull(false, &mut output)? {
            samples.extend(output.drain(..).take(length - samples.len()));
            continue;
        }
        let mut block = [0.0; BLOCK];
        let count = BLOCK.min(audio.frames.len() - start);
        audio.frames.read(start, &mut block[..count]);
        resampler.push(&block);
        start += count;
    }
    Ok(samples)
}

/// A smooth step from 1 to 0 at the top of the band, which is a `share` of 1.
fn roll_off(share: f32) -> f32 {
    let room = ((1.0 - share) / ROLL_OFF).clamp(0.0, 1.0);
    room * room * (3.0 - 2.0 * room)
}

/// Transforms with the plans kept.
struct Fourier(RealFftPlanner<f32>);

impl Fourier {
    fn forward(&mut self, mut samples: Vec<f32>) -> Result<Vec<Complex<f32>>, String> {
        let plan = self.0.plan_fft_forward(samples.len());
        let mut bins = plan.make_output_vec();
        plan.process(&mut samples, &mut bins).map_err(|error| error.to_string())?;
        Ok(bins)
    }

    /// It undoes `forward` of as many samples as `divisor`.
    fn inverse(&mut self, mut bins: Vec<Complex<f32>>, length: usize, divisor: usize) -> Result<Vec<f32>, String> {
        bins[0].im = 0.0;
        if length.is_multiple_of(2) {
            bins[length / 2].im = 0.0;
        }
        bins.iter_mut().for_each(|bin| *bin /= divisor as f32);
        let mut samples = vec![0.0; length];
        self.0.plan_fft_inverse(length).process(&mut bins, &mut samples).map_err(|error| error.to_string())?;
        Ok(samples)
    }

    /// One round of a periodic sound, as the sum of its harmonics, in another number of frames.
    fn stretch(&mut self, samples: Vec<f32>, length: usize) -> Result<Vec<f32>, String> {
        let old_length = samples.len();
        let mut harmonics = self.forward(samples)?;
        harmonics.resize(length / 2 + 1, Complex::default());
        let top = old_length.min(length) as f32 / 2.0;
        for (number, harmonic) in harmonics.iter_mut().enumerate() {
            *harmonic *= roll_off(number as f32 / top);
        }
        self.inverse(harmonics, length, old_length)
    }
}

/// `count` frames of a loop, from `start` frames into it.
fn read_around(frames: &Frames, mut start: usize, count: usize) -> Vec<f32> {
    let mut samples = vec![0.0; count];
    let mut rest = &mut samples[..];
    while !rest.is_empty() {
        start %= frames.len();
        let (part, later) = rest.split_at_mut(rest.len().min(frames.len() - start));
        frames.read(start, part);
        start += part.len();
        rest = later;
    }
    samples
}

/// Each piece of a long loop is resampled along with a margin of its neighbours, which is then dropped.
fn looped(frames: &Frames, length: usize, period: [usize; 2], margin: usize) -> Result<Vec<f32>, String> {
    let mut fourier = Fourier(RealFftPlanner::new());
    // Each pair is of the input and of the output. With its margins, a piece is a size that the FFT is quick at.
    let with_margins = (LONGEST_WHOLE_LOOP / 4).div_ceil(period[0]).max(4 * margin).next_power_of_two();
    let periods = with_margins - 2 * margin;
    let [piece_in, piece_out] = period.map(|frames| periods * frames);
    if frames.len() <= LONGEST_WHOLE_LOOP.max(2 * piece_in) {
        return fourier.stretch(read_around(frames, 0, frames.len()), length);
    }
    let mut samples = Vec::with_capacity(length);
    let pieces = frames.len() / piece_in;
    for piece in 0..pieces {
        let start = piece * piece_in;
        // The last takes up the fraction of a frame. Its ratio is its own, so its margins are as long as itself.
        let last = [frames.len() - start, length - samples.len()];
        let (own, margins) = if piece + 1 == pieces {
            (last, last)
        } else {
            ([piece_in, piece_out], period.map(|frames| margin * frames))
        };
        let input = read_around(frames, start + frames.len() - margins[0], own[0] + 2 * margins[0]);
        samples.extend(&fourier.stretch(input, own[1] + 2 * margins[1])?[margins[1]..][..own[1]]);
    }
    Ok(samples)
}

/// The `kept` part of a resampled response, with the magnitudes of the whole. `band` is the share of the spectrum that
/// the file has.
///
/// Resampling makes a response ring before its first frame, and keeping that would add latency. So it is cut off, and a
/// minimum-phase filter makes up for what the cut has changed.
fn causal(whole: &[f32], kept: std::ops::Range<usize>, band: f32) -> Result<Vec<f32>, String> {
    let energy = |samples: &[f32]| samples.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>();
    let mut cut = whole[kept.clone()].to_vec();
    let (early, late) = (&whole[..kept.start], &whole[kept.end..]);
    if energy(early) <= 1e-12 * energy(&cut) {
        return Ok(cut);
    }
    // This alone makes the lowest frequencies right, where a high-pass leaves least room for error.
    cut[0] += early.iter().sum::<f32>();
    cut[kept.len() - 1] += late.iter().sum::<f32>();

    let size = (2 * whole.len() + 8192).next_power_of_two();
    let mut fourier = Fourier(RealFftPlanner::new());
    cut.resize(size, 0.0);
    let got = fourier.forward(cut)?;
    let mut wanted = whole.to_vec();
    wanted.resize(size, 0.0);
    wanted.rotate_left(kept.start);
    let wanted = fourier.forward(wanted)?;

    let log_ratio = |(bin, (wanted, got)): (usize, (&Complex<f32>, &Complex<f32>))| {
        // Without a floor, a null of either would make the filter ring.
        let floor = 0.01 * (wanted - got).norm_sqr() + 1e-24;
        let ratio = (wanted.norm_sqr() + floor) / (got.norm_sqr() + floor);
        Complex::from(0.5 * ratio.ln() * roll_off(2.0 * bin as f32 / size as f32 / band))
    };
    let mut cepstrum = fourier.inverse(wanted.iter().zip(&got).enumerate().map(log_ratio).collect(), size, size)?;
    // Folding the cepstrum onto its first half gives the minimum-phase filter.
    cepstrum[1..size / 2].iter_mut().for_each(|value| *value *= 2.0);
    cepstrum[size / 2 + 1..].fill(0.0);
    let corrected = fourier.forward(cepstrum)?.iter().zip(&got).map(|(log_gain, got)| log_gain.exp() * got).collect();
    let mut samples = fourier.inverse(corrected, size, size)?;
    samples.truncate(kept.len());
    Ok(samples)
}

//! Measurements of sound at 48 kHz, in double precision.

use std::f64::consts::TAU;

use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

use super::{RATE, sound};

pub fn frames(seconds: f64) -> usize {
    (seconds * RATE).round() as usize
}

pub fn between(samples: &[f32], from: f64, to: f64) -> &[f32] {
    &samples[frames(from)..frames(to)]
}

pub fn decibels(gain: f64) -> f64 {
    20.0 * gain.log10()
}

pub fn cents(frequency: f64, reference: f64) -> f64 {
    1200.0 * (frequency / reference).log2()
}

pub fn key_frequency(key: impl Into<f64>) -> f64 {
    440.0 * ((key.into() - 69.0) / 12.0).exp2()
}

pub fn peak(samples: &[f32]) -> f64 {
    samples.iter().fold(0.0, |peak, &sample| f64::from(sample).abs().max(peak))
}

pub fn mean(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample)).sum::<f64>() / samples.len() as f64
}

pub fn rms(samples: &[f32]) -> f64 {
    (samples.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>() / samples.len() as f64).sqrt()
}

/// The largest jump from one sample to the next.
pub fn largest_step(samples: &[f32]) -> f64 {
    samples.windows(2).fold(0.0, |largest, pair| f64::from(pair[1] - pair[0]).abs().max(largest))
}

pub fn tone(frequency: f64, amplitude: f64, seconds: f64) -> Vec<f32> {
    (0..frames(seconds)).map(|index| (amplitude * (TAU * frequency * index as f64 / RATE).sin()) as f32).collect()
}

pub fn white_noise(amplitude: f32, seconds: f64, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..frames(seconds)).map(|_| amplitude * (2.0 * random.f32() - 1.0)).collect()
}

/// Bursts of noise that die in about 50 ms, over a quiet room.
pub fn claps(times: &[f64], seconds: f64) -> Vec<f32> {
    let level = |now: f64| {
        times.iter().filter(|&&time| now >= time).map(|time| 0.6 * (-(now - time) / 0.012).exp()).sum::<f64>() + 0.002
    };
    white_noise(1.0, seconds, 7)
        .iter()
        .enumerate()
        .map(|(index, sample)| sample * level(index as f64 / RATE) as f32)
        .collect()
}

/// The indices of the samples that are not 0.
pub fn ticks(samples: &[f32]) -> Vec<usize> {
    (0..samples.len()).filter(|&index| samples[index] != 0.0).collect()
}

/// Under a Blackman-Harris window, whose side lobes are 92 dB down, scaled so that a sine reads its amplitude.
fn windowed(samples: &[f32]) -> impl Iterator<Item = f64> {
    samples.iter().enumerate().map(|(index, &sample)| {
        let angle = TAU * index as f64 / samples.len() as f64;
        let weight = 0.35875 - 0.48829 * angle.cos() + 0.14128 * (2.0 * angle).cos() - 0.01168 * (3.0 * angle).cos();
        f64::from(sample) * weight * 2.0 / (0.35875 * samples.len() as f64)
    })
}

fn transform(samples: impl Iterator<Item = f64>, frequency: f64) -> Complex64 {
    samples
        .enumerate()
        .map(|(index, sample)| Complex64::from_polar(sample, -TAU * frequency * index as f64 / RATE))
        .sum()
}

/// The amplitude of the sine at one frequency.
pub fn amplitude(samples: &[f32], frequency: f64) -> f64 {
    transform(windowed(samples), frequency).norm()
}

/// Frequencies and their amplitudes.
pub fn spectrum(samples: &[f32]) -> Vec<(f64, f64)> {
    let fft = RealFftPlanner::new().plan_fft_forward(samples.len());
    let mut bins = fft.make_output_vec();
    fft.process(&mut windowed(samples).collect::<Vec<_>>(), &mut bins).unwrap();
    bins.iter().enumerate().map(|(bin, value)| (bin as f64 * RATE / samples.len() as f64, value.norm())).collect()
}

/// The power in a band, in dB.
pub fn band_level(spectrum: &[(f64, f64)], low: f64, high: f64) -> f64 {
    10.0 * spectrum
        .iter()
        .filter(|(frequency, _)| (low..high).contains(frequency))
        .map(|(_, amplitude)| amplitude * amplitude)
        .sum::<f64>()
        .log10()
}

/// The strongest component under `limit` that is not a harmonic.
pub fn worst_alias(samples: &[f32], fundamental: f64, limit: f64) -> f64 {
    let is_harmonic = |frequency: f64| {
        (frequency - (frequency / fundamental).round() * fundamental).abs() < 6.0 * RATE / samples.len() as f64
    };
    spectrum(samples)
        .into_iter()
        .filter(|&(frequency, _)| frequency < limit && !is_harmonic(frequency))
        .fold(0.0, |worst, (_, amplitude)| amplitude.max(worst))
}

/// The frequency of the strongest component between two others.
pub fn strongest_in(samples: &[f32], low: f64, high: f64) -> f64 {
    let bins = spectrum(samples);
    let at = (1..bins.len() - 1)
        .filter(|&bin| (low..high).contains(&bins[bin].0))
        .max_by(|&a, &b| bins[a].1.total_cmp(&bins[b].1))
        .unwrap();
    let [before, top, after] = [at - 1, at, at + 1].map(|bin| bins[bin].1.ln());
    bins[at].0 + bins[1].0 * 0.5 * (before - after) / (before - 2.0 * top + after)
}

pub fn strongest(samples: &[f32]) -> f64 {
    strongest_in(samples, 10.0, RATE / 2.0)
}

/// The mean frequency of the upward zero crossings.
pub fn crossing_rate(samples: &[f32]) -> f64 {
    let rises = samples.windows(2).enumerate().filter(|(_, pair)| pair[0] < 0.0 && pair[1] >= 0.0);
    let times: Vec<f64> = rises.map(|(index, pair)| index as f64 + f64::from(pair[0] / (pair[0] - pair[1]))).collect();
    RATE * (times.len() - 1) as f64 / (times[times.len() - 1] - times[0])
}

/// The time for a fall of 60 dB, from the slope of the remaining energy between -5 and -35 dB.
pub fn decay_time(samples: &[f32]) -> f64 {
    let mut remaining: Vec<f64> = samples.iter().map(|&sample| f64::from(sample).powi(2)).collect();
    for index in (1..remaining.len()).rev() {
        remaining[index - 1] += remaining[index];
    }
    let time_at = |level: f64| {
        remaining.iter().position(|&energy| 10.0 * (energy / remaining[0]).log10() < level).unwrap() as f64 / RATE
    };
    2.0 * (time_at(-35.0) - time_at(-5.0))
}

/// What a linear block with one input makes of a single 1.
pub fn impulse_response(block: &str, seconds: f64) -> Vec<f32> {
    sound(&format!("1.0 - 1' : {block}"), seconds)
}

/// The gain and phase at one frequency, from an impulse response.
pub fn response(impulse: &[f32], frequency: f64) -> Complex64 {
    transform(impulse.iter().map(|&sample| f64::from(sample)), frequency)
}

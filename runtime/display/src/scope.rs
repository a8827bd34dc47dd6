//! The last moments of the sound and of the probes, for a scope, a spectrum, portraits and meters.

use std::collections::VecDeque;
use std::f32::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use realfft::{RealFftPlanner, RealToComplex};
use syntone_runtime::internal::three_digits;
use syntone_runtime::{Patch, Probe, Probes};

/// The most probe signals that are shown live.
pub const SCOPE_SIGNALS: usize = 30;
pub const HISTORY: usize = 4096;
pub const SCOPE_FRAMES: usize = 960;
/// The bottom of the spectrum and of the meters, in dB.
pub const SPECTRUM_FLOOR: f32 = -90.0;
pub const METER_FLOOR: f32 = -48.0;

/// What the audio thread passes on of one frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct ScopeFrame {
    pub outputs: [f32; 2],
    pub probes: [f32; SCOPE_SIGNALS],
}

/// Copies the probes into the frames of their block. It is for the audio thread.
pub fn record_probes(probes: &Probes, block: &mut [ScopeFrame]) {
    let frames = block.get_mut(probes.frames()).unwrap_or_default();
    for (column, signal) in probes.signals().take(SCOPE_SIGNALS).enumerate() {
        for (frame, &sample) in frames.iter_mut().zip(signal) {
            frame.probes[column] = sample;
        }
    }
}

/// The probes that are plotted, each with its columns of [`ScopeFrame::probes`].
pub fn shown_probes(patch: &Patch) -> Vec<(&Probe, Range<usize>)> {
    recorded_probes(patch).filter(|(probe, _)| probe.meter.is_none()).collect()
}

/// What a probe that is a meter shows.
pub struct Meter<'a> {
    pub name: &'a str,
    /// How much of it is filled, from 0 to 1.
    pub share: f32,
    pub text: String,
}

fn recorded_probes(patch: &Patch) -> impl Iterator<Item = (&Probe, Range<usize>)> {
    let mut columns = 0..0;
    let placed = patch.probes().iter().map(move |probe| {
        columns = columns.end..(columns.end + probe.signals).min(SCOPE_SIGNALS);
        (probe, columns.clone())
    });
    placed.filter(|(_, columns)| !columns.is_empty())
}

pub struct History {
    frames: VecDeque<ScopeFrame>,
    fft: Arc<dyn RealToComplex<f32>>,
    /// The peak of each side, which falls a little at each update.
    pub levels: [f32; 2],
}

impl Default for History {
    fn default() -> Self {
        let frames = vec![ScopeFrame::default(); HISTORY].into();
        Self { frames, fft: RealFftPlanner::new().plan_fft_forward(HISTORY), levels: [0.0; 2] }
    }
}

impl History {
    /// Once for each redraw.
    pub fn update(&mut self, frames: impl Iterator<Item = ScopeFrame>) {
        self.levels = self.levels.map(|level| level * 0.85);
        for frame in frames {
            self.levels = [0, 1].map(|side| self.levels[side].max(frame.outputs[side].abs()));
            self.frames.pop_front();
            self.frames.push_back(frame);
        }
    }

    pub fn output(&self, side: usize) -> impl Iterator<Item = f32> {
        self.frames.iter().map(move |frame| frame.outputs[side])
    }

    /// What is not finite is 0.
    pub fn probe(&self, column: usize) -> impl DoubleEndedIterator<Item = f32> {
        self.frames.iter().map(move |frame| Some(frame.probes[column]).filter(|value| value.is_finite()).unwrap_or(0.0))
    }

    pub fn meters<'a>(&self, patch: &'a Patch) -> Vec<Meter<'a>> {
        let meter = |(probe, columns): (&'a Probe, Range<usize>)| {
            let [low, high] = probe.meter?;
            let value = self.frames.back()?.probes[columns.start];
            // A level in decibels may well be minus infinity, and `max` takes NaN to 0.
            let share = ((value - low) / (high - low)).max(0.0);
            let unit = probe.unit.as_deref().unwrap_or_default();
            Some(Meter {
                name: &probe.name,
                share: share.min(1.0),
                text: format!("{} {unit}", three_digits(value)).trim().into(),
            })
        };
        recorded_probes(patch).filter_map(meter).collect()
    }

    /// Both sides, and a power of two that they stay within. They start at a rising zero crossing, so that a steady
    /// tone stands still.
    pub fn scope(&self) -> ([Vec<f32>; 2], f32) {
        let left = |index: usize| self.frames[index].outputs[0];
        let last_start = HISTORY - SCOPE_FRAMES;
        let start = (1..last_start).rfind(|&index| left(index - 1) < 0.0 && left(index) >= 0.0).unwrap_or(last_start);
        let sides = [0, 1].map(|side| self.output(side).skip(start).take(SCOPE_FRAMES).collect::<Vec<_>>());
        let peak = sides.iter().flatten().fold(1.0 / 16.0, |peak: f32, sample| peak.max(sample.abs()));
        (sides, peak.log2().ceil().min(127.0).exp2())
    }

    /// The level in dB of each of some columns, which divide [`spectrum_band`] on a log scale.
    pub fn spectrum(&self, sample_rate: u32, columns: usize) -> Vec<f32> {
        let hann = |index: usize| (1.0 - (TAU * index as f32 / HISTORY as f32).cos()) / HISTORY as f32;
        let frames = self.frames.iter().enumerate();
        let mut windowed: Vec<f32> =
            frames.map(|(index, frame)| (frame.outputs[0] + frame.outputs[1]) * hann(index)).collect();
        let mut bins = self.fft.make_output_vec();
        _ = self.fft.process(&mut windowed, &mut bins);

        let band = spectrum_band(sample_rate);
        let bin = |column: usize| {
            let frequency = band.start * (band.end / band.start).powf(column as f32 / columns as f32);
            ((frequency * HISTORY as f32 / sample_rate as f32).round() as usize).min(HISTORY / 2)
        };
        let level = |column: usize| {
            let own = &bins[bin(column)..=bin(column + 1).max(bin(column))];
            let peak = own.iter().fold(0f32, |level, bin| level.max(bin.norm()));
            (20.0 * peak.log10()).clamp(SPECTRUM_FLOOR, 0.0)
        };
        (0..columns).map(level).collect()
    }
}

/// In hertz.
pub fn spectrum_band(sample_rate: u32) -> Range<f32> {
    30.0..(sample_rate as f32 / 2.0).min(20_000.0)
}

/// How much of a meter a level fills, from 0 to 1.
pub fn meter_share(level: f32) -> f32 {
    (1.0 - 20.0 * level.log10() / METER_FLOOR).clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_stands_still_and_shows_at_its_frequency_and_level() {
        let mut history = History::default();
        let sample = |frame: usize| 0.1 * (TAU * (frame % 32) as f32 / 32.0 + 0.01).sin();
        history.update((5..9000).map(|frame| ScopeFrame { outputs: [sample(frame); 2], ..ScopeFrame::default() }));
        let ([left, _], scale) = history.scope();
        assert_eq!((left[0], scale), (sample(0), 0.125));

        let spectrum = history.spectrum(48_000, 200);
        let column = (200.0 * (1500f32 / 30.0).ln() / (20_000f32 / 30.0).ln()) as usize;
        assert!((spectrum[column] + 20.0).abs() < 0.01 && spectrum[column + 5] == SPECTRUM_FLOOR);
    }
}

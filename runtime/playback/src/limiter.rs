//! Protects ears and speakers from a patch that runs away. It changes no sample while the signal stays within a ceiling.

/// Far over full scale is a fault and not music, so from here on the output is turned down to [`DUCKED_LEVEL`].
const RUNAWAY_PEAK: f32 = 4.0;
const DUCKED_LEVEL: f32 = 0.25;
const HOLD_SECONDS: f32 = 0.05;
const RECOVERY_DECIBELS_PER_SECOND: f32 = 60.0;

pub struct Limiter {
    ceiling: f32,
    gain: f32,
    recovery: f32,
    hold: u32,
    holding: u32,
}

impl Limiter {
    /// A signal that passes `ceiling` is turned down to full scale or less. For a device, that is also the ceiling.
    pub fn new(sample_rate: u32, ceiling: f32) -> Self {
        let rate = sample_rate as f32;
        Self {
            ceiling,
            gain: 1.0,
            recovery: 10f32.powf(RECOVERY_DECIBELS_PER_SECOND / 20.0 / rate),
            hold: (HOLD_SECONDS * rate) as u32,
            holding: 0,
        }
    }

    pub fn is_limiting(&self) -> bool {
        self.gain < 1.0
    }

    /// The same as [`Self::limit`] on each frame, but quicker while there is nothing to do.
    pub fn limit_all(&mut self, samples: &mut [f32], channels: usize) {
        if self.is_limiting() || !samples.iter().fold(true, |all, sample| all & (sample.abs() <= self.ceiling)) {
            samples.chunks_exact_mut(channels).for_each(|frame| _ = self.limit(frame));
        }
    }

    /// All channels get the same gain, which is returned.
    pub fn limit(&mut self, frame: &mut [f32]) -> f32 {
        let peak = frame.iter().fold(0f32, |peak, sample| peak.max(sample.abs())).min(f32::MAX);
        if peak <= self.ceiling && self.gain == 1.0 {
            return 1.0;
        }
        let is_over = peak > self.ceiling;
        let allowed = if is_over { (RUNAWAY_PEAK / peak).clamp(DUCKED_LEVEL, 1.0) / peak } else { 1.0 };
        // After an enormous peak the way back starts from -80 dB, so that a mended patch is soon heard again.
        let recovered = if self.holding > 0 { self.gain } else { (self.gain.max(1e-4) * self.recovery).min(1.0) };
        self.holding = if allowed <= recovered && is_over { self.hold } else { self.holding.saturating_sub(1) };
        self.gain = recovered.min(allowed);
        for sample in frame.iter_mut() {
            *sample = if sample.is_finite() { (*sample * self.gain).clamp(-self.ceiling, self.ceiling) } else { 0.0 };
        }
        self.gain
    }
}

#[cfg(test)]
mod tests {
    use super::Limiter;

    fn through(limiter: &mut Limiter, amplitude: f32, frames: usize) -> Vec<(f32, f32)> {
        let limited = |sample: f32| {
            let mut frame = [sample];
            limiter.limit(&mut frame);
            (sample, frame[0])
        };
        (0..frames).map(|index| amplitude * (index as f32 * 0.05).sin()).map(limited).collect()
    }

    #[test]
    fn it_is_transparent_up_to_full_scale_and_again_after_a_fault() {
        let mut limiter = Limiter::new(48_000, 1.0);
        assert!(through(&mut limiter, 1.0, 4800).iter().all(|(before, after)| before == after));
        assert!(through(&mut limiter, 1.5, 4800).iter().all(|(_, after)| after.abs() <= 1.0));
        assert!(through(&mut limiter, 1e30, 4800)[100..].iter().all(|(_, after)| after.abs() <= 0.2501));
        assert!(through(&mut limiter, 0.5, 96_000)[72_000..].iter().all(|(before, after)| before == after));
    }
}

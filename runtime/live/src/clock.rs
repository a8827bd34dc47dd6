//! Turns the times at which messages arrived into frames, so that they keep their spacing whatever the block size.

use std::time::Instant;

/// How much of each callback's lateness is taken for drift between the two clocks, and not for jitter.
const FOLLOWING: f64 = 0.005;
/// A jump of more than this many seconds is a dropout or a new device.
const LARGEST_JITTER: f64 = 0.05;

pub struct FrameClock {
    rate: f64,
    epoch: Instant,
    /// The time of frame 0, in seconds from the epoch.
    origin: f64,
    /// In frames. A message that came during one block is played in the next, at the same offset.
    latency: f64,
}

impl FrameClock {
    pub fn new(sample_rate: u32, epoch: Instant) -> Self {
        Self { rate: sample_rate.into(), epoch, origin: f64::NEG_INFINITY, latency: 0.0 }
    }

    fn seconds(&self, time: Instant) -> f64 {
        time.saturating_duration_since(self.epoch).as_secs_f64()
    }

    pub fn begin_block(&mut self, now: Instant, position: u64, frames: usize) {
        let origin = self.seconds(now) - position as f64 / self.rate;
        let error = origin - self.origin;
        self.origin = if error.abs() > LARGEST_JITTER { origin } else { self.origin + FOLLOWING * error };
        // It sinks slowly, since a device's first block is often its whole buffer.
        self.latency = (self.latency * (1.0 - FOLLOWING)).max(frames as f64 + 0.001 * self.rate);
    }

    pub fn frame(&self, time: Instant) -> u64 {
        ((self.seconds(time) - self.origin) * self.rate + self.latency).round() as u64
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn even_messages_stay_even_under_jitter_and_drift() {
        let epoch = Instant::now();
        let mut clock = FrameClock::new(48_000, epoch);
        let at = |seconds: f64| epoch + Duration::from_secs_f64(seconds);
        // The device runs 100 ppm fast, and each callback is up to 1 ms late.
        let true_rate = 48_004.8;
        let mut frames = Vec::new();
        let mut next = 1.0;
        for block in 0..10_000u64 {
            let now = (block * 512) as f64 / true_rate + (block * 7919 % 100) as f64 * 1e-5;
            clock.begin_block(at(now), block * 512, 512);
            while next <= now {
                frames.push(clock.frame(at(next)));
                assert!(clock.frame(at(next)) >= block * 512, "a message was due before its block");
                next += 0.0371;
            }
        }
        assert!(frames.windows(2).all(|pair| ((pair[1] - pair[0]) as f64 - 0.0371 * true_rate).abs() <= 2.0));
    }
}

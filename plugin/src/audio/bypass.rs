//! Cross-fades between the patch and its own input, which is delayed by the patch's latency.

use super::buffers::OUTPUTS;
use crate::command::DryDelay;

const FADE_SECONDS: f32 = 0.01;

pub struct Bypass {
    /// A ring buffer.
    delay: DryDelay,
    oldest: usize,
    fade_frames: u32,
    /// From 0, where only the patch is heard, to `fade_frames`.
    progress: u32,
}

impl Bypass {
    pub fn new(sample_rate: u32, delay: DryDelay) -> Self {
        let fade_frames = (FADE_SECONDS * sample_rate as f32).ceil() as u32;
        Self { delay, oldest: 0, fade_frames, progress: 0 }
    }

    pub fn reset(&mut self) {
        self.delay.fill([0.0; OUTPUTS]);
    }

    /// Takes a new patch's delay in exchange for its own, unless the latency is the same.
    pub fn swap_delay(&mut self, delay: &mut DryDelay) {
        if delay.len() != self.delay.len() {
            std::mem::swap(&mut self.delay, delay);
            self.oldest = 0;
        }
    }

    pub fn jump_to(&mut self, is_on: bool) {
        self.progress = if is_on { self.fade_frames } else { 0 };
    }

    /// Whether [`Self::mix`] would do nothing.
    pub fn is_idle(&self, is_on: bool) -> bool {
        !is_on && self.progress == 0 && self.delay.is_empty()
    }

    pub fn mix(&mut self, is_on: bool, [left, right]: [&[f32]; 2], output: &mut [[f32; OUTPUTS]]) {
        for (wet, (&left, &right)) in output.iter_mut().zip(left.iter().zip(right)) {
            let dry = self.delayed([left, right]);
            self.progress =
                if is_on { self.fade_frames.min(self.progress + 1) } else { self.progress.saturating_sub(1) };
            if self.progress > 0 {
                let share = self.progress as f32 / self.fade_frames as f32;
                let dry = dry.map(|sample| if sample.is_finite() { sample } else { 0.0 });
                *wet = [0, 1].map(|side| (1.0 - share) * wet[side] + share * dry[side]);
            }
        }
    }

    fn delayed(&mut self, frame: [f32; OUTPUTS]) -> [f32; OUTPUTS] {
        let Some(oldest) = self.delay.get_mut(self.oldest) else { return frame };
        let delayed = std::mem::replace(oldest, frame);
        self.oldest = if self.oldest + 1 == self.delay.len() { 0 } else { self.oldest + 1 };
        delayed
    }
}

//! Moves samples between the host's ports and the engine's interleaved buffers.

use std::ops::Range;

/// The most frames that are computed at once.
pub const CHUNK: usize = 256;
pub const OUTPUTS: usize = 2;
/// The main input's left and right, and then the side-chain's.
const MOST_INPUTS: usize = 4;

static SILENCE: [f32; CHUNK] = [0.0; CHUNK];

/// The host's buffers for one block. Each channel has [`Self::frames`] samples, and `None` is one that is not connected.
pub trait Ports {
    fn frames(&self) -> usize;
    /// Port 0 is the main input, and port 1 is the side-chain.
    fn input(&self, port: usize, channel: usize) -> Option<&[f32]>;
    fn output_channels(&mut self) -> usize;
    /// It may be the same memory as an input.
    fn output(&mut self, channel: usize) -> Option<&mut [f32]>;
}

pub struct Buffers {
    pub input: Vec<f32>,
    pub output: Vec<[f32; OUTPUTS]>,
}

impl Default for Buffers {
    fn default() -> Self {
        Self { input: vec![0.0; CHUNK * MOST_INPUTS], output: vec![[0.0; OUTPUTS]; CHUNK] }
    }
}

/// The left and the right of an input. A mono port feeds both, and one that is not connected is silent.
pub fn sides(ports: &impl Ports, port: usize, frames: Range<usize>) -> [&[f32]; 2] {
    let channel = |index: usize| ports.input(port, index)?.get(frames.clone());
    let left = channel(0).unwrap_or(&SILENCE[..frames.len()]);
    [left, channel(1).unwrap_or(left)]
}

impl Buffers {
    /// Fills `input` for a patch with so many inputs, and gives how many channels it then has.
    pub fn read(&mut self, ports: &impl Ports, frames: Range<usize>, inputs: usize) -> usize {
        if inputs == 0 {
            return 0;
        }
        let [left, right] = sides(ports, 0, frames.clone());
        let main = left.iter().zip(right);
        match inputs {
            1 => self.fill(main.map(|(&left, &right)| [mix(left, right)])),
            2 => self.fill(main.map(|(&left, &right)| [left, right])),
            _ => {
                let [side_left, side_right] = sides(ports, 1, frames);
                let all = main.zip(side_left.iter().zip(side_right));
                if inputs == 3 {
                    self.fill(all.map(|(main, side)| [*main.0, *main.1, mix(*side.0, *side.1)]))
                } else {
                    self.fill(all.map(|(main, side)| [*main.0, *main.1, *side.0, *side.1]))
                }
            }
        }
    }

    fn fill<const CHANNELS: usize>(&mut self, frames: impl Iterator<Item = [f32; CHANNELS]>) -> usize {
        for (place, frame) in self.input.as_chunks_mut().0.iter_mut().zip(frames) {
            *place = frame;
        }
        CHANNELS
    }

    /// A mono output gets the mix of both sides.
    pub fn write(&self, ports: &mut impl Ports, frames: Range<usize>) {
        let is_mono = ports.output_channels() == 1;
        for side in 0..OUTPUTS {
            let Some(channel) = ports.output(side) else { continue };
            let samples = channel[frames.clone()].iter_mut().zip(&self.output);
            if is_mono {
                samples.for_each(|(sample, &[left, right])| *sample = mix(left, right));
            } else {
                samples.for_each(|(sample, frame)| *sample = frame[side]);
            }
        }
    }
}

fn mix(left: f32, right: f32) -> f32 {
    (left + right) / 2.0
}

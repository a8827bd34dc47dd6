//! Moves samples between the host's ports and the engine's interleaved buffers.

use std::ops::Range;

use clack_plugin::prelude::Audio;

/// The most frames that are computed at once.
pub const CHUNK: usize = 256;
pub const OUTPUTS: usize = 2;
/// The main input's left and right, and then the side-chain's.
const MOST_INPUTS: usize = 4;

static SILENCE: [f32; CHUNK] = [0.0; CHUNK];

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
fn sides<'a>(audio: &'a Audio, port: usize, frames: Range<usize>) -> [&'a [f32]; 2] {
    let channels = audio.input_port(port).and_then(|port| port.channels().ok()?.into_f32());
    let channel = |index: u32| {
        let channels = channels.as_ref()?;
        // VST3 hosts give null for a bus that is not in use.
        channels.raw_data().get(index as usize).filter(|pointer| !pointer.is_null())?;
        channels.channel(index)?.get(frames.clone())
    };
    let left = channel(0).unwrap_or(&SILENCE[..frames.len()]);
    [left, channel(1).unwrap_or(left)]
}

impl Buffers {
    /// Fills `input` for a patch with so many inputs, and gives how many channels it then has.
    pub fn read(&mut self, audio: &Audio, frames: Range<usize>, inputs: usize) -> usize {
        if inputs == 0 {
            return 0;
        }
        let [left, right] = sides(audio, 0, frames.clone());
        let main = left.iter().zip(right);
        match inputs {
            1 => self.fill(main.map(|(&left, &right)| [mix(left, right)])),
            2 => self.fill(main.map(|(&left, &right)| [left, right])),
            _ => {
                let [side_left, side_right] = sides(audio, 1, frames);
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

    pub fn write(&self, audio: &mut Audio, frames: Range<usize>) {
        let Some(mut channels) = audio.output_port(0).and_then(|mut port| port.channels().ok()?.into_f32()) else {
            return;
        };
        for side in 0..OUTPUTS {
            let is_connected = channels.raw_data().get(side).is_some_and(|pointer| !pointer.is_null());
            if is_connected && let Some(channel) = channels.channel_mut(side as u32) {
                for (sample, frame) in channel[frames.clone()].iter_mut().zip(&self.output) {
                    *sample = frame[side];
                }
            }
        }
    }
}

fn mix(left: f32, right: f32) -> f32 {
    (left + right) / 2.0
}

//! Sounds that the page repeats into an effect: a dropped file, or one round of a built-in patch.

use std::sync::Arc;

use syntone_files::audio::Reader;
use syntone_runtime::internal::CompilerInternals;
use syntone_runtime::{Compiler, Engine, Patch};

use crate::kernels::InSlot;
use crate::protocol::{Input, Samples};

/// Two bars at the usual tempo. Each sound has died away by then.
const SECONDS: u32 = 4;
/// Of a longer file, only the start repeats.
const LONGEST_FILE_SECONDS: u32 = 300;
const SAMPLE_RATE: u32 = 48_000;

/// Also gives the module that must be in the slot before the patch is rendered.
pub fn compile(input: Input, slot: usize) -> Result<(Patch, Vec<u8>), String> {
    let text = match input {
        Input::Drums => include_str!("drums.syn"),
        Input::Guitar => include_str!("guitar.syn"),
        Input::Voice => include_str!("voice.syn"),
    };
    let backend = Arc::new(InSlot::new(slot));
    let patch = Compiler::new(SAMPLE_RATE).backend(backend.clone()).compile("", text);
    Ok((patch.map_err(|_| "the page is out of memory")?, backend.take_module()))
}

pub fn render(patch: &Patch) -> (Samples, Vec<u8>) {
    let mut samples = vec![0.0; (SECONDS * SAMPLE_RATE) as usize];
    Engine::new(patch).process(&[], &mut samples);
    reply(&[samples])
}

/// A file with more than two channels gives its first two.
pub fn decode(file: &[u8]) -> Result<(Samples, Vec<u8>), String> {
    let mut reader = Reader::of_bytes(file.into(), Some(SAMPLE_RATE))?;
    let channels = reader.channels();
    let mut second = vec![0.0; SAMPLE_RATE as usize * channels];
    let mut sides = vec![Vec::new(); channels.min(2)];
    for _ in 0..LONGEST_FILE_SECONDS {
        let frames = reader.read(&mut second)?;
        for (index, side) in sides.iter_mut().enumerate() {
            side.extend(second.chunks_exact(channels).take(frames).map(|frame| frame[index]));
        }
    }
    Ok(reply(&sides))
}

fn reply(channels: &[Vec<f32>]) -> (Samples, Vec<u8>) {
    let bytes = channels.iter().flatten().flat_map(|sample| sample.to_le_bytes()).collect();
    (Samples { sample_rate: SAMPLE_RATE, channels: channels.len() }, bytes)
}

//! Sounds that the page repeats into an effect: a dropped file, or one round of a built-in patch.

use serde::Deserialize;
use serde_json::json;
use syntone_files::audio::Reader;
use syntone_runtime::{Compiler, Engine};

use crate::requests::Reply;

/// Two bars at the usual tempo. Each sound has died away by then.
const SECONDS: u32 = 4;
/// Of a longer file, only the start repeats.
const LONGEST_FILE_SECONDS: u32 = 300;
const SAMPLE_RATE: u32 = 48_000;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Input {
    Drums,
    Guitar,
    Voice,
}

pub fn render(input: Input) -> Result<Reply, String> {
    let text = match input {
        Input::Drums => include_str!("drums.syn"),
        Input::Guitar => include_str!("guitar.syn"),
        Input::Voice => include_str!("voice.syn"),
    };
    let patch = Compiler::new(SAMPLE_RATE).interpreted().compile("", text).map_err(|_| "the page is out of memory")?;
    let mut samples = vec![0.0; (SECONDS * SAMPLE_RATE) as usize];
    Engine::new(&patch).process(&[], &mut samples);
    Ok(reply(&[samples]))
}

/// A file with more than two channels gives its first two.
pub fn decode(file: &[u8]) -> Result<Reply, String> {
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

/// Its bytes are one channel after another.
fn reply(channels: &[Vec<f32>]) -> Reply {
    let bytes = channels.iter().flatten().flat_map(|sample| sample.to_le_bytes()).collect();
    Reply { json: json!({ "sampleRate": SAMPLE_RATE, "channels": channels.len() }), bytes }
}

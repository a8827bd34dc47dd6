//! Reads a whole file into the table that `sample` gives.

use std::fs::File;
use std::io::Cursor;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use syntone_compiler::limits::MEMORY_BYTES;
use syntone_compiler::source::{Audio, Resampling};
use syntone_core::routing::to_input;

use super::resample::resample_loop;
use super::{Reader, loop_points};

const BLOCK: usize = 4096;

/// One channel, or with `None` their mix.
pub fn read_table(path: &Path, channel: Option<usize>, resampling: Resampling) -> Result<Audio, String> {
    // A pipe can be read only once.
    let sustain_loop = path.is_file().then(|| loop_points::read(File::open(path).ok()?)).flatten();
    table(Reader::open(path, reading_rate(resampling))?, sustain_loop, channel, resampling)
}

pub fn decode_table(bytes: Arc<[u8]>, channel: Option<usize>, resampling: Resampling) -> Result<Audio, String> {
    let sustain_loop = loop_points::read(Cursor::new(&bytes));
    table(Reader::of_bytes(bytes, reading_rate(resampling))?, sustain_loop, channel, resampling)
}

/// A loop is resampled once it is whole.
fn reading_rate(resampling: Resampling) -> Option<u32> {
    if let Resampling::Once(rate) = resampling { Some(rate) } else { None }
}

fn table(
    mut reader: Reader,
    sustain_loop: Option<Range<u32>>,
    channel: Option<usize>,
    resampling: Resampling,
) -> Result<Audio, String> {
    let channels = reader.channels();
    if let Some(channel) = channel.filter(|&channel| channel >= channels) {
        return Err(format!("it has no channel {channel}; they are counted from 0, and its last is {}", channels - 1));
    }
    let mut samples = Vec::new();
    let mut block = vec![0.0; BLOCK * channels];
    while let frames @ 1.. = reader.read(&mut block)? {
        let frames = block.chunks_exact(channels).take(frames);
        samples.extend(frames.map(|frame| channel.map_or_else(|| to_input(frame, 0, 1), |channel| frame[channel])));
        if 4 * samples.len() as u64 > MEMORY_BYTES {
            return Err(format!("it is too long for the limit of {} GiB of memory", MEMORY_BYTES >> 30));
        }
    }
    let recorded_rate = reader.recorded_rate();
    if let Resampling::Looped(rate) = resampling {
        samples = resample_loop(samples, recorded_rate, rate)?;
    }
    // Some editors count the end as the format does not, one frame further.
    let frames = reader.decoder.layout().promised.unwrap_or(0).min(i32::MAX as u64) as u32;
    let sustain_loop = sustain_loop.map(|own| own.start..own.end.min(frames)).filter(|own| !own.is_empty());
    Ok(Audio { samples, recorded_rate, sustain_loop, warning: reader.warning() })
}

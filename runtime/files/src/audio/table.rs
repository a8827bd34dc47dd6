//! Reads a whole file for `sample`.

use std::fs::File;
use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use syntone_compiler::audio::{Audio, Frames, SustainLoop, Tags};
use syntone_compiler::limits::MEMORY_BYTES;
use syntone_core::routing::to_input;

use super::resample_table::resample;
use super::{Reader, is_plausible, tags};

const BLOCK: usize = 4096;

/// One channel, or with `None` their mix.
pub fn read_table(path: &Path, channel: Option<usize>) -> Result<Vec<Audio>, String> {
    // A pipe can be read only once.
    let tags = path.is_file().then(|| File::open(path).ok()).flatten().map(tags::read).unwrap_or_default();
    table(Reader::open(path, None)?, tags, channel)
}

pub fn decode_table(bytes: Arc<[u8]>, channel: Option<usize>) -> Result<Vec<Audio>, String> {
    let tags = tags::read(Cursor::new(&bytes));
    table(Reader::of_bytes(bytes, None)?, tags, channel)
}

fn table(mut reader: Reader, mut tags: Tags, channel: Option<usize>) -> Result<Vec<Audio>, String> {
    let channels = reader.channels();
    if let Some(channel) = channel.filter(|&channel| channel >= channels) {
        return Err(format!("it has no channel {channel}; they are counted from 0, and its last is {}", channels - 1));
    }
    // Whoever reads one side of a pair mostly reads the other too.
    let wanted = if channel.is_some() && channels == 2 { vec![Some(0), Some(1)] } else { vec![channel] };
    let mut tracks: Vec<Frames> = wanted.iter().map(|_| Frames::default()).collect();
    let mut block = vec![0.0; BLOCK * channels];
    let mut samples = Vec::new();
    while let count @ 1.. = reader.read(&mut block)? {
        let block = &mut block[..count * channels];
        if !block.iter().fold(true, |all, &sample| all & is_plausible(sample)) {
            block.iter_mut().filter(|sample| !is_plausible(**sample)).for_each(|sample| *sample = 0.0);
            reader.is_damaged = true;
        }
        for (frames, channel) in tracks.iter_mut().zip(&wanted) {
            samples.clear();
            match channel.or((channels == 1).then_some(0)) {
                Some(channel) => samples.extend(block.chunks_exact(channels).map(|frame| frame[channel])),
                None => samples.extend(block.chunks_exact(channels).map(|frame| to_input(frame, 0, 1))),
            }
            frames.extend(&samples);
            if frames.bytes() as u64 > MEMORY_BYTES {
                return Err(format!("it is too long for the limit of {} GiB of memory", MEMORY_BYTES >> 30));
            }
        }
    }
    // Some editors count the end as the format does not, one frame further.
    let within = |own: SustainLoop| SustainLoop { end: own.end.min(tracks[0].len() as u32), ..own };
    tags.sustain_loop = tags.sustain_loop.map(within).filter(|own| own.start < own.end);
    let rate = reader.recorded_rate();
    let audio =
        |(frames, channel)| Audio { frames, rate, channel, channels, tags, warning: reader.warning(), resample };
    Ok(tracks.into_iter().zip(wanted).map(audio).collect())
}

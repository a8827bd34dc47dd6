//! Reading and writing files. An error is a reason in plain words, to follow "cannot read FILE:".

pub mod audio;
mod kind;
mod locate;
pub mod midi;
pub mod output;
pub mod text;
pub mod wav;

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use syntone_compiler::limits;
use syntone_compiler::source::{Audio, Files, Resampling};

use self::locate::{locate, with_hint};

const DAMAGED: &str = "it is cut short or damaged, so only what is there is used";

/// An I/O error without its number.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string().to_lowercase();
    match error.kind() {
        io::ErrorKind::NotFound => "there is no such file or folder".into(),
        io::ErrorKind::IsADirectory => "it is a folder".into(),
        _ => text.split(" (os error").next().unwrap_or_default().into(),
    }
}

/// Reads up to `most` bytes, so that a device or a huge file cannot fill the memory.
fn read_start(path: &Path, most: usize) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(most as u64).read_to_end(&mut bytes)).map_err(|error| reason(&error))?;
    Ok(bytes)
}

/// The compiler's view of the disk. It remembers what was asked for.
#[derive(Default)]
pub struct Disk {
    paths: RefCell<Vec<PathBuf>>,
}

impl Disk {
    fn remember(&self, path: &Path) -> PathBuf {
        let path = locate(path);
        self.paths.borrow_mut().push(path.clone());
        path
    }

    pub fn into_paths(self) -> Vec<PathBuf> {
        self.paths.into_inner()
    }
}

impl Files for Disk {
    fn identity(&self, path: &Path) -> PathBuf {
        locate(path).canonicalize().unwrap_or_else(|_| path.into())
    }

    fn text(&self, path: &Path) -> Result<String, String> {
        let path = self.remember(path);
        text::read(&path).map(|(text, _)| text).map_err(|reason| with_hint(&path, reason))
    }

    fn audio(&self, path: &Path, channel: Option<usize>, resampling: Resampling) -> Result<Audio, String> {
        let path = self.remember(path);
        let rate = if let Resampling::Once(rate) = resampling { Some(rate) } else { None };
        let mut reader = audio::Reader::open(&path, rate).map_err(|reason| with_hint(&path, reason))?;
        let channels = reader.channels();
        if let Some(channel) = channel.filter(|&channel| channel >= channels) {
            return Err(format!(
                "it has no channel {channel}; they are counted from 0, and its last is {}",
                channels - 1
            ));
        }
        let (mut samples, mut block) = (Vec::new(), vec![0.0; 4096 * channels]);
        while let frames @ 1.. = reader.read(&mut block)? {
            let frames = block.chunks_exact(channels).take(frames);
            samples.extend(frames.map(|frame| channel.map_or_else(|| audio::mix(frame), |channel| frame[channel])));
            if 4 * samples.len() as u64 > limits::MEMORY_BYTES {
                return Err(format!("it is too long for the limit of {} GiB of memory", limits::MEMORY_BYTES >> 30));
            }
        }
        let recorded_rate = reader.recorded_rate();
        if let Resampling::Looped(rate) = resampling {
            samples = audio::resample_loop(samples, recorded_rate, rate)?;
        }
        Ok(Audio { samples, recorded_rate, warning: reader.warning() })
    }
}

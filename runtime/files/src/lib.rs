//! Text, audio and MIDI files, from bytes or from a path. An error is a reason in plain words, to follow
//! "cannot read FILE:".
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

pub mod audio;
mod kind;
mod locate;
pub mod midi;
pub mod notes;
pub mod output;
pub mod score;
pub mod text;
pub mod watcher;
pub mod wav;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use syntone_compiler::audio::Audio;
use syntone_compiler::source::Files;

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

/// The compiler's view of the disk.
pub struct Disk;

impl Disk {
    /// Where a path leads, however the system has spelled its accents.
    pub fn locate(path: &Path) -> PathBuf {
        locate(path)
    }
}

impl Files for Disk {
    fn identity(&self, path: &Path) -> PathBuf {
        locate(path).canonicalize().unwrap_or_else(|_| path.into())
    }

    fn text(&self, path: &Path) -> Result<String, String> {
        let path = locate(path);
        text::read(&path).map(|(text, _)| text).map_err(|reason| with_hint(&path, reason))
    }

    fn audio(&self, path: &Path, channel: Option<usize>) -> Result<Vec<Audio>, String> {
        let path = locate(path);
        audio::read_table(&path, channel).map_err(|reason| with_hint(&path, reason))
    }

    fn faust_folders(&self) -> Vec<PathBuf> {
        let named = std::env::var_os("FAUST_LIB_PATH").unwrap_or_default();
        let usual = [
            "/usr/local/share/faust",
            "/usr/share/faust",
            "/opt/homebrew/share/faust",
            r"C:\Program Files\Faust\share\faust",
        ];
        std::env::split_paths(&named).chain(usual.map(PathBuf::from)).filter(|folder| folder.is_dir()).collect()
    }
}

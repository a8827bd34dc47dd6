//! Finds a file that a patch names, however the system has spelled its accents.

use std::path::{Component, Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

/// Replaces each part of a path that does not exist by an entry of its folder that is the same once it is folded.
fn search(path: &Path, fold: fn(&str) -> String) -> Option<PathBuf> {
    let step = |folder: PathBuf, part: Component| {
        let plain = folder.join(part);
        if plain.exists() {
            return Some(plain);
        }
        let wanted = fold(part.as_os_str().to_str()?);
        let entries = std::fs::read_dir(Path::new(".").join(&folder)).ok()?.flatten().map(|entry| entry.file_name());
        entries
            .filter(|name| name.to_str().is_some_and(|name| fold(name) == wanted))
            .min()
            .map(|name| folder.join(name))
    };
    path.components().try_fold(PathBuf::new(), step)
}

pub fn locate(path: &Path) -> PathBuf {
    search(path, |name| name.nfc().collect()).unwrap_or_else(|| path.into())
}

/// Adds to the reason for a missing file the path that would have worked on another system.
pub fn with_hint(path: &Path, reason: String) -> String {
    let forward = PathBuf::from(path.to_string_lossy().replace('\\', "/"));
    match search(&forward, |name| name.to_lowercase().nfc().collect()).filter(|_| !path.exists()) {
        Some(other) => format!("{reason}; there is {}, but capitals count, and folders end in `/`", other.display()),
        None => reason,
    }
}

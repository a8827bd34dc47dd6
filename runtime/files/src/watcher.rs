//! Notices when a patch, an import or a sample has been saved.
//!
//! It looks at the paths a hundred times a second. Unlike a subscription to events, that sees through every way of
//! saving alike: renaming over, truncating, deleting and creating, links that are pointed elsewhere, network folders.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

pub const POLL: Duration = Duration::from_millis(10);
/// A file that is missing or empty is probably half way through being saved.
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    /// Where it is known: the file's number, and when its entry last changed.
    identity: (u64, i64, i64),
}

fn stamp(path: &Path) -> Option<Stamp> {
    let file = fs::metadata(path).ok()?;
    #[cfg(unix)]
    let identity = {
        use std::os::unix::fs::MetadataExt;
        (file.ino(), file.ctime(), file.ctime_nsec())
    };
    #[cfg(not(unix))]
    let identity = (0, 0, 0);
    Some(Stamp { length: file.len(), modified: file.modified().ok(), identity })
}

#[derive(Default)]
pub struct Watcher {
    files: Vec<(PathBuf, Option<Stamp>)>,
    /// When a change was last seen that has not been acted on.
    changed: Option<Instant>,
    is_half_saved: bool,
}

impl Watcher {
    /// Watches the files that were read from `since` on. One that was written meanwhile counts as saved again.
    pub fn follow(&mut self, paths: &[PathBuf], since: SystemTime) {
        let known = std::mem::take(&mut self.files);
        for path in paths {
            let entry = known.iter().find(|(other, _)| other == path).cloned().unwrap_or_else(|| {
                let is_fresh =
                    |stamp: &Stamp| stamp.modified.is_some_and(|time| time > since && time <= SystemTime::now());
                (path.clone(), stamp(path).filter(|stamp| !is_fresh(stamp)))
            });
            self.files.push(entry);
        }
    }

    /// Once a save is complete, gives the time at which it was first seen to be.
    pub fn poll(&mut self) -> Option<Instant> {
        let mut is_changing = false;
        for (path, known) in &mut self.files {
            let now = stamp(path);
            if now != *known {
                self.is_half_saved = now.as_ref().is_none_or(|stamp| stamp.length == 0);
                *known = now;
                self.changed = Some(Instant::now());
                is_changing = true;
            }
        }
        self.changed.take_if(|changed| !is_changing && (!self.is_half_saved || changed.elapsed() > PATIENCE))
    }
}

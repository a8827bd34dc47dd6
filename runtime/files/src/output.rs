//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::NamedTempFile;

const PREFIX: &str = ".syntone-";
const SUFFIX: &str = ".part";

/// A file that is being written beside its final place. Dropping it leaves no trace.
///
/// If the process is killed, the next one that writes in that folder removes it.
pub struct Pending {
    temporary: NamedTempFile,
    target: PathBuf,
    /// A device or a pipe is written into at the end, since it must not be replaced.
    is_special: bool,
}

impl Pending {
    pub fn new(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(fs::Metadata::is_dir) {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        let is_special = existing.as_ref().is_some_and(|existing| !existing.is_file());
        // A link stays a link, and the file behind it is replaced.
        let target = path.canonicalize().ok().filter(|_| !is_special).map_or_else(|| std::path::absolute(path), Ok)?;
        let folder = target.parent().filter(|_| !is_special).map_or_else(std::env::temp_dir, Path::to_path_buf);
        remove_abandoned(&folder);
        // Made as any new file is, so that it gets the user's usual permissions.
        let temporary =
            tempfile::Builder::new().prefix(PREFIX).suffix(SUFFIX).make_in(folder, |path| File::create_new(path))?;
        // Where a file cannot be locked, it is never taken for abandoned either.
        _ = temporary.as_file().lock();
        if let Some(existing) = existing
            && !is_special
        {
            if existing.permissions().readonly() {
                return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
            }
            temporary.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Self { temporary, target, is_special })
    }

    pub fn is_special(&self) -> bool {
        self.is_special
    }

    /// A handle to write through. It stays good after [`Self::commit`].
    pub fn file(&self) -> io::Result<File> {
        self.temporary.as_file().try_clone()
    }

    pub fn commit(mut self) -> io::Result<()> {
        if self.is_special {
            self.temporary.rewind()?;
            return io::copy(&mut self.temporary, &mut File::options().write(true).open(&self.target)?).map(drop);
        }
        // A full disk may show only here.
        self.temporary.as_file().sync_all()?;
        let file = self.temporary.persist(&self.target).map_err(|error| error.error)?;
        // On Windows the lock would keep readers out while a recording goes on.
        _ = file.unlock();
        Ok(())
    }
}

/// The system lets go of a lock however its process ends.
fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_ours = entry.file_name().to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX));
        // One that is new and empty may be about to be locked.
        let is_settled = |found: fs::Metadata| {
            let age = found.modified().ok().and_then(|time| time.elapsed().ok());
            found.is_file() && (found.len() > 0 || age > Some(Duration::from_secs(10)))
        };
        if is_ours
            && entry.metadata().is_ok_and(is_settled)
            && File::open(entry.path()).is_ok_and(|file| file.try_lock_shared().is_ok())
        {
            _ = fs::remove_file(entry.path());
        }
    }
}

pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let pending = Pending::new(path)?;
    pending.file()?.write_all(bytes)?;
    pending.commit()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_killed_process_left_is_removed_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        let under_way = Pending::new(&path("slow.wav")).unwrap();
        under_way.file().unwrap().write_all(b"slow").unwrap();
        for name in [".syntone-a1B2c3.part", ".syntone-checksums", "mine.part"] {
            fs::write(path(name), "text").unwrap();
        }
        write(&path("quick.wav"), b"quick").unwrap();
        under_way.commit().unwrap();
        let mut names: Vec<_> = fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().file_name()).collect();
        names.sort();
        assert_eq!(names, [".syntone-checksums", "mine.part", "quick.wav", "slow.wav"]);
    }
}

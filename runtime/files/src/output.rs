//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// A file that is being written beside its final place. Dropping it leaves no trace.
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
        // Made as any new file is, so that it gets the user's usual permissions.
        let temporary = tempfile::Builder::new().prefix(".syntone-").make_in(folder, |path| File::create_new(path))?;
        if let Some(existing) = existing.filter(|_| !is_special) {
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
        self.temporary.persist(&self.target).map(drop).map_err(|error| error.error)
    }
}

pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let pending = Pending::new(path)?;
    pending.file()?.write_all(bytes)?;
    pending.commit()
}

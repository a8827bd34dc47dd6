//! The files that a compilation can read: those in memory, and then perhaps the disk.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use syntone_compiler::audio::Audio;
use syntone_compiler::source::Files;

const MISSING: &str = "there is no such file";

#[derive(Clone, Default)]
pub struct Store {
    /// By normal path.
    memory: HashMap<PathBuf, Arc<[u8]>>,
    /// Whether a file with a bare name also stands for that name in any folder.
    pub ignores_folders: bool,
    #[cfg(feature = "files")]
    pub has_disk: bool,
}

/// Without `.`, and without `..` where there is a folder for it to leave.
fn normal(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => _ = normal.pop(),
            _ => normal.push(part),
        }
    }
    normal
}

impl Store {
    pub fn add(&mut self, path: &Path, contents: Arc<[u8]>) {
        self.memory.insert(normal(path), contents);
    }
}

/// One compilation's view of a store. It remembers what was asked for.
pub struct Reader<'a> {
    store: &'a Store,
    paths: RefCell<Vec<PathBuf>>,
}

enum Found {
    InMemory(Arc<[u8]>),
    #[cfg(feature = "files")]
    OnDisk,
}

impl<'a> Reader<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self { store, paths: RefCell::default() }
    }

    /// The patch's own path, and then all that have been asked for.
    pub fn paths_after(&self, patch: &Path) -> Vec<PathBuf> {
        std::iter::once(patch.into()).chain(self.paths.borrow().iter().cloned()).collect()
    }

    fn find(&self, path: &Path) -> Option<Found> {
        let by_name = || self.store.memory.get(Path::new(path.file_name()?)).filter(|_| self.store.ignores_folders);
        match self.store.memory.get(&normal(path)).or_else(by_name) {
            Some(bytes) => Some(Found::InMemory(bytes.clone())),
            #[cfg(feature = "files")]
            None if self.store.has_disk => Some(Found::OnDisk),
            None => None,
        }
    }

    fn open(&self, path: &Path) -> Result<Found, String> {
        let found = self.find(path);
        let path = match found {
            #[cfg(feature = "files")]
            Some(Found::OnDisk) => syntone_files::Disk::locate(path),
            _ => normal(path),
        };
        let mut paths = self.paths.borrow_mut();
        if !paths.contains(&path) {
            paths.push(path);
        }
        found.ok_or_else(|| MISSING.into())
    }
}

#[cfg(feature = "files")]
impl Files for Reader<'_> {
    fn identity(&self, path: &Path) -> PathBuf {
        match self.find(path) {
            Some(Found::OnDisk) => syntone_files::Disk.identity(path),
            _ => normal(path),
        }
    }

    fn text(&self, path: &Path) -> Result<String, String> {
        match self.open(path)? {
            Found::InMemory(bytes) => syntone_files::text::decode(&bytes).map(|(text, _)| text),
            Found::OnDisk => syntone_files::Disk.text(path),
        }
    }

    fn audio(&self, path: &Path, channel: Option<usize>) -> Result<Vec<Audio>, String> {
        match self.open(path)? {
            Found::InMemory(bytes) => syntone_files::audio::decode_table(bytes, channel),
            Found::OnDisk => syntone_files::Disk.audio(path, channel),
        }
    }

    fn faust_folders(&self) -> Vec<PathBuf> {
        if self.store.has_disk { syntone_files::Disk.faust_folders() } else { Vec::new() }
    }
}

#[cfg(not(feature = "files"))]
impl Files for Reader<'_> {
    fn identity(&self, path: &Path) -> PathBuf {
        normal(path)
    }

    fn text(&self, path: &Path) -> Result<String, String> {
        let Found::InMemory(bytes) = self.open(path)?;
        String::from_utf8(bytes.to_vec()).map_err(|_| "it is not text in UTF-8".into())
    }

    fn audio(&self, path: &Path, _: Option<usize>) -> Result<Vec<Audio>, String> {
        self.open(path)?;
        Err("this program was built without the `files` feature, which decodes audio".into())
    }
}

//! The language server's view of this computer.

use std::fs;
use std::path::{Path, PathBuf};

use syntone_compiler::Compilation;
use syntone_compiler::audio::Audio;
use syntone_compiler::source::Files;
use syntone_discovery::budget::Budget;
use syntone_files::{Disk, output};
use syntone_server::Host;

/// The most entries of folders that are looked through for patches.
const LONGEST_SEARCH: usize = 20_000;

pub struct Desktop;

impl Files for Desktop {
    fn identity(&self, path: &Path) -> PathBuf {
        Disk.identity(path)
    }

    fn text(&self, path: &Path) -> Result<String, String> {
        Disk.text(path)
    }

    fn audio(&self, path: &Path, channel: Option<usize>) -> Result<Vec<Audio>, String> {
        Disk.audio(path, channel)
    }

    fn faust_folders(&self) -> Vec<PathBuf> {
        Disk.faust_folders()
    }
}

impl Host for Desktop {
    fn patches_under(&self, folder: &Path) -> Vec<PathBuf> {
        let mut found = Vec::new();
        let mut folders = vec![folder.to_owned()];
        let mut entries_left = LONGEST_SEARCH;
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder).into_iter().flatten().flatten().take(entries_left) {
                entries_left -= 1;
                let path = entry.path();
                let name = entry.file_name().to_string_lossy().to_lowercase();
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    if !name.starts_with('.') && !["target", "node_modules"].contains(&&*name) {
                        folders.push(path);
                    }
                } else if name.ends_with(".syn") && path.is_file() {
                    found.push(path);
                }
            }
        }
        found
    }

    fn library_folder(&self) -> PathBuf {
        let cache = syntone_discovery::toolchain::cache().unwrap_or_default();
        cache.join(concat!("library-", env!("CARGO_PKG_VERSION")))
    }

    fn provide_library_file(&self, path: &Path, text: &str) {
        if fs::read_to_string(path).ok().as_deref() != Some(text) {
            _ = fs::create_dir_all(self.library_folder()).and_then(|()| output::write(path, text.as_bytes()));
        }
    }

    fn budget(&self, compilation: &mut Compilation) -> Option<String> {
        Budget::add_to(compilation).map(|budget| budget.to_string())
    }
}

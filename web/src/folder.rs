//! The files that patches can read: the user's, and behind them the examples.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};

use syntone_compiler::audio::Audio;
use syntone_compiler::source::Files;
use syntone_compiler::{Compilation, Goal};
use syntone_runtime::Compiler;
use syntone_runtime::internal::CompilerInternals;
use syntone_server::Host;

/// The page tells by this that a place is in the library.
const LIBRARY: &str = "/library";
/// As the runtime words it.
pub const NO_SUCH_FILE: &str = "there is no such file";

#[derive(Default)]
pub struct Folder {
    own: Mutex<BTreeMap<PathBuf, Arc<[u8]>>>,
}

/// From the top of the folder.
fn relative(path: &Path) -> PathBuf {
    let mut relative = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir if relative.file_name().is_some() => _ = relative.pop(),
            Component::Normal(_) | Component::ParentDir => relative.push(part),
            _ => {}
        }
    }
    relative
}

impl Folder {
    pub fn add(&self, path: &str, bytes: &[u8]) {
        self.own.lock().unwrap().insert(relative(path.as_ref()), bytes.into());
    }

    pub fn remove(&self, path: &str) {
        self.own.lock().unwrap().remove(&relative(path.as_ref()));
    }

    pub fn compiler(&self, sample_rate: u32) -> Compiler {
        let mut compiler = Compiler::new(sample_rate).ignoring_folders();
        for (path, bytes) in syntone_store::examples::files().filter(|(path, _)| self.find(path.as_ref()).is_none()) {
            compiler = compiler.file(path, bytes);
        }
        for (path, bytes) in self.own.lock().unwrap().iter() {
            compiler = compiler.file(path, bytes);
        }
        compiler
    }

    /// One of the user's files. A dropped file has no folder, so it is found in whichever one a patch names.
    fn find(&self, path: &Path) -> Option<Arc<[u8]>> {
        let own = self.own.lock().unwrap();
        own.get(path).or_else(|| own.get(Path::new(path.file_name()?))).cloned()
    }

    fn read(&self, path: &Path) -> Result<Arc<[u8]>, String> {
        let path = relative(path);
        let example = || syntone_store::examples::read(path.to_str()?).map(Arc::from);
        self.find(&path).or_else(example).ok_or_else(|| NO_SUCH_FILE.into())
    }
}

impl Files for Folder {
    fn identity(&self, path: &Path) -> PathBuf {
        Path::new("/").join(relative(path))
    }

    fn text(&self, path: &Path) -> Result<String, String> {
        syntone_files::text::decode(&self.read(path)?).map(|(text, _)| text)
    }

    fn audio(&self, path: &Path, channel: Option<usize>) -> Result<Vec<Audio>, String> {
        syntone_files::audio::decode_table(self.read(path)?, channel)
    }
}

/// The page edits one patch, shows the library's pages instead of its source, and knows no board.
impl Host for Folder {
    fn patches_under(&self, _: &Path) -> Vec<PathBuf> {
        Vec::new()
    }

    fn library_folder(&self) -> PathBuf {
        LIBRARY.into()
    }

    fn provide_library_file(&self, _: &Path, _: &str) {}

    fn goal(&self) -> Goal {
        Goal::Patch
    }

    fn budget(&self, _: &mut Compilation) -> Option<String> {
        None
    }
}

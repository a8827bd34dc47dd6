//! A patch that needs no disk.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize, Serializer};
use serde_bytes::ByteBuf;
use syntone_compiler::faust::libraries;
use syntone_compiler::limits::MEMORY_BYTES;
use syntone_compiler::source::Files;
use syntone_files::{Disk, reason, text};
use syntone_runtime::internal::CompilerInternals;
use syntone_runtime::{Compiler, Error, Patch};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Document {
    /// Of its file, with no folder.
    pub name: String,
    pub text: String,
    /// Its imports, samples and scales, by their paths from its folder, with `/` between the parts.
    files: BTreeMap<String, Contents>,
}

/// Each compilation shares these bytes, of which an instrument can have hundreds of megabytes.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(from = "ByteBuf")]
struct Contents(Arc<[u8]>);

impl From<ByteBuf> for Contents {
    fn from(bytes: ByteBuf) -> Self {
        Self(bytes.into_vec().into())
    }
}

impl Serialize for Contents {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

fn portable(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// Reads only a plain file, since a pipe or a device might never end.
pub fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    let path = Disk::locate(path);
    let file = path.metadata().map_err(|error| reason(&error))?;
    if !file.is_file() {
        return Err("it is not a plain file".into());
    } else if file.len() > MEMORY_BYTES {
        return Err(format!("it is larger than {} GiB", MEMORY_BYTES >> 30));
    }
    std::fs::read(path).map_err(|error| reason(&error))
}

/// For a path in the folder in which a document carries Faust's libraries.
fn installed_library(path: &str) -> Option<Vec<u8>> {
    let name = Path::new(path).strip_prefix(libraries::CARRIED).ok()?;
    Disk.faust_folders().iter().find_map(|folder| read_file(&folder.join(name)).ok())
}

impl Document {
    pub fn new(name: &str, text: &str) -> Self {
        Self { name: name.into(), text: text.into(), files: BTreeMap::new() }
    }

    /// Reads a patch's own text, and gives it with its folder.
    pub fn open(path: &Path) -> Result<(Self, PathBuf), String> {
        let open = || {
            let (text, _) = text::decode(&read_file(path)?)?;
            let path = std::path::absolute(path).map_err(|error| reason(&error))?;
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            Ok((Self::new(&name, &text), path.parent().unwrap_or(&path).to_path_buf()))
        };
        open().map_err(|reason: String| format!("cannot read {}: {reason}", path.display()))
    }

    /// Its name without `.syn` or `.dsp`.
    pub fn title(&self) -> &str {
        self.name.strip_suffix(".syn").or(self.name.strip_suffix(".dsp")).unwrap_or(&self.name)
    }

    pub fn files(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.files.iter().map(|(path, bytes)| (path.as_str(), &*bytes.0))
    }

    /// The files that lie in its folder or below it. No other may be written out, since a song may be a stranger's.
    pub fn files_below(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.files().filter(|(path, _)| Path::new(path).components().all(|part| matches!(part, Component::Normal(_))))
    }

    pub fn add(&mut self, path: &str, bytes: Vec<u8>) {
        self.files.insert(path.into(), Contents(bytes.into()));
    }

    pub fn compile(&self, compiler: &Compiler) -> Result<Patch, Error> {
        let compiler = self
            .files
            .iter()
            .fold(compiler.clone(), |compiler, (path, bytes)| compiler.shared_file(path, bytes.0.clone()));
        compiler.compile(&self.name, &self.text)
    }

    /// Compiles it, takes from `read` each file that it turns out to lack, and drops those that it has no use for.
    /// Faust's libraries also come from where they are installed.
    ///
    /// What plays is thus always what is stored, even if a file changes meanwhile.
    pub fn gather(
        &mut self,
        compile: impl Fn(&Self) -> Result<Patch, Error>,
        read: impl Fn(&str) -> Option<Vec<u8>>,
    ) -> Result<Patch, Error> {
        loop {
            let outcome = compile(self);
            let paths = outcome.as_ref().map_or_else(Error::files, Patch::files);
            let wanted: Vec<String> = paths.iter().map(|path| portable(path)).collect();
            if outcome.is_ok() {
                self.files.retain(|path, _| wanted.contains(path));
                return outcome;
            }
            let known = self.files.len();
            // The first is the patch itself.
            for path in wanted.iter().skip(1) {
                if !self.files.contains_key(path)
                    && let Some(bytes) = read(path).or_else(|| installed_library(path))
                {
                    self.add(path, bytes);
                }
            }
            if self.files.len() == known {
                return outcome;
            }
        }
    }
}

//! The files as the editor has them, saved or not.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use gen_lsp_types::{Location, Uri};
use syntone_compiler::audio::Audio;
use syntone_compiler::source::{Files, SourceFile, Sources, Span};

use crate::abilities::Abilities;
use crate::{Host, place};

#[derive(Clone)]
pub struct Document {
    /// As the editor spells it.
    pub uri: Uri,
    pub text: Arc<str>,
    pub version: Option<i32>,
}

#[derive(Clone)]
pub struct Workspace {
    pub host: Arc<dyn Host>,
    /// By identity.
    pub documents: HashMap<PathBuf, Document>,
    pub roots: BTreeSet<PathBuf>,
    pub abilities: Abilities,
    pub shows_budget: bool,
    pub is_abandoned: Arc<AtomicBool>,
    /// Where a check notes the files that it has asked the host for.
    pub files_read: Option<Arc<Mutex<BTreeSet<PathBuf>>>>,
}

impl Workspace {
    pub fn new(host: Arc<dyn Host>) -> Self {
        Self {
            host,
            documents: HashMap::new(),
            roots: BTreeSet::new(),
            abilities: Abilities::new(&serde_json::Value::Null),
            files_read: None,
            shows_budget: false,
            is_abandoned: Arc::default(),
        }
    }

    pub fn open(&mut self, uri: &Uri, text: &str, version: Option<i32>) {
        // The compiler would drop a byte-order mark, and so shift the first line.
        let text = text.strip_prefix('\u{feff}').map_or(text.into(), |rest| format!("\u{2060}{rest}").into());
        self.close(uri);
        self.documents.insert(self.identity(&place::to_path(uri)), Document { uri: uri.clone(), text, version });
    }

    pub fn replace(&mut self, identity: &Path, text: &str) {
        let document = Document { uri: place::to_uri(identity), text: text.into(), version: None };
        self.documents.insert(identity.into(), document);
    }

    pub fn close(&mut self, uri: &Uri) {
        self.documents.retain(|_, document| document.uri != *uri);
    }

    pub fn document(&self, uri: &Uri) -> Option<&Document> {
        self.documents.values().find(|document| document.uri == *uri)
    }

    pub fn uri(&self, file: &SourceFile) -> Uri {
        // Syntone's own library is built in, so an editor needs a copy of it. Faust's is on the disk.
        if file.in_library && !file.path.is_absolute() {
            let path = self.host.library_folder().join(file.path.file_name().unwrap_or_default());
            self.host.provide_library_file(&path, &file.text);
            return place::to_uri(&path);
        }
        let path = self.identity(&file.path);
        self.documents.get(&path).map_or_else(|| place::to_uri(&path), |document| document.uri.clone())
    }

    pub fn location(&self, sources: &Sources, span: Span) -> Location {
        Location { uri: self.uri(sources.file(span.file)), range: place::range(sources, span) }
    }

    /// The identities of some patches, of those that are open, and of those in the workspace. For a patch outside
    /// the workspace, its own folder is searched too.
    pub fn patches_around(&self, patches: &[&Path]) -> BTreeSet<PathBuf> {
        let patches: Vec<PathBuf> = patches.iter().map(|path| self.identity(path)).collect();
        let roots: Vec<PathBuf> = self.roots.iter().map(|root| self.identity(root)).collect();
        let outside = patches.iter().filter(|path| !roots.iter().any(|root| path.starts_with(root)));
        let folders: BTreeSet<&Path> =
            outside.filter_map(|path| path.parent()).chain(roots.iter().map(PathBuf::as_path)).collect();
        let on_disk = folders.into_iter().flat_map(|folder| self.host.patches_under(folder));
        on_disk.map(|path| self.identity(&path)).chain(self.documents.keys().chain(&patches).cloned()).collect()
    }

    fn note_read(&self, path: &Path) {
        if let Some(files) = &self.files_read {
            files.lock().unwrap_or_else(PoisonError::into_inner).insert(path.into());
        }
    }
}

impl Files for Workspace {
    fn identity(&self, path: &Path) -> PathBuf {
        self.host.identity(path)
    }

    fn text(&self, path: &Path) -> Result<String, String> {
        match self.documents.get(&self.identity(path)) {
            Some(open) => Ok(open.text.to_string()),
            None => {
                self.note_read(path);
                self.host.text(path)
            }
        }
    }

    fn audio(&self, path: &Path, channel: Option<usize>) -> Result<Vec<Audio>, String> {
        self.note_read(path);
        self.host.audio(path, channel)
    }

    fn faust_folders(&self) -> Vec<PathBuf> {
        self.host.faust_folders()
    }

    fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Relaxed)
    }
}

//! The files as the editor has them, saved or not.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::{Value, json};
use syntone_compiler::inspect::Index;
use syntone_compiler::source::{Audio, Files, Resampling, SourceFile, Sources, Span};
use syntone_runtime::files::{Disk, output};

use super::place;

/// The most entries of folders that are looked through for patches.
const LONGEST_SEARCH: usize = 20_000;

#[derive(Clone)]
pub struct Document {
    /// As the editor spells it.
    pub uri: String,
    pub text: Arc<str>,
    pub version: Value,
}

#[derive(Clone, Default)]
pub struct Workspace {
    /// By identity.
    pub documents: HashMap<PathBuf, Document>,
    pub root: Option<PathBuf>,
    pub shows_budget: bool,
    pub is_abandoned: Arc<AtomicBool>,
}

/// Where the library's files are put for an editor to show.
pub fn library_folder() -> PathBuf {
    let cache = syntone_discovery::toolchain::cache().unwrap_or_default();
    cache.join(concat!("library-", env!("CARGO_PKG_VERSION")))
}

impl Workspace {
    pub fn open(&mut self, uri: &str, item: &Value) {
        // The compiler would drop a byte-order mark, and so shift the first line.
        let text = item["text"].as_str().unwrap_or_default();
        let text = text.strip_prefix('\u{feff}').map_or(text.into(), |rest| format!("\u{2060}{rest}").into());
        self.close(uri);
        let document = Document { uri: uri.into(), text, version: item["version"].clone() };
        self.documents.insert(self.identity(&place::to_path(uri)), document);
    }

    /// The server asks for whole texts, so the last change is all that counts.
    pub fn change(&mut self, uri: &str, params: &Value) {
        if let Some(text) = params["contentChanges"].as_array().and_then(|changes| changes.last()?.get("text")) {
            self.open(uri, &json!({"text": text, "version": params["textDocument"]["version"]}));
        }
    }

    pub fn replace(&mut self, identity: &Path, text: &str) {
        let document = Document { uri: place::to_uri(identity), text: text.into(), version: Value::Null };
        self.documents.insert(identity.into(), document);
    }

    pub fn close(&mut self, uri: &str) {
        self.documents.retain(|_, document| document.uri != uri);
    }

    pub fn document(&self, uri: &str) -> Option<&Document> {
        self.documents.values().find(|document| document.uri == uri)
    }

    pub fn uri(&self, file: &SourceFile) -> String {
        if file.in_library {
            return Self::library_uri(&file.path, &file.text);
        }
        let path = self.identity(&file.path);
        self.documents.get(&path).map_or_else(|| place::to_uri(&path), |document| document.uri.clone())
    }

    pub fn library_uri(name: &Path, text: &str) -> String {
        let path = library_folder().join(name.file_name().unwrap_or_default());
        if std::fs::read_to_string(&path).ok().as_deref() != Some(text) {
            _ = std::fs::create_dir_all(library_folder()).and_then(|()| output::write(&path, text.as_bytes()));
        }
        place::to_uri(&path)
    }

    pub fn location(&self, sources: &Sources, span: Span) -> Value {
        json!({"uri": self.uri(sources.file(span.file)), "range": place::range(sources, span)})
    }

    /// The open patches, and the ones in the workspace or beside a file.
    pub fn patches(&self, beside: &Path) -> Vec<PathBuf> {
        let mut found: Vec<PathBuf> = self.documents.keys().cloned().collect();
        let (mut folders, mut budget) =
            (Vec::from_iter(self.root.clone().or(beside.parent().map(Into::into))), LONGEST_SEARCH);
        while let Some(folder) = folders.pop() {
            for entry in std::fs::read_dir(folder).into_iter().flatten().flatten().take(budget) {
                let (path, name) = (entry.path(), entry.file_name().to_string_lossy().to_lowercase());
                budget -= 1;
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    folders.extend(
                        (!name.starts_with('.') && !["target", "node_modules"].contains(&&*name)).then_some(path),
                    );
                } else if name.ends_with(".syn") && path.is_file() {
                    found.push(self.identity(&path));
                }
            }
        }
        found.sort();
        found.dedup();
        found
    }
}

impl Files for Workspace {
    fn identity(&self, path: &Path) -> PathBuf {
        Disk::default().identity(path)
    }

    fn text(&self, path: &Path) -> Result<String, String> {
        self.documents
            .get(&self.identity(path))
            .map_or_else(|| Disk::default().text(path), |open| Ok(open.text.to_string()))
    }

    fn audio(&self, path: &Path, channel: Option<usize>, resampling: Resampling) -> Result<Audio, String> {
        Disk::default().audio(path, channel, resampling)
    }

    fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Relaxed)
    }
}

/// A request about one file.
pub struct Query<'a> {
    pub workspace: &'a Workspace,
    pub params: &'a Value,
    pub index: Index,
    pub offset: usize,
}

impl<'a> Query<'a> {
    pub fn new(workspace: &'a Workspace, params: &'a Value) -> Result<Self, String> {
        let path = place::to_path(params["textDocument"]["uri"].as_str().ok_or("the request names no document")?);
        let index = Index::new(&path, &workspace.text(&path)?, workspace);
        let offset = place::offset(index.sources.file(index.root), &params["position"]);
        Ok(Self { workspace, params, index, offset })
    }

    pub fn text(&self) -> &str {
        &self.index.sources.file(self.index.root).text
    }

    pub fn range(&self, span: Span) -> Value {
        place::range(&self.index.sources, span)
    }
}

//! The language server: messages in, and work out.
//!
//! It does no I/O and starts no thread. A [`Host`] reads the files, and whoever calls [`Server`] carries the messages.
//! Each piece of work has its own snapshot of the open files, so it can run on any thread, and a slow patch holds
//! nothing up.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

mod abilities;
mod completion;
mod diagnostics;
mod faust;
mod navigation;
mod outline;
mod place;
mod query;
mod rename;
mod requests;
mod workspace;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use gen_lsp_types::{ErrorCodes, PublishDiagnosticsParams, Uri};
use serde::Deserialize;
use serde_json::Value;
use syntone_compiler::source::Files;
use syntone_compiler::{Compilation, Goal};

use self::abilities::Abilities;
pub use self::requests::Refusal;
use self::workspace::Workspace;

/// Patches are checked at this rate.
const SAMPLE_RATE: u32 = 48_000;
const BOARD: &str = "discovery";

/// The server's only way to the outside.
pub trait Host: Files + Send + Sync {
    /// The `.syn` files under a folder.
    fn patches_under(&self, folder: &Path) -> Vec<PathBuf>;
    /// Where the library's files are put for an editor to show.
    fn library_folder(&self) -> PathBuf;
    /// Sees to it that a file in that folder has this text.
    fn provide_library_file(&self, path: &Path, text: &str);
    /// Whether an open file must have a `process`, or may be a library.
    fn goal(&self) -> Goal {
        Goal::Check
    }
    /// Says how a patch fits the board, and adds to the diagnostics if it does not.
    fn budget(&self, compilation: &mut Compilation) -> Option<String>;
}

/// The work of answering a request.
pub type Answer = Box<dyn FnOnce() -> Result<Value, Refusal> + Send>;

/// The work of checking one file.
pub struct Check {
    workspace: Workspace,
    uri: Uri,
}

impl Check {
    pub const METHOD: &str = "textDocument/publishDiagnostics";

    pub fn run(&self) -> PublishDiagnosticsParams {
        let version = self.workspace.document(&self.uri).and_then(|document| document.version);
        let diagnostics = diagnostics::check(&self.workspace, &self.uri).into_iter().map(|found| found.diagnostic);
        PublishDiagnosticsParams { uri: self.uri.clone(), version, diagnostics: diagnostics.collect() }
    }

    /// After [`Self::run`], the files outside the editor that its result depends on. Some may not exist.
    pub fn files_read(&self) -> Vec<PathBuf> {
        let files = self.workspace.files_read.iter().filter_map(|files| files.lock().ok());
        files.flat_map(|files| files.clone()).collect()
    }

    /// Whether a later check of the same file has begun. This one's result must not be sent then.
    pub fn is_abandoned(&self) -> bool {
        self.workspace.is_abandoned()
    }
}

pub struct Server {
    workspace: Workspace,
    /// The flag that gives up each file's latest check.
    checks: HashMap<Uri, Arc<AtomicBool>>,
}

/// What the server reads of any notification about a document. Editors leave out fields that the protocol requires.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct DocumentNews {
    text_document: DocumentState,
    #[serde(default)]
    content_changes: Vec<gen_lsp_types::TextDocumentContentChangeWholeDocument>,
}

#[derive(Deserialize)]
struct DocumentState {
    uri: Uri,
    version: Option<i32>,
    #[serde(default)]
    text: String,
}

fn folder(uri: &Value) -> Option<PathBuf> {
    uri.as_str().map(|uri| place::to_path(&Uri(uri.into())))
}

fn folders(list: &Value) -> impl Iterator<Item = PathBuf> {
    list.as_array().into_iter().flatten().filter_map(|entry| folder(&entry["uri"]))
}

impl Server {
    pub fn new(host: Arc<dyn Host>) -> Self {
        Self { workspace: Workspace::new(host), checks: HashMap::new() }
    }

    pub fn request(&mut self, method: &str, params: Value) -> Answer {
        match method {
            "initialize" => {
                let abilities = Abilities::new(&params["capabilities"]);
                self.workspace.abilities = abilities;
                self.workspace.roots = folders(&params["workspaceFolders"]).chain(folder(&params["rootUri"])).collect();
                self.workspace.shows_budget = params["initializationOptions"]["board"] == BOARD;
                Box::new(move || requests::initialize(abilities))
            }
            "shutdown" => Box::new(|| Ok(Value::Null)),
            _ if let Some(handler) = requests::handler(method) => {
                let workspace = self.workspace.clone();
                Box::new(move || handler(&workspace, params))
            }
            _ => {
                let refusal = Refusal::new(ErrorCodes::MethodNotFound, format!("there is no method `{method}`"));
                Box::new(|| Err(refusal))
            }
        }
    }

    /// Gives the checks that it calls for. One that cannot be read is ignored.
    pub fn notify(&mut self, method: &str, params: Value) -> Vec<Check> {
        let changed = match method {
            "workspace/didChangeWorkspaceFolders" => {
                for removed in folders(&params["event"]["removed"]) {
                    self.workspace.roots.remove(&removed);
                }
                self.workspace.roots.extend(folders(&params["event"]["added"]));
                return Vec::new();
            }
            "workspace/didChangeWatchedFiles" => None,
            "workspace/didChangeConfiguration" if let Some(board) = params["settings"]["syntone"].get("board") => {
                self.workspace.shows_budget = board == BOARD;
                None
            }
            _ if let Some(uri) = self.follow_document(method, params) => Some(uri),
            _ => return Vec::new(),
        };
        let mut uris = Vec::from_iter(changed.clone());
        for other in self.workspace.documents.values().filter(|other| Some(&other.uri) != changed.as_ref()) {
            // Any file with an import may be reading the one that changed.
            if changed.is_none() || ["import", "library", "component"].iter().any(|word| other.text.contains(word)) {
                uris.push(other.uri.clone());
            }
        }
        uris.into_iter().map(|uri| self.begin_check(uri)).collect()
    }

    fn follow_document(&mut self, method: &str, params: Value) -> Option<Uri> {
        let DocumentNews { text_document, content_changes } = serde_json::from_value(params).ok()?;
        let DocumentState { uri, version, text } = text_document;
        match method {
            "textDocument/didOpen" => self.workspace.open(&uri, &text, version),
            // The server asks for whole texts, so the last change is all that counts.
            "textDocument/didChange" => self.workspace.open(&uri, &content_changes.last()?.text, version),
            "textDocument/didClose" => self.workspace.close(&uri),
            "textDocument/didSave" => {}
            _ => return None,
        }
        Some(uri)
    }

    /// Gives up any earlier check of that file.
    pub fn begin_check(&mut self, uri: Uri) -> Check {
        let workspace =
            Workspace { is_abandoned: Arc::default(), files_read: Some(Arc::default()), ..self.workspace.clone() };
        if let Some(earlier) = self.checks.insert(uri.clone(), workspace.is_abandoned.clone()) {
            earlier.store(true, Relaxed);
        }
        Check { workspace, uri }
    }
}

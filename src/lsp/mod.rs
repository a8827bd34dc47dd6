//! The language server. One thread reads messages, and every answer is worked out on a thread of its own from a
//! snapshot of the open files, so a slow patch holds nothing up.

mod completion;
mod diagnostics;
mod navigation;
mod outline;
mod place;
mod workspace;

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use anyhow::{Result, ensure};
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};

use self::workspace::{Query, Workspace};

const STACK_BYTES: usize = 8 << 20;

type Handler = fn(&Query) -> Result<Value, String>;

const HANDLERS: [(&str, Handler); 11] = [
    ("textDocument/codeAction", diagnostics::quick_fixes),
    ("textDocument/completion", completion::complete),
    ("textDocument/signatureHelp", completion::signature),
    ("textDocument/hover", navigation::hover),
    ("textDocument/definition", navigation::definition),
    ("textDocument/references", navigation::references),
    ("textDocument/prepareRename", navigation::prepare_rename),
    ("textDocument/rename", navigation::rename),
    ("textDocument/documentSymbol", outline::symbols),
    ("textDocument/semanticTokens/full", outline::semantic_tokens),
    ("textDocument/formatting", outline::format),
];

fn capabilities() -> Value {
    json!({
        "textDocumentSync": {"openClose": true, "change": 1, "save": true},
        "codeActionProvider": {"codeActionKinds": ["quickfix"]},
        "completionProvider": {},
        "signatureHelpProvider": {"triggerCharacters": ["(", ","]},
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": {"prepareProvider": true},
        "documentSymbolProvider": true,
        "semanticTokensProvider": {"legend": {"tokenTypes": outline::TOKEN_TYPES, "tokenModifiers": outline::TOKEN_MODIFIERS}, "full": true},
        "documentFormattingProvider": true,
    })
}

fn send(message: impl Into<Message>) {
    _ = message.into().write(&mut io::stdout().lock());
}

fn spawn(work: impl FnOnce() + Send + 'static) {
    _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
}

#[derive(Default)]
struct Server {
    workspace: Workspace,
    /// By URI, the flag that gives up the check that is under way.
    checks: HashMap<String, Arc<AtomicBool>>,
    /// Held while diagnostics are sent, so that old ones never follow new ones.
    turn: Arc<Mutex<()>>,
    is_shut_down: bool,
}

pub fn run() -> Result<()> {
    let mut server = Server::default();
    loop {
        match Message::read(&mut io::stdin().lock()) {
            Ok(Some(Message::Request(request))) => server.answer(request),
            Ok(Some(Message::Notification(notification))) if notification.method == "exit" => {
                ensure!(server.is_shut_down, "the editor asked for an exit without a shutdown");
                return Ok(());
            }
            Ok(Some(Message::Notification(notification))) => server.hear(&notification),
            Ok(Some(Message::Response(_))) => {}
            Err(error) if error.kind() == ErrorKind::InvalidData => crate::console::warn("a message could not be read"),
            Ok(None) | Err(_) => return Ok(()),
        }
    }
}

impl Server {
    fn answer(&mut self, Request { id, method, params }: Request) {
        let refuse = |id, code: ErrorCode, message: String| Response::new_err(id, code as i32, message);
        match (&*method, HANDLERS.iter().find(|handler| handler.0 == method)) {
            ("initialize", _) => {
                self.workspace.root = params["rootUri"].as_str().map(place::to_path);
                self.workspace.shows_budget = params["initializationOptions"]["board"] == "discovery";
                let about = json!({"name": "syntone", "version": env!("CARGO_PKG_VERSION")});
                send(Response::new_ok(id, json!({"capabilities": capabilities(), "serverInfo": about})));
            }
            ("shutdown", _) => {
                self.is_shut_down = true;
                send(Response::new_ok(id, ()));
            }
            (_, None) => send(refuse(id, ErrorCode::MethodNotFound, format!("there is no method `{method}`"))),
            (_, Some(&(_, handler))) => {
                let workspace = self.workspace.clone();
                spawn(move || {
                    let answer = AssertUnwindSafe(|| handler(&Query::new(&workspace, &params)?));
                    send(match catch_unwind(answer) {
                        Ok(Ok(result)) => Response::new_ok(id, result),
                        Ok(Err(reason)) => refuse(id, ErrorCode::RequestFailed, reason),
                        Err(_) => refuse(id, ErrorCode::InternalError, "this is a fault in Syntone".into()),
                    });
                });
            }
        }
    }

    fn hear(&mut self, Notification { method, params }: &Notification) {
        let uri = params["textDocument"]["uri"].as_str();
        match (&**method, uri) {
            ("textDocument/didOpen", Some(uri)) => self.workspace.open(uri, &params["textDocument"]),
            ("textDocument/didChange", Some(uri)) => self.workspace.change(uri, params),
            ("textDocument/didClose", Some(uri)) => self.workspace.close(uri),
            ("workspace/didChangeConfiguration", _) => {
                let Some(board) = params["settings"]["syntone"].get("board") else { return };
                self.workspace.shows_budget = board == "discovery";
            }
            ("textDocument/didSave" | "workspace/didChangeWatchedFiles", _) => {}
            _ => return,
        }
        // Any file with an import may be reading the one that changed.
        let others = self.workspace.documents.values().filter(|other| Some(&*other.uri) != uri);
        let others =
            others.filter(|other| uri.is_none() || other.text.contains("import")).map(|other| other.uri.clone());
        for uri in uri.map(String::from).into_iter().chain(others).collect::<Vec<_>>() {
            self.check(uri);
        }
    }

    fn check(&mut self, uri: String) {
        let (workspace, turn) =
            (Workspace { is_abandoned: Arc::default(), ..self.workspace.clone() }, self.turn.clone());
        if let Some(earlier) = self.checks.insert(uri.clone(), workspace.is_abandoned.clone()) {
            earlier.store(true, Relaxed);
        }
        spawn(move || {
            let (diagnostics, _turn) = (diagnostics::check(&workspace, &uri), turn.lock());
            if !workspace.is_abandoned.load(Relaxed) {
                send(Notification::new("textDocument/publishDiagnostics".into(), diagnostics));
            }
        });
    }
}

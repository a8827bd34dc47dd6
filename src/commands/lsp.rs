//! `syntone lsp`: the language server on standard input and output, with a thread for each piece of work.

use std::fs;
use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use anyhow::{Result, ensure};
use lsp_server::{Message, Notification, Request, Response};
use syntone_compiler::Compilation;
use syntone_compiler::source::{Audio, Files, Resampling};
use syntone_discovery::budget::Budget;
use syntone_files::{Disk, output};
use syntone_server::{Check, Host, Refusal, Server};

use crate::console;

const STACK_BYTES: usize = 8 << 20;
/// The most entries of folders that are looked through for patches.
const LONGEST_SEARCH: usize = 20_000;

pub fn run() -> Result<()> {
    let mut server = Server::new(Arc::new(Desktop));
    let mut is_shut_down = false;
    // Held while diagnostics are sent, so that old ones never follow new ones.
    let turn = Arc::new(Mutex::new(()));
    loop {
        match Message::read(&mut io::stdin().lock()) {
            Ok(Some(Message::Request(request))) => {
                is_shut_down |= request.method == "shutdown";
                answer(&mut server, request);
            }
            Ok(Some(Message::Notification(notification))) if notification.method == "exit" => {
                ensure!(is_shut_down, "the editor asked for an exit without a shutdown");
                return Ok(());
            }
            Ok(Some(Message::Notification(Notification { method, params }))) => {
                for check in server.notify(&method, params) {
                    publish(check, turn.clone());
                }
            }
            Ok(Some(Message::Response(_))) => {}
            Err(error) if error.kind() == ErrorKind::InvalidData => console::warn("a message could not be read"),
            Ok(None) | Err(_) => return Ok(()),
        }
    }
}

fn answer(server: &mut Server, Request { id, method, params }: Request) {
    let answer = server.request(&method, params);
    let work = move || {
        send(match catch_unwind(AssertUnwindSafe(answer)).unwrap_or_else(|_| Err(Refusal::own_fault())) {
            Ok(result) => Response::new_ok(id, result),
            Err(Refusal { code, message }) => Response::new_err(id, code, message),
        });
    };
    // Nothing may overtake the first answer, and the exit must not overtake the last.
    if matches!(&*method, "initialize" | "shutdown") { work() } else { spawn(work) }
}

fn publish(check: Check, turn: Arc<Mutex<()>>) {
    spawn(move || {
        let diagnostics = check.run();
        let _turn = turn.lock();
        if !check.is_abandoned() {
            send(Notification::new(Check::METHOD.into(), diagnostics));
        }
    });
}

fn send(message: impl Into<Message>) {
    _ = message.into().write(&mut io::stdout().lock());
}

fn spawn(work: impl FnOnce() + Send + 'static) {
    _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
}

struct Desktop;

impl Files for Desktop {
    fn identity(&self, path: &Path) -> PathBuf {
        Disk.identity(path)
    }

    fn text(&self, path: &Path) -> Result<String, String> {
        Disk.text(path)
    }

    fn audio(&self, path: &Path, channel: Option<usize>, resampling: Resampling) -> Result<Audio, String> {
        Disk.audio(path, channel, resampling)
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

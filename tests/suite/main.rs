//! The end-to-end tests, in one binary so that Cranelift is linked once.

mod audio_files;
mod audio_thread;
mod cards;
mod commands;
mod docs;
mod embedding;
mod emit;
mod engine;
mod examples;
mod faults;
mod faust;
mod files;
mod firmware;
mod format;
mod host;
mod language;
mod layout;
mod library;
mod limits;
mod live;
mod lsp;
mod math;
mod music;
mod ode;
#[path = "../../web/src/protocol.rs"]
#[expect(dead_code, reason = "only its types are read")]
mod page_protocol;
mod page_types;
mod plans;
mod random;
mod released;
#[path = "../released/host.rs"]
mod released_host;
mod reload;
mod settled;
mod support;
mod wasm;
mod wrong;

//! One module for each command.

pub mod check;
pub mod devices;
pub mod doc;
pub mod emit;
pub mod firmware;
pub mod fmt;
pub mod graph;
pub mod lsp;
pub mod new;
pub mod package_files;
pub mod play;
pub mod plugin;
pub mod render;

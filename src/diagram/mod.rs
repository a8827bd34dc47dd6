//! The block diagram of `syntone graph`, at the level of the user's own definitions and calls.
//!
//! The patch has one panel, and so has each voice, function and named block that it uses.

mod build;
mod layout;
mod svg;

use syntone_compiler::diagnostic::Diagnostics;
use syntone_compiler::faust;
use syntone_compiler::resolve::resolve;
use syntone_compiler::source::{FileId, Files, Sources, is_faust};

use crate::options::DEFAULT_RATE;

/// The patch must compile.
pub fn draw(root: FileId, sources: &Sources, files: &dyn Files) -> String {
    let path = &sources.file(root).path;
    let mut panels = if is_faust(path) {
        faust::picture::panels(root, sources, files, DEFAULT_RATE)
    } else {
        build::panels(&resolve(root, sources, files, &mut Diagnostics::default()), sources)
    };
    if let Some(first) = panels.first_mut() {
        first.title = path.file_name().unwrap_or_default().to_string_lossy().into();
    }
    svg::document(&panels)
}

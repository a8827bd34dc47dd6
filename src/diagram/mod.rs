//! The block diagram of `syntone graph`, at the level of the user's own definitions and calls.
//!
//! The patch has one panel, and so has each voice, function and named block that it uses.

mod build;
mod layout;
mod svg;

use syntone_compiler::resolve::Resolved;
use syntone_compiler::source::Sources;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    /// Comes from outside the panel.
    Source,
    Control,
    Formula,
    /// A call of the library, or of something built in.
    Call,
    /// Has a panel of its own.
    Own,
    State,
    Output,
    /// A `_` on its own.
    Junction,
}

struct Node {
    shape: Shape,
    /// The user's name for its signal.
    name: Option<String>,
    lines: Vec<String>,
}

#[derive(Default)]
struct Panel {
    title: String,
    nodes: Vec<Node>,
    edges: Vec<(usize, usize)>,
}

pub fn draw(resolved: &Resolved, sources: &Sources, title: &str) -> String {
    svg::document(&build::panels(resolved, sources, title))
}

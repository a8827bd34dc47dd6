//! Writes a patch as one `no_std` Rust module, which carries the text of `syntone-core` with it.

/// Adds a line to a [`text::Text`].
macro_rules! put {
    ($text:expr, $($format:tt)*) => { $text.line(&format!($($format)*)) };
}

mod cost;
mod glue;
mod kernel;
mod memory;
mod text;

pub(super) use self::cost::cycles;
pub use self::memory::{Banks, Piece, pieces};
use self::text::Text;
use crate::ir::Program;

/// A whole file. `title` names the patch in its first line.
pub fn file(program: &Program, title: &str, banks: &Banks) -> String {
    module(program, title, banks) + "\n" + &engine()
}

/// A file without the `engine` module, which must be in scope.
pub fn module(program: &Program, title: &str, banks: &Banks) -> String {
    let mut text = Text::default();
    put!(text, "// Written by `syntone emit` from \"{}\".", title.escape_debug());
    text.lines(include_str!("api.rs.in"));
    text.line("");
    text.line("/// The patch's own code. It is written for machines to agree on, so no lint applies.");
    text.line("#[allow(unused, clippy::all, clippy::pedantic)]");
    text.line("#[rustfmt::skip]");
    text.line("pub(crate) mod generated {");
    text.lines(include_str!("prelude.rs.in"));
    glue::interface(&mut text, program, banks);
    memory::declare(&mut text, program, banks);
    glue::kernels(&mut text, program, banks);
    program.kernels().enumerate().for_each(|(index, _)| kernel::write(&mut text, program, index));
    memory::tables(&mut text, program);
    text.line("}");
    text.finish()
}

/// The code for MIDI, voices and controls.
pub fn engine() -> String {
    let mut text = String::from(
        "/// MIDI, voices and controls, as Syntone's own engine has them. This is no part of the API.\n\
         #[allow(unused, missing_docs, clippy::all, clippy::pedantic)]\n#[rustfmt::skip]\npub(crate) mod engine {\n",
    );
    for (name, source) in syntone_core::SOURCES {
        let code = source.split("#[cfg(test)]").next().unwrap_or_default().trim_end();
        text += &format!("    pub mod {name} {{\n");
        text.extend(code.lines().map(|line| if line.is_empty() { "\n".into() } else { format!("        {line}\n") }));
        text += "    }\n";
    }
    text + "}\n"
}

//! Writes a patch as one `no_std` Rust module, which carries the text of `syntone-core` with it.
//!
//! ```syn
//! fn process(x) {
//!     x - x'
//! }
//! ```
//!
//! Each kernel becomes a function, and each of its instructions a statement:
//!
//! ```text
//! for frame in frame..stop.min(STRIDE) {
//!     let r0: f32 = buffers[0][frame];
//!     let r1: f32 = cells.process_0;
//!     let r2: f32 = r0 - r1;
//!     buffers[1][frame] = r2;
//!     cells.process_0 = r0;
//! }
//! ```
//!
//! Where it pays, a second function computes the frames between events. `steady` decides that, and `parts` cuts its
//! loop to fit the registers.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

/// Adds a line to a [`text::Text`].
macro_rules! put {
    ($text:expr, $($format:tt)*) => { $text.line(&format!($($format)*)) };
}

mod glue;
mod kernel;
mod memory;
mod order;
mod parts;
mod steady;
mod text;

use syntone_compiler::backend::Backend;
use syntone_compiler::ir::{Program, Verified};

pub use self::glue::sets_of_rows;
pub use self::memory::{Banks, Piece, pieces};
pub use self::steady::SteadyCost;
use self::text::Text;

pub struct Rust<'a> {
    /// Names the patch in the first line.
    pub title: &'a str,
    pub banks: &'a Banks,
    /// Without it, the module that [`engine`] gives must be in scope. Several patches can then share one.
    pub has_engine: bool,
}

impl Backend for Rust<'_> {
    type Code = String;

    fn generate(&self, program: Verified) -> Result<String, String> {
        let module = module(program.program(), self.title, self.banks);
        Ok(if self.has_engine { module + "\n" + &engine() } else { module })
    }
}

fn module(program: &Program, title: &str, banks: &Banks) -> String {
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
    for (index, _) in program.kernels().enumerate() {
        kernel::write(&mut text, program, index);
    }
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

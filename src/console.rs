//! What the command says, and the status with which it ends.

use std::fmt::{self, Display};
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;

pub use syntone_compiler::diagnostic::{Style, count, nearest, quoted_list};
use syntone_runtime::{Compiler, Diagnostic, Error, Patch};

/// The errors that do not end in the plain way, with a message and the status 1.
#[derive(Debug)]
pub enum Exit {
    Usage(String),
    /// The messages are out already.
    Reported,
    Interrupted,
}

impl Display for Exit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Usage(message) => formatter.write_str(message),
            Self::Reported => Ok(()),
            Self::Interrupted => formatter.write_str("interrupted; nothing was written"),
        }
    }
}

impl std::error::Error for Exit {}

pub fn usage(message: impl Into<String>) -> anyhow::Error {
    Exit::Usage(message.into()).into()
}

pub fn cannot_write(path: &Path) -> impl Fn(io::Error) -> anyhow::Error {
    move |error| anyhow::anyhow!("cannot write {}: {}", path.display(), syntone_files::reason(&error))
}

pub fn cannot_read(path: &Path) -> impl Fn(String) -> anyhow::Error {
    move |reason| anyhow::anyhow!("cannot read {}: {reason}", path.display())
}

pub fn fail(error: &anyhow::Error) -> ExitCode {
    let exit = error.downcast_ref::<Exit>();
    if !matches!(exit, Some(Exit::Reported)) {
        labelled("error", "31", format_args!("{error:#}"));
    }
    ExitCode::from(match exit {
        Some(Exit::Usage(_)) => 2,
        Some(Exit::Interrupted) => 130,
        _ => 1,
    })
}

pub fn uses_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

pub fn style() -> Style {
    let width = terminal_size::terminal_size_of(io::stderr()).map_or(120, |(width, _)| usize::from(width.0));
    Style { colour: uses_colour(), width }
}

/// Writes to standard error. A closed pipe is no reason to stop.
pub fn raw(text: &str) {
    _ = io::stderr().write_all(text.as_bytes());
}

/// Writes to standard output.
pub fn print(text: impl Display) {
    _ = writeln!(io::stdout(), "{text}");
}

pub fn say(message: impl Display) {
    raw(&format!("{message}\n"));
}

pub fn warn(message: impl Display) {
    labelled("warning", "33", message);
}

fn labelled(label: &str, colour: &str, message: impl Display) {
    if uses_colour() {
        say(format_args!("\x1b[1;{colour}m{label}:\x1b[0m {message}"))
    } else {
        say(format_args!("{label}: {message}"))
    }
}

/// With an empty line after each.
pub fn render(diagnostics: &[Diagnostic], style: Style) -> String {
    diagnostics.iter().map(|diagnostic| diagnostic.render(style.width, style.colour) + "\n").collect()
}

/// Compiles a patch from the disk, and shows its diagnostics.
pub fn load(compiler: Compiler, path: &Path) -> anyhow::Result<Patch> {
    let patch = compiler.with_disk().load(path);
    raw(&render(patch.as_ref().map_or_else(Error::diagnostics, Patch::warnings), style()));
    patch.map_err(|error| error.reason().map_or(Exit::Reported.into(), |reason| anyhow::anyhow!("{reason}")))
}

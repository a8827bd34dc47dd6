//! Errors and warnings, as data and as text.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use syntone_compiler::diagnostic::{self, Style};
use syntone_compiler::source::{SourceFile, Sources};

const PLAIN_WIDTH: usize = 100;

/// An error or a warning, at a place in a patch. It prints as the `syntone` command would print it, without colour.
#[derive(Clone)]
pub struct Diagnostic {
    inner: diagnostic::Diagnostic,
    sources: Arc<Sources>,
}

impl Diagnostic {
    pub(crate) fn new(inner: diagnostic::Diagnostic, sources: &Arc<Sources>) -> Self {
        Self { inner, sources: sources.clone() }
    }

    /// Otherwise it is a warning.
    pub fn is_error(&self) -> bool {
        self.inner.is_error()
    }

    /// Its kind, such as `unknown-name`, which is the same in every release. `syntone doc` explains each.
    pub fn code(&self) -> &str {
        self.inner.code.name()
    }

    /// What is wrong. The wording may change.
    pub fn message(&self) -> &str {
        &self.inner.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.inner.help.as_deref()
    }

    /// The patch itself, or a file that it imports.
    pub fn file(&self) -> &Path {
        &self.source().path
    }

    /// The bytes of the file's text that it is about, in UTF-8 and not counting a byte-order mark.
    pub fn range(&self) -> Range<usize> {
        self.inner.span.range()
    }

    /// Where it begins, from 1.
    pub fn line(&self) -> usize {
        self.source().position(self.range().start).line
    }

    /// Where it begins, in characters from 1.
    pub fn column(&self) -> usize {
        self.source().position(self.range().start).column
    }

    /// Draws it with its lines of the patch, for a terminal with so many columns.
    pub fn render(&self, width: usize, in_colour: bool) -> String {
        self.inner.render(&self.sources, Style { colour: in_colour, width })
    }

    fn source(&self) -> &SourceFile {
        self.sources.file(self.inner.span.file)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(PLAIN_WIDTH, false))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}: {}", self.sources.place(self.inner.span), self.code(), self.message())
    }
}

/// Why there is no patch. It prints as the `syntone` command would print it, without colour.
#[derive(Debug)]
pub struct Error {
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) reason: Option<String>,
}

impl Error {
    pub(crate) fn because(reason: String, files: Vec<PathBuf>) -> Self {
        Self { diagnostics: Vec::new(), files, reason: Some(reason) }
    }

    /// The errors and the warnings, in the order of the text.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// A cause that has no place in the text, such as that the patch's own file cannot be read.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// The files that were asked for, whether or not they could be read. A change to one may be the cure.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for diagnostic in &self.diagnostics {
            writeln!(formatter, "{diagnostic}")?;
        }
        formatter.write_str(self.reason().unwrap_or_default())
    }
}

impl std::error::Error for Error {}

//! Errors and warnings as data.

mod code;
mod render;

pub use code::{Code, Severity};
pub use render::Style;
use rustc_hash::FxHashSet;

use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub code: Code,
    pub message: String,
    pub span: Span,
    /// What to write under the span.
    pub label: Option<String>,
    /// Other places that matter, such as the calls that lead here or the steps of a cycle.
    pub related: Vec<(Span, String)>,
    pub help: Option<String>,
    /// An edit that is likely to be the cure.
    pub fix: Option<(Span, String)>,
}

impl Diagnostic {
    pub fn new(code: Code, span: Span, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), span, label: None, related: Vec::new(), help: None, fix: None }
    }

    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    pub fn related(mut self, span: Span, note: impl Into<String>) -> Self {
        self.related.push((span, note.into()));
        self
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub fn fix(self, span: Span, replacement: impl Into<String>) -> Self {
        Self { fix: Some((span, replacement.into())), ..self }
    }

    pub fn is_error(&self) -> bool {
        self.code.severity() == Severity::Error
    }
}

/// Collects diagnostics. A fault in a function that is called many times is kept once.
#[derive(Debug, Default)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    seen: FxHashSet<(Code, Span)>,
    errors: usize,
}

impl Diagnostics {
    /// Of each severity. Nobody reads further, and a file of rubbish would give a million.
    const MOST: usize = 100;

    pub fn push(&mut self, diagnostic: Diagnostic) {
        if self.has_room(diagnostic.code) && self.seen.insert((diagnostic.code, diagnostic.span)) {
            self.errors += usize::from(diagnostic.is_error());
            self.list.push(diagnostic);
        }
    }

    /// Whether it is still worth working out a message with this code.
    pub fn has_room(&self, code: Code) -> bool {
        let count = if code.severity() == Severity::Error { self.errors } else { self.list.len() - self.errors };
        count < Self::MOST
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// In the order of the text.
    pub fn into_sorted(mut self) -> Vec<Diagnostic> {
        self.list.sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start, !diagnostic.is_error()));
        self.list
    }
}

/// As in "1 input" and "2 inputs".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// As in "`a`, `b` or `c`".
pub fn quoted_list<T: AsRef<str>>(items: impl IntoIterator<Item = T>, conjunction: &str) -> String {
    word_list(items.into_iter().map(|item| format!("`{}`", item.as_ref())).collect(), conjunction)
}

pub fn word_list(mut words: Vec<String>, conjunction: &str) -> String {
    match words.pop() {
        Some(last) if !words.is_empty() => format!("{} {conjunction} {last}", words.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// The candidate that `word` is most likely a slip for. Of equals, the first wins.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = word.chars().count();
    let word = word.to_lowercase();
    let allowed = if length > 64 { return None } else { (length / 3).min(3) };
    let plausible = candidates.into_iter().filter(|candidate| candidate.len().abs_diff(word.len()) <= 2 * allowed + 2);
    plausible
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

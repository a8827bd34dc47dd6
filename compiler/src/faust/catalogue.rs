//! What an editor shows of the definitions in a Faust file. It works on a file that has errors.

use super::boxes::BoxKind;
use super::evaluate::Evaluator;
use super::statements;
use crate::source::{FileId, Files, Sources, Span};

/// It makes no difference to which definitions there are.
const ANY_SAMPLE_RATE: u32 = 48_000;
const LONGEST_HEADING: usize = 160;

pub struct Entry<'a> {
    pub name: String,
    /// Of its name.
    pub span: Span,
    /// The text of its file, cut at its name.
    before: &'a str,
    after: &'a str,
}

/// Those of a file and of its imports, or of the environment that some names lead to from there. They are sorted by name.
pub fn entries<'a>(file: FileId, environments: &[&str], sources: &'a Sources, files: &dyn Files) -> Vec<Entry<'a>> {
    let mut evaluator = Evaluator::new(sources, files);
    evaluator.is_lenient = true;
    let context = evaluator.outermost(ANY_SAMPLE_RATE, "");
    let mut scope = evaluator.file_scope(file, context).ok();
    for &name in environments {
        let value = scope.and_then(|scope| evaluator.look_up(&name.into(), scope).ok());
        scope = value.and_then(|value| match evaluator.boxes[value] {
            BoxKind::Environment(inside) => Some(inside),
            _ => None,
        });
    }
    let definitions = scope.into_iter().flat_map(|scope| evaluator.definitions(scope));
    let mut entries = Vec::from_iter(definitions.map(|(name, definition)| {
        let (before, after) = sources.file(definition.span.file).text.split_at(definition.span.range().start);
        Entry { name: name.to_string(), span: definition.span, before, after }
    }));
    entries.sort_by(|first, second| first.name.cmp(&second.name));
    entries
}

impl Entry<'_> {
    pub fn is_function(&self) -> bool {
        statements::words(self.after).nth(1) == Some("(")
    }

    pub fn is_environment(&self) -> bool {
        matches!(statements::words(self.after).nth(2), Some("library" | "environment"))
    }

    /// A function's name and parameters, or the first line of any other definition.
    pub fn heading(&self) -> String {
        if !self.is_function() {
            let line = self.after.split(['\n', '\r']).next().unwrap_or_default();
            return line.split_inclusive(';').next().unwrap_or_default().chars().take(LONGEST_HEADING).collect();
        }
        let words = statements::words(self.after).take_while(|&word| word != "=").take(LONGEST_HEADING);
        words.collect::<String>().replace(',', ", ")
    }

    /// The comment above it, as Markdown. In Faust's libraries, `declare`s may lie between, and it ends in a test.
    pub fn comment(&self) -> String {
        let is_between = |line: &&str| line.is_empty() || line.starts_with("declare ");
        let above = self.before.lines().rev().map(str::trim).skip_while(is_between);
        let mut lines = Vec::from_iter(above.map_while(|line| line.strip_prefix("//")));
        lines.reverse();
        let is_ruler = |line: &&str| line.trim_start().starts_with("---") || line.trim_start().starts_with("===");
        let lines = lines.into_iter().filter(|line| !is_ruler(line)).take_while(|line| line.trim() != "#### Test");
        Vec::from_iter(lines.map(|line| line.strip_prefix(' ').unwrap_or(line))).join("\n").trim().into()
    }
}

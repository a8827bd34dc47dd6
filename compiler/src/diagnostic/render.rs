//! Draws a diagnostic for a terminal, through miette.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::ops::Range;

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan,
    SpanContents,
};

use super::Diagnostic;
use crate::source::{SourceFile, Sources, Span};

/// Of a very long line, only this many bytes on either side of the fault are shown.
const MARGIN: usize = 100;

#[derive(Clone, Copy, Debug)]
pub struct Style {
    pub colour: bool,
    pub width: usize,
}

impl Diagnostic {
    pub fn render(&self, sources: &Sources, style: Style) -> String {
        let theme = if style.colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
        let handler = GraphicalReportHandler::new_themed(theme)
            .with_width(style.width.max(40))
            .with_context_lines(0)
            .with_break_words(false)
            .with_links(false);
        let mut text = String::new();
        match handler.render_report(&mut text, &Report::new(self, sources)) {
            Ok(()) => text,
            Err(_) => format!("{}: {}\n", sources.place(self.span), printable(&self.message)),
        }
    }
}

/// Keeps a file from sending escape sequences to the terminal. Every byte stays in its place.
fn printable(text: &str) -> String {
    let hide = |character: char| character.is_control() && !matches!(character, '\t' | '\n');
    text.chars()
        .map(|character| if hide(character) { "?".repeat(character.len_utf8()) } else { character.into() })
        .collect()
}

#[derive(Debug)]
struct Report<'a> {
    diagnostic: &'a Diagnostic,
    excerpt: Excerpt,
    labels: Vec<LabeledSpan>,
    help: Vec<String>,
}

impl<'a> Report<'a> {
    fn new(diagnostic: &'a Diagnostic, sources: &Sources) -> Self {
        let file = sources.file(diagnostic.span.file);
        let related = diagnostic.related.iter().map(|(span, note)| (*span, Some(note)));
        let places: Vec<_> = std::iter::once((diagnostic.span, diagnostic.label.as_ref())).chain(related).collect();
        let here = places.iter().map(|&(span, _)| span).filter(|span| span.file == diagnostic.span.file);
        let excerpt = Excerpt::new(file, here);
        let mut labels = Vec::new();
        let mut help = Vec::new();
        for (index, (span, note)) in places.into_iter().enumerate() {
            let note = note.map(|note| printable(note));
            match excerpt.locate(file, span).filter(|_| span.file == diagnostic.span.file) {
                Some(span) if index == 0 => labels.push(LabeledSpan::new_primary_with_span(note, span)),
                Some(span) => labels.push(LabeledSpan::new_with_span(note, span)),
                None => help.push(printable(&format!("{}: {}", sources.place(span), note.unwrap_or_default()))),
            }
        }
        help.splice(0..0, diagnostic.help.as_deref().map(printable));
        Self { diagnostic, excerpt, labels, help }
    }
}

impl Display for Report<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&printable(&self.diagnostic.message))
    }
}

impl std::error::Error for Report<'_> {}

impl miette::Diagnostic for Report<'_> {
    fn code(&self) -> Option<Box<dyn Display + '_>> {
        let code = self.diagnostic.code;
        Some(Box::new(format!("{}[{}]", code.severity().name(), code.name())))
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(if self.diagnostic.is_error() { miette::Severity::Error } else { miette::Severity::Warning })
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        (!self.help.is_empty()).then(|| Box::new(self.help.join("\n")) as Box<dyn Display>)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.excerpt)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.labels.iter().cloned()))
    }
}

/// The lines that a diagnostic points at. It lets miette show true line and column numbers for files with any line
/// ending, and for lines too long to print.
#[derive(Debug)]
struct Excerpt {
    name: String,
    text: String,
    /// By line number.
    lines: BTreeMap<usize, Line>,
}

#[derive(Debug)]
struct Line {
    in_file: Range<usize>,
    in_excerpt: usize,
    /// The number of characters left out before it.
    skipped: usize,
}

impl Excerpt {
    fn new(file: &SourceFile, spans: impl Iterator<Item = Span>) -> Self {
        let mut lines = BTreeMap::new();
        for start in spans.map(|span| span.start as usize) {
            let line = file.line_around(start);
            let from = file.text.floor_char_boundary(start.saturating_sub(MARGIN)).max(line.start);
            let to = file.text.floor_char_boundary(start + MARGIN).min(line.end);
            let position = file.position(from);
            lines.entry(position.line).or_insert(Line {
                in_file: from..to,
                in_excerpt: 0,
                skipped: position.column - 1,
            });
        }
        let mut text = String::new();
        for line in lines.values_mut() {
            line.in_excerpt = text.len();
            text += &printable(&file.text[line.in_file.clone()]);
            // The space gives a fault at the end of the line something to point at.
            text += " \n";
        }
        Self { name: printable(&file.path.display().to_string()), text, lines }
    }

    /// The part of a span that lies on its first line, if that is shown.
    fn locate(&self, file: &SourceFile, span: Span) -> Option<SourceSpan> {
        let Range { start, end } = span.range();
        let line = self.lines.values().find(|line| (line.in_file.start..=line.in_file.end).contains(&start))?;
        let length = file.text.get(start..end.min(line.in_file.end))?.len();
        Some((line.in_excerpt + start - line.in_file.start, length).into())
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let line_at = |offset: usize| self.lines.iter().rfind(|(_, line)| line.in_excerpt <= offset);
        let (&number, first) = line_at(span.offset()).ok_or(MietteError::OutOfBounds)?;
        let (_, last) = line_at(span.offset() + span.len()).ok_or(MietteError::OutOfBounds)?;
        let shown = first.in_excerpt..last.in_excerpt + last.in_file.len() + 1;
        let column = first.skipped + self.text[shown.start..span.offset()].chars().count();
        let data = &self.text.as_bytes()[shown.clone()];
        let line_count = data.split(|&byte| byte == b'\n').count();
        Ok(Box::new(MietteSpanContents::new_named(
            self.name.clone(),
            data,
            shown.into(),
            number - 1,
            column,
            line_count,
        )))
    }
}

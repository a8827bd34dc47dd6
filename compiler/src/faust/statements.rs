//! Cuts a file into its top-level statements, far faster than they could be parsed.
//!
//! A program uses a few definitions of each library, so only those are ever parsed.

use crate::source::{FileId, Span};

pub const PRECISIONS: [&str; 4] = ["singleprecision", "doubleprecision", "quadprecision", "fixedpointprecision"];

#[derive(Clone, Copy)]
pub struct Statement {
    /// With its `;`, unless it is the last and has none.
    pub span: Span,
    /// How deeply its brackets are nested.
    pub depth: usize,
    /// The offset of the first bracket at that depth.
    pub deepest: usize,
}

pub fn split(file: FileId, text: &str) -> Vec<Statement> {
    let mut statements = Vec::new();
    let mut open: Option<Statement> = None;
    let mut depth = 0usize;
    for (start, end) in tokens(text) {
        let span = Span::new(file, start, end);
        let statement = open.get_or_insert(Statement { span, depth: 0, deepest: start });
        statement.span = statement.span.to(span);
        match text.as_bytes()[start] {
            b'(' | b'[' | b'{' => {
                depth += 1;
                if depth > statement.depth {
                    statement.depth = depth;
                    statement.deepest = start;
                }
            }
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            b';' if depth == 0 => statements.extend(open.take()),
            _ => {}
        }
    }
    statements.extend(open);
    statements
}

/// Where each word, string or other character starts and ends. Spaces, comments and documentation are left out.
pub fn tokens(text: &str) -> impl Iterator<Item = (usize, usize)> {
    let bytes = text.as_bytes();
    let after = |start: usize, end: &str| text[start..].find(end).map(|length| start + length + end.len());
    let until = |start: usize, is_end: fn(u8) -> bool| {
        bytes[start..].iter().position(|&byte| is_end(byte)).map_or(text.len(), |length| start + length)
    };
    let mut offset = 0;
    std::iter::from_fn(move || {
        loop {
            let start = offset;
            let (end, is_token) = match &bytes[start..] {
                [] => return None,
                [b'/', b'/', ..] => (Some(until(start, |byte| matches!(byte, b'\n' | b'\r'))), false),
                [b'/', b'*', ..] => (after(start + 2, "*/"), false),
                [b'<', b'm', b'd', b'o', b'c', b'>', ..] => (after(start, "</mdoc>"), false),
                [b' ' | b'\t'..=b'\r', ..] => (Some(start + 1), false),
                [0xc2, 0xa0, ..] => (Some(start + 2), false),
                [b'"', ..] => (after(start + 1, "\""), true),
                &[first, ..] if is_in_word(first) => (Some(until(start, |byte| !is_in_word(byte))), true),
                _ => (Some(text.ceil_char_boundary(start + 1)), true),
            };
            offset = end.unwrap_or(text.len());
            // What is never closed is left for the parser to report.
            if is_token || end.is_none() {
                return Some((start, offset));
            }
        }
    })
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    tokens(text).map(|(start, end)| &text[start..end])
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// The key and the value of `declare key "value";`, with the function if it is `declare function key "value";`.
pub fn declaration(statement: &str) -> Option<(Option<&str>, &str, &str)> {
    match Vec::from_iter(words(statement).take(6))[..] {
        ["declare", key, value, ";"] => Some((None, key, value.trim_matches('"'))),
        ["declare", function, key, value, ";"] => Some((Some(function), key, value.trim_matches('"'))),
        _ => None,
    }
}

pub fn declarations(text: &str) -> impl Iterator<Item = (Option<&str>, &str, &str)> {
    split(FileId::default(), text).into_iter().filter_map(|statement| declaration(&text[statement.span.range()]))
}

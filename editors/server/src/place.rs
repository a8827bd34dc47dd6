//! Places as the protocol writes them: URIs, and lines with columns in UTF-16.

use std::path::{Path, PathBuf};

use gen_lsp_types::{Position, Range, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use syntone_compiler::source::{SourceFile, Sources, Span};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// A buffer that is not a file gets a name that no file is likely to have.
pub fn to_path(Uri(uri): &Uri) -> PathBuf {
    let Some(path) = uri.strip_prefix("file://") else { return uri.replace(['/', '\\'], "_").into() };
    let path = percent_decode_str(path.strip_prefix("localhost").unwrap_or(path)).decode_utf8_lossy();
    // A drive letter follows a slash.
    path.strip_prefix('/').filter(|_| cfg!(windows)).unwrap_or(&path).into()
}

pub fn to_uri(path: &Path) -> Uri {
    let path = path.to_string_lossy();
    let path =
        if cfg!(windows) { format!("/{}", path.trim_start_matches(r"\\?\").replace('\\', "/")) } else { path.into() };
    Uri(format!("file://{}", utf8_percent_encode(&path, ESCAPED)))
}

pub fn width(text: &str) -> u32 {
    text.encode_utf16().count() as u32
}

pub fn position(file: &SourceFile, offset: u32) -> Position {
    let offset = offset as usize;
    let line = file.position(offset).line as u32 - 1;
    Position { line, character: width(&file.text[file.line_around(offset).start..offset]) }
}

pub fn range(sources: &Sources, span: Span) -> Range {
    let file = sources.file(span.file);
    Range { start: position(file, span.start), end: position(file, span.end) }
}

/// A position past the end of its line, or of the file, is taken to be at that end.
pub fn offset(file: &SourceFile, position: Position) -> usize {
    let Some(&start) = file.line_starts().get(position.line as usize) else { return file.text.len() };
    let line = file.line_around(start);
    let mut units = 0;
    for (at, character) in file.text[line.clone()].char_indices() {
        units += character.len_utf16();
        if units > position.character as usize {
            return start + at;
        }
    }
    line.end
}

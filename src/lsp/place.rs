//! Places as the protocol writes them: URIs, and lines with columns in UTF-16.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};
use syntone_compiler::source::{SourceFile, Sources, Span};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// A buffer that is not a file gets a name that no file is likely to have.
pub fn to_path(uri: &str) -> PathBuf {
    let Some(path) = uri.strip_prefix("file://") else { return uri.replace(['/', '\\'], "_").into() };
    let path = percent_decode_str(path.strip_prefix("localhost").unwrap_or(path)).decode_utf8_lossy();
    // A drive letter follows a slash.
    path.strip_prefix('/').filter(|_| cfg!(windows)).unwrap_or(&path).into()
}

pub fn to_uri(path: &Path) -> String {
    let path = path.to_string_lossy();
    let path =
        if cfg!(windows) { format!("/{}", path.trim_start_matches(r"\\?\").replace('\\', "/")) } else { path.into() };
    format!("file://{}", utf8_percent_encode(&path, ESCAPED))
}

pub fn line_and_column(file: &SourceFile, offset: usize) -> (usize, usize) {
    (file.position(offset).line - 1, file.text[file.line_around(offset).start..offset].encode_utf16().count())
}

pub fn range(sources: &Sources, span: Span) -> Value {
    let [start, end] = [span.start, span.end].map(|offset| {
        let (line, character) = line_and_column(sources.file(span.file), offset as usize);
        json!({"line": line, "character": character})
    });
    json!({"start": start, "end": end})
}

/// A position past the end of its line, or of the file, is taken to be at that end.
pub fn offset(file: &SourceFile, position: &Value) -> usize {
    let [line, column] = ["line", "character"].map(|field| position[field].as_u64().unwrap_or(0) as usize);
    let Some(&start) = file.line_starts().get(line) else { return file.text.len() };
    let (line, mut units) = (file.line_around(start), 0);
    let is_past = |&(_, character): &(usize, char)| {
        units += character.len_utf16();
        units > column
    };
    file.text[line.clone()].char_indices().find(is_past).map_or(line.end, |(at, _)| start + at)
}

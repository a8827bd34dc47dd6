//! Source files, places in them, and the trait through which they arrive.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use cranelift_entity::{EntityRef, entity_impl};

use crate::audio::Audio;

/// Whether it is a Faust program or a Faust library.
pub fn is_faust(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("dsp") || extension.eq_ignore_ascii_case("lib"))
}

/// The compiler's only way to the outside. An error is a reason in plain words.
pub trait Files {
    /// One name for all the paths that lead to the same file.
    fn identity(&self, path: &Path) -> PathBuf;
    fn text(&self, path: &Path) -> Result<String, String>;
    /// One channel of an audio file, or with `None` their mix. Other channels may come with it, to save
    /// decoding the file again.
    fn audio(&self, path: &Path, channel: Option<usize>) -> Result<Vec<Audio>, String>;
    /// Where Faust's libraries may be, in the order in which to look.
    fn faust_folders(&self) -> Vec<PathBuf> {
        Vec::new()
    }
    /// Whether nobody waits for the result any more, so that the work can be cut short.
    fn is_abandoned(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
pub struct FileId(u32);
entity_impl!(FileId, "file");

/// A range of bytes in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, start: usize, end: usize) -> Self {
        Self { file, start: start as u32, end: end as u32 }
    }

    /// From the start of this span to the end of a later one.
    pub fn to(self, last: Self) -> Self {
        Self { end: last.end, ..self }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A line and a column in characters, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

#[derive(Debug)]
pub struct SourceFile {
    pub path: PathBuf,
    pub text: std::sync::Arc<str>,
    pub in_library: bool,
    line_starts: OnceLock<Vec<usize>>,
}

impl SourceFile {
    pub fn new(path: PathBuf, text: &str, in_library: bool) -> Self {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text).into();
        Self { path, text, in_library, line_starts: OnceLock::new() }
    }

    pub fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let bytes = self.text.as_bytes();
            let ends_line = |&at: &usize| bytes[at] == b'\n' || bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n');
            std::iter::once(0).chain((0..bytes.len()).filter(ends_line).map(|at| at + 1)).collect()
        })
    }

    pub fn position(&self, offset: usize) -> Position {
        let line = self.line_starts().partition_point(|&start| start <= offset);
        Position { line, column: self.text[self.line_starts()[line - 1]..offset].chars().count() + 1 }
    }

    /// The bytes of the line that holds `offset`, without its ending.
    pub fn line_around(&self, offset: usize) -> std::ops::Range<usize> {
        let start = self.line_starts()[self.line_starts().partition_point(|&start| start <= offset) - 1];
        start..self.text[start..].find(['\r', '\n']).map_or(self.text.len(), |length| start + length)
    }
}

/// Every file that one compilation has read. A file can be added while the others are borrowed, since a patch finds out
/// which files it needs as it is evaluated.
#[derive(Debug, Default)]
pub struct Sources {
    files: boxcar::Vec<SourceFile>,
}

impl Sources {
    pub fn add(&self, path: PathBuf, text: &str, in_library: bool) -> FileId {
        FileId::new(self.files.push(SourceFile::new(path, text, in_library)))
    }

    pub fn file(&self, file: FileId) -> &SourceFile {
        &self.files[file.index()]
    }

    pub fn find(&self, path: &Path) -> Option<FileId> {
        self.all().position(|file| file.path == path).map(FileId::new)
    }

    pub fn all(&self) -> impl Iterator<Item = &SourceFile> {
        self.files.iter().map(|(_, file)| file)
    }

    /// The files that belong to the user.
    pub fn own_files(&self) -> impl Iterator<Item = &SourceFile> {
        self.all().filter(|file| !file.in_library)
    }

    pub fn in_library(&self, span: Span) -> bool {
        self.file(span.file).in_library
    }

    pub fn text(&self, span: Span) -> &str {
        &self.file(span.file).text[span.range()]
    }

    /// The text of a span if it is short enough to quote in a message, or else `otherwise`.
    pub fn quote<'a>(&'a self, span: Span, otherwise: &'a str) -> &'a str {
        let text = self.text(span);
        if text.len() > 48 || text.contains(['\r', '\n']) || self.in_library(span) { otherwise } else { text }
    }

    /// As in `patch.syn:3:7`.
    pub fn place(&self, span: Span) -> String {
        let file = self.file(span.file);
        let Position { line, column } = file.position(span.start as usize);
        format!("{}:{line}:{column}", file.path.display())
    }

    /// Where a path written in `file` leads.
    pub fn beside(&self, file: FileId, written: &str) -> PathBuf {
        let folder = self.file(file).path.parent().unwrap_or(Path::new(""));
        folder.join(written.replace('/', std::path::MAIN_SEPARATOR_STR))
    }
}

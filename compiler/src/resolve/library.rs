//! An index of the standard library, so that only the functions that a patch uses are parsed.

use std::ops::Range;

#[derive(Clone, Debug)]
pub struct LibraryEntry {
    pub name: &'static str,
    /// The index of its file in [`syntone_stdlib::FILES`].
    pub topic: usize,
    /// The bytes of the definition.
    pub range: Range<usize>,
    /// The `///` lines above it. A function without any is private to the library.
    pub comment: &'static str,
}

impl LibraryEntry {
    pub fn is_private(&self) -> bool {
        self.comment.is_empty()
    }
}

/// In the library, every definition is a function that starts at the left margin.
pub fn entries() -> Vec<LibraryEntry> {
    let mut entries: Vec<LibraryEntry> = Vec::new();
    for (topic, &(_, text)) in syntone_stdlib::FILES.iter().enumerate() {
        let mut offset = 0;
        let mut comment_start = 0;
        for line in text.split_inclusive('\n') {
            let end = offset + line.len();
            if let Some((name, _)) = line.strip_prefix("fn ").and_then(|rest| rest.split_once('(')) {
                entries.push(LibraryEntry { name, topic, range: offset..end, comment: &text[comment_start..offset] });
            } else if let Some(entry) = entries.last_mut().filter(|_| line.starts_with([' ', ')', '}'])) {
                entry.range.end = end;
            }
            if !line.starts_with("///") {
                comment_start = end;
            }
            offset = end;
        }
    }
    entries
}

//! An audio file without the ID3 and APE tags around it, which decoders take for damage.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use symphonia::core::io::MediaSource;

/// How far into a file its header is looked for.
const START_BYTES: u64 = 256 << 10;
/// More than the longest Ogg page.
const END_BYTES: u64 = 64 << 10;

pub struct Body {
    pub start: Vec<u8>,
    /// The last bytes. It is empty for a pipe.
    pub end: Vec<u8>,
    /// Unknown for a pipe.
    pub length: Option<u64>,
    has_tags: bool,
    /// It stands just past `start`.
    file: Box<dyn MediaSource>,
}

impl Body {
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let whole = file.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        Self::new(Box::new(file), whole)
    }

    pub fn of_bytes(bytes: Arc<[u8]>) -> io::Result<Self> {
        let whole = bytes.len() as u64;
        Self::new(Box::new(Cursor::new(bytes)), Some(whole))
    }

    /// `whole` is the length with the tags.
    fn new(mut file: Box<dyn MediaSource>, whole: Option<u64>) -> io::Result<Self> {
        let mut start = Vec::new();
        let mut end = Vec::new();
        (&mut file).take(10).read_to_end(&mut start)?;
        let mut first = 0;
        if let Some(tag) = leading_tag(&start) {
            first = 10 + io::copy(&mut (&mut file).take(tag), &mut io::sink())?;
            start.clear();
        }
        (&mut file).take(START_BYTES).read_to_end(&mut start)?;
        let mut length = whole.map(|whole| whole.saturating_sub(first));
        if let Some(length) = &mut length {
            // One ID3v1 tag and one APE tag at most, in either order.
            for tags_left in (0..=2).rev() {
                end.clear();
                file.seek(SeekFrom::Start(first + length.saturating_sub(END_BYTES)))?;
                (&mut file).take(END_BYTES.min(*length)).read_to_end(&mut end)?;
                // The samples of a WAV or AIFF file could spell a tag, and its header says where they end.
                let may_be_tagged = tags_left > 0 && !is_chunked(&start);
                match trailing_tag(&end).filter(|tag| may_be_tagged && tag < length) {
                    Some(tag) => *length -= tag,
                    None => break,
                }
            }
            file.seek(SeekFrom::Start(first + start.len() as u64))?;
        }
        Ok(Self { start, end, length, has_tags: length != whole, file })
    }

    /// `start`, as it is now, and then the rest.
    pub fn into_stream(self) -> impl Read + Send + Sync {
        Cursor::new(self.start).chain(self.file).take(self.length.unwrap_or(u64::MAX))
    }

    /// Whether the file itself can stand in for the stream.
    pub fn is_plain_file(&self) -> bool {
        self.length.is_some() && !self.has_tags
    }

    pub fn into_file(mut self) -> io::Result<Box<dyn MediaSource>> {
        self.file.rewind().map(|()| self.file)
    }
}

/// Whether it is a WAV or an AIFF file.
pub fn is_chunked(start: &[u8]) -> bool {
    matches!(start.first_chunk(), Some(b"RIFF" | b"RF64" | b"FORM"))
}

/// How much of an ID3v2 tag follows these first ten bytes.
fn leading_tag(header: &[u8]) -> Option<u64> {
    let &[b'I', b'D', b'3', 2..=4, _, flags, ref size @ ..] = header else { return None };
    let footer = if flags & 0x10 == 0 { 0 } else { 10 };
    Some(size.iter().fold(0, |size, &digit| size << 7 | u64::from(digit & 0x7f)) + footer)
}

/// The length of the APE or ID3v1 tag that these bytes end with.
fn trailing_tag(end: &[u8]) -> Option<u64> {
    match end.last_chunk::<32>().filter(|footer| footer.starts_with(b"APETAGEX")) {
        Some(footer) => {
            let header = if footer[23] & 0x80 == 0 { 0 } else { 32 };
            Some(u64::from(u32::from_le_bytes(*footer[12..].first_chunk()?)) + header)
        }
        None => end.last_chunk::<128>()?.starts_with(b"TAG").then_some(128),
    }
}

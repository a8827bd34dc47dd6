//! Source files, in the encodings that editors save.

use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use syntone_compiler::limits;

use super::kind;

/// How a file was stored, so that it can be written back the same way.
#[derive(Clone, Copy, Debug)]
pub struct Encoding {
    encoding: &'static encoding_rs::Encoding,
    has_mark: bool,
}

/// Enough for the compiler to see that a file is over its limit, even in UTF-16.
const MOST_BYTES: usize = 2 * limits::SOURCE_BYTES + 16;

pub fn read(path: &Path) -> Result<(String, Encoding), String> {
    decode(&super::read_start(path, MOST_BYTES)?)
}

pub fn decode(bytes: &[u8]) -> Result<(String, Encoding), String> {
    let bytes = &bytes[..bytes.len().min(MOST_BYTES)];
    if bytes.starts_with(b"{\\rtf") {
        return Err("it is saved as rich text (RTF); save it as plain text".into());
    }
    let (encoding, mark) = encoding_rs::Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if text.contains('\0') || is_damaged && encoding != UTF_8 && bytes.len() < MOST_BYTES {
        return Err(kind::mismatch(bytes, "the text of a patch"));
    }
    Ok((text.into_owned(), Encoding { encoding, has_mark: mark > 0 }))
}

fn guess(bytes: &[u8]) -> &'static encoding_rs::Encoding {
    // A patch is mostly ASCII, which in UTF-16 leaves every other byte 0.
    let zeros = |parity: usize| bytes.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (few, many) if many > bytes.len() / 4 && few <= many / 16 => UTF_16LE,
        (many, few) if many > bytes.len() / 4 && few <= many / 16 => UTF_16BE,
        _ if is_mostly_utf_8(bytes) => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// A comment that was pasted from another file must not garble the names in this one.
fn is_mostly_utf_8(bytes: &[u8]) -> bool {
    let accents = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter(|letter| !letter.is_ascii());
    accents.count() >= bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
}

impl Encoding {
    pub fn encode(self, text: &str) -> Vec<u8> {
        let text = format!("{}{text}", if self.has_mark { "\u{feff}" } else { "" });
        // `encoding_rs` reads UTF-16 but does not write it.
        match self.encoding {
            encoding if encoding == UTF_16LE => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            encoding if encoding == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            encoding => encoding.encode(&text).0.into_owned(),
        }
    }
}

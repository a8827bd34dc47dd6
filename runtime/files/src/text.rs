//! Source files, in the encodings that editors save.

use std::path::Path;

use syntone_compiler::limits;

use self::charset::Encoding;
use super::kind;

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
    let (text, encoding) = charset::decode(bytes);
    if !text.contains('\0') {
        Ok((text, encoding))
    } else if matches!(kind::of(bytes), None | Some(kind::TEXT)) {
        Err("it holds a NUL, so it is not plain text; if it is UTF-16, save it as UTF-8".into())
    } else {
        Err(kind::mismatch(bytes, "plain text"))
    }
}

#[cfg(not(target_family = "wasm"))]
mod charset {
    use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

    /// How a file was stored, so that it can be written back the same way.
    #[derive(Clone, Copy, Debug)]
    pub struct Encoding {
        charset: &'static encoding_rs::Encoding,
        has_mark: bool,
    }

    pub fn decode(bytes: &[u8]) -> (String, Encoding) {
        // A patch has too few letters outside ASCII for a statistical guess, which takes "µs" for Chinese.
        let unmarked = if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
        // A byte order mark outranks that.
        let (text, charset, _) = unmarked.decode(bytes);
        (text.into(), Encoding { charset, has_mark: encoding_rs::Encoding::for_bom(bytes).is_some() })
    }

    impl Encoding {
        /// A letter that the encoding lacks does not survive, so the caller must check.
        pub fn encode(self, text: &str) -> Vec<u8> {
            let text = format!("{}{text}", if self.has_mark { "\u{feff}" } else { "" });
            // `encoding_rs` does not write UTF-16.
            if self.charset == UTF_16LE {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            } else if self.charset == UTF_16BE {
                text.encode_utf16().flat_map(u16::to_be_bytes).collect()
            } else {
                self.charset.encode(&text).0.into()
            }
        }
    }
}

/// In the page, the browser has converted each text to UTF-8.
#[cfg(target_family = "wasm")]
mod charset {
    pub struct Encoding;

    pub fn decode(bytes: &[u8]) -> (String, Encoding) {
        (String::from_utf8_lossy(bytes).into(), Encoding)
    }
}

//! What makes a copy of the plug-in's library a plug-in of its own.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::Document;
use crate::envelope::{self, Mark};

const MARK: Mark = *b"SYNPATCH";
const VERSION: u32 = 1;
/// VST3 has room for no more.
const LONGEST_NAME: usize = 63;

/// In a bundle for macOS, whose signature would not cover what follows a library's end.
pub const RESOURCE: &str = "Contents/Resources/patch";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Export {
    pub name: String,
    pub vendor: String,
    pub is_effect: bool,
    pub document: Document,
}

/// A name must suit a host's list, and be the name of a file on every system.
pub fn check_name(name: &str) -> Result<(), String> {
    if let Some(letter) = name.chars().find(|&letter| letter.is_control() || "/\\:*?\"<>|".contains(letter)) {
        return Err(format!("it cannot hold {letter:?}"));
    } else if name.starts_with('.') {
        return Err("it cannot start with '.'".into());
    }
    check_vendor(name)
}

pub fn check_vendor(vendor: &str) -> Result<(), String> {
    if vendor.trim().is_empty() {
        Err("it cannot be empty".into())
    } else if vendor.len() > LONGEST_NAME {
        Err(format!("it cannot be longer than {LONGEST_NAME} bytes"))
    } else if vendor.contains(char::is_control) {
        Err("it cannot hold a control character".into())
    } else {
        Ok(())
    }
}

/// Letters and digits stay, and any other byte becomes `-` and two hex digits, so no two texts give the same.
fn escaped(text: &str) -> String {
    let escape = |byte: u8| if byte.is_ascii_alphanumeric() { char::from(byte).into() } else { format!("-{byte:02x}") };
    text.bytes().map(escape).collect()
}

impl Export {
    /// Songs find the plug-in by this, so its form never changes.
    pub fn id(&self) -> String {
        format!("syntone.export.{}.{}", escaped(&self.vendor), escaped(&self.name))
    }

    /// It ends in its length and its mark, so that it can be found at the end of a library.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = envelope::seal(MARK, VERSION, self);
        bytes.extend((bytes.len() as u64).to_le_bytes());
        bytes.extend(MARK);
        bytes
    }

    /// The export in a library or in its bundle. Syntone's own library has none.
    pub fn find(library: &Path) -> io::Result<Option<Self>> {
        let mut resources = library.ancestors().take(4).map(|bundle| bundle.join(RESOURCE));
        let path = resources.find(|path| path.is_file()).unwrap_or_else(|| library.into());
        if !path.is_file() {
            return Ok(None);
        }
        let mut file = File::open(path)?;
        let mut trailer = [[0; 8]; 2];
        let Some(end) = file.metadata()?.len().checked_sub(size_of_val(&trailer) as u64) else { return Ok(None) };
        file.seek(SeekFrom::Start(end))?;
        file.read_exact(trailer.as_flattened_mut())?;
        let [length, MARK] = trailer else { return Ok(None) };

        let length = u64::from_le_bytes(length);
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(end.checked_sub(length).ok_or(io::ErrorKind::InvalidData)?))?;
        file.take(length).read_to_end(&mut bytes)?;
        envelope::open(MARK, VERSION, &bytes).map(Some).map_err(|_| io::ErrorKind::InvalidData.into())
    }
}

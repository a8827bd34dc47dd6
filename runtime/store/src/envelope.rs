//! What every stored thing is wrapped in: a mark, a version, the body in `postcard`, and a checksum.

use serde::{Deserialize, Serialize};

pub type Mark = [u8; 8];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unreadable {
    Damaged,
    TooNew,
}

pub fn seal(mark: Mark, version: u32, body: &impl Serialize) -> Vec<u8> {
    let head = [&mark[..], &version.to_le_bytes()].concat();
    let mut bytes = postcard::to_extend(body, head).expect("the stored types have only what `postcard` can write");
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// A later version of a format must read the earlier ones here.
pub fn open<'a, T: Deserialize<'a>>(mark: Mark, version: u32, bytes: &'a [u8]) -> Result<T, Unreadable> {
    let (sealed, checksum) = bytes.split_last_chunk().ok_or(Unreadable::Damaged)?;
    let rest = sealed.strip_prefix(&mark).ok_or(Unreadable::Damaged)?;
    let (found, body) = rest.split_first_chunk().ok_or(Unreadable::Damaged)?;
    if u32::from_le_bytes(*found) > version {
        return Err(Unreadable::TooNew);
    } else if crc32fast::hash(sealed) != u32::from_le_bytes(*checksum) {
        return Err(Unreadable::Damaged);
    }
    postcard::from_bytes(body).map_err(|_| Unreadable::Damaged)
}

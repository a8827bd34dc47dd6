//! Hands an Ogg stream to its decoder one page at a time, so that it is known which page is being decoded.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;

const MARK: &[u8] = b"OggS\0";
/// The mark, the flags and the granule position.
const HEADER: usize = 14;
const BUFFER: u64 = 4096;

/// The flag of a stream's first page.
const BEGINS_STREAM: u8 = 2;

#[derive(Default)]
pub struct Progress {
    /// The frames in the stream up to the end of the present page. It is all ones if no packet ends there.
    pub end_frame: Cell<u64>,
    /// Whether the reading has stopped where another file begins.
    pub is_at_join: Cell<bool>,
}

pub struct Pages<R> {
    source: R,
    buffer: Vec<u8>,
    progress: Rc<Progress>,
}

impl<R: Read> Pages<R> {
    pub fn new(source: R, progress: Rc<Progress>) -> Self {
        Self { source, buffer: Vec::new(), progress }
    }
}

impl<R: Read> Read for Pages<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.buffer.len() < 2 * HEADER {
            (&mut self.source).take(BUFFER).read_to_end(&mut self.buffer)?;
        }
        if let Some(&[flags, ref position @ ..]) = self.buffer.strip_prefix(MARK).and_then(<[u8]>::first_chunk::<9>) {
            if flags == BEGINS_STREAM && self.progress.end_frame.get() > 0 {
                self.progress.is_at_join.set(true);
                return Ok(0);
            }
            self.progress.end_frame.set(u64::from_le_bytes(*position));
        }
        // The last few bytes wait, since they may begin a mark.
        let whole = if self.buffer.len() < 2 * HEADER { self.buffer.len() } else { self.buffer.len() - HEADER };
        let next_page = (1..whole).find(|&start| self.buffer[start..].starts_with(MARK));
        let length = next_page.unwrap_or(whole).min(bytes.len());
        bytes[..length].copy_from_slice(self.buffer.drain(..length).as_slice());
        Ok(length)
    }
}

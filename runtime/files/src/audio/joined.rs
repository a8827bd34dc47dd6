//! FLAC, Ogg or MP3 files that were joined end to end. No decoder reads past the first, so each gets its own.

use std::collections::VecDeque;
use std::sync::Arc;

use super::body::Body;
use super::{Decoder, Layout, Packet, open_decoder};

pub struct Joined {
    layout: Layout,
    decoder: Box<dyn Decoder>,
    later_files: VecDeque<Arc<[u8]>>,
    /// The samples that were given before the join came to light.
    to_skip: u64,
}

/// Whether a file begins here: with FLAC's stream information, the first page of Vorbis, or an MP3's LAME header.
fn begins_file(bytes: &[u8]) -> bool {
    match bytes {
        [b'f', b'L', b'a', b'C', 0 | 0x80, 0, 0, 34, ..] => true,
        [b'O', b'g', b'g', b'S', 0, 2, ..] => bytes.get(28..35) == Some(b"\x01vorbis"),
        [0xff, 0xe0..=0xff, _, _, rest @ ..] => [9, 17, 32].into_iter().any(|side_information| {
            matches!(rest.get(side_information..side_information + 4), Some(b"Xing" | b"Info"))
                && rest[..side_information].iter().all(|&byte| byte == 0)
        }),
        _ => false,
    }
}

fn open(file: Arc<[u8]>) -> Option<Box<dyn Decoder>> {
    open_decoder(Body::of_bytes(file).ok()?).ok()
}

impl Joined {
    pub fn open(bytes: &[u8], layout: Layout, to_skip: u64) -> Option<Self> {
        let starts: Vec<usize> = (0..bytes.len()).filter(|&at| begins_file(&bytes[at..])).collect();
        let ends = starts.iter().copied().skip(1).chain([bytes.len()]);
        let mut later_files: VecDeque<Arc<[u8]>> =
            starts.iter().zip(ends).map(|(&start, end)| bytes[start..end].into()).collect();
        let decoder = open(later_files.pop_front()?).filter(|first| first.layout().has_format_of(layout))?;
        (!later_files.is_empty()).then_some(Self { layout, decoder, later_files, to_skip })
    }
}

impl Decoder for Joined {
    fn layout(&self) -> Layout {
        self.layout
    }

    fn decode(&mut self, samples: &mut Vec<f32>) -> Result<Packet, String> {
        let found = self.decoder.decode(samples)?;
        let skipped = self.to_skip.min(samples.len() as u64);
        samples.drain(..skipped as usize);
        self.to_skip -= skipped;
        if matches!(found, Packet::Good | Packet::Bad) {
            return Ok(found);
        }
        let Some(file) = self.later_files.pop_front() else { return Ok(found) };
        // The reader takes `NextFile` for a join that cannot be followed.
        let Some(next) = open(file).filter(|next| next.layout().has_format_of(self.layout)) else {
            return Ok(Packet::NextFile);
        };
        self.decoder = next;
        // A file that breaks off is now only a bad stretch.
        Ok(if found == Packet::EarlyEnd { Packet::Bad } else { Packet::Good })
    }
}

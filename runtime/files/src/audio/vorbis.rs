//! Ogg Vorbis, through libvorbis. Symphonia 0.6 gets the samples wrong unless the file is mono or coupled stereo.

use std::io::Read;
use std::rc::Rc;

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;
use vorbis_rs::{VorbisDecoder, VorbisError, VorbisLibraryErrorKind};

use super::body::Body;
use super::ogg_pages::{Pages, Progress};
use super::{Decoder, Layout, MOST_LOST_FRAMES, Packet};

pub struct Vorbis {
    decoder: VorbisDecoder<Box<dyn Read>>,
    layout: Layout,
    is_cut: bool,
    is_after_hole: bool,
    progress: Rc<Progress>,
    /// Of the page that gave the last block.
    last_end_frame: u64,
    /// The frames decoded, as the pages count them.
    position: u64,
    /// The samples of the first page after a hole. Its end shows how much was lost before it.
    waiting: Vec<f32>,
}

impl Vorbis {
    pub fn open(body: Body) -> Option<Self> {
        let promised = last_frame(&body.end);
        let is_cut = body.length.is_some() && promised.is_none();
        let progress = Rc::<Progress>::default();
        let stream: Box<dyn Read> = Box::new(Pages::new(body.into_stream(), progress.clone()));
        let decoder = VorbisDecoder::<Box<dyn Read>>::new(stream).ok()?;
        let layout =
            Layout { channels: decoder.channels().get().into(), rate: decoder.sampling_frequency().get(), promised };
        Some(Self {
            decoder,
            layout,
            is_cut,
            is_after_hole: false,
            progress,
            last_end_frame: 0,
            position: 0,
            waiting: Vec::new(),
        })
    }

    /// What is lost becomes silence, so that the rest keeps its time.
    fn finish_page(&mut self, samples: &mut Vec<f32>) {
        let is_known = self.last_end_frame != u64::MAX;
        if !self.waiting.is_empty() {
            let lost =
                if is_known { self.last_end_frame.saturating_sub(self.position).min(MOST_LOST_FRAMES) } else { 0 };
            samples.resize(lost as usize * self.layout.channels, 0.0);
            samples.append(&mut self.waiting);
        }
        if is_known {
            self.position = self.last_end_frame;
        }
    }

    fn next_block(&mut self, samples: &mut Vec<f32>) -> Packet {
        match self.decoder.decode_audio_block() {
            Ok(Some(block)) if block.samples().len() != self.layout.channels => Packet::NextFile,
            Ok(Some(block)) => {
                let planes = block.samples();
                let channels = self.layout.channels;
                let sample = |index: usize| planes[place(index % channels, channels)][index / channels];
                samples.extend((0..planes[0].len() * channels).map(sample));
                if std::mem::take(&mut self.is_after_hole) { Packet::Bad } else { Packet::Good }
            }
            Ok(None) if self.progress.is_at_join.get() => Packet::NextFile,
            Ok(None) if self.is_cut || self.is_after_hole => Packet::EarlyEnd,
            Ok(None) => Packet::End,
            Err(VorbisError::UnsupportedStreamChaining) => Packet::NextFile,
            Err(VorbisError::LibraryError(error)) if error.kind() == VorbisLibraryErrorKind::Hole => {
                self.is_after_hole = true;
                Packet::Good
            }
            Err(_) => Packet::EarlyEnd,
        }
    }
}

/// The count of frames on the page that closes the stream, if that page is there and sound.
fn last_frame(end: &[u8]) -> Option<u64> {
    let page = &end[end.windows(5).rposition(|mark| mark == b"OggS\0")?..];
    let segments = page.get(27..27 + usize::from(*page.get(26)?))?;
    let length = 27 + segments.iter().map(|&bytes| 1 + usize::from(bytes)).sum::<usize>();
    // The checksum is taken with its own place zeroed.
    let mut checksum = Crc32::new(0);
    for bytes in [&page[..22], &[0; 4], page.get(26..length)?] {
        checksum.process_buf_bytes(bytes);
    }
    (page[5] & 4 != 0 && page[22..26] == checksum.crc().to_le_bytes())
        .then_some(u64::from_le_bytes(*page[6..].first_chunk()?))
}

/// Where Vorbis keeps each channel of a WAV file. It has the centre second and the subwoofer last.
fn place(channel: usize, channels: usize) -> usize {
    match channels {
        3 | 5 => [0, 2, 1, 3, 4][channel],
        6 => [0, 2, 1, 5, 3, 4][channel],
        7 => [0, 2, 1, 6, 5, 3, 4][channel],
        8 => [0, 2, 1, 7, 5, 6, 3, 4][channel],
        _ => channel,
    }
}

impl Decoder for Vorbis {
    fn layout(&self) -> Layout {
        self.layout
    }

    fn decode(&mut self, samples: &mut Vec<f32>) -> Result<Packet, String> {
        let mut block = Vec::new();
        let found = self.next_block(&mut block);
        let is_sound = matches!(found, Packet::Good | Packet::Bad);
        if !is_sound || self.progress.end_frame.get() != self.last_end_frame {
            self.finish_page(samples);
            self.last_end_frame = if block.is_empty() { u64::MAX } else { self.progress.end_frame.get() };
        }
        self.position = self.position.saturating_add((block.len() / self.layout.channels) as u64);
        if found == Packet::Bad || !self.waiting.is_empty() {
            self.waiting.append(&mut block);
        }
        samples.append(&mut block);
        Ok(found)
    }
}

//! Reads an audio file piece by piece, at the rate that is asked for.

mod body;
mod common;
mod encoding;
mod header;
mod joined;
#[cfg(not(target_family = "wasm"))]
mod ogg_pages;
mod resample;
mod resample_table;
mod table;
mod tags;
// The library is in C. The page has its browser decode these files instead.
#[cfg(not(target_family = "wasm"))]
mod vorbis;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use syntone_compiler::limits::SAMPLE_RATES;

use self::body::Body;
use self::common::Common;
use self::joined::Joined;
use self::resample::Resampler;
pub use self::table::{decode_table, read_table};
use super::{DAMAGED, kind, reason};

/// Buffers grow with the channels, and a header can claim 65,535.
const MOST_CHANNELS: usize = 256;
/// The longest silence that stands for one damaged stretch. A wrong number must not ask for hours of it.
const MOST_LOST_FRAMES: u64 = 1 << 20;
const JOINED: &str = "it is several files joined end to end, and not all of them could be read";

/// Any other sample would spoil a whole chunk of a resampler, and makes its transform panic.
fn is_plausible(sample: f32) -> bool {
    sample.abs() <= 1e20
}

#[derive(Clone, Copy)]
struct Layout {
    channels: usize,
    rate: u32,
    /// The number of frames that the file says it has.
    promised: Option<u64>,
}

impl Layout {
    fn has_format_of(self, other: Self) -> bool {
        (self.channels, self.rate) == (other.channels, other.rate)
    }
}

/// What a decoder came upon.
#[derive(Clone, Copy, PartialEq)]
enum Packet {
    Good,
    Bad,
    End,
    EarlyEnd,
    NextFile,
}

trait Decoder {
    fn layout(&self) -> Layout;
    /// Puts the interleaved samples of the next packet, if it has any, in an empty vector.
    fn decode(&mut self, samples: &mut Vec<f32>) -> Result<Packet, String>;
}

fn open_decoder(body: Body) -> Result<Box<dyn Decoder>, String> {
    let refusal = kind::refusal_as_audio(&body.start, encoding::unsupported(&body.start));
    Ok(match kind::of(&body.start) {
        // A lossless codec keeps its source's WAV header, which the decoder would find, and play what follows as noise.
        Some(found) if !kind::AUDIO.contains(&found) => return Err(refusal),
        #[cfg(not(target_family = "wasm"))]
        Some(kind::OGG) => Box::new(vorbis::Vorbis::open(body).ok_or(refusal)?),
        _ => Box::new(Common::open(body).ok_or(refusal)?),
    })
}

/// Where a file can be read again.
enum Origin {
    Path(PathBuf),
    Bytes(Arc<[u8]>),
}

pub struct Reader {
    decoder: Box<dyn Decoder>,
    /// Only for a file that may turn out to be several. A pipe cannot be read again.
    origin: Option<Origin>,
    decoded_samples: u64,
    sample_rate: u32,
    resampler: Option<Resampler>,
    packet: Vec<f32>,
    ready: VecDeque<f32>,
    has_ended: bool,
    is_damaged: bool,
    is_joined: bool,
}

impl Reader {
    /// With no rate, it gives the file's own frames.
    pub fn open(path: &Path, sample_rate: impl Into<Option<u32>>) -> Result<Self, String> {
        let body = Body::open(path).map_err(|error| reason(&error))?;
        Self::new(body, Origin::Path(path.into()), sample_rate.into())
    }

    pub fn of_bytes(bytes: Arc<[u8]>, sample_rate: Option<u32>) -> Result<Self, String> {
        Self::new(Body::of_bytes(bytes.clone()).map_err(|error| reason(&error))?, Origin::Bytes(bytes), sample_rate)
    }

    fn new(body: Body, origin: Origin, sample_rate: Option<u32>) -> Result<Self, String> {
        let origin = body.length.filter(|_| !body::is_chunked(&body.start)).map(|_| origin);
        let decoder = open_decoder(body)?;
        let Layout { channels, rate, .. } = decoder.layout();
        if !SAMPLE_RATES.contains(&rate) {
            return Err("its sample rate is missing or absurd".into());
        }
        if channels > MOST_CHANNELS {
            return Err(format!("it has {channels} channels, and the limit is {MOST_CHANNELS}"));
        }
        let sample_rate = sample_rate.unwrap_or(rate);
        Ok(Self {
            decoder,
            origin,
            decoded_samples: 0,
            sample_rate,
            resampler: (rate != sample_rate).then(|| Resampler::new(rate, sample_rate, channels)).transpose()?,
            packet: Vec::new(),
            ready: VecDeque::new(),
            has_ended: false,
            is_damaged: false,
            is_joined: false,
        })
    }

    pub fn channels(&self) -> usize {
        self.decoder.layout().channels
    }

    pub fn recorded_rate(&self) -> u32 {
        self.decoder.layout().rate
    }

    /// How many frames there will be, if the file is to be believed.
    pub fn expected_frames(&self) -> Option<u64> {
        let Layout { rate, promised, .. } = self.decoder.layout();
        promised.map(|frames| (frames as f64 * f64::from(self.sample_rate) / f64::from(rate)).round() as u64)
    }

    /// Something to tell the user, once the file has been read to its end.
    pub fn warning(&self) -> Option<String> {
        self.is_damaged.then_some(DAMAGED).or(self.is_joined.then_some(JOINED)).map(Into::into)
    }

    /// Fills `packet`.
    fn decode(&mut self) -> Result<Packet, String> {
        self.packet.clear();
        let found = self.decoder.decode(&mut self.packet)?;
        self.decoded_samples += self.packet.len() as u64;
        // A decoder takes a file of another format for damage.
        let may_be_joined = matches!(found, Packet::NextFile | Packet::EarlyEnd);
        let bytes = match self.origin.take_if(|_| may_be_joined) {
            Some(Origin::Path(path)) => std::fs::read(path).map_err(|error| reason(&error))?.into(),
            Some(Origin::Bytes(bytes)) => bytes,
            None => return Ok(found),
        };
        let Some(joined) = Joined::open(&bytes, self.decoder.layout(), self.decoded_samples) else { return Ok(found) };
        self.decoder = Box::new(joined);
        Ok(Packet::Good)
    }

    /// Fills the start of an interleaved block, and gives the number of frames. Only the last block is short.
    pub fn read(&mut self, block: &mut [f32]) -> Result<usize, String> {
        while self.ready.len() < block.len() {
            if let Some(resampler) = &mut self.resampler
                && resampler.pull(self.has_ended, &mut self.ready)?
            {
                continue;
            }
            if self.has_ended {
                break;
            }
            let found = self.decode()?;
            self.has_ended = !matches!(found, Packet::Good | Packet::Bad);
            self.is_damaged |= matches!(found, Packet::Bad | Packet::EarlyEnd);
            self.is_joined = found == Packet::NextFile;
            match &mut self.resampler {
                Some(resampler) => {
                    for sample in self.packet.iter_mut().filter(|sample| !is_plausible(**sample)) {
                        *sample = 0.0;
                        self.is_damaged = true;
                    }
                    resampler.push(&self.packet);
                }
                None => self.ready.extend(&self.packet),
            }
        }
        let length = block.len().min(self.ready.len());
        let (first, second) = self.ready.as_slices();
        let (early, late) = block[..length].split_at_mut(first.len().min(length));
        early.copy_from_slice(&first[..early.len()]);
        late.copy_from_slice(&second[..late.len()]);
        self.ready.drain(..length);
        Ok(length / self.channels())
    }
}

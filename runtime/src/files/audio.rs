//! Reads an audio file piece by piece, at the rate that is asked for.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use syntone_compiler::SAMPLE_RATES;

use super::resample::Resampler;
use super::{kind, reason};

pub struct Reader {
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    channels: usize,
    /// The number of frames that the header promises.
    promised: Option<u64>,
    decoded: u64,
    ratio: f64,
    resampler: Option<Resampler>,
    packet: Vec<f32>,
    ready: VecDeque<f32>,
    has_ended: bool,
    is_damaged: bool,
}

pub fn mix(frame: &[f32]) -> f32 {
    frame.iter().sum::<f32>() / frame.len() as f32
}

/// Fits one frame to a patch's inputs. A mono source feeds them all, and a single input gets the mix.
pub fn fit_frame(frame: &[f32], inputs: &mut [f32]) {
    match (frame, inputs) {
        (&[mono], inputs) => inputs.fill(mono),
        (_, [single]) => *single = mix(frame),
        (_, inputs) => inputs
            .iter_mut()
            .enumerate()
            .for_each(|(channel, input)| *input = frame.get(channel).copied().unwrap_or(0.0)),
    }
}

/// A program that writes WAV to a pipe, or dies, leaves 0 or some large number as the length. This gives the header
/// with the one mark for "up to the end of the file" that the decoder knows.
fn with_open_length(start: &[u8]) -> Option<Vec<u8>> {
    let length_at = |chunk: usize| Some(u32::from_le_bytes(*start.get(chunk + 4..)?.first_chunk()?));
    let mut chunk =
        start.get(8..).filter(|rest| start.starts_with(b"RIFF") && rest.starts_with(b"WAVE")).map(|_| 12)?;
    while !start.get(chunk..)?.starts_with(b"data") {
        chunk += 8 + (length_at(chunk)? as usize).next_multiple_of(2);
    }
    let is_unfinished = length_at(chunk)? == 0 && length_at(0)? as usize <= chunk;
    let mut header = start[..chunk + 8].to_vec();
    [4, chunk + 4].into_iter().for_each(|offset| header[offset..offset + 4].fill(0xff));
    (is_unfinished || (0x7fff_0000..=0x8000_0000).contains(&length_at(chunk)?)).then_some(header)
}

impl Reader {
    pub fn open(path: &Path, sample_rate: u32) -> Result<Self, String> {
        const WANTED: &str = "audio in WAV, AIFF, FLAC, Ogg Vorbis or MP3";
        // A pipe can be read only once, so it goes without the look at its first bytes.
        let start = if path.is_file() || path.is_dir() { Some(super::read_start(path, 512)?) } else { None };
        let found = start.as_deref().and_then(kind::of);
        let unusable = |_| match (found, &start) {
            (Some(found), _) if kind::AUDIO.contains(&found) => {
                format!("it is {found}, but it is damaged or in an encoding that is not supported")
            }
            (_, start) => kind::mismatch(start.as_deref().unwrap_or(&[0]), WANTED),
        };
        if matches!(found, Some(kind::MIDI | kind::TEXT)) {
            return Err(unusable(Error::ResetRequired));
        }
        let mut file = File::open(path).map_err(|error| reason(&error))?;
        let source: Box<dyn MediaSource> = match start.as_deref().and_then(with_open_length) {
            Some(header) => {
                file.seek(SeekFrom::Start(header.len() as u64)).map_err(|error| reason(&error))?;
                Box::new(ReadOnlySource::new(Cursor::new(header).chain(file)))
            }
            None => Box::new(file),
        };
        let stream = MediaSourceStream::new(source, Default::default());
        let format = symphonia::default::get_probe()
            .probe(&Default::default(), stream, Default::default(), Default::default())
            .map_err(unusable)?;
        let track = format.default_track(TrackType::Audio).ok_or("it has no audio track")?;
        let parameters =
            track.codec_params.as_ref().and_then(|parameters| parameters.audio()).ok_or("it has no audio track")?;
        let decoder =
            symphonia::default::get_codecs().make_audio_decoder(parameters, &Default::default()).map_err(unusable)?;
        let channels = parameters
            .channels
            .as_ref()
            .map(|channels| channels.count())
            .filter(|&count| count > 0)
            .ok_or("it has no channels")?;
        let own_rate = parameters
            .sample_rate
            .filter(|rate| SAMPLE_RATES.contains(rate))
            .ok_or("its sample rate is missing or absurd")?;
        Ok(Self {
            track: track.id,
            promised: track.num_frames,
            format,
            decoder,
            channels,
            decoded: 0,
            ratio: f64::from(sample_rate) / f64::from(own_rate),
            resampler: (own_rate != sample_rate)
                .then(|| Resampler::new(own_rate, sample_rate, channels))
                .transpose()?,
            packet: Vec::new(),
            ready: VecDeque::new(),
            has_ended: false,
            is_damaged: false,
        })
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    /// How many frames there will be, if the header is to be believed.
    pub fn expected_frames(&self) -> Option<u64> {
        self.promised.map(|frames| (frames as f64 * self.ratio).round() as u64)
    }

    /// Something to tell the user, once the file has been read to its end.
    pub fn warning(&self) -> Option<String> {
        self.is_damaged.then(|| "it is cut short or damaged, so only what is there is used".into())
    }

    /// Fills the start of an interleaved block, and gives the number of frames. Only the last block is short.
    pub fn read(&mut self, block: &mut [f32]) -> Result<usize, String> {
        while self.ready.len() < block.len() && !self.has_ended {
            self.has_ended = !self.decode()?;
            match &mut self.resampler {
                Some(resampler) => resampler.push(&self.packet, self.has_ended, &mut self.ready)?,
                None => self.ready.extend(&self.packet),
            }
        }
        let length = block.len().min(self.ready.len());
        block.iter_mut().zip(self.ready.drain(..length)).for_each(|(slot, sample)| *slot = sample);
        Ok(length / self.channels)
    }

    /// Decodes the next packet, and says whether there was one.
    fn decode(&mut self) -> Result<bool, String> {
        self.packet.clear();
        let packet = match self.format.next_packet() {
            Ok(Some(packet)) => packet,
            Err(Error::IoError(error)) if error.kind() != std::io::ErrorKind::UnexpectedEof => {
                return Err(reason(&error));
            }
            _ => {
                self.is_damaged |= self.promised.is_some_and(|promised| self.decoded < promised);
                return Ok(false);
            }
        };
        if packet.track_id == self.track {
            match self.decoder.decode(&packet) {
                Ok(audio) if audio.num_planes() == self.channels => audio.copy_to_vec_interleaved(&mut self.packet),
                _ => self.is_damaged = true,
            }
        }
        self.decoded += (self.packet.len() / self.channels) as u64;
        Ok(true)
    }
}

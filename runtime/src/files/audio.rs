//! Reads an audio file piece by piece, at the rate that is asked for.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{Cursor, Read, Seek};
use std::path::Path;

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use syntone_compiler::SAMPLE_RATES;

use super::resample::Resampler;
use super::{DAMAGED, header, kind, reason};

/// How far into a file its header is looked for.
const HEADER_BYTES: u64 = 256 << 10;
const LONGEST_OGG_PACKET: u64 = 4096;
/// An encoder's padding is less than this many packets.
const MOST_SURPLUS_PACKETS: u32 = 4;
const LOUDEST: f32 = 1e20;
const JOINED: &str = "it is several files joined end to end, and only the first is used";

pub struct Reader {
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    channels: usize,
    /// The channels as the decoder counts them.
    planes: usize,
    /// The number of frames that the header promises.
    promised: Option<u64>,
    /// In samples.
    decoded: u64,
    /// The packets of sound that lie past the promised end.
    surplus_packets: u32,
    is_ogg: bool,
    /// Of the first packet, in frames.
    first_time: Option<i64>,
    ratio: f64,
    resampler: Option<Resampler>,
    packet: Vec<f32>,
    ready: VecDeque<f32>,
    has_ended: bool,
    is_damaged: bool,
    is_joined: bool,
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

impl Reader {
    pub fn open(path: &Path, sample_rate: u32) -> Result<Self, String> {
        let failed = |error: std::io::Error| reason(&error);
        let (mut file, mut start) = (File::open(path).map_err(failed)?, Vec::new());
        (&file).take(HEADER_BYTES).read_to_end(&mut start).map_err(failed)?;
        let (found, refusal) = (kind::of(&start), kind::refusal_as_audio(&start));
        let unusable = |_| refusal.clone();
        if matches!(found, Some(kind::MIDI | kind::TEXT)) {
            return Err(refusal);
        }
        let length = file.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        let mended = header::mend(&mut start, length);
        // Where it can seek, the decoder guesses the length of an MP3 from its first bit rates, and cuts it there.
        let may_be_mp3 = matches!(found, Some(kind::MP3) | None);
        let source: Box<dyn MediaSource> = if mended.is_changed || length.is_none() || may_be_mp3 {
            Box::new(ReadOnlySource::new(Cursor::new(start).chain(file)))
        } else {
            file.rewind().map_err(failed)?;
            Box::new(file)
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
        let planes = parameters
            .channels
            .as_ref()
            .map(|channels| channels.count())
            .filter(|&count| count > 0)
            .ok_or("it has no channels")?;
        let channels = mended.channels.unwrap_or(planes);
        let own_rate = parameters
            .sample_rate
            .filter(|rate| SAMPLE_RATES.contains(rate))
            .ok_or("its sample rate is missing or absurd")?;
        Ok(Self {
            track: track.id,
            promised: track
                .num_frames
                .filter(|_| !mended.is_open)
                .map(|frames| frames * planes as u64 / channels as u64),
            planes,
            is_ogg: found == Some(kind::OGG),
            first_time: None,
            format,
            decoder,
            channels,
            decoded: 0,
            surplus_packets: 0,
            ratio: f64::from(sample_rate) / f64::from(own_rate),
            resampler: (own_rate != sample_rate)
                .then(|| Resampler::new(own_rate, sample_rate, channels))
                .transpose()?,
            packet: Vec::new(),
            ready: VecDeque::new(),
            has_ended: false,
            is_damaged: false,
            is_joined: false,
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
        self.is_damaged.then_some(DAMAGED).or(self.is_joined.then_some(JOINED)).map(Into::into)
    }

    /// Fills the start of an interleaved block, and gives the number of frames. Only the last block is short.
    pub fn read(&mut self, block: &mut [f32]) -> Result<usize, String> {
        while self.ready.len() < block.len() && !self.has_ended {
            self.has_ended = !self.decode()?;
            match &mut self.resampler {
                Some(resampler) => {
                    // One such sample would spoil a whole chunk, and makes the transform panic.
                    for sample in self.packet.iter_mut().filter(|sample| sample.is_nan() || sample.abs() > LOUDEST) {
                        (*sample, self.is_damaged) = (0.0, true);
                    }
                    resampler.push(&self.packet, self.has_ended, &mut self.ready)?;
                }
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
            Err(Error::ResetRequired) => {
                self.is_joined = true;
                return Ok(false);
            }
            end => {
                let is_short = self.promised.is_some_and(|promised| self.decoded / (self.channels as u64) < promised);
                self.is_damaged |= is_short || self.is_ogg && end.is_err();
                return Ok(false);
            }
        };
        if packet.track_id == self.track {
            // The pages of an Ogg file that fail their checksum are skipped without a word.
            let due = packet.pts.get().saturating_sub(*self.first_time.get_or_insert(packet.pts.get()));
            self.is_damaged |= self.is_ogg && due > (self.decoded / self.channels as u64 + LONGEST_OGG_PACKET) as i64;
            let is_surplus = self.promised.is_some_and(|promised| self.decoded / self.channels as u64 >= promised);
            match self.decoder.decode(&packet) {
                Ok(audio) if is_surplus && audio.is_empty() => self.surplus_packets += 1,
                Ok(audio) if audio.num_planes() == self.planes => audio.copy_to_vec_interleaved(&mut self.packet),
                // A tag after the sound can look like a bad packet.
                _ => self.is_damaged |= !is_surplus,
            }
        }
        self.decoded += self.packet.len() as u64;
        self.is_joined = self.surplus_packets > MOST_SURPLUS_PACKETS;
        Ok(!self.is_joined)
    }
}

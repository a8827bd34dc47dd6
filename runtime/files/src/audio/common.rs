//! WAV, AIFF, FLAC and MP3, through Symphonia.

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_FLAC, CODEC_ID_MP3};
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};

use super::body::Body;
use super::{Decoder, Layout, MOST_LOST_FRAMES, Packet, header};
use crate::{kind, reason};

/// An encoder's padding is less than this many packets.
const MOST_SURPLUS_PACKETS: u32 = 4;

pub struct Common {
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    layout: Layout,
    /// The channels as the decoder counts them.
    planes: usize,
    samples: u64,
    /// Of the first packet, in frames.
    first_time: Option<i64>,
    /// The packets of sound that lie past the promised end.
    surplus_packets: u32,
    last_packet: Box<[u8]>,
    end_of_file: Vec<u8>,
}

impl Common {
    pub fn open(mut body: Body) -> Option<Self> {
        let mended = header::mend(&mut body.start, body.length);
        let end_of_file = std::mem::take(&mut body.end);
        // Where it can seek, the decoder guesses the length of an MP3 from its first bit rates, and cuts it there.
        let may_be_mp3 = matches!(kind::of(&body.start), Some(kind::MP3) | None);
        let source: Box<dyn MediaSource> = if body.is_plain_file() && !mended.is_changed && !may_be_mp3 {
            body.into_file().ok()?
        } else {
            Box::new(ReadOnlySource::new(body.into_stream()))
        };
        let stream = MediaSourceStream::new(source, Default::default());
        let format = symphonia::default::get_probe()
            .probe(&Default::default(), stream, Default::default(), Default::default())
            .ok()?;
        let track = format.default_track(TrackType::Audio)?;
        let parameters = track.codec_params.as_ref()?.audio()?;
        let decoder = symphonia::default::get_codecs().make_audio_decoder(parameters, &Default::default()).ok()?;
        let planes = Some(parameters.channels.as_ref()?.count()).filter(|&count| count > 0)?;
        let channels = mended.channels.unwrap_or(planes);
        let promised =
            track.num_frames.filter(|_| !mended.is_open).map(|frames| frames * planes as u64 / channels as u64);
        let layout = Layout { channels, rate: parameters.sample_rate.unwrap_or(0), promised };
        Some(Self {
            format,
            decoder,
            layout,
            planes,
            samples: 0,
            first_time: None,
            surplus_packets: 0,
            last_packet: Box::default(),
            end_of_file,
        })
    }

    /// A file that promises no length can still be seen to break off.
    fn ends_within_a_packet(&self) -> bool {
        let end = &self.end_of_file;
        let last = &self.last_packet;
        let codec = self.decoder.codec_params().codec;
        // Other bytes may follow an MP3, but a packet begins with all ones.
        let begins_another = || {
            end.windows(last.len() + 1)
                .rfind(|bytes| bytes.starts_with(last))
                .is_some_and(|bytes| bytes.ends_with(&[0xff]))
        };
        !end.ends_with(last)
            && !last.ends_with(end)
            && (codec == CODEC_ID_FLAC || codec == CODEC_ID_MP3 && begins_another())
    }
}

impl Decoder for Common {
    fn layout(&self) -> Layout {
        self.layout
    }

    fn decode(&mut self, samples: &mut Vec<f32>) -> Result<Packet, String> {
        let frames = self.samples / self.layout.channels as u64;
        let is_surplus = self.layout.promised.map(|promised| frames >= promised);
        let packet = match self.format.next_packet() {
            Ok(Some(packet)) => packet,
            Err(Error::IoError(error)) if error.kind() != std::io::ErrorKind::UnexpectedEof => {
                return Err(reason(&error));
            }
            _ if is_surplus.unwrap_or_else(|| !self.ends_within_a_packet()) => return Ok(Packet::End),
            _ => return Ok(Packet::EarlyEnd),
        };
        let is_surplus = is_surplus == Some(true);
        let is_flac = self.decoder.codec_params().codec == CODEC_ID_FLAC;
        // FLAC numbers its frames, and the decoder skips those that fail their checksum without a word.
        let time = packet.pts.get().saturating_sub(*self.first_time.get_or_insert(packet.pts.get()));
        let lead = if is_flac { time.saturating_sub(frames as i64) } else { 0 };
        if lead < 0 {
            return Ok(Packet::NextFile);
        }
        let mut is_good = lead == 0;
        // What is lost becomes silence, so that the rest keeps its time.
        let promised_rest = self.layout.promised.map_or(u64::MAX, |promised| promised.saturating_sub(frames));
        let lost = (lead as u64).min(promised_rest).min(MOST_LOST_FRAMES);
        match self.decoder.decode(&packet) {
            Ok(audio) if is_surplus && audio.is_empty() => self.surplus_packets += 1,
            Ok(audio) if audio.num_planes() == self.planes => audio.copy_to_vec_interleaved(samples),
            // A tag after the sound can look like a bad packet.
            _ => is_good = is_surplus,
        }
        samples.splice(..0, std::iter::repeat_n(0.0, lost as usize * self.planes));
        self.samples += samples.len() as u64;
        self.last_packet = packet.data;
        Ok(if self.surplus_packets > MOST_SURPLUS_PACKETS {
            Packet::NextFile
        } else if is_good {
            Packet::Good
        } else {
            Packet::Bad
        })
    }
}

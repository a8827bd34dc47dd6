//! Writes WAV files.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use hound::{SampleFormat, WavSpec, WavWriter};

const SPEAKERS_OFFSET: u64 = 40;
const FRONT_CENTRE: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    F32,
    S24,
    S16,
}

impl Format {
    fn bits(self) -> u16 {
        match self {
            Self::F32 => 32,
            Self::S24 => 24,
            Self::S16 => 16,
        }
    }

    /// The most frames that fit under WAV's limit of 4 GiB.
    pub fn capacity(self, channels: usize) -> u64 {
        (u64::from(u32::MAX) - 1024) / (channels as u64 * u64::from(self.bits() / 8))
    }
}

pub struct Writer {
    wav: WavWriter<BufWriter<File>>,
    format: Format,
    /// In samples.
    room: u64,
}

fn plain(error: hound::Error) -> io::Error {
    match error {
        hound::Error::IoError(error) => error,
        other => io::Error::other(other),
    }
}

impl Writer {
    pub fn new(file: File, channels: usize, sample_rate: u32, format: Format) -> io::Result<Self> {
        let sample_format = if format == Format::F32 { SampleFormat::Float } else { SampleFormat::Int };
        let spec = WavSpec { channels: channels as u16, sample_rate, bits_per_sample: format.bits(), sample_format };
        let mut header = file.try_clone()?;
        let mut wav = WavWriter::new(BufWriter::with_capacity(1 << 16, file), spec).map_err(plain)?;
        // Above 16 bits, hound sends a single channel to the left speaker.
        if channels == 1 && format != Format::S16 {
            wav.flush().map_err(plain)?;
            header.seek(SeekFrom::Start(SPEAKERS_OFFSET))?;
            header.write_all(&FRONT_CENTRE.to_le_bytes())?;
            header.seek(SeekFrom::End(0))?;
        }
        Ok(Self { wav, format, room: format.capacity(channels) * channels as u64 })
    }

    /// Takes whole frames. The integer formats round and saturate.
    pub fn write(&mut self, samples: &[f32]) -> io::Result<()> {
        let full = || io::Error::new(io::ErrorKind::FileTooLarge, "a WAV file holds 4 GiB at most");
        self.room = self.room.checked_sub(samples.len() as u64).ok_or_else(full)?;
        let scale = 2f32.powi(i32::from(self.format.bits()) - 1);
        let write = |&sample: &f32| match self.format {
            Format::F32 => self.wav.write_sample(sample),
            _ => self.wav.write_sample((sample * scale).round_ties_even().clamp(-scale, scale - 1.0) as i32),
        };
        samples.iter().try_for_each(write).map_err(plain)
    }

    /// Makes the file on disk valid as far as it goes.
    pub fn flush(&mut self) -> io::Result<()> {
        self.wav.flush().map_err(plain)
    }

    pub fn finish(self) -> io::Result<()> {
        self.wav.finalize().map_err(plain)
    }
}

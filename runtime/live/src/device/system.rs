//! The system's own audio, through cpal: ALSA, CoreAudio or WASAPI.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, ErrorKind, FromSample, Host, SampleFormat, SizedSample, StreamConfig, SupportedStreamConfig};
use rtrb::Producer;
use syntone_core::routing::CHANNELS;

use super::{Choice, Description, Loan};
use crate::input::Input;
use crate::midi_ports::is_wanted;
use crate::performer::{CHUNK, Frames};
use crate::{Status, audio_callback};

/// About 5 ms. A device's own default is often far too slow to play on.
const PREFERRED_BLOCK: u32 = 256;

pub struct Device {
    host: Host,
    device: cpal::Device,
    config: SupportedStreamConfig,
    choice: Choice,
}

pub struct Stream {
    _output: cpal::Stream,
    capture: Option<cpal::Stream>,
    device: Device,
    status: Arc<Status>,
}

/// Calls a function that is generic over the sample type.
macro_rules! for_format {
    ($format:expr, $function:ident $arguments:tt) => {
        for_format!($format, $function $arguments,
            F32 f32, F64 f64, I8 i8, I16 i16, I24 cpal::I24, I32 i32, I64 i64, U8 u8, U16 u16, U24 cpal::U24, U32 u32, U64 u64)
    };
    ($format:expr, $function:ident $arguments:tt, $($name:ident $sample:ty),*) => {
        match $format {
            $(SampleFormat::$name => $function::<$sample> $arguments,)*
            _ => Err(ErrorKind::UnsupportedConfig.into()),
        }
    };
}

fn host(name: Option<&str>) -> Result<Host, String> {
    let Some(name) = name else { return Ok(cpal::default_host()) };
    let id = cpal::available_hosts().into_iter().find(|host| host.name().eq_ignore_ascii_case(name));
    cpal::host_from_id(id.ok_or(format!("there is no audio host `{name}`"))?).map_err(|error| error.to_string())
}

fn id(device: &cpal::Device) -> String {
    device.id().map(|id| id.id().into()).unwrap_or_default()
}

fn title(device: &cpal::Device) -> String {
    device.description().map(|description| description.name().into()).unwrap_or_default()
}

/// By its exact id, or else by a part of its id or title.
fn find(host: &Host, name: &str, is_usable: impl Fn(&cpal::Device) -> bool) -> Option<cpal::Device> {
    let devices: Vec<cpal::Device> = host.devices().ok()?.filter(is_usable).collect();
    let by_part = || devices.iter().find(|device| is_wanted(&format!("{} {}", id(device), title(device)), Some(name)));
    devices.iter().find(|device| id(device) == name).or_else(by_part).cloned()
}

pub fn list(name: &str) -> Result<Vec<String>, String> {
    let line = |device: cpal::Device| {
        let configs = [("out", device.default_output_config()), ("in", device.default_input_config())];
        let roles: Vec<String> = configs
            .into_iter()
            .filter_map(|(role, config)| {
                config.ok().map(|config| format!("{} {role} at {} Hz", config.channels(), config.sample_rate()))
            })
            .collect();
        (!roles.is_empty()).then(|| format!("{}  ({}; {})", id(&device), title(&device), roles.join(", ")))
    };
    Ok(host(Some(name))?.devices().map_err(|error| error.to_string())?.filter_map(line).collect())
}

/// ALSA calls this on the audio thread, so it only sets flags.
fn on_error(status: &Arc<Status>) -> impl FnMut(cpal::Error) + Send + use<> {
    let status = status.clone();
    move |error| match error.kind() {
        ErrorKind::Xrun => drop(status.dropouts.fetch_add(1, Relaxed)),
        ErrorKind::DeviceNotAvailable | ErrorKind::HostUnavailable | ErrorKind::StreamInvalidated => {
            status.is_device_lost.store(true, Relaxed)
        }
        _ => {}
    }
}

/// Tries the block size that was asked for, or a small one and then the device's own.
fn configs(config: &SupportedStreamConfig, block: Option<u32>) -> impl Iterator<Item = StreamConfig> {
    let sizes = [BufferSize::Fixed(block.unwrap_or(PREFERRED_BLOCK))]
        .into_iter()
        .chain(block.is_none().then_some(BufferSize::Default));
    sizes.map(|buffer_size| StreamConfig { buffer_size, ..config.config() })
}

impl Device {
    pub fn open(choice: &Choice) -> Result<(Self, Description), String> {
        let host = host(choice.host.as_deref())?;
        let no_card =
            "no sound card is available; `syntone devices` lists what there is, and `syntone render` needs none";
        let device = match &choice.device {
            Some(name) => find(&host, name, DeviceTrait::supports_output)
                .ok_or(format!("there is no output device like `{name}`; `syntone devices` lists them"))?,
            None => host.default_output_device().ok_or(no_card)?,
        };
        let default = device.default_output_config().map_err(|error| {
            if choice.device.is_some() { format!("cannot open {}: {error}", id(&device)) } else { no_card.into() }
        })?;
        let rate = choice.rate.unwrap_or(default.sample_rate());
        let wanted = choice.channels.unwrap_or(choice.outputs.max(default.channels().into()));
        let supported =
            device.supported_output_configs().into_iter().flatten().filter(|range| !range.sample_format().is_dsd());
        let fitting = supported
            .filter_map(|range| range.try_with_sample_rate(rate))
            .filter(|config| choice.channels.is_none_or(|channels| channels == usize::from(config.channels())));
        let distance = |config: &SupportedStreamConfig| {
            let channels = usize::from(config.channels());
            let format = config.sample_format();
            (
                channels < wanted,
                channels.abs_diff(wanted),
                format != default.sample_format(),
                std::cmp::Reverse(format.sample_size()),
            )
        };
        let config = fitting.min_by_key(distance).ok_or(format!(
            "{} cannot play at {rate} Hz; its own rate is {} Hz",
            id(&device),
            default.sample_rate()
        ))?;
        let description = Description {
            host: host.id().name().to_lowercase(),
            name: id(&device),
            rate,
            channels: config.channels().into(),
        };
        Ok((Self { host, device, config, choice: choice.clone() }, description))
    }

    pub fn start(self, loan: Loan, status: &Arc<Status>) -> Result<Stream, String> {
        // A stream that fails to be built drops its callback, so the block size is tried without the performer first.
        let format = self.config.sample_format();
        let is_accepted = |&config: &StreamConfig| {
            self.device.build_output_stream_raw(config, format, |_, _| {}, |_| {}, None).is_ok()
        };
        let config =
            configs(&self.config, self.choice.block).find(is_accepted).ok_or_else(|| match self.choice.block {
                Some(block) => format!("{} cannot play in blocks of {block}", id(&self.device)),
                None => format!("{} cannot be started; another program may be using it", id(&self.device)),
            })?;
        let result = for_format!(format, play(&self.device, config, loan, status));
        let output = result
            .and_then(|stream| stream.play().map(|()| stream))
            .map_err(|error| format!("cannot start {}: {error}", id(&self.device)))?;
        Ok(Stream { _output: output, capture: None, device: self, status: status.clone() })
    }
}

impl Stream {
    pub fn capture(&mut self) -> Result<Option<Box<Input>>, String> {
        if self.capture.is_some() {
            return Ok(None);
        }
        let Device { host, config: output, choice, .. } = &self.device;
        let named = choice.device.as_ref().and_then(|name| find(host, name, DeviceTrait::supports_input));
        let device = named.or_else(|| host.default_input_device()).ok_or("there is no capture device")?;
        let default = device.default_input_config().map_err(|_| "no capture device is available")?;
        let is_alike = |range: &cpal::SupportedStreamConfigRange| {
            (range.channels(), range.sample_format()) == (default.channels(), default.sample_format())
        };
        let at_same_rate = device
            .supported_input_configs()
            .into_iter()
            .flatten()
            .filter(is_alike)
            .find_map(|range| range.try_with_sample_rate(output.sample_rate()));
        let config = at_same_rate.unwrap_or(default);
        let mut failure = String::new();
        for attempt in configs(&config, choice.block) {
            let (ring, input) =
                Input::live(usize::from(config.channels()).min(CHANNELS), config.sample_rate(), output.sample_rate());
            match for_format!(config.sample_format(), capture(&device, attempt, ring, &self.status))
                .and_then(|stream| stream.play().map(|()| stream))
            {
                Ok(stream) => {
                    self.capture = Some(stream);
                    return Ok(Some(input));
                }
                Err(error) => failure = format!("cannot capture from {}: {error}", id(&device)),
            }
        }
        Err(failure)
    }
}

fn play<T: SizedSample + FromSample<f32>>(
    device: &cpal::Device,
    config: StreamConfig,
    mut loan: Loan,
    status: &Arc<Status>,
) -> Result<cpal::Stream, cpal::Error> {
    let channels = usize::from(config.channels);
    let mut rendered = vec![0.0; CHUNK * channels];
    let mut fill = move |output: &mut [T]| {
        let (Some(performer), frames) = (loan.performer(), output.len() / channels) else { return };
        let began = performer.begin(frames);
        for chunk in output.chunks_mut(rendered.len()) {
            performer.render(
                Frames { samples: &[], channels: 0 },
                &mut rendered[..chunk.len()],
                &mut std::iter::empty().peekable(),
            );
            // Exactly 1 would wrap round in the 24-bit formats.
            let top = if T::FORMAT.is_float() { 1.0 } else { 1.0 - f32::EPSILON };
            for (slot, &sample) in chunk.iter_mut().zip(&rendered) {
                *slot = T::from_sample(sample.min(top));
            }
        }
        performer.end(began, frames);
    };
    device.build_output_stream(
        config,
        move |output: &mut [T], _| audio_callback(|| fill(output)),
        on_error(status),
        None,
    )
}

fn capture<T: SizedSample>(
    device: &cpal::Device,
    config: StreamConfig,
    mut ring: Producer<f32>,
    status: &Arc<Status>,
) -> Result<cpal::Stream, cpal::Error>
where
    f32: FromSample<T>,
{
    let channels = usize::from(config.channels);
    let mut take = move |input: &[T]| {
        let samples = input
            .chunks_exact(channels)
            .flat_map(|frame| frame.iter().take(CHANNELS))
            .map(|&sample| f32::from_sample_(sample));
        if let Ok(chunk) = ring.write_chunk_uninit(input.len() / channels * channels.min(CHANNELS)) {
            chunk.fill_from_iter(samples);
        }
    };
    device.build_input_stream(config, move |input: &[T], _| audio_callback(|| take(input)), on_error(status), None)
}

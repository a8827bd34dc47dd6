//! Audio devices: JACK through its own API, which brings MIDI in the same callback, and every other host through cpal.

mod converter;
mod dropouts;
mod jack;
mod jack_latency;
mod jack_transport;
mod priority;
mod system;

use std::sync::Arc;
use std::sync::mpsc::Sender;

use self::converter::Converter;
use super::Status;
use super::input::Input;
use super::performer::Performer;

const JACK: &str = "jack";

#[derive(Clone, Debug, Default)]
pub struct Choice {
    pub host: Option<String>,
    pub device: Option<String>,
    pub rate: Option<u32>,
    pub block: Option<u32>,
    /// The fewest inputs and outputs that the patch would like.
    pub inputs: usize,
    pub outputs: usize,
}

#[derive(Clone, Debug)]
pub struct Description {
    pub host: String,
    pub name: String,
    pub rate: u32,
    pub channels: usize,
}

/// A device that is open but not yet playing.
pub struct Device {
    pub description: Description,
    kind: Kind,
}

enum Kind {
    Jack(Box<jack::Device>),
    System(system::Device),
}

pub(super) enum Stream {
    Jack(Box<jack::Stream>),
    System(Box<system::Stream>),
}

/// The performer, lent to a callback. It goes home when the stream is dropped, to play on through another.
pub(super) struct Loan {
    pub performer: Option<Box<Performer>>,
    pub home: Sender<Box<Performer>>,
}

impl Loan {
    fn performer(&mut self) -> Option<&mut Performer> {
        self.performer.as_deref_mut()
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        if let Some(performer) = self.performer.take() {
            _ = self.home.send(performer);
        }
    }
}

/// Keeps libasound from writing to standard error from this thread. What matters is said in other words.
pub(super) fn silence_libraries() {
    #[cfg(target_os = "linux")]
    drop(alsa::Output::local_error_handler());
}

pub fn hosts() -> Vec<String> {
    cpal::available_hosts().into_iter().map(|host| host.name().to_lowercase()).chain([JACK.into()]).collect()
}

/// A line for each device of a host, or for JACK, for each port that can be played to or from.
pub fn list(host: &str) -> Result<Vec<String>, String> {
    silence_libraries();
    if host == JACK { jack::list(false) } else { system::list(host) }
}

pub fn list_jack_midi() -> Vec<String> {
    jack::list(true).unwrap_or_default()
}

impl Device {
    /// With no host named, a running JACK server is used, and otherwise the system's own audio.
    pub fn open(choice: &Choice) -> Result<Self, String> {
        silence_libraries();
        let jack = || {
            jack::Device::open(choice)
                .map(|(device, description)| Self { description, kind: Kind::Jack(device.into()) })
        };
        let system = || {
            system::Device::open(choice).map(|(device, description)| Self { description, kind: Kind::System(device) })
        };
        match choice.host.as_deref() {
            Some(JACK) => jack(),
            Some(_) => system(),
            None if choice.device.is_some() => system().or_else(|reason| jack().map_err(|_| reason)),
            None if jack::is_running() => jack(),
            None => system(),
        }
    }

    /// `own` is the device for which the performer was made.
    pub(super) fn start(self, loan: Loan, own: &Description, status: &Arc<Status>) -> Result<Stream, String> {
        let converter = |inputs: usize| Converter::new(own, &self.description, inputs);
        match self.kind {
            Kind::Jack(device) => {
                let converter = converter(device.inputs())?;
                Ok(Stream::Jack(device.start(loan, converter, status)?.into()))
            }
            Kind::System(device) => Ok(Stream::System(device.start(loan, converter(0)?, own.rate, status)?.into())),
        }
    }
}

impl Stream {
    /// Starts the capture device if it is not running, and gives what the performer must read it through.
    pub fn capture(&mut self) -> Result<Option<Box<Input>>, String> {
        match self {
            Self::Jack(_) => Ok(None),
            Self::System(stream) => stream.capture(),
        }
    }

    /// Closes the capture device if it has been lost, and gives whether it had. The output plays on.
    pub fn close_lost_capture(&mut self) -> bool {
        match self {
            Self::Jack(_) => false,
            Self::System(stream) => stream.close_lost_capture(),
        }
    }

    pub fn lacks_priority(&self) -> bool {
        matches!(self, Self::System(stream) if stream.lacks_priority)
    }

    /// Only JACK can be told.
    pub fn set_latency(&self, seconds: f64) {
        if let Self::Jack(stream) = self {
            stream.set_latency(seconds);
        }
    }

    /// Connects the host's own MIDI ports. Gives their names, and those of all that it calls physical.
    pub fn update_midi(&mut self, filter: Option<&str>) -> (Vec<String>, Vec<String>) {
        match self {
            Self::Jack(stream) => stream.update_midi(filter),
            Self::System(_) => Default::default(),
        }
    }
}

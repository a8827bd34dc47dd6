//! The system's MIDI inputs. They may come and go.

mod source;
mod system;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

pub use self::source::{Sender, Source};
pub use self::system::System;

/// How long a port that would not open is left alone.
const RETRY: Duration = Duration::from_secs(1);

/// Windows gives all the ports of a device one id, and two like devices may have one name.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Identity {
    pub name: String,
    id: String,
}

pub trait Service {
    type Port;
    /// Dropping it closes the port.
    type Connection;

    fn list(&self) -> Vec<(Identity, Self::Port)>;
    fn connect(&self, port: &Self::Port, source: Source) -> Result<Self::Connection, String>;

    /// Makes a port for other programs to play, where they have no other way in.
    fn offer_port(&self, _: Source) -> Option<Self::Connection> {
        None
    }
}

/// Whether `--port` lets a port in.
pub fn is_wanted(name: &str, filter: Option<&str>) -> bool {
    filter.is_none_or(|filter| name.to_lowercase().contains(&filter.to_lowercase()))
}

/// Whether JACK offers one of ALSA's ports too, so that listening to both would play each note twice.
pub fn is_on_jack(alsa_name: &str, physical_ports: &[String]) -> bool {
    let plain = |name: &str| name.chars().filter(|character| character.is_alphanumeric()).collect::<String>();
    // midir's names are `client:port 24:0`.
    let port = alsa_name.rsplit_once(' ').map_or(alsa_name, |(name, _)| name);
    let port = plain(port.split_once(':').map_or(port, |(_, port)| port));
    physical_ports.iter().any(|physical| {
        // a2jmidid names each port, and leaves hardware out unless it is told. A driver brings all, perhaps unnamed.
        let is_from_driver = !physical.starts_with("a2j") && !physical.contains("Midi Through");
        is_from_driver || !port.is_empty() && plain(physical).contains(&port)
    })
}

pub struct Ports<S: Service = System> {
    service: S,
    sender: Sender,
    /// One that would not open has the time of the last try.
    known: BTreeMap<Identity, Result<S::Connection, Instant>>,
    _own: Option<S::Connection>,
}

impl<S: Service> Ports<S> {
    pub fn new(service: S, sender: Sender) -> Self {
        Self { _own: service.offer_port(Source::new(sender.clone())), service, sender, known: BTreeMap::new() }
    }

    pub fn connected(&self) -> impl Iterator<Item = &str> {
        self.known.iter().filter(|(_, connection)| connection.is_ok()).map(|(identity, _)| &*identity.name)
    }

    /// Connects the wanted ports that have appeared, and lets go of the rest. Gives a warning for each new refusal.
    pub fn update(&mut self, is_wanted: impl Fn(&str) -> bool, now: Instant) -> Vec<String> {
        let mut present = self.service.list();
        present.retain(|(identity, _)| is_wanted(&identity.name));
        self.known.retain(|known, _| present.iter().any(|(identity, _)| identity == known));
        let mut warnings = Vec::new();
        for (identity, port) in present {
            let is_new = match self.known.get(&identity) {
                None => true,
                Some(&Err(tried)) if now >= tried + RETRY => false,
                Some(_) => continue,
            };
            let connection = self.service.connect(&port, Source::new(self.sender.clone()));
            if let Some(reason) = connection.as_ref().err()
                && is_new
            {
                warnings.push(format!("cannot open the MIDI port {}: {reason}", identity.name));
            }
            self.known.insert(identity, connection.map_err(|_| now));
        }
        warnings
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Mutex};

    use syntone_core::midi::Kind;

    use super::*;
    use crate::packet::Packet;

    /// One device, whose ports share an id. Each has the key that it holds down, or none if it is busy.
    struct StandIn(Vec<(&'static str, Option<u8>)>);

    impl Service for StandIn {
        type Port = Option<u8>;
        type Connection = Source;

        fn list(&self) -> Vec<(Identity, Option<u8>)> {
            self.0.iter().map(|&(name, key)| (Identity { name: name.into(), id: "usb#1".into() }, key)).collect()
        }

        fn connect(&self, key: &Option<u8>, mut source: Source) -> Result<Source, String> {
            source.receive(0, &[0x90, key.ok_or("it is busy")?, 100]);
            Ok(source)
        }
    }

    #[test]
    fn every_port_of_a_device_is_heard_and_a_busy_one_is_reported_once_and_tried_again() {
        let (queue, mut heard) = rtrb::RingBuffer::new(64);
        let sender = Sender { queue: Arc::new(Mutex::new(queue)), status: Arc::default() };
        let mut keys = || -> Vec<i32> {
            let key = |(_, packet)| match packet {
                Packet::Channel(message) if let Kind::NoteOn { key, .. } = message.kind => Some(i32::from(key)),
                Packet::Channel(message) if let Kind::NoteOff { key, .. } = message.kind => Some(-i32::from(key)),
                _ => None,
            };
            std::iter::from_fn(|| heard.pop().ok()).filter_map(key).collect()
        };
        let mut ports = Ports::new(StandIn(vec![("Keys", Some(60)), ("Pads", Some(36)), ("DAW", None)]), sender);
        let start = Instant::now();
        assert_eq!(ports.update(|_| true, start), ["cannot open the MIDI port DAW: it is busy"]);
        assert_eq!(keys(), [60, 36]);
        assert!(ports.update(|_| true, start + RETRY).is_empty());

        ports.service.0 = vec![("Keys", Some(60)), ("DAW", Some(72))];
        ports.update(|_| true, start + 2 * RETRY);
        assert_eq!(keys(), [-36, 72]);
        assert_eq!(Vec::from_iter(ports.connected()), ["DAW", "Keys"]);
    }

    #[test]
    fn only_the_ports_that_jack_really_has_are_left_to_it() {
        let alsa = ["Midi Through:Midi Through Port-0 14:0", "Keystation 49:Keystation 49 MIDI 1 24:0"];
        let left = |jack: &[&str]| {
            let jack: Vec<String> = jack.iter().map(|&name| name.into()).collect();
            alsa.map(|name| is_on_jack(name, &jack))
        };
        let through = "a2j:Midi Through [14] (capture): Midi Through Port-0";
        assert_eq!(left(&[]), [false, false]);
        assert_eq!(left(&[through]), [true, false]);
        assert_eq!(left(&[through, "a2j:Keystation 49 [24] (capture): [0] Keystation 49 MIDI 1"]), [true, true]);
        assert_eq!(left(&["system:midi_capture_1"]), [true, true]);
    }
}

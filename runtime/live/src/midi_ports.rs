//! The system's MIDI inputs, through midir. They may come and go.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use midir::{Ignore, MidiInput, MidiInputConnection, MidiInputPort};
use rtrb::Producer;
use syntone_core::keyboard::Keyboard;
use syntone_core::midi::Message;

use super::Status;
use crate::packet::{Packet, Packets};

const CLIENT: &str = "syntone";

/// The writing end of the queue of timed messages. Only threads other than the audio thread take its lock.
#[derive(Clone)]
pub struct Sender {
    pub(super) queue: Arc<Mutex<Producer<(Instant, Packet)>>>,
    pub(super) status: Arc<Status>,
}

impl Sender {
    pub fn send(&self, time: Instant, message: Message) {
        self.send_packet(time, Packet::Channel(message));
    }

    fn send_packet(&self, time: Instant, packet: Packet) {
        if self.queue.lock().unwrap_or_else(PoisonError::into_inner).push((time, packet)).is_err() {
            self.status.midi_overflowed.store(true, Ordering::Relaxed);
        }
    }
}

/// What one port has sent. Dropping it releases what that port still holds.
pub struct Source {
    sender: Sender,
    packets: Packets,
    keyboard: Box<Keyboard>,
    /// The time at which the port's own clock read 0.
    origin: Option<Instant>,
}

impl Source {
    pub fn new(sender: Sender) -> Self {
        Self { sender, packets: Packets::default(), keyboard: Box::default(), origin: None }
    }

    pub fn receive(&mut self, microseconds: u64, bytes: &[u8]) {
        let now = Instant::now();
        let stamp = Duration::from_micros(microseconds);
        // The message that took the least time to get here gives the best origin. The creep lets it follow a drift.
        let latest = now.checked_sub(stamp).unwrap_or(now);
        let origin = self
            .origin
            .filter(|&origin| latest < origin + Duration::from_millis(20))
            .map_or(latest, |origin| latest.min(origin + Duration::from_micros(10)));
        self.origin = Some(origin);
        for packet in bytes.iter().filter_map(|&byte| self.packets.push(byte)) {
            if let Packet::Channel(message) = packet {
                self.keyboard.hear(message);
            }
            self.sender.send_packet(now.min(origin + stamp), packet);
        }
    }
}

impl Drop for Source {
    fn drop(&mut self) {
        self.keyboard.release_all(|message| self.sender.send(Instant::now(), message));
    }
}

/// Whether `--port` lets a port in.
pub fn is_wanted(name: &str, filter: Option<&str>) -> bool {
    filter.is_none_or(|filter| name.to_lowercase().contains(&filter.to_lowercase()))
}

pub struct Ports {
    scanner: MidiInput,
    /// By id, with their names. One that would not open is not tried again until it comes back.
    open: BTreeMap<String, (String, Option<MidiInputConnection<Source>>)>,
}

impl Ports {
    pub fn new() -> Result<Self, String> {
        super::device::silence_libraries();
        let scanner = MidiInput::new(CLIENT)
            .map_err(|_| "the system has no MIDI service (on Linux, the ALSA sequencer)".to_string())?;
        Ok(Self { scanner, open: BTreeMap::new() })
    }

    pub fn list(&self) -> Vec<(String, MidiInputPort)> {
        self.scanner.ports().into_iter().filter_map(|port| Some((self.scanner.port_name(&port).ok()?, port))).collect()
    }

    pub fn connected(&self) -> impl Iterator<Item = &str> {
        self.open.values().filter(|(_, connection)| connection.is_some()).map(|(name, _)| &**name)
    }

    /// Connects the wanted ports that have appeared, and lets go of the rest.
    pub fn update(&mut self, is_wanted: impl Fn(&str) -> bool, sender: &Sender) {
        let present: Vec<_> = self.list().into_iter().filter(|(name, _)| is_wanted(name)).collect();
        self.open.retain(|id, (known, _)| present.iter().any(|(name, port)| port.id() == *id && name == known));
        for (name, port) in present {
            self.open.entry(port.id()).or_insert_with(|| {
                let connect = |mut input: MidiInput| {
                    input.ignore(Ignore::SysexAndActiveSense);
                    input
                        .connect(
                            &port,
                            "in",
                            |stamp, bytes, source: &mut Source| source.receive(stamp, bytes),
                            Source::new(sender.clone()),
                        )
                        .ok()
                };
                (name, MidiInput::new(CLIENT).ok().and_then(connect))
            });
        }
    }
}

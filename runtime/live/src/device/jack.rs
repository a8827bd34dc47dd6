//! One JACK client for audio in, audio out and MIDI, so that every message lands on its own frame.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use jack::{
    AsyncClient, AudioIn, AudioOut, Client, ClientOptions, Control, MidiIn, Port, PortFlags, PortId, ProcessScope,
};
use syntone_core::keyboard::Keyboard;

use super::jack_latency::Latency;
use super::{Choice, Converter, Description, Loan, jack_transport};
use crate::midi_ports::is_wanted;
use crate::packet::{Packet, Packets};
use crate::performer::{CHUNK, Frames};
use crate::{Status, audio_callback};

const AUDIO: &str = "32 bit float mono audio";
const MIDI: &str = "8 bit raw midi";

pub struct Device {
    client: Client,
    rate: u32,
    inputs: Vec<Port<AudioIn>>,
    outputs: Vec<Port<AudioOut>>,
    midi: Port<MidiIn>,
    /// The ports to connect to: the inputs' sources, and the outputs' destinations.
    peers: [Vec<String>; 2],
}

pub struct Stream {
    client: AsyncClient<Notifications, Callback>,
    /// Each is connected once, so that a connection which the user takes away stays away.
    seen_sources: BTreeSet<String>,
    latency: &'static Latency,
}

struct Notifications {
    rate: u32,
    status: Arc<Status>,
    has_lost_source: Arc<AtomicBool>,
}

struct Callback {
    loan: Loan,
    converter: Converter,
    inputs: Vec<Port<AudioIn>>,
    outputs: Vec<Port<AudioOut>>,
    midi: Port<MidiIn>,
    keyboard: Box<Keyboard>,
    transport: jack_transport::Follower,
    has_lost_source: Arc<AtomicBool>,
    captured: Vec<f32>,
    rendered: Vec<f32>,
}

fn connect() -> Result<Client, String> {
    // The crate hands libjack's own messages to `log`, and with no logger they stay off the terminal.
    Client::new("syntone", ClientOptions::NO_START_SERVER).map(|(client, _)| client).map_err(|error| match error {
        jack::Error::LibraryError(_) => "JACK is not installed".into(),
        _ => "no JACK server is running".into(),
    })
}

pub fn is_running() -> bool {
    connect().is_ok()
}

pub fn list(is_midi: bool) -> Result<Vec<String>, String> {
    let client = connect()?;
    if is_midi {
        return Ok(client.ports(None, Some(MIDI), PortFlags::IS_OUTPUT));
    }
    let ports = |flags, role: &'static str| {
        client.ports(None, Some(AUDIO), flags).into_iter().map(move |name| format!("{name}  ({role})"))
    };
    let rate = format!("the server runs at {} Hz, in blocks of {}", client.sample_rate(), client.buffer_size());
    Ok([rate]
        .into_iter()
        .chain(ports(PortFlags::IS_INPUT, "output"))
        .chain(ports(PortFlags::IS_OUTPUT, "input"))
        .collect())
}

impl Device {
    pub fn open(choice: &Choice) -> Result<(Self, Description), String> {
        let client = connect()?;
        let rate = client.sample_rate();
        if let Some(wanted) = choice.rate.filter(|&wanted| wanted != rate) {
            return Err(format!("the JACK server runs at {rate} Hz, and a client cannot have {wanted} Hz"));
        }
        let named = |flags: PortFlags| -> Vec<String> {
            client
                .ports(None, Some(AUDIO), flags)
                .into_iter()
                .filter(|name| choice.device.is_some() && is_wanted(name, choice.device.as_deref()))
                .collect()
        };
        let mut peers = [named(PortFlags::IS_OUTPUT), named(PortFlags::IS_INPUT)];
        if let Some(device) = choice.device.as_ref()
            && peers.iter().all(Vec::is_empty)
        {
            return Err(format!("JACK has no audio port like `{device}`; `syntone devices` lists them"));
        }
        for (peers, flags) in
            peers.iter_mut().zip([PortFlags::IS_OUTPUT, PortFlags::IS_INPUT]).filter(|(peers, _)| peers.is_empty())
        {
            *peers = client.ports(None, Some(AUDIO), flags | PortFlags::IS_PHYSICAL);
        }
        let channels = choice.outputs.max(2);
        let refused = |error| format!("JACK refused a port: {error}");
        let inputs =
            (1..=choice.inputs.max(2)).map(|number| client.register_port(&format!("in_{number}"), AudioIn::default()));
        let outputs = (1..=channels).map(|number| client.register_port(&format!("out_{number}"), AudioOut::default()));
        let inputs = inputs.collect::<Result<_, _>>().map_err(refused)?;
        let outputs = outputs.collect::<Result<_, _>>().map_err(refused)?;
        let midi = client.register_port("midi_in", MidiIn::default()).map_err(refused)?;
        let description = Description { host: super::JACK.into(), name: client.name().into(), rate, channels };
        Ok((Self { client, rate, inputs, outputs, midi, peers }, description))
    }

    pub fn inputs(&self) -> usize {
        self.inputs.len()
    }

    pub fn start(self, loan: Loan, converter: Converter, status: &Arc<Status>) -> Result<Stream, String> {
        let Self { client, rate, inputs, outputs, midi, peers: [sources, destinations] } = self;
        let incoming = sources.into_iter().zip(inputs.iter().filter_map(|port| port.name().ok()));
        let connections: Vec<(String, String)> =
            incoming.chain(outputs.iter().filter_map(|port| port.name().ok()).zip(destinations)).collect();
        let heard = inputs.iter().map(Port::clone_unowned).chain([midi.clone_unowned()]).collect();
        let latency = Latency::register(&client, heard, outputs.iter().map(Port::clone_unowned).collect());
        let has_lost_source = Arc::<AtomicBool>::default();
        let notifications = Notifications { rate, status: status.clone(), has_lost_source: has_lost_source.clone() };
        let captured = vec![0.0; CHUNK * inputs.len()];
        let rendered = vec![0.0; CHUNK * outputs.len()];
        let callback = Callback {
            loan,
            converter,
            inputs,
            outputs,
            midi,
            keyboard: Box::default(),
            transport: Default::default(),
            has_lost_source,
            captured,
            rendered,
        };
        let client = client
            .activate_async(notifications, callback)
            .map_err(|error| format!("JACK would not start the client: {error}"))?;
        for (from, to) in connections {
            _ = client.as_client().connect_ports_by_name(&from, &to);
        }
        Ok(Stream { client, seen_sources: BTreeSet::new(), latency })
    }
}

impl Stream {
    pub fn set_latency(&self, seconds: f64) {
        let client = self.client.as_client();
        self.latency.set(client, (seconds * f64::from(client.sample_rate())).round() as u32);
    }

    pub fn update_midi(&mut self, filter: Option<&str>) -> (Vec<String>, Vec<String>) {
        let client = self.client.as_client();
        let own = format!("{}:midi_in", client.name());
        let mut sources = client.ports(None, Some(MIDI), PortFlags::IS_OUTPUT);
        // A source cannot be connected until its client is active, so one that fails is tried again.
        sources.retain(|source| {
            let connect = || {
                matches!(
                    client.connect_ports_by_name(source, &own),
                    Ok(()) | Err(jack::Error::PortAlreadyConnected(..))
                )
            };
            is_wanted(source, filter) && (self.seen_sources.contains(source) || connect())
        });
        self.seen_sources = sources.iter().cloned().collect();
        (sources, client.ports(None, Some(MIDI), PortFlags::IS_OUTPUT | PortFlags::IS_PHYSICAL))
    }
}

impl jack::NotificationHandler for Notifications {
    /// PipeWire changes its rate while it runs. The client is then opened again, with a converter for the new one.
    fn sample_rate(&mut self, _: &Client, rate: jack::Frames) -> Control {
        self.status.is_device_lost.fetch_or(rate != self.rate, Relaxed);
        Control::Continue
    }

    fn xrun(&mut self, _: &Client) -> Control {
        self.status.dropouts.fetch_add(1, Relaxed);
        Control::Continue
    }

    fn ports_connected(&mut self, client: &Client, _: PortId, to: PortId, are_connected: bool) {
        let is_own_midi =
            |port: Port<jack::Unowned>| client.is_mine(&port) && port.short_name().is_ok_and(|name| name == "midi_in");
        if !are_connected && client.port_by_id(to).is_some_and(is_own_midi) {
            self.has_lost_source.store(true, Relaxed);
        }
    }
}

impl jack::ProcessHandler for Callback {
    fn process(&mut self, client: &Client, scope: &ProcessScope) -> Control {
        audio_callback(|| self.cycle(client, scope));
        Control::Continue
    }
}

impl Callback {
    fn cycle(&mut self, client: &Client, scope: &ProcessScope) {
        let (Some(performer), frames) = (self.loan.performer(), scope.n_frames() as usize) else { return };
        let own_frames = self.converter.own_frames(frames);
        let began = performer.begin(own_frames);
        let first_frame = performer.position();
        if let Ok(now) = client.transport().query() {
            performer.follow_host(self.transport.follow(
                &now,
                scope.n_frames(),
                client.sample_rate(),
                performer.tempo(),
            ));
        }
        // JACK does not say which source a message came from, so losing one releases the notes of them all.
        if self.has_lost_source.swap(false, Relaxed) {
            self.keyboard.release_all(|message| performer.hear(Packet::Channel(message)));
        }
        let messages = self.midi.iter(scope).flat_map(|event| {
            let frame = first_frame + u64::from(event.time) * own_frames as u64 / frames.max(1) as u64;
            let mut packets = Packets::default();
            let packets = event.bytes.iter().filter_map(move |&byte| packets.push(byte));
            packets.map(move |packet| (frame, packet))
        });
        let remember = |&(_, packet): &(u64, Packet)| {
            if let Packet::Channel(message) = packet {
                self.keyboard.hear(message);
            }
        };
        let mut messages = messages.inspect(remember).peekable();
        let inputs = self.inputs.len();
        let outputs = self.outputs.len();
        for start in (0..frames).step_by(CHUNK) {
            let range = start..frames.min(start + CHUNK);
            for (channel, port) in self.inputs.iter().enumerate() {
                for (slot, &sample) in
                    self.captured[channel..].iter_mut().step_by(inputs).zip(&port.as_slice(scope)[range.clone()])
                {
                    *slot = sample;
                }
            }
            self.converter.render(
                performer,
                Frames { samples: &self.captured[..range.len() * inputs], channels: inputs },
                &mut self.rendered[..range.len() * outputs],
                &mut messages,
            );
            for (channel, port) in self.outputs.iter_mut().enumerate() {
                for (slot, &sample) in port.as_mut_slice(scope)[range.clone()]
                    .iter_mut()
                    .zip(self.rendered[channel..].iter().step_by(outputs))
                {
                    *slot = sample;
                }
            }
        }
        // A converter may not have come to the last of them.
        for (_, packet) in messages {
            performer.hear(packet);
        }
        performer.end(began, own_frames);
    }
}

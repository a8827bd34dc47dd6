//! Everything that the audio thread does. Nothing here allocates, frees, locks, waits or does I/O.

use std::iter::Peekable;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rtrb::{Consumer, Producer, RingBuffer};
use syntone_core::controller;
use syntone_core::midi::Message;
use syntone_core::routing::CHANNELS;
use syntone_display::scope::{ScopeFrame, record_probes};
use syntone_files::score::Score;
use syntone_playback::handover::{Link, Renderer};
use syntone_playback::limiter::Limiter;
use syntone_runtime::{Event, Looper};

use crate::Status;
use crate::clock::FrameClock;
use crate::controls::Controls;
use crate::input::Input;
use crate::packet::Packet;

/// The most frames that are computed at once.
pub const CHUNK: usize = 256;
const FADE_OUT_SECONDS: f32 = 0.05;

/// Interleaved frames with their number of channels.
#[derive(Clone, Copy)]
pub struct Frames<'a> {
    pub samples: &'a [f32],
    pub channels: usize,
}

/// A `--set` with a time.
#[derive(Clone, Copy)]
pub struct TimedChange {
    /// Into [`Controls::timed`].
    pub index: usize,
    pub value: f32,
}

/// What is `None` stays as it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HostTransport {
    pub tempo: Option<f64>,
    pub is_playing: Option<bool>,
    pub beats: Option<f64>,
}

pub enum Command {
    Input(Box<Input>),
    /// A control's index holds for one edition only.
    Set {
        edition: u64,
        control: usize,
        value: f32,
    },
    Panic,
    PressLooper,
    ClearLooper,
    FadeOut,
}

/// The other threads' ends of the queues.
pub struct Remote {
    pub commands: Producer<Command>,
    pub monitor: Consumer<Message>,
    pub scope: Consumer<ScopeFrame>,
}

/// What is known before the first sample.
pub struct Programme {
    pub tune: Score<Event>,
    /// Whether a tempo or a tempo map was given, so that JACK's transport and MIDI clock are not heard.
    pub has_own_tempo: bool,
    /// The length in frames, if the tune repeats.
    pub repeat: Option<u64>,
    pub changes: Score<TimedChange>,
    pub end: Option<u64>,
    pub channels: usize,
    pub wants_scope: bool,
    pub midi: Consumer<(Instant, Packet)>,
    pub input: Option<Box<Input>>,
    pub recording: Option<Producer<f32>>,
}

pub struct Performer {
    programme: Programme,
    renderer: Renderer<Controls>,
    link: Arc<Link<Controls>>,
    status: Arc<Status>,
    commands: Consumer<Command>,
    monitor: Producer<Message>,
    scope: Producer<ScopeFrame>,
    clock: FrameClock,
    looper: Looper,
    limiter: Limiter,
    rate: f32,
    position: u64,
    tune_start: u64,
    is_fading_out: bool,
    has_host_tempo: bool,
    load: f32,
    input_frames: Vec<f32>,
    scope_frames: Vec<ScopeFrame>,
}

impl Performer {
    pub fn new(
        renderer: Renderer<Controls>,
        link: Arc<Link<Controls>>,
        programme: Programme,
        status: Arc<Status>,
    ) -> (Box<Self>, Remote) {
        let rate = renderer.engine.patch().sample_rate();
        let (send_commands, commands) = RingBuffer::new(256);
        let (monitor, take_monitor) = RingBuffer::new(1024);
        let (scope, take_scope) = RingBuffer::new(if programme.wants_scope { 1 << 15 } else { 1 });
        let performer = Self {
            renderer,
            link,
            scope_frames: vec![ScopeFrame::default(); if programme.wants_scope { CHUNK } else { 0 }],
            programme,
            status,
            commands,
            monitor,
            scope,
            clock: FrameClock::new(rate, Instant::now()),
            looper: Looper::new(),
            limiter: Limiter::new(rate, 1.0),
            rate: rate as f32,
            position: 0,
            tune_start: 0,
            is_fading_out: false,
            has_host_tempo: false,
            load: 0.0,
            input_frames: vec![0.0; CHUNK * CHANNELS],
        };
        let remote = Remote { commands: send_commands, monitor: take_monitor, scope: take_scope };
        (Box::new(performer), remote)
    }

    /// Once for each callback, before [`Self::render`].
    pub fn begin(&mut self, frames: usize) -> Instant {
        let now = Instant::now();
        self.clock.begin_block(now, self.position, frames);
        while self.renderer.receive(&self.link).is_some() {}
        while self.commands.peek().is_ok_and(|command| self.is_ready_for(command))
            && let Ok(command) = self.commands.pop()
        {
            self.obey(command);
        }
        if self.programme.midi.is_empty() && self.status.midi_overflowed.swap(false, Relaxed) {
            self.stop_every_channel(controller::ALL_NOTES_OFF);
        }
        now
    }

    /// A command that has to wait holds up those behind it, so that their order is kept.
    fn is_ready_for(&self, command: &Command) -> bool {
        match *command {
            Command::Input(_) => self.link.has_room_for_garbage(),
            Command::Set { edition, .. } => edition <= self.renderer.number,
            _ => true,
        }
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Input(input) => {
                if let Some(old) = self.programme.input.replace(input) {
                    self.link.discard(old);
                }
            }
            Command::Set { edition, .. } if edition != self.renderer.number => {}
            Command::Set { control, value, .. } => self.renderer.engine.send(Event::Glide { control, value }),
            Command::Panic => self.stop_every_channel(controller::ALL_SOUND_OFF),
            Command::PressLooper => self.looper.press(self.position),
            Command::ClearLooper => self.looper.clear(|bytes| self.renderer.engine.send(Event::Midi(bytes))),
            Command::FadeOut if self.is_fading_out => {}
            Command::FadeOut => {
                let end = self.position + (FADE_OUT_SECONDS * self.rate) as u64;
                self.is_fading_out = true;
                self.programme.end = Some(self.programme.end.map_or(end, |planned| planned.min(end)));
            }
        }
    }

    fn stop_every_channel(&mut self, mode: u8) {
        for message in controller::stop_every_channel(mode) {
            self.renderer.engine.send(Event::Midi(message.to_bytes().0));
        }
    }

    /// Takes a message that someone is playing.
    pub fn hear(&mut self, packet: Packet) {
        match packet {
            Packet::Channel(message) => {
                self.looper.hear(self.position, message.to_bytes().0);
                self.play(message);
            }
            Packet::Clock(_) if self.programme.has_own_tempo || self.has_host_tempo => {}
            Packet::Clock(bytes) => self.renderer.engine.send(Event::Midi(bytes)),
        }
    }

    /// Takes what the host's transport says of the block that is about to be rendered. It goes before MIDI clock.
    pub fn follow_host(&mut self, transport: Option<HostTransport>) {
        self.has_host_tempo = transport.is_some_and(|transport| transport.tempo.is_some());
        if !self.programme.has_own_tempo
            && let Some(HostTransport { tempo, is_playing, beats }) = transport
        {
            let events = [tempo.map(Event::Tempo), is_playing.map(Event::Playing), beats.map(Event::Position)];
            for event in events.into_iter().flatten() {
                self.renderer.engine.send(event);
            }
        }
    }

    pub fn tempo(&self) -> f64 {
        self.renderer.engine.tempo().into()
    }

    fn play(&mut self, message: Message) {
        self.renderer.engine.send(Event::Midi(message.to_bytes().0));
        _ = self.monitor.push(message);
    }

    /// Sends all that is due, and gives the next frame on which something is.
    fn send_due(&mut self, live: &mut Peekable<impl Iterator<Item = (u64, Packet)>>) -> u64 {
        let now = self.position;
        while let Some(TimedChange { index, value }) = self.programme.changes.take_due(now) {
            if let Some(control) = self.renderer.data.timed[index] {
                self.renderer.engine.send(Event::Glide { control, value });
            }
        }
        loop {
            while let Some(event) = self.programme.tune.take_due(now - self.tune_start) {
                match event {
                    Event::Midi(bytes) if let Some(message) = Message::from_bytes(&bytes) => self.play(message),
                    _ => self.renderer.engine.send(event),
                }
            }
            let Some(length) = self.programme.repeat.filter(|&length| now >= self.tune_start + length) else { break };
            self.tune_start += length;
            self.programme.tune.rewind();
        }
        while let Some(message) = self.looper.take_due(now).and_then(|bytes| Message::from_bytes(&bytes)) {
            self.play(message);
        }
        let queued = |this: &Self| this.programme.midi.peek().ok().map(|&(time, _)| this.clock.frame(time));
        while queued(self).is_some_and(|frame| frame <= now) {
            if let Ok((_, packet)) = self.programme.midi.pop() {
                self.hear(packet);
            }
        }
        while let Some((_, packet)) = live.next_if(|&(frame, _)| frame <= now) {
            self.hear(packet);
        }
        let Programme { tune, repeat, changes, end, .. } = &self.programme;
        let tune = tune.next_frame().or(*repeat).map(|frame| self.tune_start + frame);
        [changes.next_frame(), tune, *end, self.looper.next_frame(), queued(self), live.peek().map(|&(frame, _)| frame)]
            .into_iter()
            .flatten()
            .min()
            // A message that is already late may have joined the queue since it was emptied.
            .map_or(u64::MAX, |frame| frame.max(now + 1))
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// Fills interleaved frames. `captured` is the host's own input, and `live` its messages by frame.
    pub fn render(
        &mut self,
        mut captured: Frames,
        mut output: &mut [f32],
        live: &mut Peekable<impl Iterator<Item = (u64, Packet)>>,
    ) {
        let channels = self.programme.channels;
        while output.len() >= channels && self.programme.end.is_none_or(|end| self.position < end) {
            let frames = (self.send_due(live) - self.position).min(CHUNK.min(output.len() / channels) as u64) as usize;
            let samples = output.split_off_mut(..frames * channels).unwrap_or_default();
            let mut input = Frames {
                samples: captured.samples.split_off(..frames * captured.channels).unwrap_or_default(),
                ..captured
            };
            if let Some(own) = &mut self.programme.input {
                let samples = &mut self.input_frames[..frames * own.channels];
                own.read(samples);
                input = Frames { samples, channels: own.channels };
            }
            self.renderer.engine.set_channels(input.channels, channels);
            self.renderer
                .engine
                .play(input.samples, samples, [], |probes| record_probes(&probes, &mut self.scope_frames));
            self.master(samples);
        }
        output.fill(0.0);
    }

    /// The last steps before the device, and the copies of what it gets.
    fn master(&mut self, samples: &mut [f32]) {
        let mut lowest_gain = 1f32;
        for (index, frame) in samples.chunks_exact_mut(self.programme.channels).enumerate() {
            lowest_gain = lowest_gain.min(self.limiter.limit(frame));
            self.position += 1;
            if self.is_fading_out
                && let Some(end) = self.programme.end
            {
                for sample in frame.iter_mut() {
                    *sample *= (end - self.position) as f32 / (FADE_OUT_SECONDS * self.rate);
                }
            }
            if let Some(shown) = self.scope_frames.get(index) {
                _ = self.scope.push(ScopeFrame { outputs: [frame[0], frame[1 % frame.len()]], ..*shown });
            }
        }
        // The bits of positive floats are in the order of their values.
        self.status.limiter_gain.fetch_min(lowest_gain.to_bits(), Relaxed);
        if let Some(ring) = &mut self.programme.recording
            && !ring.is_abandoned()
            && ring.push_entire_slice(samples).is_err()
        {
            self.status.recording_overflowed.store(true, Relaxed);
        }
    }

    /// Once for each callback, with what [`Self::begin`] gave.
    pub fn end(&mut self, began: Instant, frames: usize) {
        self.renderer.send_notices(&self.link);
        self.renderer.data.publish(&self.renderer.engine);
        let status = &self.status;
        let seconds = frames.max(1) as f32 / self.rate;
        self.load += (began.elapsed().as_secs_f32() / seconds - self.load) * (seconds / 0.3).min(1.0);
        status.load.store(self.load.to_bits(), Relaxed);
        status.notes.store(self.renderer.engine.sounding_notes() as u32, Relaxed);
        status.tempo.store(self.renderer.engine.tempo().to_bits(), Relaxed);
        status.set_looper_state(self.looper.state());
        status.looper_progress.store(self.looper.progress(self.position).to_bits(), Relaxed);
        status.position.store(self.position, Relaxed);
        status.has_ended.store(self.programme.end.is_some_and(|end| self.position >= end), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use syntone_core::midi::Kind;
    use syntone_runtime::{Engine, Patch};

    use super::*;

    #[test]
    fn a_late_message_that_comes_while_the_others_are_sent_is_played_on_the_next_frame() {
        let patch = Patch::compile("voice keys { gate / 2 } process = keys;", 48_000).unwrap();
        let (mut queue, midi) = RingBuffer::new(1);
        let long_ago = Instant::now();
        let programme = Programme {
            tune: Score::new([], 48_000),
            has_own_tempo: false,
            repeat: None,
            changes: Score::new([], 48_000),
            end: None,
            channels: 1,
            wants_scope: false,
            midi,
            input: None,
            recording: None,
        };
        let (mut performer, _remote) = Performer::new(
            Renderer::new(Engine::new(&patch), 0, Controls::new(&patch, &Default::default())),
            Arc::default(),
            programme,
            Arc::default(),
        );
        performer.position = 1000;
        performer.clock.begin_block(long_ago, 0, 4);
        // The host's messages are asked for just after the queue has been emptied.
        let mut live = std::iter::from_fn(|| {
            let message = Message { channel: 0, kind: Kind::NoteOn { key: 60, velocity: 90 } };
            queue.push((long_ago, Packet::Channel(message))).unwrap();
            None
        })
        .peekable();
        let mut output = [1.0; 4];
        performer.render(Frames { samples: &[], channels: 0 }, &mut output, &mut live);
        assert_eq!(output, [0.0, 0.5, 0.5, 0.5]);
    }
}

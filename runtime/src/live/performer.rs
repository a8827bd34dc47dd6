//! Everything that the audio thread does. Nothing here allocates, frees, locks, waits or does I/O.

use std::iter::Peekable;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rtrb::{Consumer, Producer, RingBuffer};
use syntone_compiler::backend::FlushSubnormals;
use syntone_compiler::limits::CHANNELS;
use syntone_core::controller;
use syntone_core::midi::{Kind, Message};

use super::clock::FrameClock;
use super::crossfade::{CHUNK, Crossfade, Edition, Frames};
use super::input::Input;
use super::limiter::Limiter;
use super::looper::Looper;
use super::{ScopeFrame, Status};
use crate::Notice;
use crate::score::{Event, Score};

const FADE_OUT_SECONDS: f32 = 0.05;

pub enum Command {
    Reload(Box<Edition>),
    Input(Box<Input>),
    Set { control: usize, value: f32 },
    Panic,
    PressLooper,
    ClearLooper,
    FadeOut,
}

/// What comes back to be freed. Nobody reads it.
pub type Retired = Box<dyn Send>;

/// The other threads' ends of the queues.
pub struct Remote {
    pub commands: Producer<Command>,
    pub retired: Consumer<Retired>,
    /// With the number of the edition that gave them.
    pub notices: Consumer<(u64, Notice)>,
    pub monitor: Consumer<Message>,
    pub scope: Consumer<ScopeFrame>,
}

/// What is known before the first sample.
pub struct Programme {
    pub tune: Score,
    /// The length in frames, if the tune repeats.
    pub repeat: Option<u64>,
    /// Their `control` is an index into [`Edition::timed_controls`].
    pub changes: Score,
    pub end: Option<u64>,
    pub channels: usize,
    pub wants_scope: bool,
    pub midi: Consumer<(Instant, Message)>,
    pub input: Option<Box<Input>>,
    pub recording: Option<Producer<f32>>,
}

pub struct Performer {
    programme: Programme,
    crossfade: Crossfade,
    status: Arc<Status>,
    commands: Consumer<Command>,
    retired: Producer<Retired>,
    notices: Producer<(u64, Notice)>,
    monitor: Producer<Message>,
    scope: Producer<ScopeFrame>,
    clock: FrameClock,
    looper: Looper,
    limiter: Limiter,
    rate: f32,
    position: u64,
    tune_start: u64,
    is_fading_out: bool,
    load: f32,
    input_frames: Vec<f32>,
    scope_frames: Vec<ScopeFrame>,
}

impl Performer {
    pub fn new(edition: Box<Edition>, programme: Programme, status: Arc<Status>) -> (Box<Self>, Remote) {
        let rate = edition.engine.program().sample_rate;
        let (commands, retired, notices, monitor) =
            (RingBuffer::new(256), RingBuffer::new(16), RingBuffer::new(64), RingBuffer::new(1024));
        let scope = RingBuffer::new(if programme.wants_scope { 1 << 15 } else { 1 });
        let performer = Self {
            crossfade: Crossfade::new(edition, programme.channels),
            scope_frames: vec![ScopeFrame::default(); if programme.wants_scope { CHUNK } else { 0 }],
            programme,
            status,
            commands: commands.1,
            retired: retired.0,
            notices: notices.0,
            monitor: monitor.0,
            scope: scope.0,
            clock: FrameClock::new(rate, Instant::now()),
            looper: Looper::new(),
            limiter: Limiter::new(rate),
            rate: rate as f32,
            position: 0,
            tune_start: 0,
            is_fading_out: false,
            load: 0.0,
            input_frames: vec![0.0; CHUNK * CHANNELS],
        };
        (
            Box::new(performer),
            Remote { commands: commands.0, retired: retired.1, notices: notices.1, monitor: monitor.1, scope: scope.1 },
        )
    }

    /// Once for each callback, before [`Self::render`].
    pub fn begin(&mut self, frames: usize) -> Instant {
        let now = Instant::now();
        self.clock.begin_block(now, self.position, frames);
        if let Some(edition) = (!self.retired.is_full()).then(|| self.crossfade.take_retired()).flatten() {
            _ = self.retired.push(edition);
        }
        // A command waits until there is room to send back what it replaces. Those behind it wait too, in order.
        while self.commands.peek().is_ok_and(|next| {
            !self.retired.is_full() && (self.crossfade.is_settled() || !matches!(next, Command::Reload(_)))
        }) {
            self.commands.pop().into_iter().for_each(|command| self.obey(command));
        }
        if self.programme.midi.is_empty() && self.status.midi_overflowed.swap(false, Relaxed) {
            self.stop_every_channel(controller::ALL_NOTES_OFF);
        }
        now
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Reload(edition) => self.crossfade.switch_to(edition),
            Command::Input(input) => {
                self.programme.input.replace(input).into_iter().for_each(|old| _ = self.retired.push(old))
            }
            Command::Set { control, value } => self.crossfade.current.engine.glide(control, value),
            Command::Panic => self.stop_every_channel(controller::ALL_SOUND_OFF),
            Command::PressLooper => self.looper.press(self.position),
            Command::ClearLooper => self.looper.clear(|message| self.crossfade.send(message)),
            Command::FadeOut if self.is_fading_out => {}
            Command::FadeOut => {
                let end = self.position + (FADE_OUT_SECONDS * self.rate) as u64;
                (self.is_fading_out, self.programme.end) =
                    (true, Some(self.programme.end.map_or(end, |planned| planned.min(end))));
            }
        }
    }

    /// Lifts the pedals, and then sends a mode message.
    fn stop_every_channel(&mut self, mode: u8) {
        for channel in 0..16 {
            for number in controller::HOLDING_PEDALS.into_iter().chain([mode]) {
                self.crossfade.send(Message { channel, kind: Kind::Controller { number, value: 0 } });
            }
        }
    }

    /// Takes a message that someone is playing.
    pub fn hear(&mut self, message: Message) {
        self.looper.hear(self.position, message);
        self.play(message);
    }

    fn play(&mut self, message: Message) {
        self.crossfade.send(message);
        _ = self.monitor.push(message);
    }

    /// Sends all that is due, and gives the next frame on which something is.
    fn send_due(&mut self, live: &mut Peekable<impl Iterator<Item = (u64, Message)>>) -> u64 {
        let now = self.position;
        while let Some(Event::Glide { control, value }) = self.programme.changes.take_due(now) {
            let edition = &mut self.crossfade.current;
            edition.timed_controls[control].into_iter().for_each(|control| edition.engine.glide(control, value));
        }
        loop {
            while let Some(Event::Midi(message)) = self.programme.tune.take_due(now - self.tune_start) {
                self.play(message);
            }
            let Some(length) = self.programme.repeat.filter(|&length| now >= self.tune_start + length) else { break };
            self.tune_start += length;
            self.programme.tune.rewind();
        }
        while let Some(message) = self.looper.take_due(now) {
            self.play(message);
        }
        let queued = |this: &Self| this.programme.midi.peek().ok().map(|&(time, _)| this.clock.frame(time));
        while queued(self).is_some_and(|frame| frame <= now) {
            self.programme.midi.pop().into_iter().for_each(|(_, message)| self.hear(message));
        }
        while let Some((_, message)) = live.next_if(|&(frame, _)| frame <= now) {
            self.hear(message);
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
        mut captured: Frames<&[f32]>,
        mut output: &mut [f32],
        live: &mut Peekable<impl Iterator<Item = (u64, Message)>>,
    ) {
        let (_mode, channels) = (FlushSubnormals::begin(), self.programme.channels);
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
            self.crossfade.render(&input, Frames { samples, channels }, &mut self.scope_frames);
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
            if let Some(end) = self.programme.end.filter(|_| self.is_fading_out) {
                frame
                    .iter_mut()
                    .for_each(|sample| *sample *= (end - self.position) as f32 / (FADE_OUT_SECONDS * self.rate));
            }
            if let Some(shown) = self.scope_frames.get(index) {
                _ = self.scope.push(ScopeFrame { outputs: [frame[0], frame[1 % frame.len()]], ..*shown });
            }
        }
        // The bits of positive floats are in the order of their values.
        self.status.limiter_gain.fetch_min(lowest_gain.to_bits(), Relaxed);
        if self
            .programme
            .recording
            .as_mut()
            .is_some_and(|ring| !ring.is_abandoned() && ring.push_entire_slice(samples).is_err())
        {
            self.status.recording_overflowed.store(true, Relaxed);
        }
    }

    /// Once for each callback, with what [`Self::begin`] gave.
    pub fn end(&mut self, began: Instant, frames: usize) {
        let (edition, status) = (&mut self.crossfade.current, &self.status);
        while let Some(notice) = (!self.notices.is_full()).then(|| edition.engine.take_notice()).flatten() {
            _ = self.notices.push((edition.number, notice));
        }
        edition.publish_controls();
        let seconds = frames.max(1) as f32 / self.rate;
        self.load += (began.elapsed().as_secs_f32() / seconds - self.load) * (seconds / 0.3).min(1.0);
        status.load.store(self.load.to_bits(), Relaxed);
        status.notes.store(edition.engine.sounding_notes() as u32, Relaxed);
        status.looper_state.store(self.looper.state as u8, Relaxed);
        status.looper_progress.store(self.looper.progress(self.position).to_bits(), Relaxed);
        status.position.store(self.position, Relaxed);
        status.has_ended.store(self.programme.end.is_some_and(|end| self.position >= end), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Patch;

    #[test]
    fn a_late_message_that_comes_while_the_others_are_sent_is_played_on_the_next_frame() {
        let patch = Patch::compile("voice keys { gate / 2 } process = keys;", 48_000).unwrap();
        let ((mut queue, midi), long_ago) = (RingBuffer::new(1), Instant::now());
        let programme = Programme {
            tune: Score::new([], 48_000),
            repeat: None,
            changes: Score::new([], 48_000),
            end: None,
            channels: 1,
            wants_scope: false,
            midi,
            input: None,
            recording: None,
        };
        let (mut performer, _remote) =
            Performer::new(Edition::new(&patch, None, 0, [].into_iter()), programme, Arc::default());
        performer.position = 1000;
        performer.clock.begin_block(long_ago, 0, 4);
        // The host's messages are asked for just after the queue has been emptied.
        let mut live = std::iter::from_fn(|| {
            queue.push((long_ago, Message { channel: 0, kind: Kind::NoteOn { key: 60, velocity: 90 } })).unwrap();
            None
        })
        .peekable();
        let mut output = [1.0; 4];
        performer.render(Frames { samples: &[], channels: 0 }, &mut output, &mut live);
        assert_eq!(output, [0.0, 0.5, 0.5, 0.5]);
    }
}

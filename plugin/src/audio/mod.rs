//! Everything that the audio thread does. Nothing here allocates, frees, locks, waits or does I/O.

mod buffers;
mod notes;
mod transport;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use clack_plugin::events::spaces::CoreEventSpace;
use clack_plugin::prelude::{Audio, Events, InputEvents, OutputEvents, Process, UnknownEvent};
use rtrb::{Producer, RingBuffer};
use syntone_compiler::backend::FloatMode;
use syntone_core::controller;
use syntone_core::midi::{Kind, Message};
use syntone_core::zones::lower_zone;
use syntone_display::scope::{HISTORY, ScopeFrame, record_probes};
use syntone_playback::limiter::Limiter;
use syntone_runtime::{Engine, Event};

use self::buffers::{Buffers, CHUNK, OUTPUTS};
use self::notes::Keys;
use self::transport::LoopEnd;
use crate::edition::Edition;
use crate::shared::{Restart, Shared, lock};

/// Seconds over which the load is averaged.
const LOAD_TIME: f32 = 0.3;
/// A track may run over full scale, to be turned down further on. More than 18 dB over is a fault.
const CEILING: f32 = 8.0;

pub struct Player {
    shared: Arc<Shared>,
    engine: Engine,
    edition: Arc<Edition>,
    buffers: Buffers,
    keys: Keys,
    limiter: Limiter,
    scope: Producer<ScopeFrame>,
    scope_frames: Vec<ScopeFrame>,
    loop_end: Option<LoopEnd>,
    /// Until the first frame, a control jumps to its value, as it does for `--set`.
    has_played: bool,
    is_fading: bool,
    is_mpe: bool,
    is_watched: bool,
    has_heard_controller: bool,
}

impl Player {
    /// On the main thread.
    pub fn new(shared: Arc<Shared>, Restart { engine, edition }: Restart) -> Self {
        let (scope, window_end) = RingBuffer::new(4 * HISTORY);
        *lock(&shared.scope) = Some(window_end);
        while shared.piano.pop().is_some() {}
        let mut player = Self {
            shared,
            limiter: Limiter::new(engine.patch().sample_rate(), CEILING),
            engine,
            edition,
            buffers: Buffers::default(),
            keys: Keys::default(),
            scope,
            scope_frames: vec![ScopeFrame::default(); CHUNK],
            loop_end: None,
            has_played: false,
            is_fading: false,
            is_mpe: false,
            is_watched: false,
            has_heard_controller: false,
        };
        player.take_knobs();
        player
    }

    pub fn reset(&mut self) {
        self.engine.reset();
        self.limiter = Limiter::new(self.engine.patch().sample_rate(), CEILING);
        self.forget_performance();
    }

    fn forget_performance(&mut self) {
        self.has_played = false;
        self.is_mpe = false;
    }

    pub fn process(&mut self, process: Process, mut audio: Audio, events: Events) {
        let _mode = FloatMode::flushing();
        self.begin(events.output);
        let began = self.is_watched.then(Instant::now);
        self.loop_end = process.transport.and_then(|host| transport::follow(host, 0, &mut self.engine));

        let frames = audio.frames_count();
        let last_frame = frames.saturating_sub(1);
        let mut start = 0;
        for event in events.input {
            let time = event.header().time().clamp(start, frames);
            self.render(&mut audio, start as usize..time as usize);
            self.hear(event, time.min(last_frame), events.output);
            start = time;
        }
        self.render(&mut audio, start as usize..frames as usize);
        self.end(last_frame, events.output);
        if let Some(began) = began.filter(|_| frames > 0) {
            self.publish_readings(began, frames);
        }
    }

    /// Takes events between blocks.
    pub fn flush(&mut self, input: &InputEvents, output: &mut OutputEvents) {
        let _mode = FloatMode::flushing();
        self.begin(output);
        for event in input {
            self.hear(event, 0, output);
        }
        self.end(0, output);
    }

    fn begin(&mut self, output: &mut OutputEvents) {
        self.take_deliveries(output);
        let flags = &self.shared.flags;
        self.is_watched = flags.is_window_open.is_up();
        let is_mpe = flags.is_mpe.is_up();
        let stops_notes = flags.stop_all_notes.take();
        let knobs_touched = flags.knobs_touched.take();
        if flags.knobs_restored.take() {
            self.take_knobs();
        }
        if knobs_touched {
            for (control, knob) in self.edition.knobs.iter().enumerate() {
                if knob.report_gesture(output) {
                    self.engine.send(movement(control, knob.value(), self.has_played));
                }
            }
        }
        if std::mem::replace(&mut self.is_mpe, is_mpe) != is_mpe {
            for bytes in lower_zone(if is_mpe { 15 } else { 0 }) {
                self.engine.send(Event::Midi(bytes));
            }
        }
        while let Some(message) = self.shared.piano.pop() {
            self.play(message);
        }
        if stops_notes {
            for message in controller::stop_every_channel(controller::ALL_SOUND_OFF) {
                self.engine.send(Event::Midi(message.to_bytes().0));
            }
        }
    }

    /// Each step waits until there is room to send back what it replaces.
    fn take_deliveries(&mut self, output: &mut OutputEvents) {
        if self.is_fading
            && !self.shared.retired.is_full()
            && let Some(version) = self.engine.take_retired()
        {
            self.is_fading = false;
            _ = self.shared.retired.push(version);
        }
        if !self.shared.retired.is_full()
            && let Some(mut restart) = self.shared.restart.take()
        {
            if restart.edition.number > self.edition.number {
                std::mem::swap(&mut self.engine, &mut restart.engine);
                self.is_fading = false;
                self.forget_performance();
                self.swap_edition(&mut restart.edition, output);
            }
            _ = self.shared.retired.push(restart);
        }
        if !self.is_fading
            && !self.shared.retired.is_full()
            && let Some(mut update) = self.shared.update.take()
        {
            update.reload = update.reload.take().and_then(|reload| self.engine.reload(reload).err());
            self.is_fading = true;
            self.swap_edition(&mut update.edition, output);
            _ = self.shared.retired.push(update);
        }
    }

    fn swap_edition(&mut self, edition: &mut Arc<Edition>, output: &mut OutputEvents) {
        for knob in &self.edition.knobs {
            knob.end_gesture(output);
        }
        std::mem::swap(&mut self.edition, edition);
        self.take_knobs();
        // The window may have moved one of the new knobs already.
        self.shared.flags.knobs_touched.set(true);
    }

    /// Puts the engine's controls where the knobs are.
    fn take_knobs(&mut self) {
        for (control, knob) in self.edition.knobs.iter().enumerate() {
            let value = knob.value();
            if self.engine.values().nth(control) != Some(value) {
                self.engine.send(movement(control, value, self.has_played));
            }
        }
    }

    fn hear(&mut self, event: &UnknownEvent, time: u32, output: &mut OutputEvents) {
        match event.as_core_event() {
            Some(CoreEventSpace::ParamValue(event)) => {
                if let Some((control, value)) = self.edition.hear(event)
                    && self.engine.values().nth(control) != Some(value)
                {
                    self.engine.send(movement(control, value, self.has_played));
                }
            }
            Some(CoreEventSpace::Transport(host)) => {
                self.loop_end = transport::follow(host, time as usize, &mut self.engine);
            }
            // The host has a transport, so MIDI clock is not heard.
            Some(CoreEventSpace::Midi(event)) => {
                if let Some(message) = Message::from_bytes(&event.data()) {
                    self.play(message);
                }
            }
            Some(event) => self.hear_note(event, time, output),
            None => {}
        }
    }

    fn play(&mut self, message: Message) {
        self.engine.send(Event::Midi(message.to_bytes().0));
        self.has_heard_controller |= matches!(message.kind, Kind::Controller { .. });
        if self.is_watched {
            _ = self.shared.monitor.push(message);
        }
    }

    fn render(&mut self, audio: &mut Audio, mut frames: Range<usize>) {
        while !frames.is_empty() {
            if let Some(loop_end) = self.loop_end.take_if(|loop_end| loop_end.frame <= frames.start) {
                self.engine.send(Event::Position(loop_end.beats));
            }
            let end = self.loop_end.map_or(frames.end, |loop_end| loop_end.frame.min(frames.end));
            let end = end.min(frames.start + CHUNK);
            self.render_chunk(audio, frames.start..end);
            frames.start = end;
        }
    }

    fn render_chunk(&mut self, audio: &mut Audio, frames: Range<usize>) {
        let inputs = self.buffers.read(audio, frames.clone(), self.engine.patch().inputs());
        let output = &mut self.buffers.output[..frames.len()];
        self.engine.set_channels(inputs, OUTPUTS);
        self.engine.play(&self.buffers.input, output.as_flattened_mut(), [], |probes| {
            if self.is_watched {
                record_probes(&probes, &mut self.scope_frames);
            }
        });
        self.has_played = true;
        if self.shared.flags.is_muted.is_up() {
            output.fill([0.0; OUTPUTS]);
        }
        // Each of the patch's outputs is finite, but the sum of several may not be.
        if self.engine.patch().outputs() > OUTPUTS {
            for sample in output.as_flattened_mut().iter_mut().filter(|sample| !sample.is_finite()) {
                *sample = 0.0;
            }
        }
        self.limiter.limit_all(output.as_flattened_mut(), OUTPUTS);
        self.shared.flags.is_turned_down.set(self.limiter.is_limiting());
        if self.is_watched {
            for (&outputs, &frame) in output.iter().zip(&self.scope_frames) {
                _ = self.scope.push(ScopeFrame { outputs, ..frame });
            }
        }
        self.buffers.write(audio, frames);
    }

    fn end(&mut self, time: u32, output: &mut OutputEvents) {
        if std::mem::take(&mut self.has_heard_controller) {
            for (knob, value) in self.edition.knobs.iter().zip(self.engine.values()) {
                knob.follow(value, time, output);
            }
        }
        if let Some(notice) = self.engine.take_notice() {
            // One that finds no room can be dropped here, since the engine still holds its patch.
            _ = self.shared.notices.push(notice);
        }
    }

    fn publish_readings(&self, began: Instant, frames: u32) {
        let readings = &self.shared.readings;
        let seconds = frames as f32 / self.engine.patch().sample_rate() as f32;
        let load = began.elapsed().as_secs_f32() / seconds;
        readings.load.set(readings.load.get() + (load - readings.load.get()) * (seconds / LOAD_TIME).min(1.0));
        readings.notes.store(self.engine.sounding_notes() as u32, Relaxed);
        readings.tempo.set(self.engine.tempo());
    }
}

fn movement(control: usize, value: f32, has_played: bool) -> Event {
    if has_played { Event::Glide { control, value } } else { Event::Jump { control, value } }
}

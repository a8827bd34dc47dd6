//! Everything that the audio thread does. Nothing here allocates, frees, locks, waits or does I/O.

mod buffers;
mod bypass;
mod events;
mod notes;
mod ramps;
mod transport;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rtrb::{Producer, RingBuffer};
use syntone_compiler::backend::FloatMode;
use syntone_core::controller;
use syntone_core::midi::{Kind, Message};
use syntone_core::zones::lower_zone;
use syntone_display::scope::{HISTORY, ScopeFrame, record_probes};
use syntone_playback::handover::{Arrival, Renderer};
use syntone_playback::limiter::Limiter;
use syntone_runtime::Event;

pub use self::buffers::Ports;
use self::buffers::{Buffers, CHUNK, OUTPUTS, sides};
use self::bypass::Bypass;
pub use self::events::{Input, NoteAddress, Output};
use self::notes::Notes;
use self::ramps::Ramps;
use self::transport::LoopEnd;
pub use self::transport::Transport;
use crate::command::Playable;
use crate::loaded::{BYPASS, Edit};
use crate::shared::Shared;
use crate::sync::lock;

/// Seconds over which the load is averaged.
const LOAD_TIME: f32 = 0.3;
/// A track may run over full scale, to be turned down further on. More than 18 dB over is a fault.
const CEILING: f32 = 8.0;

pub struct Player {
    shared: Arc<Shared>,
    renderer: Renderer<Playable>,
    buffers: Buffers,
    notes: Notes,
    ramps: Ramps,
    limiter: Limiter,
    bypass: Bypass,
    scope: Producer<ScopeFrame>,
    scope_frames: Vec<ScopeFrame>,
    loop_end: Option<LoopEnd>,
    /// Until the first frame, a control jumps to its value, as it does for `--set`.
    has_played: bool,
    is_mpe: bool,
    is_bypassed: bool,
    is_watched: bool,
    has_heard_controller: bool,
}

impl Player {
    /// On the main thread.
    pub fn new(shared: Arc<Shared>, mut renderer: Renderer<Playable>) -> Self {
        let sample_rate = renderer.engine.patch().sample_rate();
        let (scope, window_end) = RingBuffer::new(4 * HISTORY);
        *lock(&shared.scope) = Some(window_end);
        while shared.piano.pop().is_some() {}
        Self {
            shared,
            limiter: Limiter::new(sample_rate, CEILING),
            bypass: Bypass::new(sample_rate, std::mem::take(&mut renderer.data.dry_delay)),
            renderer,
            buffers: Buffers::default(),
            notes: Notes::default(),
            ramps: Ramps::default(),
            scope,
            scope_frames: vec![ScopeFrame::default(); CHUNK],
            loop_end: None,
            has_played: false,
            is_mpe: false,
            is_bypassed: false,
            is_watched: false,
            has_heard_controller: false,
        }
    }

    pub fn reset(&mut self) {
        self.renderer.engine.reset();
        self.limiter = Limiter::new(self.renderer.engine.patch().sample_rate(), CEILING);
        self.bypass.reset();
        self.forget_performance();
    }

    fn forget_performance(&mut self) {
        self.has_played = false;
        self.is_mpe = false;
        self.notes.lift_all();
    }

    /// Tells the host what the window has done to the knobs, for a format that does so on the audio thread.
    pub fn report_edits(&self, send: impl FnMut(Edit)) {
        self.shared.report_edits(&self.renderer.data.loaded, send);
    }

    /// Plays one block, which may have no frames. Each input comes with its frame, and they must be in order.
    /// All outputs belong to the last frame.
    pub fn process(
        &mut self,
        ports: &mut impl Ports,
        inputs: impl Iterator<Item = (usize, Input)>,
        mut report: impl FnMut(Output),
    ) {
        let _mode = FloatMode::flushing();
        self.begin();
        let began = self.is_watched.then(Instant::now);
        let frames = ports.frames();
        let mut start = 0;
        for (frame, input) in inputs {
            let frame = frame.clamp(start, frames);
            self.render(ports, start..frame);
            self.hear(input, frame..frames);
            start = frame;
        }
        self.render(ports, start..frames);
        self.end(&mut report);
        if let Some(began) = began
            && frames > 0
        {
            self.publish_readings(began, frames);
        }
    }

    /// Takes what the other threads have left since the last block.
    fn begin(&mut self) {
        self.take_editions();
        self.loop_end = None;
        let flags = &self.shared.flags;
        self.is_watched = flags.is_window_open.is_up();
        let is_mpe = flags.is_mpe.is_up();
        let stops_notes = flags.stop_all_notes.take();
        let knobs_turned = flags.knobs_turned.take();
        if flags.knobs_restored.take() || !self.has_played {
            self.take_knobs();
        }
        if knobs_turned {
            for (control, knob) in self.renderer.data.loaded.knobs.iter().enumerate() {
                if let Some(value) = knob.take_turn_for_engine() {
                    self.renderer.engine.send(movement(control, value, self.has_played));
                }
            }
        }
        if std::mem::replace(&mut self.is_mpe, is_mpe) != is_mpe {
            for bytes in lower_zone(if is_mpe { 15 } else { 0 }) {
                self.renderer.engine.send(Event::Midi(bytes));
            }
        }
        while let Some(message) = self.shared.piano.pop() {
            self.play(message);
        }
        if stops_notes {
            for message in controller::stop_every_channel(controller::ALL_SOUND_OFF) {
                self.renderer.engine.send(Event::Midi(message.to_bytes().0));
            }
        }
    }

    fn take_editions(&mut self) {
        while let Some(arrival) = self.renderer.receive(&self.shared.link) {
            if arrival == Arrival::Restart {
                self.forget_performance();
            }
            self.bypass.swap_delay(&mut self.renderer.data.dry_delay);
            self.take_knobs();
            // The window may have moved one of the new knobs already, or be holding one that has gone.
            self.shared.flags.knobs_turned.set(true);
            self.shared.flags.knobs_touched.set(true);
        }
    }

    /// Puts the engine's controls where the knobs are, and likewise the bypass.
    fn take_knobs(&mut self) {
        self.is_bypassed = self.shared.flags.is_bypassed.is_up();
        for (control, knob) in self.renderer.data.loaded.knobs.iter().enumerate() {
            let value = knob.value();
            if self.renderer.engine.values().nth(control) != Some(value) {
                self.renderer.engine.send(movement(control, value, self.has_played));
            }
        }
    }

    /// `rest` is what is left of the block.
    fn hear(&mut self, input: Input, rest: Range<usize>) {
        match input {
            Input::Midi(message) => self.play(message),
            Input::NoteOn { note, velocity, detune } => self.start_note(note, velocity, detune),
            Input::NoteOff { note, velocity } => self.release_notes(note, velocity),
            Input::Choke(note) => self.choke_notes(note),
            Input::Expression(note, expression) => self.express(note, expression),
            Input::Parameter { id, position } => self.move_parameter(id, position, rest.start..rest.start),
            Input::Ramp { id, position, frames } => {
                self.move_parameter(id, position, rest.start..rest.end.min(rest.start + frames));
            }
            Input::Transport(transport) => self.loop_end = transport.follow(rest.start, &mut self.renderer.engine),
        }
    }

    /// Moves it along a line over these frames, or with its glide if there are none.
    /// The control follows a line over `frames`. With no frames, it moves with its own glide.
    fn move_parameter(&mut self, id: u32, position: f64, frames: Range<usize>) {
        if id == BYPASS {
            self.is_bypassed = position >= 0.5;
            return self.shared.flags.is_bypassed.set(self.is_bypassed);
        }
        let Some(control) = self.renderer.data.loaded.index(id) else { return };
        let knob = &self.renderer.data.loaded.knobs[control];
        let Some((old, new)) = self.renderer.engine.values().nth(control).zip(knob.hear(position)) else { return };
        self.ramps.cancel(control);
        if old == new {
            return;
        }
        if frames.is_empty() || self.ramps.is_full() {
            self.renderer.engine.send(movement(control, new, self.has_played));
        } else {
            self.ramps.start(control, knob, frames, [old, new]);
        }
    }

    fn play(&mut self, message: Message) {
        self.renderer.engine.send(Event::Midi(message.to_bytes().0));
        self.has_heard_controller |= matches!(message.kind, Kind::Controller { .. });
        if self.is_watched {
            _ = self.shared.monitor.push(message);
        }
    }

    fn render(&mut self, ports: &mut impl Ports, mut frames: Range<usize>) {
        while !frames.is_empty() {
            if let Some(loop_end) = self.loop_end.take_if(|loop_end| loop_end.frame <= frames.start) {
                self.renderer.engine.send(Event::Position(loop_end.beats));
            }
            let next_piece =
                self.ramps.advance(frames.start, &self.renderer.data.loaded.knobs, &mut self.renderer.engine);
            let cuts = [next_piece, self.loop_end.map(|loop_end| loop_end.frame), Some(frames.start + CHUNK)];
            let end = cuts.into_iter().flatten().fold(frames.end, usize::min);
            self.render_chunk(ports, frames.start..end);
            frames.start = end;
        }
    }

    fn render_chunk(&mut self, ports: &mut impl Ports, frames: Range<usize>) {
        let inputs = self.buffers.read(ports, frames.clone(), self.renderer.engine.patch().inputs());
        let output = &mut self.buffers.output[..frames.len()];
        self.renderer.engine.set_channels(inputs, OUTPUTS);
        self.renderer.engine.play(&self.buffers.input, output.as_flattened_mut(), [], |probes| {
            if self.is_watched {
                record_probes(&probes, &mut self.scope_frames);
            }
        });
        if self.shared.flags.is_muted.is_up() {
            output.fill([0.0; OUTPUTS]);
        }
        // Each of the patch's outputs is finite, but the sum of several may not be.
        if self.renderer.engine.patch().outputs() > OUTPUTS {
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
        if !std::mem::replace(&mut self.has_played, true) {
            self.bypass.jump_to(self.is_bypassed);
        }
        if !self.bypass.is_idle(self.is_bypassed) {
            self.bypass.mix(self.is_bypassed, sides(ports, 0, frames.clone()), output);
        }
        self.buffers.write(ports, frames);
    }

    fn end(&mut self, report: &mut impl FnMut(Output)) {
        self.report_ended_notes(report);
        if std::mem::take(&mut self.has_heard_controller) {
            for (knob, value) in self.renderer.data.loaded.knobs.iter().zip(self.renderer.engine.values()) {
                if knob.follow(value)
                    && let Some(id) = knob.id
                {
                    report(Output::Parameter { id, position: knob.position_of(value) });
                }
            }
        }
        self.renderer.send_notices(&self.shared.link);
    }

    fn publish_readings(&self, began: Instant, frames: usize) {
        let readings = &self.shared.readings;
        let seconds = frames as f32 / self.renderer.engine.patch().sample_rate() as f32;
        let load = began.elapsed().as_secs_f32() / seconds;
        readings.load.set(readings.load.get() + (load - readings.load.get()) * (seconds / LOAD_TIME).min(1.0));
        readings.notes.store(self.renderer.engine.sounding_notes() as u32, Relaxed);
        readings.tempo.set(self.renderer.engine.tempo());
    }
}

fn movement(control: usize, value: f32, has_played: bool) -> Event {
    if has_played { Event::Glide { control, value } } else { Event::Jump { control, value } }
}

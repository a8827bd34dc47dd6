//! Everything that the audio thread does. Nothing here allocates or frees, which would be a trap.

mod layer;
pub mod report;

use std::mem::ManuallyDrop;
use std::ops::Range;

use syntone_core::keyboard::Keyboard;
use syntone_core::midi::Message;
use syntone_display::scope::ScopeFrame;
use syntone_files::score::Score;
use syntone_playback::handover::Edition;
use syntone_playback::limiter::Limiter;
use syntone_runtime::internal::LooperInternals;
use syntone_runtime::{Event, LooperState};

pub use self::layer::Layer;
use self::report::{FRAMES, LoopChange, Report};

/// A layer that is not in use keeps the beat too.
pub const LAYERS: usize = 8;
/// The frames in a call of an audio worklet.
const QUANTUM: usize = 128;

const WHEEL: u8 = 0xe0;

fn centred_wheel(channel: usize) -> [u8; 3] {
    [WHEEL | channel as u8, 0, 64]
}

/// A version of a layer's patch. Editions and tunes are numbered in one series.
pub struct LayerEdition {
    pub layer: usize,
    pub edition: Edition<()>,
    /// For the controls that are not to start where the reload leaves them.
    pub values: Vec<(usize, f32)>,
}

/// It is played on the selected layer, as if by hand.
pub struct Tune {
    pub number: u32,
    pub score: Score<Event>,
}

/// The left and right channels, as the worklet has them.
#[repr(C)]
pub struct Planes {
    input: [[f32; QUANTUM]; 2],
    output: [[f32; QUANTUM]; 2],
}

pub struct Stage {
    pub planes: Planes,
    pub report: Report,
    layers: Vec<Layer>,
    selected: usize,
    /// What is held by hand or by the tune, to be released when another layer is selected.
    held: Keyboard,
    /// For each channel.
    is_bent: [bool; 16],
    /// With the frame on which it began.
    tune: Option<(&'static mut Tune, u64)>,
    limiter: Limiter,
    position: u64,
}

impl Stage {
    pub fn new(sample_rate: u32, layers: Vec<Layer>) -> Self {
        Self {
            planes: Planes { input: [[0.0; QUANTUM]; 2], output: [[0.0; QUANTUM]; 2] },
            report: Report::new(),
            layers,
            selected: 0,
            held: Keyboard::default(),
            is_bent: [false; 16],
            tune: None,
            limiter: Limiter::new(sample_rate, 1.0),
            position: 0,
        }
    }

    /// Gives `false` if it must be tried again later.
    pub fn reload(&mut self, edition: &mut LayerEdition) -> bool {
        self.layers.get_mut(edition.layer).is_none_or(|layer| layer.reload(edition))
    }

    pub fn start_tune(&mut self, tune: &'static mut Tune) {
        self.stop_tune();
        self.report.tune = tune.number;
        self.tune = Some((tune, self.position));
    }

    pub fn stop_tune(&mut self) {
        if self.tune.take().is_some() {
            self.release_held();
        }
    }

    fn release_held(&mut self) {
        self.send_due();
        std::mem::take(&mut self.held).release_all(|message| self.play(Event::Midi(message.to_bytes().0)));
    }

    /// Takes a message that someone is playing.
    pub fn hear(&mut self, bytes: [u8; 3]) {
        self.send_due();
        self.play(Event::Midi(bytes));
    }

    /// A channel's messages are for the selected layer, and the transport's for all.
    fn play(&mut self, event: Event) {
        if let Event::Midi(bytes) = event
            && let Some(message) = Message::from_bytes(&bytes)
        {
            let layer = &mut self.layers[self.selected];
            self.held.hear(message);
            if bytes[0] & 0xf0 == WHEEL {
                let channel = usize::from(bytes[0] & 0x0f);
                self.is_bent[channel] = bytes != centred_wheel(channel);
            }
            layer.send(bytes);
            if let Some((frame, take)) = layer.looper.record(self.position, bytes) {
                self.report.note(LoopChange { layer: self.selected, recorded: Some((frame, bytes)), take });
            }
        } else {
            for layer in &mut self.layers {
                layer.renderer.engine.send(event);
            }
        }
    }

    /// An index means something else in another edition, so a move that has missed its own is dropped.
    pub fn glide(&mut self, serial: u32, edition: u32, control: usize, value: f32) {
        self.report.serial = serial;
        if let Some(layer) = self.layers.iter_mut().find(|layer| layer.edition() == edition) {
            layer.renderer.engine.send(Event::Glide { control, value });
        }
    }

    pub fn set_tempo(&mut self, tempo: f64) {
        self.play(Event::Tempo(tempo));
    }

    /// The layer that is left stops recording.
    pub fn select(&mut self, layer: usize) {
        if layer != self.selected && layer < LAYERS {
            self.stop_recording();
            self.selected = layer;
        }
    }

    /// Completes the loops, before the sound is stopped.
    pub fn finish(&mut self) {
        self.stop_recording();
        self.report.is_finished = true;
    }

    /// Lifts the keys and centres the wheel first, so that the loop has that too.
    fn stop_recording(&mut self) {
        self.release_held();
        for channel in 0..16 {
            if std::mem::take(&mut self.is_bent[channel]) {
                self.play(Event::Midi(centred_wheel(channel)));
            }
        }
        let looper = &mut self.layers[self.selected].looper;
        if !matches!(looper.state(), LooperState::Empty | LooperState::Playing) {
            looper.press(self.position);
        }
    }

    pub fn mute(&mut self, layer: usize, is_muted: bool) {
        if let Some(layer) = self.layers.get_mut(layer) {
            layer.is_muted = is_muted;
        }
    }

    /// All the loops that repeat have the same one.
    fn round(&self) -> Option<Range<u64>> {
        self.layers.iter().find_map(|layer| layer.looper.round())
    }

    pub fn press_looper(&mut self) {
        self.send_due();
        let round = self.round();
        let looper = &mut self.layers[self.selected].looper;
        match round {
            Some(round) if looper.state() == LooperState::Empty => looper.join(round),
            _ => looper.press(self.position),
        }
    }

    pub fn clear_loop(&mut self, layer: usize) {
        if let Some(own) = self.layers.get_mut(layer) {
            own.clear_loop();
            self.report.note(LoopChange { layer, recorded: None, take: 0 });
        }
    }

    pub fn undo_take(&mut self, layer: usize, take: u32) {
        if let Some(layer) = self.layers.get_mut(layer) {
            layer.undo_take(take);
        }
    }

    /// Sends all that is due, and gives the next frame on which something is.
    fn send_due(&mut self) -> u64 {
        let now = self.position;
        for layer in &mut self.layers {
            while let Some(bytes) = layer.looper.take_due(now) {
                layer.send(bytes);
            }
        }
        while let Some(event) = self.tune.as_mut().and_then(|(tune, start)| tune.score.take_due(now - *start)) {
            self.play(event);
        }
        self.tune.take_if(|(tune, _)| tune.score.next_frame().is_none());
        let tune = self.tune.as_ref().and_then(|(tune, start)| Some(start + tune.score.next_frame()?));
        let loops = self.layers.iter().filter_map(|layer| layer.looper.next_frame());
        loops.chain(tune).min().map_or(u64::MAX, |frame| frame.max(now + 1))
    }

    /// Plays one quantum, and says whether the report is full. `clock` gives milliseconds.
    pub fn process(&mut self, clock: fn() -> f64) -> bool {
        let in_report = (self.position % FRAMES as u64) as usize;
        if in_report == 0 {
            self.report.milliseconds = 0.0;
        }
        let input: [[f32; 2]; QUANTUM] = std::array::from_fn(|frame| [0, 1].map(|side| self.planes.input[side][frame]));
        let mut mix = [[0.0; 2]; QUANTUM];
        let mut scope = [ScopeFrame::default(); QUANTUM];
        let mut time = clock();
        let mut start = 0;
        while start < QUANTUM {
            let frames = (self.send_due() - self.position).min((QUANTUM - start) as u64) as usize;
            let part = start..start + frames;
            for (index, layer) in self.layers.iter_mut().enumerate() {
                let shown = if index == self.selected { &mut scope[part.clone()] } else { &mut [] };
                layer.play(&input[part.clone()], &mut mix[part.clone()], shown);
                if !layer.is_resting() {
                    let began = std::mem::replace(&mut time, clock());
                    layer.charge(time - began, frames);
                    self.report.milliseconds += time - began;
                }
            }
            self.position += frames as u64;
            start = part.end;
        }
        for (index, frame) in mix.iter_mut().enumerate() {
            self.limiter.limit(frame);
            self.planes.output[0][index] = frame[0];
            self.planes.output[1][index] = frame[1];
            self.report.outputs[in_report + index] = *frame;
            self.report.probes[in_report + index] = scope[index].probes;
        }
        let is_full = in_report + QUANTUM == FRAMES;
        if is_full {
            self.complete_report();
        }
        is_full
    }

    fn complete_report(&mut self) {
        let round = self.round();
        let report = &mut self.report;
        for (index, layer) in self.layers.iter_mut().enumerate() {
            report.layers[index] = layer.report();
            if report.notice.is_none() {
                report.notice = layer.renderer.engine.take_notice().map(|notice| (index, ManuallyDrop::new(notice)));
            }
        }
        let selected = &self.layers[self.selected];
        for (shown, value) in report.values.iter_mut().zip(selected.renderer.engine.values()) {
            *shown = value;
        }
        report.selected = self.selected;
        report.keys = selected.keys;
        report.tempo = selected.renderer.engine.tempo();
        report.tune_is_playing = self.tune.is_some();
        report.loop_frames = round.map(|round| round.end - round.start);
        report.loop_progress = self.layers.iter().map(|layer| layer.looper.progress(self.position)).fold(0.0, f32::max);
    }
}

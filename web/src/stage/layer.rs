//! One patch with its loop.

use std::mem::forget;

use syntone_core::controller::{ALL_NOTES_OFF, ALL_SOUND_OFF};
use syntone_core::midi::{Kind, Message};
use syntone_display::scope::{ScopeFrame, record_probes};
use syntone_playback::handover::Renderer;
use syntone_runtime::internal::{EngineInternals, LooperInternals};
use syntone_runtime::{Engine, Event, Looper, Patch};

use super::report::LayerReport;
use super::{LayerEdition, QUANTUM, centred_wheel};

const MUTING_SECONDS: f32 = 0.01;
/// A patch that by itself falls this far behind the clock is halted.
const MOST_LAG_MILLISECONDS: f64 = 1000.0;

pub struct Layer {
    pub renderer: Renderer<()>,
    pub looper: Looper,
    pub is_muted: bool,
    /// A bit for each key that is down.
    pub keys: u128,
    /// The edition before, while it fades out.
    oldest_edition: u32,
    gain: f32,
    lag: f64,
}

impl Layer {
    pub fn new(silence: &Patch, looper: Looper, is_muted: bool) -> Self {
        let mut engine = Engine::new(silence);
        engine.set_channels(2, 2);
        let gain = if is_muted { 0.0 } else { 1.0 };
        Self { renderer: Renderer::new(engine, 0, ()), looper, is_muted, keys: 0, oldest_edition: 0, gain, lag: 0.0 }
    }

    pub fn edition(&self) -> u32 {
        self.renderer.number as u32
    }

    fn is_halted(&self) -> bool {
        self.lag > MOST_LAG_MILLISECONDS
    }

    /// One that has never had a patch only keeps the beat.
    pub fn is_resting(&self) -> bool {
        self.edition() == 0 || self.is_halted()
    }

    /// Gives `false` while the edition before last is still fading out.
    pub fn reload(&mut self, edition: &mut LayerEdition) -> bool {
        if !self.renderer.switch_to(&mut edition.edition) {
            return false;
        }
        if self.is_halted() {
            // This ends the fade, which would play the slow patch again.
            self.renderer.engine.reset_in_time();
        }
        self.lag = 0.0;
        for &(control, value) in &edition.values {
            self.renderer.engine.send(Event::Jump { control, value });
        }
        true
    }

    pub fn send(&mut self, bytes: [u8; 3]) {
        match Message::from_bytes(&bytes).map(|message| message.kind) {
            Some(Kind::NoteOn { key, .. }) => self.keys |= 1 << (key & 127),
            Some(Kind::NoteOff { key, .. }) => self.keys &= !(1 << (key & 127)),
            Some(Kind::Controller { number: ALL_SOUND_OFF | ALL_NOTES_OFF.., .. }) => self.keys = 0,
            _ => {}
        }
        self.renderer.engine.send(Event::Midi(bytes));
    }

    pub fn clear_loop(&mut self) {
        self.looper.clear(|bytes| self.renderer.engine.send(Event::Midi(bytes)));
        self.forget_loop_gestures();
    }

    pub fn undo_take(&mut self, take: u32) {
        self.looper.undo(take, |bytes| self.renderer.engine.send(Event::Midi(bytes)));
        self.forget_loop_gestures();
    }

    /// What has gone from the loop may have left the wheel up, or a key lit.
    fn forget_loop_gestures(&mut self) {
        for channel in 0..16 {
            self.send(centred_wheel(channel));
        }
        self.keys = 0;
    }

    /// Adds its sound to `mix`, and writes its probes to as much of `scope` as there is.
    pub fn play(&mut self, input: &[[f32; 2]], mix: &mut [[f32; 2]], scope: &mut [ScopeFrame]) {
        if let Some(retired) = self.renderer.take_faded() {
            // The builder frees its own copy.
            forget(retired);
            self.oldest_edition = self.edition();
        }
        if self.is_resting() {
            return self.renderer.engine.rest(mix.len());
        }
        let mut output = [[0.0; 2]; QUANTUM];
        let output = &mut output[..mix.len()];
        self.renderer
            .engine
            .play(input.as_flattened(), output.as_flattened_mut(), [], |probes| record_probes(&probes, scope));
        let slope = if self.is_muted { -1.0 } else { 1.0 } / (MUTING_SECONDS * self.rate() as f32);
        for (sum, own) in mix.iter_mut().zip(output) {
            self.gain = (self.gain + slope).clamp(0.0, 1.0);
            sum[0] += self.gain * own[0];
            sum[1] += self.gain * own[1];
        }
    }

    fn rate(&self) -> f64 {
        self.renderer.engine.patch().sample_rate().into()
    }

    /// Takes the time that some frames took to play.
    pub fn charge(&mut self, milliseconds: f64, frames: usize) {
        self.lag = (self.lag + milliseconds - 1000.0 * frames as f64 / self.rate()).max(0.0);
        if self.is_halted() {
            self.renderer.engine.reset_in_time();
        }
    }

    pub fn report(&self) -> LayerReport {
        LayerReport {
            edition: self.edition(),
            oldest_edition: self.oldest_edition,
            notes: self.renderer.engine.sounding_notes(),
            looper: self.looper.state(),
            is_halted: self.is_halted(),
        }
    }
}

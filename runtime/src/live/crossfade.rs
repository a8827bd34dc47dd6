//! The playing engine, and for a moment after a reload, the one before it too.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use syntone_compiler::limits::CHANNELS;
use syntone_compiler::migrate::Plan;
use syntone_core::midi::Message;

use super::ScopeFrame;
use crate::files::audio::fit_frame;
use crate::{Engine, Patch};

/// The most frames that are computed at once.
pub const CHUNK: usize = 256;
const FADE_SECONDS: f32 = 0.01;

/// One version of the patch, ready to play. It is made and dropped off the audio thread.
pub struct Edition {
    pub engine: Engine,
    plan: Plan,
    /// Counts the reloads.
    pub number: u64,
    /// For each timed `--set`, its control in this version.
    pub timed_controls: Vec<Option<usize>>,
    /// Where each control is, for the screen.
    pub control_values: Arc<[AtomicU32]>,
}

impl Edition {
    pub fn new<'a>(
        patch: &Patch,
        earlier: Option<&Patch>,
        number: u64,
        timed: impl Iterator<Item = &'a str>,
    ) -> Box<Self> {
        let engine = Engine::new(patch);
        Box::new(Self {
            plan: earlier.map(|earlier| patch.plan_from(earlier)).unwrap_or_default(),
            number,
            timed_controls: timed.map(|name| patch.control(name)).collect(),
            control_values: engine.control_values().map(|value| AtomicU32::new(value.to_bits())).collect(),
            engine,
        })
    }

    pub fn publish_controls(&self) {
        self.control_values
            .iter()
            .zip(self.engine.control_values())
            .for_each(|(shown, value)| shown.store(value.to_bits(), Ordering::Relaxed));
    }
}

/// Interleaved frames with their number of channels.
pub struct Frames<T> {
    pub samples: T,
    pub channels: usize,
}

pub struct Crossfade {
    pub current: Box<Edition>,
    leaving: Option<Box<Edition>>,
    length: usize,
    remaining: usize,
    inputs: Vec<f32>,
    outputs: Vec<f32>,
    faded: Vec<f32>,
}

/// Mono goes to both speakers. Channels beyond the device's go round again, and a mono device gets the mix.
fn route(frame: &[f32], device: &mut [f32]) {
    device.fill(0.0);
    match (frame, device) {
        (&[mono], device) => device.iter_mut().take(2).for_each(|sample| *sample = mono),
        (_, device @ [_]) => fit_frame(frame, device),
        (_, device) => frame.iter().enumerate().for_each(|(channel, sample)| device[channel % device.len()] += sample),
    }
}

impl Crossfade {
    pub fn new(current: Box<Edition>, device_channels: usize) -> Self {
        let length = (FADE_SECONDS * current.engine.program().sample_rate as f32).ceil() as usize;
        let [inputs, outputs, faded] =
            [CHANNELS, CHANNELS, device_channels].map(|channels| vec![0.0; CHUNK * channels]);
        Self { current, leaving: None, length, remaining: 0, inputs, outputs, faded }
    }

    pub fn is_settled(&self) -> bool {
        self.leaving.is_none()
    }

    /// Only while it is settled.
    pub fn switch_to(&mut self, mut next: Box<Edition>) {
        next.engine.take_over(&mut self.current.engine, &next.plan);
        self.leaving = Some(std::mem::replace(&mut self.current, next));
        self.remaining = self.length;
    }

    /// The edition that has faded out, to be sent away.
    pub fn take_retired(&mut self) -> Option<Box<Edition>> {
        self.leaving.take_if(|_| self.remaining == 0)
    }

    pub fn send(&mut self, message: Message) {
        self.leaving.iter_mut().chain([&mut self.current]).for_each(|edition| edition.engine.send(message));
    }

    /// Computes up to [`CHUNK`] frames. `scope` gets the probes, unless it is empty.
    pub fn render(&mut self, input: &Frames<&[f32]>, output: Frames<&mut [f32]>, scope: &mut [ScopeFrame]) {
        let Frames { samples, channels } = output;
        let mut play = |engine: &mut Engine, device: &mut [f32], mut scope: &mut [ScopeFrame]| {
            let (frames, buffers) = (device.len() / channels, engine.program().buffers);
            let (inputs, outputs) =
                (&mut self.inputs[..frames * buffers.inputs], &mut self.outputs[..frames * buffers.outputs]);
            inputs.fill(0.0);
            let given = input.samples.chunks_exact(input.channels.max(1));
            given
                .zip(inputs.chunks_exact_mut(buffers.inputs.max(1)))
                .for_each(|(frame, inputs)| fit_frame(frame, inputs));
            engine.process_watching(inputs, outputs, |probes| {
                let shown = scope.split_off_mut(..probes.frames).unwrap_or_default();
                for (column, signal) in (0..super::SCOPE_SIGNALS).zip(probes.signals()) {
                    shown.iter_mut().zip(signal).for_each(|(frame, &sample)| frame.probes[column] = sample);
                }
            });
            outputs
                .chunks_exact(buffers.outputs)
                .zip(device.chunks_exact_mut(channels))
                .for_each(|(frame, device)| route(frame, device));
        };
        play(&mut self.current.engine, samples, scope);
        let Some(leaving) = self.leaving.as_mut().filter(|_| self.remaining > 0) else { return };
        let faded = &mut self.faded[..samples.len()];
        play(&mut leaving.engine, faded, &mut []);
        for (new, old) in samples.chunks_exact_mut(channels).zip(faded.chunks_exact(channels)).take(self.remaining) {
            self.remaining -= 1;
            let share = self.remaining as f32 / self.length as f32;
            // In this form, two equal sounds give exactly that sound.
            new.iter_mut().zip(old).for_each(|(new, old)| *new += (old - *new) * share);
        }
    }
}

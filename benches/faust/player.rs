//! The two seconds that are played to Syntone and to Faust alike.

use std::time::Instant;

use syntone_compiler::backend::FloatMode;
use syntone_runtime::{Control, Engine, Event, Patch};

use crate::figures::median;

pub const BLOCK: usize = 128;
/// Two seconds. The keys come up a quarter of a second before the end, so every note sounds throughout.
const BLOCKS: usize = 750;
const RELEASE_BLOCK: usize = 656;
pub const ROUNDS: usize = 15;
pub const VELOCITY: u8 = 100;

pub fn key(note: usize) -> u8 {
    40 + 3 * (note % 16) as u8
}

/// One channel of a block, on a cache line of its own as a host would have it.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Channel(pub [f32; BLOCK]);

impl AsRef<[f32]> for Channel {
    fn as_ref(&self) -> &[f32] {
        &self.0
    }
}

impl AsMut<[f32]> for Channel {
    fn as_mut(&mut self) -> &mut [f32] {
        &mut self.0
    }
}

pub trait Player {
    /// Names a control, for `set`.
    type Knob;

    fn knob(&self, label: &str) -> Self::Knob;
    fn set(&mut self, knob: &Self::Knob, value: f32);
    fn release(&mut self);
    fn block(&mut self, inputs: &[Channel]);
    fn inputs(&self) -> usize;
    fn last_block(&self) -> &[Channel];
}

/// What is done to a patch's controls, by their labels.
#[derive(Default)]
pub struct Knobs {
    /// These are held down throughout.
    buttons: Vec<String>,
    /// It takes the other of two values at every block.
    slider: Option<(String, [f32; 2])>,
}

impl Knobs {
    pub fn pressed(patch: &Patch) -> Self {
        let buttons = patch.controls().iter().filter(|control| control.is_button());
        Self { buttons: buttons.map(|button| button.label().into()).collect(), slider: None }
    }

    /// The first slider also moves, by a hundredth of its travel. Gives `None` if there is none.
    pub fn turning(patch: &Patch) -> Option<Self> {
        let is_slider =
            |control: &&Control| !control.is_switch() && control.step().is_none() && control.choices().is_empty();
        let slider = patch.controls().iter().find(is_slider)?;
        let position = slider.position(slider.default()).min(0.99);
        let values = [position, position + 0.01].map(|position| slider.at_position(position));
        Some(Self { slider: Some((slider.label().into(), values)), ..Self::pressed(patch) })
    }
}

pub struct Syntone {
    engine: Engine,
    outputs: Vec<Channel>,
    /// With a value, controller 74 moves at every block.
    controller: Option<u8>,
}

impl Syntone {
    pub fn new(patch: &Patch, notes: usize) -> Self {
        let mut engine = Engine::new(patch);
        for note in 0..notes {
            engine.send_midi(&[0x90 | (note / 16) as u8, key(note), VELOCITY]);
        }
        Self { engine, outputs: vec![Channel([0.0; BLOCK]); patch.outputs()], controller: None }
    }

    pub fn with_moving_control(self) -> Self {
        Self { controller: Some(0), ..self }
    }
}

impl Player for Syntone {
    type Knob = Vec<usize>;

    fn knob(&self, label: &str) -> Vec<usize> {
        let controls = self.engine.patch().controls();
        (0..controls.len()).filter(|&control| controls[control].label() == label).collect()
    }

    fn set(&mut self, knob: &Vec<usize>, value: f32) {
        for &control in knob {
            self.engine.send(Event::Jump { control, value });
        }
    }

    fn release(&mut self) {
        for channel in 0..16 {
            self.engine.send_midi(&[0xb0 | channel, 123, 0]);
        }
    }

    fn block(&mut self, inputs: &[Channel]) {
        if let Some(value) = &mut self.controller {
            *value = (*value + 1) % 64;
            self.engine.send_midi(&[0xb0, 74, 32 + *value]);
        }
        self.engine.process_planar(inputs, &mut self.outputs);
    }

    fn inputs(&self) -> usize {
        self.engine.patch().inputs()
    }

    fn last_block(&self) -> &[Channel] {
        &self.outputs
    }
}

pub fn full_chord(patch: &Patch) -> usize {
    if patch.voices().is_empty() { 0 } else { 16 }
}

fn perform(mut player: impl Player, knobs: &Knobs, mut after_block: impl FnMut(&[Channel])) -> f64 {
    let mut random = fastrand::Rng::with_seed(1);
    let mut noise = || Channel(std::array::from_fn(|_| random.f32() - 0.5));
    let inputs: Vec<Vec<Channel>> = (0..16).map(|_| (0..player.inputs()).map(|_| noise()).collect()).collect();
    for button in &knobs.buttons {
        player.set(&player.knob(button), 1.0);
    }
    let slider = knobs.slider.as_ref().map(|(label, values)| (player.knob(label), values));
    let _mode = FloatMode::flushing();
    let start = Instant::now();
    for block in 0..BLOCKS {
        if block == RELEASE_BLOCK {
            player.release();
        }
        if let Some((knob, values)) = &slider {
            player.set(knob, values[block % 2]);
        }
        player.block(&inputs[block % inputs.len()]);
        after_block(player.last_block());
    }
    start.elapsed().as_secs_f64() * 1e9 / (BLOCKS * BLOCK) as f64
}

/// Nanoseconds for one frame.
pub fn time(player: impl Player) -> f64 {
    time_with(player, &Knobs::default())
}

pub fn time_with(player: impl Player, knobs: &Knobs) -> f64 {
    perform(player, knobs, |_| {})
}

pub fn record(player: impl Player) -> Vec<f32> {
    let mut samples = Vec::new();
    perform(player, &Knobs::default(), |block| samples.extend(block.iter().flat_map(|channel| channel.0)));
    samples
}

/// The median of one time over another, as the two take turns.
pub fn multiple(mut time: impl FnMut() -> f64, mut base: impl FnMut() -> f64) -> f64 {
    median((0..ROUNDS).map(|_| time() / base()))
}

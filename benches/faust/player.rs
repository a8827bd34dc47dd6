//! The two seconds that are played to Syntone and to Faust alike.

use std::time::Instant;

use syntone_compiler::backend::FloatMode;
use syntone_runtime::{Engine, Patch};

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

pub trait Player {
    fn release(&mut self);
    /// Interleaved, if there are several inputs.
    fn block(&mut self, input: &[f32]);
    fn inputs(&self) -> usize;
    /// Interleaved.
    fn last_block(&self) -> Vec<f32>;
}

pub struct Syntone {
    engine: Engine,
    output: Vec<f32>,
    /// With a value, controller 74 moves at every block.
    controller: Option<u8>,
}

impl Syntone {
    pub fn new(patch: &Patch, notes: usize) -> Self {
        let mut engine = Engine::new(patch);
        for note in 0..notes {
            engine.send_midi(&[0x90 | (note / 16) as u8, key(note), VELOCITY]);
        }
        Self { engine, output: vec![0.0; BLOCK * patch.outputs()], controller: None }
    }

    pub fn with_moving_control(self) -> Self {
        Self { controller: Some(0), ..self }
    }
}

impl Player for Syntone {
    fn release(&mut self) {
        for channel in 0..16 {
            self.engine.send_midi(&[0xb0 | channel, 123, 0]);
        }
    }

    fn block(&mut self, input: &[f32]) {
        if let Some(value) = &mut self.controller {
            *value = (*value + 1) % 64;
            self.engine.send_midi(&[0xb0, 74, 32 + *value]);
        }
        self.engine.process(input, &mut self.output);
    }

    fn inputs(&self) -> usize {
        self.engine.patch().inputs()
    }

    fn last_block(&self) -> Vec<f32> {
        self.output.clone()
    }
}

pub fn full_chord(patch: &Patch) -> usize {
    if patch.voices().is_empty() { 0 } else { 16 }
}

fn perform(player: &mut impl Player, mut after_block: impl FnMut(&dyn Player)) -> f64 {
    let mut random = fastrand::Rng::with_seed(1);
    let length = BLOCK * player.inputs().max(1);
    let inputs: Vec<Vec<f32>> = (0..16).map(|_| (0..length).map(|_| random.f32() - 0.5).collect()).collect();
    let _mode = FloatMode::flushing();
    let start = Instant::now();
    for block in 0..BLOCKS {
        if block == RELEASE_BLOCK {
            player.release();
        }
        player.block(&inputs[block % inputs.len()]);
        after_block(player);
    }
    start.elapsed().as_secs_f64() * 1e9 / (BLOCKS * BLOCK) as f64
}

/// Nanoseconds for one frame.
pub fn time(mut player: impl Player) -> f64 {
    perform(&mut player, |_| {})
}

pub fn record(mut player: impl Player) -> Vec<f32> {
    let mut samples = Vec::new();
    perform(&mut player, |player| samples.extend(player.last_block()));
    samples
}

/// The median of one time over another, as the two take turns.
pub fn multiple(mut time: impl FnMut() -> f64, mut base: impl FnMut() -> f64) -> f64 {
    median((0..ROUNDS).map(|_| time() / base()))
}

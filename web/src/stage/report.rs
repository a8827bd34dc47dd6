//! What the stage tells the builder, some fifty times a second. Its bytes are copied as they are.

use std::mem::ManuallyDrop;

use syntone_compiler::limits::CONTROLS;
use syntone_display::scope::SCOPE_SIGNALS;
use syntone_runtime::{LooperState, Notice};

use super::LAYERS;

pub const FRAMES: usize = 1024;
const MOST_CHANGES: usize = 1024;

#[repr(C)]
pub struct Report {
    /// They come first, where the page's recorder reads them.
    pub outputs: [[f32; 2]; FRAMES],
    /// Of the selected layer, as are `values` and `keys`.
    pub probes: [[f32; SCOPE_SIGNALS]; FRAMES],
    pub values: [f32; CONTROLS],
    pub keys: u128,
    pub selected: usize,
    /// Of the last move of a control that has come.
    pub serial: u32,
    pub layers: [LayerReport; LAYERS],
    /// The number of the last tune to have begun.
    pub tune: u32,
    pub tune_is_playing: bool,
    /// Whether [`Stage::finish`](super::Stage::finish) has been called.
    pub is_finished: bool,
    pub loop_frames: Option<u64>,
    pub loop_progress: f32,
    pub tempo: f32,
    /// The time that these frames took to compute.
    pub milliseconds: f64,
    /// With its layer. The stage has the only copy that counts towards its patch's references.
    pub notice: Option<(usize, ManuallyDrop<Notice>)>,
    changes: [LoopChange; MOST_CHANGES],
    change_count: usize,
}

#[derive(Clone, Copy, Default)]
pub struct LayerReport {
    pub edition: u32,
    /// The builder may free the editions before this one.
    pub oldest_edition: u32,
    pub notes: usize,
    pub looper: LooperState,
    pub is_halted: bool,
}

#[derive(Clone, Copy, Default)]
pub struct LoopChange {
    pub layer: usize,
    /// A message with its frame in the loop, or `None` if the loop was cleared.
    pub recorded: Option<(u64, [u8; 3])>,
    pub take: u32,
}

impl Report {
    pub fn new() -> Self {
        Self {
            outputs: [[0.0; 2]; FRAMES],
            probes: [[0.0; SCOPE_SIGNALS]; FRAMES],
            values: [0.0; CONTROLS],
            keys: 0,
            selected: 0,
            serial: 0,
            layers: Default::default(),
            tune: 0,
            tune_is_playing: false,
            is_finished: false,
            loop_frames: None,
            loop_progress: 0.0,
            tempo: 0.0,
            milliseconds: 0.0,
            notice: None,
            changes: [LoopChange::default(); MOST_CHANGES],
            change_count: 0,
        }
    }

    pub fn loop_changes(&self) -> &[LoopChange] {
        &self.changes[..self.change_count]
    }

    pub fn note(&mut self, change: LoopChange) {
        if let Some(free) = self.changes.get_mut(self.change_count) {
            *free = change;
            self.change_count += 1;
        }
    }

    /// What is told only once is kept until a report has been sent with it.
    pub fn forget_news(&mut self) {
        self.notice = None;
        self.change_count = 0;
    }
}

//! Keeps a voice's sounding notes packed into its first lanes.

use syntone_compiler::backend::{Instance, STRIDE};
use syntone_compiler::ir::{KernelId, Voice};
use syntone_core::note::Note;

use super::cells::Cells;
use super::expression::Overlay;

/// Which note is in which lane. The conductor sums by slot, so moving a note changes no sample.
pub struct Seating {
    pub cells: Cells,
    /// By slot.
    pub overlays: Vec<Overlay>,
    lane_of_slot: Vec<Option<usize>>,
    slot_of_lane: Vec<usize>,
    /// Of all the rows of one note.
    row_words: usize,
    row_starts: Vec<usize>,
    /// Whether a note has come or gone since `row_starts` was made.
    has_moved: bool,
}

impl Seating {
    pub fn new(voice: &Voice, sample_rate: u32) -> Self {
        let count = voice.settings.count;
        Self {
            cells: Cells::new(&voice.kernel, sample_rate),
            overlays: vec![Overlay::default(); count],
            lane_of_slot: vec![None; count],
            slot_of_lane: Vec::with_capacity(count),
            row_words: voice.rows * STRIDE,
            row_starts: Vec::with_capacity(count),
            has_moved: false,
        }
    }

    pub fn reset(&mut self) {
        self.overlays.fill(Overlay::default());
        self.lane_of_slot.fill(None);
        self.slot_of_lane.clear();
        self.has_moved = true;
    }

    pub fn lane(&self, slot: usize) -> usize {
        self.lane_of_slot[slot].unwrap_or_default()
    }

    /// By lane.
    pub fn slots(&self) -> &[usize] {
        &self.slot_of_lane
    }

    /// Where the rows of each note begin, in the order of the slots, as of the last [`Self::seat`].
    pub fn row_starts(&self) -> &[usize] {
        &self.row_starts
    }

    /// Gives a slot the first free lane.
    pub fn add(&mut self, slot: usize) -> usize {
        let lane = self.slot_of_lane.len();
        self.slot_of_lane.push(slot);
        self.lane_of_slot[slot] = Some(lane);
        self.has_moved = true;
        lane
    }

    /// The last note takes its lane.
    fn remove(&mut self, instance: &mut Instance, kernel: KernelId, lane: usize) {
        self.lane_of_slot[self.slot_of_lane.swap_remove(lane)] = None;
        self.has_moved = true;
        if let Some(&moved) = self.slot_of_lane.get(lane) {
            instance.swap(kernel, lane, self.slot_of_lane.len());
            self.lane_of_slot[moved] = Some(lane);
        }
    }

    /// Gives every sounding note a lane, with no gaps, and brings its inputs up to date.
    pub fn seat(&mut self, instance: &mut Instance, kernel: KernelId, notes: &[Note]) {
        for lane in (0..self.slot_of_lane.len()).rev() {
            if !notes[self.slot_of_lane[lane]].sounding {
                self.remove(instance, kernel, lane);
            }
        }
        for (slot, note) in notes.iter().enumerate().filter(|(_, note)| note.changed != 0 && note.sounding) {
            let lane = self.lane_of_slot[slot].unwrap_or_else(|| self.add(slot));
            if note.is_fresh() {
                instance.restart(kernel, lane);
            }
            self.cells.set_inputs(instance, kernel, lane, note, self.overlays[slot]);
        }
        if std::mem::take(&mut self.has_moved) {
            self.row_starts.clear();
            self.row_starts.extend(self.lane_of_slot.iter().flatten().map(|lane| lane * self.row_words));
        }
    }
}

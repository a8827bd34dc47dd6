//! Loop fission: cuts a kernel's body into short loops, each of which runs over a chunk of frames before the next.
//!
//! ```text
//! before                                  after
//! for each frame:                         for each chunk of 32 frames:
//!     a = saw(freq)                           for each frame: a[frame] = saw(freq)
//!     b = lowpass(a, cutoff)                  for each frame: b[frame] = lowpass(a[frame], cutoff)
//!     output tanh(b)                          for each frame: output tanh(b[frame])
//! ```
//!
//! A long chain of operations fills the processor's queue with work that must wait. In a short loop, the queue holds
//! several frames, which do not wait for each other. The state of one loop also fits in the registers.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use syntone_compiler::backend::STRIDE;
use syntone_compiler::ir::{Instruction, Register};

use crate::CostModel;
use crate::code::WORD;
use crate::dependencies::{Component, Dependencies, InstructionId, Instructions};
use crate::interleave::{Item, interleave};

/// The most components in a loop. It keeps the search linear.
const LONGEST_LOOP: usize = 192;
/// A larger body would take too long to cut.
const LARGEST_CUT: usize = 20_000;
const SHORTEST_CHUNK: usize = 4;
const LONGEST_CHUNK: usize = 32;
/// The bytes that loops may pass to each other, so that they stay in the fastest cache.
const LARGEST_HANDOVER: usize = 8 << 10;

/// The vectors that a function works with.
#[derive(Clone, Copy)]
pub struct Vectors {
    pub lanes: usize,
    /// The vectors that each value takes.
    pub groups: usize,
    pub registers: usize,
}

pub struct Fission<'a> {
    pub loops: Vec<Loop<'a>>,
    /// The most values that wait for a later loop at one time.
    pub slots: usize,
    /// The frames that one loop runs before the next.
    pub chunk: usize,
    /// A guess, for each frame.
    pub cycles: f32,
}

#[derive(Default)]
pub struct Loop<'a> {
    pub instructions: Vec<&'a Instruction>,
    /// In the order of the instructions.
    pub exports: Vec<Export>,
}

/// A register that a later loop reads.
#[derive(Clone, Copy)]
pub struct Export {
    pub register: Register,
    pub slot: usize,
}

/// What some components would cost as one loop.
#[derive(Default)]
struct Estimate {
    operations: f32,
    /// In cycles: the longest chain within a frame, and the longest from one frame to the next.
    depth: f32,
    recurrence: f32,
}

impl Estimate {
    /// Work that shares a loop with long feedback is done while that waits, so more of it is hidden.
    fn window(&self, costs: &CostModel) -> f32 {
        costs.window_operations.max(costs.operations_per_wait * self.recurrence)
    }

    fn cycles_per_frame(&self, vectors: Vectors, costs: &CostModel) -> f32 {
        let work = self.operations * vectors.groups as f32;
        let issuing = work / costs.note_throughput(vectors.lanes);
        // The fewer frames the window holds, the less of the depth is hidden.
        let waiting = self.depth * (work / self.window(costs)).min(1.0) + issuing / 2.0;
        issuing.max(self.recurrence).max(waiting)
    }
}

/// The component with which each loop begins, and then their number. It is found by dynamic programming, along with
/// the cycles of a frame.
fn cheapest_cuts(components: &[Component], vectors: Vectors, costs: &CostModel) -> (Vec<usize>, f32) {
    /// The best way to run the components before some index.
    #[derive(Clone)]
    struct Best {
        cycles: f32,
        last_cut: usize,
    }
    let mut best = vec![Best { cycles: f32::INFINITY, last_cut: 0 }; components.len() + 1];
    best[0].cycles = 0.0;
    let mut ready = vec![0f32; components.len()];
    // For each instruction, the start of the last loop that has paid to import it.
    let mut imported_by = SecondaryMap::<InstructionId, Option<usize>>::new();
    for start in 0..components.len() {
        let mut estimate = Estimate::default();
        for (index, component) in components.iter().enumerate().skip(start).take(LONGEST_LOOP) {
            let latency = component.cost.latency;
            ready[index] = latency;
            estimate.operations += component.cost.operations;
            for import in &component.imports {
                if import.component >= start {
                    ready[index] = ready[index].max(ready[import.component] + latency);
                } else if imported_by[import.definer] != Some(start) {
                    imported_by[import.definer] = Some(start);
                    estimate.operations += costs.import_operations;
                }
            }
            estimate.depth = estimate.depth.max(ready[index]);
            if component.is_recurrent {
                estimate.recurrence = estimate.recurrence.max(latency);
            }
            let cycles = best[start].cycles + estimate.cycles_per_frame(vectors, costs) + costs.note_loop_cycles;
            if cycles < best[index + 1].cycles {
                best[index + 1] = Best { cycles, last_cut: start };
            }
            // A longer loop would be no quicker than two.
            if estimate.operations * vectors.groups as f32 > estimate.window(costs) {
                break;
            }
        }
    }
    let earlier = |&end: &usize| (end > 0).then(|| best[end].last_cut);
    let mut cuts: Vec<usize> = std::iter::successors(Some(components.len()), earlier).collect();
    cuts.reverse();
    (cuts, best[components.len()].cycles)
}

/// A body that has been analysed once, to be cut for any kind of vectors.
pub struct Cutter<'a> {
    body: &'a Instructions,
    costs: &'a CostModel,
    dependencies: Dependencies<'a>,
    components: Vec<Component>,
}

impl<'a> Cutter<'a> {
    pub fn new(body: &'a Instructions, costs: &'a CostModel) -> Self {
        let dependencies = Dependencies::new(body);
        Self { body, costs, components: dependencies.components(costs), dependencies }
    }

    pub fn cut_for(&self, vectors: Vectors) -> Fission<'a> {
        let whole = || self.cut_at(&[0, self.components.len()], self.body.len() as f32, vectors);
        if self.body.len() > LARGEST_CUT {
            return whole();
        }
        let (cuts, cycles) = cheapest_cuts(&self.components, vectors, self.costs);
        let fission = self.cut_at(&cuts, cycles, vectors);
        if fission.slots == 0 {
            return fission;
        }
        let frames_that_fit = LARGEST_HANDOVER / (WORD * vectors.groups * vectors.lanes) / fission.slots;
        if frames_that_fit < SHORTEST_CHUNK {
            return whole();
        }
        Fission { chunk: 1 << frames_that_fit.min(LONGEST_CHUNK).ilog2(), ..fission }
    }

    fn interleaved(&self, members: &[InstructionId], vectors: Vectors) -> Vec<InstructionId> {
        let places: FxHashMap<InstructionId, usize> = members.iter().copied().zip(0..).collect();
        let within = |others: &[InstructionId], own: InstructionId| {
            others.iter().filter(|&&other| other != own).filter_map(|other| places.get(other).copied()).collect()
        };
        let item = |&index: &InstructionId| Item {
            instruction: &self.body[index],
            needs: within(&self.dependencies.predecessors[index], index),
            reads: within(&self.dependencies.definers[index], index),
        };
        let items: Vec<Item> = members.iter().map(item).collect();
        interleave(&items, vectors.groups, vectors.registers / 2, self.costs)
            .into_iter()
            .map(|place| members[place])
            .collect()
    }

    fn cut_at(&self, cuts: &[usize], cycles: f32, vectors: Vectors) -> Fission<'a> {
        let members_of = |ends: &[usize]| {
            let components = &self.components[ends[0]..ends[1]];
            let mut members: Vec<InstructionId> =
                components.iter().flat_map(|own| &own.instructions).copied().collect();
            members.sort_by_key(|&index| self.dependencies.ranks[index]);
            self.interleaved(&members, vectors)
        };
        let members: Vec<Vec<InstructionId>> = cuts.windows(2).map(members_of).collect();

        // For each instruction, and then for each slot, the last loop that reads it.
        let mut last_reader = SecondaryMap::<InstructionId, usize>::new();
        let mut busy_until = Vec::<usize>::new();
        for (number, members) in members.iter().enumerate() {
            for &definer in members.iter().flat_map(|&index| &self.dependencies.definers[index]) {
                last_reader[definer] = number;
            }
        }
        let mut loops = Vec::new();
        for (number, members) in members.iter().enumerate() {
            let mut new = Loop::default();
            for &index in members {
                new.instructions.push(&self.body[index]);
                if let Instruction::Define(register, _) = self.body[index]
                    && last_reader[index] > number
                {
                    let slot = busy_until.iter().position(|&until| until < number).unwrap_or(busy_until.len());
                    busy_until.resize(busy_until.len().max(slot + 1), 0);
                    busy_until[slot] = last_reader[index];
                    new.exports.push(Export { register, slot });
                }
            }
            loops.push(new);
        }
        Fission { loops, slots: busy_until.len(), chunk: STRIDE, cycles }
    }
}

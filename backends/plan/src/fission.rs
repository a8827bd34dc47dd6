//! Loop fission: cuts a kernel's body into short loops, each of which runs over a chunk of frames before the next.
//!
//! A long chain of operations fills the processor's queue with work that must wait. In a short loop, the queue holds
//! several frames, which do not wait for each other. The state of one loop also fits in the registers.

use syntone_compiler::backend::STRIDE;
use syntone_compiler::ir::{Instruction, Register};

use super::dependencies::{Component, Dependencies};

/// The instructions that a processor can look ahead by.
const WINDOW: f32 = 200.0;
/// A value from an earlier loop costs a store and a load.
const IMPORT_OPERATIONS: f32 = 3.0;
const CYCLES_PER_LOOP: f32 = 3.0;
/// The most components in a loop. It keeps the search linear.
const LONGEST_LOOP: usize = 192;
/// Cranelift's memory grows with the number of loops times the number of variables, so a larger body stays whole.
const LARGEST_CUT: usize = 20_000;
const SHORTEST_CHUNK: usize = 4;
const LONGEST_CHUNK: usize = 32;
/// The bytes that loops may pass to each other, so that they stay in the fastest cache.
const LARGEST_HANDOVER: usize = 8 << 10;

/// A rough model, whose figures were fitted on the benchmark's machine. They change the speed and nothing else.
#[derive(Clone, Copy)]
pub struct Processor {
    /// The vectors that each value takes.
    pub groups: usize,
    pub vector_bytes: usize,
}

impl Processor {
    fn operations_per_cycle(self) -> f32 {
        match self.vector_bytes {
            16 => 3.0,
            32 => 2.0,
            _ => 1.8,
        }
    }
}

pub struct Fission<'a> {
    pub loops: Vec<Loop<'a>>,
    /// The most values that wait for a later loop at one time.
    pub slots: usize,
    /// The frames that one loop runs before the next.
    pub chunk: usize,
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
    fn cycles_per_frame(&self, processor: Processor) -> f32 {
        let work = self.operations * processor.groups as f32;
        let issuing = work / processor.operations_per_cycle();
        // The fewer frames the window holds, the less of the depth is hidden.
        let waiting = self.depth * (work / WINDOW).min(1.0) + issuing / 2.0;
        issuing.max(self.recurrence).max(waiting)
    }
}

/// The component with which each loop begins, and then their number. It is found by dynamic programming.
fn cheapest_cuts(components: &[Component], instructions: usize, processor: Processor) -> Vec<usize> {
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
    let mut imported_by = vec![usize::MAX; instructions];
    for start in 0..components.len() {
        let mut estimate = Estimate::default();
        for (index, component) in components.iter().enumerate().skip(start).take(LONGEST_LOOP) {
            let latency = component.cost.latency;
            ready[index] = latency;
            estimate.operations += component.cost.operations;
            for import in &component.imports {
                if import.component >= start {
                    ready[index] = ready[index].max(ready[import.component] + latency);
                } else if imported_by[import.definer] != start {
                    imported_by[import.definer] = start;
                    estimate.operations += IMPORT_OPERATIONS;
                }
            }
            estimate.depth = estimate.depth.max(ready[index]);
            if component.is_recurrent {
                estimate.recurrence = estimate.recurrence.max(latency);
            }
            let cycles = best[start].cycles + estimate.cycles_per_frame(processor) + CYCLES_PER_LOOP;
            if cycles < best[index + 1].cycles {
                best[index + 1] = Best { cycles, last_cut: start };
            }
        }
    }
    let earlier = |&end: &usize| (end > 0).then(|| best[end].last_cut);
    let mut cuts: Vec<usize> = std::iter::successors(Some(components.len()), earlier).collect();
    cuts.reverse();
    cuts
}

/// A body that has been analysed once, to be cut for any number of processors.
pub struct Cutter<'a> {
    body: &'a [Instruction],
    dependencies: Dependencies<'a>,
    components: Vec<Component>,
}

/// Where a kernel's outputs lie in memory.
#[derive(Clone, Copy, PartialEq)]
pub enum Outputs {
    Apart,
    AmongInputs,
}

impl<'a> Cutter<'a> {
    pub fn new(body: &'a [Instruction], outputs: Outputs) -> Self {
        let dependencies = Dependencies::new(body, outputs == Outputs::AmongInputs);
        Self { body, components: dependencies.components(), dependencies }
    }

    pub fn cut_for(&self, processor: Processor) -> Fission<'a> {
        let whole = || self.cut_at(&[0, self.components.len()]);
        if self.body.len() > LARGEST_CUT {
            return whole();
        }
        let fission = self.cut_at(&cheapest_cuts(&self.components, self.body.len(), processor));
        if fission.slots == 0 {
            return fission;
        }
        let frames_that_fit = LARGEST_HANDOVER / (processor.groups * processor.vector_bytes) / fission.slots;
        if frames_that_fit < SHORTEST_CHUNK {
            return whole();
        }
        Fission { chunk: 1 << frames_that_fit.min(LONGEST_CHUNK).ilog2(), ..fission }
    }

    fn cut_at(&self, cuts: &[usize]) -> Fission<'a> {
        let members_of = |ends: &[usize]| {
            let components = &self.components[ends[0]..ends[1]];
            let mut members: Vec<usize> = components.iter().flat_map(|own| &own.instructions).copied().collect();
            members.sort_by_key(|&index| self.dependencies.ranks[index]);
            members
        };
        let members: Vec<Vec<usize>> = cuts.windows(2).map(members_of).collect();

        // For each instruction, and then for each slot, the last loop that reads it.
        let mut last_reader = vec![0; self.body.len()];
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
        Fission { loops, slots: busy_until.len(), chunk: STRIDE }
    }
}

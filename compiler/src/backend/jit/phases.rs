//! Cuts a kernel's body into phases, each of which runs over several frames before the next begins.
//!
//! A long chain of operations fills the processor's queue with work that must wait. In a short loop, the queue holds
//! several frames, which do not wait for each other. The state of one phase also fits in the registers.

use super::knots::{Dependencies, Knot};
use crate::backend::STRIDE;
use crate::ir::{Instruction, Register};

/// The instructions that a processor can look ahead by.
const WINDOW: f32 = 200.0;
/// The most knots in a phase. It keeps the search linear.
const LONGEST_PHASE: usize = 192;
/// Cranelift's memory grows with the number of loops times the number of variables, so a larger body stays whole.
const LARGEST_CUT: usize = 20_000;
/// The most frames that one phase runs before the next.
const CHUNK: usize = 32;
/// The bytes that phases may pass to each other, so that they stay in the fastest cache.
const LARGEST_HANDOVER: usize = 8 << 10;

/// A rough model, whose figures were fitted on the benchmark's machine. They change the speed and nothing else.
#[derive(Clone, Copy)]
pub(super) struct Processor {
    /// The vectors that each value takes, and their bytes.
    groups: usize,
    bytes: usize,
    /// The instructions that it starts in one cycle.
    width: f32,
}

impl Processor {
    pub fn narrow(groups: usize) -> Self {
        Self { groups, bytes: 16 * groups, width: 3.0 }
    }

    pub fn wide(groups: usize, bytes: usize) -> Self {
        Self { groups, bytes, width: if bytes / groups == 64 { 1.8 } else { 2.0 } }
    }
}

pub(super) struct Plan<'a> {
    pub phases: Vec<Phase<'a>>,
    /// The most values that wait for a later phase at one time.
    pub slots: usize,
    /// The frames that one phase runs before the next.
    pub chunk: usize,
}

#[derive(Default)]
pub(super) struct Phase<'a> {
    pub instructions: Vec<&'a Instruction>,
    /// The registers that it defines for later phases, each with its slot.
    pub exports: Vec<(Register, usize)>,
}

/// Where each phase begins, for the fewest cycles by a rough model of a processor.
fn cuts(knots: &[Knot], instructions: usize, processor: Processor) -> Vec<usize> {
    // A value from an earlier phase costs a store and a load, and one more loop a few cycles.
    let (crossing, loop_cost) = (3.0, 3.0);
    let Processor { groups, width, .. } = processor;
    let mut best = vec![(f32::INFINITY, 0); knots.len() + 1];
    let (mut ready, mut imported_by) = (vec![0f32; knots.len()], vec![usize::MAX; instructions]);
    best[0].0 = 0.0;
    for start in 0..knots.len() {
        let (mut size, mut depth, mut recurrence) = (0f32, 0f32, 0f32);
        for (index, knot) in knots.iter().enumerate().skip(start).take(LONGEST_PHASE) {
            ready[index] = knot.latency;
            size += knot.size;
            for &(need, definer) in &knot.needs {
                if need >= start {
                    ready[index] = ready[index].max(ready[need] + knot.latency);
                } else if std::mem::replace(&mut imported_by[definer], start) != start {
                    size += crossing;
                }
            }
            depth = depth.max(ready[index]);
            recurrence = recurrence.max(if knot.is_recurrent { knot.latency } else { 0.0 });
            let work = size * groups as f32;
            let cycles = (work / width).max(recurrence).max(depth * (work / WINDOW).min(1.0) + work / width / 2.0);
            let total = best[start].0 + cycles + loop_cost;
            if total < best[index + 1].0 {
                best[index + 1] = (total, start);
            }
        }
    }
    let mut cuts: Vec<usize> =
        std::iter::successors(Some(knots.len()), |&end| (end > 0).then(|| best[end].1)).collect();
    cuts.reverse();
    cuts
}

impl<'a> Plan<'a> {
    /// `writes_buffers` says that the kernel's outputs lie among its inputs.
    pub fn for_each(body: &'a [Instruction], processors: &[Processor], writes_buffers: bool) -> Vec<Self> {
        let dependencies = Dependencies::new(body, writes_buffers);
        let knots = dependencies.knots();
        let whole = || Self::cut(body, &dependencies, &knots, &[0, knots.len()]);
        let plan = |&processor: &Processor| {
            if body.len() > LARGEST_CUT {
                return whole();
            }
            let plan = Self::cut(body, &dependencies, &knots, &cuts(&knots, body.len(), processor));
            match (LARGEST_HANDOVER / processor.bytes).checked_div(plan.slots) {
                None => plan,
                Some(..4) => whole(),
                Some(chunk) => Self { chunk: 1 << chunk.min(CHUNK).ilog2(), ..plan },
            }
        };
        processors.iter().map(plan).collect()
    }

    fn cut(body: &'a [Instruction], dependencies: &Dependencies, knots: &[Knot], cuts: &[usize]) -> Self {
        let members = |ends: &[usize]| knots[ends[0]..ends[1]].iter().flat_map(|knot| &knot.instructions).copied();
        let mut last_reader = vec![0; body.len()];
        for (phase, ends) in cuts.windows(2).enumerate() {
            members(ends)
                .flat_map(|index| &dependencies.reads[index])
                .for_each(|&definer| last_reader[definer] = phase);
        }
        // For each slot, the last phase that reads it.
        let (mut phases, mut slots) = (Vec::new(), Vec::<usize>::new());
        for (now, ends) in cuts.windows(2).enumerate() {
            let (mut phase, mut members) = (Phase::default(), members(ends).collect::<Vec<usize>>());
            members.sort_by_key(|&index| dependencies.ranks[index]);
            for index in members {
                phase.instructions.push(&body[index]);
                if let Instruction::Define(register, _) = body[index]
                    && last_reader[index] > now
                {
                    let slot = slots.iter().position(|&until| until < now).unwrap_or(slots.len());
                    slots.resize(slots.len().max(slot + 1), 0);
                    slots[slot] = last_reader[index];
                    phase.exports.push((register, slot));
                }
            }
            phases.push(phase);
        }
        Self { phases, slots: slots.len(), chunk: STRIDE }
    }
}

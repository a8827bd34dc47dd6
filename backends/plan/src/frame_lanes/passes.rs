//! Sorts the graph into passes, each of which is a loop over the frames.
//!
//! Recurrences run as early as they can, so that many share a loop. The rest runs as late as it can, so that few signals
//! have to wait in memory.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use syntone_compiler::ir::Instruction;

use super::bank::{Bank, OPERATIONS_PER_CYCLE};
use super::body::Body;
use super::feedback::{Feedback, Tap};
use super::graph::{self, Kind, Node};
use super::merge::Merger;
use crate::Target;
use crate::dependencies::{cost, post_order};
use crate::lower::most_for_feedback;

/// Loops whose delays are shorter than this do not hold the longer ones up.
const SHORT_PIECE: usize = 32;
/// More would not fit in the processor's window.
const MOST_OPERATIONS: f32 = 100.0;

pub enum Pass {
    /// With frames in the lanes. It holds instructions, and of a `Previous` node only the `Set`.
    Parallel(Vec<usize>),
    /// One frame after another.
    Serial(Vec<Bank>),
    /// Passes that take turns over pieces of the run, each no longer than the delay of any of these taps.
    Pieces(Vec<Tap>, Vec<Pass>),
}

impl Pass {
    /// Itself, or the passes inside it.
    pub fn loops(&self) -> &[Self] {
        if let Self::Pieces(_, passes) = self { passes } else { std::slice::from_ref(self) }
    }

    pub fn banks(&self) -> impl Iterator<Item = &Bank> {
        self.loops().iter().flat_map(|own| if let Self::Serial(banks) = own { &banks[..] } else { &[] })
    }

    /// A guess, for each frame.
    pub fn cycles(&self, body: &Body, lanes: usize) -> f32 {
        match self {
            Self::Parallel(instructions) => {
                let operations: f32 =
                    instructions.iter().map(|&index| cost(&body.instructions[index]).operations).sum();
                0.2 + operations / lanes as f32 / 2.0
            }
            Self::Serial(banks) => {
                let operations: f32 = banks.iter().map(|bank| bank.operations).sum();
                banks.iter().map(Bank::cycles).fold(operations / OPERATIONS_PER_CYCLE, f32::max)
            }
            Self::Pieces(_, passes) => 1.0 + passes.iter().map(|pass| pass.cycles(body, lanes)).sum::<f32>(),
        }
    }
}

struct Scheduler<'a> {
    merger: Merger<'a>,
    feedback: &'a Feedback,
    target: Target,
}

pub fn passes(body: &Body, feedback: &Feedback, target: Target) -> Vec<Pass> {
    let mut scheduler = Scheduler { merger: Merger::new(body, &feedback.needs, target), feedback, target };
    scheduler.schedule(graph::nodes(body, feedback), true)
}

impl Scheduler<'_> {
    fn schedule(&mut self, nodes: Vec<Node>, is_whole_run: bool) -> Vec<Pass> {
        // A wavefront takes too long to fill for a short piece.
        let mut nodes = self.merger.merge(nodes, is_whole_run);
        let mut stages = BTreeMap::<usize, Vec<usize>>::new();
        // For each node, the first level whose stages need it.
        let mut due = vec![usize::MAX; nodes.len()];
        for (number, node) in nodes.iter().enumerate().rev() {
            if node.is_stage() {
                due[number] = node.level;
                stages.entry(node.level).or_default().push(number);
            }
            for &need in &node.needs {
                due[need] = due[need].min(due[number]);
            }
        }
        let mut parallel = self.parallel_passes(&nodes, &due);
        let mut passes = Vec::new();
        for (level, members) in stages {
            passes.extend(parallel.remove(&level).unwrap_or_default());
            let take = |&number: &usize| std::mem::replace(&mut nodes[number], Node::new(Kind::Parallel, []));
            passes.extend(self.stage_passes(members.iter().rev().map(take).collect()));
        }
        passes.extend(parallel.into_values().flatten());
        passes
    }

    /// By the level before which they run. What is read at another frame must be stored by an earlier loop.
    fn parallel_passes(&self, nodes: &[Node], due: &[usize]) -> BTreeMap<usize, Vec<Pass>> {
        let last = |node: &Node| node.instructions[node.instructions.len() - 1];
        let is_shifted = |node: &Node| !matches!(self.merger.body.instructions[last(node)], Instruction::Define(..));
        // How many loops before the last one of its level a node must run.
        let mut earliness = vec![0; nodes.len()];
        let mut is_needed = vec![false; nodes.len()];
        for (number, node) in nodes.iter().enumerate().rev().filter(|(_, node)| !node.is_stage()) {
            for &need in node.needs.iter().filter(|&&need| due[need] == due[number]) {
                earliness[need] = earliness[need].max(earliness[number] + usize::from(is_shifted(&nodes[need])));
                is_needed[need] = true;
            }
        }
        let needs: Vec<&[usize]> =
            nodes.iter().map(|node| if node.is_stage() { &[] } else { &node.needs[..] }).collect();
        let mut roots: Vec<usize> = (0..nodes.len()).filter(|&number| !is_needed[number]).collect();
        roots.sort_by_key(|&number| (due[number], last(&nodes[number])));
        let mut loops = BTreeMap::<(usize, usize), Vec<usize>>::new();
        for number in post_order(roots.into_iter(), &needs).into_iter().filter(|&number| !nodes[number].is_stage()) {
            loops.entry((due[number], usize::MAX - earliness[number])).or_default().push(last(&nodes[number]));
        }
        let mut passes = BTreeMap::<usize, Vec<Pass>>::new();
        for ((level, _), instructions) in loops {
            passes.entry(level).or_default().push(Pass::Parallel(instructions));
        }
        passes
    }

    fn cut_taps(&self, node: &Node) -> Vec<Tap> {
        let own: FxHashSet<usize> = node.instructions.iter().copied().collect();
        self.feedback.taps.iter().filter(|tap| tap.is_cut && own.contains(&tap.instruction)).copied().collect()
    }

    /// For stages that do not depend on each other.
    fn stage_passes(&mut self, stages: Vec<Node>) -> Vec<Pass> {
        let mut banks = Vec::new();
        let mut pieces = BTreeMap::<bool, (Vec<Tap>, Vec<Node>)>::new();
        for stage in stages {
            let taps = if matches!(stage.kind, Kind::Pieces(_)) { self.cut_taps(&stage) } else { Vec::new() };
            match stage.kind {
                Kind::Bank(bank) => banks.push(*bank),
                Kind::Pieces(nodes) => {
                    let together = pieces.entry(taps.iter().any(|tap| tap.frames() < SHORT_PIECE)).or_default();
                    together.0.extend(taps);
                    together.1.extend(nodes);
                }
                _ => unreachable!("every recurrence is in a bank"),
            }
        }
        let mut passes = self.serial_passes(banks);
        passes.extend(pieces.into_values().map(|(taps, nodes)| Pass::Pieces(taps, self.schedule(nodes, false))));
        passes
    }

    /// Banks share a loop, so that one works while another waits, for as long as their state fits in the registers.
    fn serial_passes(&self, mut banks: Vec<Bank>) -> Vec<Pass> {
        banks.sort_by(|a, b| b.latency.total_cmp(&a.latency));
        let mut loops = Vec::<Vec<Bank>>::new();
        for bank in banks {
            let has_room = |others: &&mut Vec<Bank>| {
                let all = || others.iter().chain([&bank]);
                let lanes = all().map(Bank::lanes).max().unwrap_or(1).next_power_of_two();
                all().map(Bank::state).sum::<usize>() <= most_for_feedback(self.target.registers_for(lanes))
                    && all().map(|bank| bank.operations).sum::<f32>() <= MOST_OPERATIONS.max(2.0 * others[0].latency)
            };
            match loops.last_mut().filter(has_room) {
                Some(others) => others.push(bank),
                None => loops.push(vec![bank]),
            }
        }
        loops.into_iter().map(Pass::Serial).collect()
    }
}

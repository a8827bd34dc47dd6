//! Sorts the graph into *passes*, each of which is a loop over the frames of a run.
//!
//! ```text
//! graph    g = 2 * x   ->   a = bank(g)   ->   s = a + tanh(x)   ->   output
//!
//! passes   parallel { g }    serial { a }    parallel { tanh(x), s, output }
//! ```
//!
//! Banks run as early as they can, so that many share a loop. The rest runs as late as it can, so that few signals have to
//! wait in memory.

use std::collections::BTreeMap;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashSet;
use syntone_compiler::ir::Instruction;

use super::bank::Bank;
use super::body::Body;
use super::feedback::{Feedback, Tap};
use super::graph::{self, Effort, Graph, Kind, Node, NodeId};
use super::{fusion, slp};
use crate::Target;
use crate::dependencies::{InstructionId, post_order};
use crate::lower::most_for_feedback;

/// Cycles with a delay shorter than this get strips of their own, so that they do not shorten those of the others.
const SHORT_STRIP: usize = 32;
/// The level by which a node is needed, if no node with feedback needs it.
const AT_THE_END: usize = usize::MAX;

pub enum Pass {
    /// With frames in the lanes. Of a `Previous` node, it holds only the `Set`.
    Parallel(Vec<InstructionId>),
    /// One frame after another.
    Serial(Vec<Bank>),
    /// Strip mining: these passes take turns over strips of the run, each no longer than the delay of any of these taps.
    Strips(Vec<Tap>, Vec<Pass>),
}

impl Pass {
    /// Itself, or the passes inside it.
    pub fn loops(&self) -> &[Self] {
        if let Self::Strips(_, passes) = self { passes } else { std::slice::from_ref(self) }
    }

    pub fn banks(&self) -> impl Iterator<Item = &Bank> {
        self.loops().iter().flat_map(|own| if let Self::Serial(banks) = own { &banks[..] } else { &[] })
    }

    /// The estimate for each frame.
    pub fn cycles(&self, body: &Body, target: Target) -> f32 {
        let costs = target.costs;
        match self {
            Self::Parallel(instructions) => {
                let operations = costs.operations(body.pick(instructions));
                costs.parallel_loop_cycles + operations / target.lanes as f32 / costs.parallel_throughput
            }
            Self::Serial(banks) => {
                let operations: f32 = banks.iter().map(|bank| bank.cost.operations).sum();
                banks.iter().map(|bank| bank.cycles(costs)).fold(operations / costs.serial_throughput, f32::max)
            }
            Self::Strips(_, passes) => {
                costs.strip_cycles + passes.iter().map(|pass| pass.cycles(body, target)).sum::<f32>()
            }
        }
    }
}

struct Scheduler<'a> {
    body: &'a Body,
    feedback: &'a Feedback,
    target: Target,
    effort: Effort,
}

pub fn schedule(body: &Body, feedback: &Feedback, target: Target) -> Vec<Pass> {
    Scheduler { body, feedback, target, effort: Effort::default() }.schedule(graph::nodes(body, feedback), true)
}

impl Scheduler<'_> {
    /// The nodes are those of the whole run, or else those of a strip.
    fn schedule(&mut self, nodes: Vec<Node>, is_whole_run: bool) -> Vec<Pass> {
        let mut graph = Graph::new(nodes, self.body, self.feedback, self.target);
        slp::pack_banks(&mut graph, is_whole_run, &mut self.effort);
        fusion::fuse_recurrences(&mut graph, &mut self.effort);

        let mut parallel = parallel_passes(&graph);
        let mut with_feedback = BTreeMap::<usize, Vec<Node>>::new();
        for node in Vec::from(graph.nodes).into_iter().filter(Node::has_feedback) {
            with_feedback.entry(node.level).or_default().push(node);
        }
        let mut passes = Vec::new();
        for (level, nodes) in with_feedback {
            passes.extend(parallel.remove(&level).unwrap_or_default());
            passes.extend(self.feedback_passes(nodes));
        }
        passes.extend(parallel.into_values().flatten());
        passes
    }

    /// For nodes of one level, which do not depend on each other.
    fn feedback_passes(&mut self, nodes: Vec<Node>) -> Vec<Pass> {
        let mut banks = Vec::new();
        let mut strips_by_shortness = BTreeMap::<bool, (Vec<Tap>, Vec<Node>)>::new();
        for Node { kind, instructions, .. } in nodes {
            match kind {
                Kind::Bank(bank) => banks.push(Bank { members: instructions.into_vec(), ..*bank }),
                Kind::Strips(inner) => {
                    let taps = self.cut_taps(&instructions);
                    let is_short = taps.iter().any(|tap| tap.frames() < SHORT_STRIP);
                    let (all_taps, all_nodes) = strips_by_shortness.entry(is_short).or_default();
                    all_taps.extend(taps);
                    all_nodes.extend(inner);
                }
                _ => unreachable!("every recurrence is in a bank"),
            }
        }
        let mut passes = serial_passes(banks, self.target);
        for (taps, nodes) in strips_by_shortness.into_values() {
            passes.push(Pass::Strips(taps, self.schedule(nodes, false)));
        }
        passes
    }

    fn cut_taps(&self, instructions: &[InstructionId]) -> Vec<Tap> {
        let own: FxHashSet<InstructionId> = instructions.iter().copied().collect();
        self.feedback.taps.iter().filter(|tap| tap.is_cut && own.contains(&tap.instruction)).copied().collect()
    }
}

/// For each node, the lowest level at which a node with feedback needs it.
fn deadlines(graph: &Graph) -> SecondaryMap<NodeId, usize> {
    let mut deadlines = SecondaryMap::with_default(AT_THE_END);
    for (id, node) in graph.nodes.iter().rev() {
        if node.has_feedback() {
            deadlines[id] = node.level;
        }
        for &need in &node.needs {
            deadlines[need] = deadlines[need].min(deadlines[id]);
        }
    }
    deadlines
}

/// The loops of the nodes without feedback, by the level before which they run.
///
/// Nodes with one deadline share a loop, except that a signal which is read at another frame, as `x` is in `x'`, must have
/// been stored by an earlier loop.
fn parallel_passes(graph: &Graph) -> BTreeMap<usize, Vec<Pass>> {
    let deadlines = deadlines(graph);
    let is_read_at_another_frame =
        |id: NodeId| !matches!(graph.body.instructions[graph[id].last_instruction()], Instruction::Define(..));
    // How many loops before the last one of its deadline a node must run.
    let mut head_starts = SecondaryMap::<NodeId, usize>::new();
    let mut is_root = SecondaryMap::<NodeId, bool>::with_default(true);
    for (id, node) in graph.nodes.iter().rev().filter(|(_, node)| !node.has_feedback()) {
        for &need in node.needs.iter().filter(|&&need| deadlines[need] == deadlines[id]) {
            head_starts[need] = head_starts[need].max(head_starts[id] + usize::from(is_read_at_another_frame(need)));
            is_root[need] = false;
        }
    }
    let needs: PrimaryMap<NodeId, &[NodeId]> =
        graph.nodes.values().map(|node| if node.has_feedback() { &[] } else { &node.needs[..] }).collect();
    let mut roots: Vec<NodeId> = graph.nodes.keys().filter(|&id| is_root[id]).collect();
    roots.sort_by_key(|&id| (deadlines[id], graph[id].last_instruction()));

    let mut loops = BTreeMap::<_, Vec<InstructionId>>::new();
    for id in post_order(roots.into_iter(), &needs).into_iter().filter(|&id| !graph[id].has_feedback()) {
        let order = (deadlines[id], std::cmp::Reverse(head_starts[id]));
        loops.entry(order).or_default().push(graph[id].last_instruction());
    }
    let mut passes = BTreeMap::<usize, Vec<Pass>>::new();
    for ((deadline, _), instructions) in loops {
        passes.entry(deadline).or_default().push(Pass::Parallel(instructions));
    }
    passes
}

/// Banks share a loop, so that one works while another waits, for as long as their state fits in the registers.
fn serial_passes(mut banks: Vec<Bank>, target: Target) -> Vec<Pass> {
    banks.sort_by(|one, other| other.cost.latency.total_cmp(&one.cost.latency));
    let mut loops = Vec::<Vec<Bank>>::new();
    for bank in banks {
        let has_room = |others: &&mut Vec<Bank>| {
            let all = || others.iter().chain([&bank]);
            let lanes = all().map(Bank::lanes).max().unwrap_or(1).next_power_of_two();
            let carried: usize = all().map(Bank::carried_vectors).sum();
            let operations: f32 = all().map(|bank| bank.cost.operations).sum();
            // Work that fits in the wait of the slowest bank is free.
            let most_operations = target.costs.shared_loop_operations.max(2.0 * others[0].cost.latency);
            carried <= most_for_feedback(target.registers_for(lanes)) && operations <= most_operations
        };
        match loops.last_mut().filter(has_room) {
            Some(others) => others.push(bank),
            None => loops.push(vec![bank]),
        }
    }
    loops.into_iter().map(Pass::Serial).collect()
}

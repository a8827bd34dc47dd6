//! SLP vectorisation of feedback: finds recurrences of one shape, and packs them into banks.
//!
//! ```text
//! before   x -> biquad -> biquad -> ... -> biquad -> y     8 recurrences, at levels 0 to 7
//! after    x -> bank of 8 lanes, in 8 stages -> y          1 node
//! ```
//!
//! For the first recurrence that has not been tried:
//!
//! 1. `choose_lanes` walks on through the graph, and gives a lane to each recurrence that has the same shape.
//! 2. `find_glue` lists the arithmetic between them and after them, which could run in their lanes.
//! 3. `cheapest_bank` tries the bank with more and more of that glue.
//! 4. `absorb_inputs` also takes in the arithmetic before it, where that is cheaper than a loop of its own.
//! 5. `pays` compares the result with leaving the recurrences apart.

use std::cell::OnceCell;

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use super::bank::{Bank, Lane};
use super::graph::{Effort, Graph, Kind, Node, NodeId};
use super::packer::{Packer, Seed};
use super::shape::{Shape, feedback_latency, is_arithmetic_on_cells};
use crate::cost::{Cost, CostModel};
use crate::dependencies::InstructionId;
use crate::lower::most_for_feedback;

// These three bound the time that the search takes.
/// How many operations past the last recurrence glue may go. Taking more of it can leave less to transpose.
const FARTHEST_GLUE: usize = 8;
const MOST_GLUE: usize = 600;
const MOST_ABSORBED: usize = 24;

/// The recurrences that may yet join a bank, by their first instructions.
type Candidates = FxHashMap<InstructionId, Shape>;

/// How a node depends on the recurrences that have been chosen so far.
#[derive(Clone, Copy, Default, PartialEq)]
enum Dependence {
    #[default]
    None,
    /// It is the recurrence in this lane, or it could be glue there.
    Lane(Lane),
    /// It depends on them through something that cannot join them, so it must run after the bank.
    Blocked,
}

#[derive(Clone, Copy)]
struct Member {
    node: NodeId,
    depth: usize,
}

/// Some recurrences with a lane each.
#[derive(Default)]
struct Choice {
    members: PrimaryMap<Lane, Member>,
    dependences: SecondaryMap<NodeId, Dependence>,
}

struct Glue {
    node: NodeId,
    lane: Lane,
    /// 0 if a member needs it. Otherwise, how many operations it lies past what the members need.
    distance: usize,
}

/// A bank, with the nodes that it would replace.
struct Packing {
    bank: Bank,
    nodes: Vec<NodeId>,
}

/// A pipeline takes some steps to fill, so it is not allowed in a loop over short strips.
pub fn pack_banks(graph: &mut Graph, allows_pipelines: bool, effort: &mut Effort) {
    let mut candidates = Candidates::default();
    for node in graph.nodes.values().filter(|node| node.is_recurrence()) {
        candidates.insert(node.first_instruction(), Shape::of_recurrence(graph.body, &node.instructions));
    }
    while let Some(first) = graph.nodes.keys().find(|&id| shape_of(&graph[id], &candidates).is_some())
        && effort.allows_walk(graph)
    {
        // A pipeline also takes recurrences in series, so try it first.
        let max_depth = if allows_pipelines { graph.target.lanes - 1 } else { 0 };
        let mut choice = choose_lanes(graph, first, &candidates, max_depth);
        let mut packing = pack(graph, &choice, &candidates);
        if packing.is_none() && choice.members.values().any(|member| member.depth > 0) {
            choice = choose_lanes(graph, first, &candidates, 0);
            packing = pack(graph, &choice, &candidates);
        }
        for member in choice.members.values() {
            candidates.remove(&graph[member.node].first_instruction());
        }
        if let Some(Packing { bank, nodes }) = packing {
            graph.merge(&nodes, bank);
        }
    }
}

fn shape_of<'a>(node: &Node, candidates: &'a Candidates) -> Option<&'a Shape> {
    if node.is_recurrence() { candidates.get(&node.first_instruction()) } else { None }
}

/// Chooses `first`, and as many like it as fit in a vector. A lane may read only its own values, and those of the lanes
/// that are one stage before it.
fn choose_lanes(graph: &Graph, first: NodeId, candidates: &Candidates, max_depth: usize) -> Choice {
    let key = &candidates[&graph[first].first_instruction()].key;
    let mut choice = Choice::default();
    for (id, node) in graph.nodes.iter().skip(first.index()) {
        let is_blocked = node.needs.iter().any(|&need| choice.dependences[need] == Dependence::Blocked);
        let deepest_lane = choice.lanes_read_by(node).max_by_key(|&lane| choice.depth(lane));
        let depth = deepest_lane.map_or(0, |lane| choice.depth(lane) + 1);
        let can_take_lane = choice.members.len() < graph.target.lanes
            && depth <= max_depth
            && shape_of(node, candidates).is_some_and(|shape| shape.key == *key)
            && choice.lanes_read_by(node).all(|lane| choice.depth(lane) + 1 == depth);
        let can_be_glue_in = |own: Lane| {
            let is_in_step = |lane: Lane| lane == own || choice.depth(lane) + 1 == choice.depth(own);
            choice.lanes_read_by(node).all(is_in_step) && (graph.can_be_glue(id) || is_safe_in_any_lane(graph, node))
        };
        let dependence = if is_blocked {
            Dependence::Blocked
        } else if can_take_lane {
            let lane = choice.members.push(Member { node: id, depth });
            Dependence::Lane(lane)
        } else if let Some(lane) = deepest_lane {
            if can_be_glue_in(lane) { Dependence::Lane(lane) } else { Dependence::Blocked }
        } else {
            Dependence::None
        };
        choice.dependences[id] = dependence;
    }
    // Lane 0 is the quickest to store, so it gets the pipeline's last stage, whose output is read.
    choice.reversed()
}

/// A recurrence that is glue also runs in the lanes that lack it, on stray inputs. So it must have no inner loop that
/// they could keep going, and no memory but cells.
fn is_safe_in_any_lane(graph: &Graph, node: &Node) -> bool {
    node.is_recurrence() && graph.body.pick(&node.instructions).all(is_arithmetic_on_cells)
}

impl Choice {
    fn depth(&self, lane: Lane) -> usize {
        self.members[lane].depth
    }

    fn lane_of(&self, node: NodeId) -> Option<Lane> {
        if let Dependence::Lane(lane) = self.dependences[node] { Some(lane) } else { None }
    }

    fn lanes_read_by(&self, node: &Node) -> impl Iterator<Item = Lane> {
        node.needs.iter().filter_map(|&need| self.lane_of(need))
    }

    fn reversed(mut self) -> Self {
        let last = self.members.len() - 1;
        for dependence in self.dependences.values_mut() {
            if let Dependence::Lane(lane) = dependence {
                *lane = Lane::new(last - lane.index());
            }
        }
        Self { members: self.members.values().rev().copied().collect(), ..self }
    }
}

/// The arithmetic that depends on the chosen recurrences and could run in their lanes, each node after those that it reads.
fn find_glue(graph: &Graph, choice: &Choice) -> Vec<Glue> {
    let dependent_needs =
        |id: NodeId| graph[id].needs.iter().copied().filter(|&need| choice.dependences[need] != Dependence::None);
    let mut is_needed = SecondaryMap::<NodeId, bool>::new();
    for member in choice.members.values() {
        is_needed[member.node] = true;
    }
    for id in graph.nodes.keys().rev() {
        if is_needed[id] {
            dependent_needs(id).for_each(|need| is_needed[need] = true);
        }
    }
    let mut distances = SecondaryMap::<NodeId, usize>::new();
    let mut glue = Vec::new();
    for node in graph.nodes.keys() {
        let Some(lane) = choice.lane_of(node) else { continue };
        if !is_needed[node] {
            distances[node] = 1 + dependent_needs(node).map(|need| distances[need]).max().unwrap_or(0);
        }
        if choice.members[lane].node != node && distances[node] <= FARTHEST_GLUE {
            glue.push(Glue { node, lane, distance: distances[node] });
        }
    }
    glue
}

/// The best bank for a choice, if it is worth having.
fn pack(graph: &Graph, choice: &Choice, candidates: &Candidates) -> Option<Packing> {
    let mut glue = find_glue(graph, choice);
    if glue.len() > MOST_GLUE {
        glue.retain(|glue| glue.distance == 0);
    }
    if choice.members.len() < 2 || glue.len() > MOST_GLUE {
        return None;
    }
    let seed =
        |member: &Member| Seed { shape: &candidates[&graph[member.node].first_instruction()], depth: member.depth };
    let seeds: Vec<Seed> = choice.members.values().map(seed).collect();
    let mut glue = keep_common_glue(graph, &seeds, glue);
    let (bank, reach) = cheapest_bank(graph, &seeds, &glue)?;
    glue.retain(|(glue, _)| glue.distance <= reach);

    // Without the bank, this glue would still have to go frame by frame.
    let serial_glue = glue.iter().filter(|(glue, _)| glue.distance == 0 || graph[glue.node].has_feedback());
    let serial_operations: f32 = serial_glue.map(|(glue, _)| graph.operations(glue.node)).sum();
    let nodes = glue.iter().map(|(glue, _)| glue.node).chain(choice.members.values().map(|member| member.node));
    let packing = absorb_inputs(graph, Packing { bank, nodes: nodes.collect() });
    (graph.target.is_eager || pays(&packing.bank, seeds[0].shape, serial_operations, graph.target.costs))
        .then_some(packing)
}

/// Keeps the glue that the members need, and of the rest what is alike in most lanes. Each comes with its shape.
fn keep_common_glue(graph: &Graph, seeds: &[Seed], glue: Vec<Glue>) -> Vec<(Glue, Shape)> {
    let outcomes = try_all_glue(graph, seeds, &glue);
    let mut left_out = FxHashSet::default();
    let mut kept = Vec::new();
    for (glue, (shape, lanes_alike)) in glue.into_iter().zip(outcomes) {
        let is_common = 2 * lanes_alike > seeds.len();
        let has_its_inputs = !graph[glue.node].needs.iter().any(|need| left_out.contains(need));
        if glue.distance == 0 || is_common && has_its_inputs {
            kept.push((glue, shape));
        } else {
            left_out.insert(glue.node);
        }
    }
    kept
}

/// Packs all the glue as a trial. For each node it gives the shape, and how many lanes share its instruction.
fn try_all_glue(graph: &Graph, seeds: &[Seed], glue: &[Glue]) -> Vec<(Shape, usize)> {
    // The packer borrows each shape, while later ones are still to be made. So each has a cell that is set once.
    let shapes: Vec<OnceCell<Shape>> = vec![OnceCell::new(); glue.len()];
    let mut trial = Packer::new(graph.body, seeds);
    let mut packs = Vec::new();
    for (glue, shape) in glue.iter().zip(&shapes) {
        let shape = shape.get_or_init(|| trial.glue_shape(&graph[glue.node].instructions, glue.lane));
        packs.push(trial.add(shape, glue.lane));
    }
    let lanes_alike: Vec<usize> = packs.into_iter().map(|pack| trial.lanes_in(pack)).collect();
    shapes.into_iter().filter_map(OnceCell::into_inner).zip(lanes_alike).collect()
}

/// Gives the bank, and the distance of the farthest glue in it.
fn cheapest_bank(graph: &Graph, seeds: &[Seed], glue: &[(Glue, Shape)]) -> Option<(Bank, usize)> {
    let costs = graph.target.costs;
    let with_reach = |reach: usize| {
        let mut packer = Packer::new(graph.body, seeds);
        // A recurrence that is left out will need a loop of its own, which waits and transposes too.
        let mut saved = 0.0;
        for (glue, shape) in glue.iter().filter(|(glue, _)| glue.distance <= reach) {
            packer.add(shape, glue.lane);
            if graph[glue.node].has_feedback() {
                saved += graph.operations(glue.node) + costs.serial_throughput * graph.latency(glue.node);
            }
        }
        let bank = packer.finish(graph.target);
        let spills = bank.carried_vectors().saturating_sub(most_for_feedback(graph.target.registers));
        // The recurrences that were saved are one for each lane, and would have shared a bank of their own.
        let net_cost = bank.cost.operations - saved / bank.lanes() as f32 + costs.spill_operations * spills as f32;
        (net_cost, bank, reach)
    };
    let farthest = glue.iter().map(|(glue, _)| glue.distance).max().unwrap_or(0);
    let (_, bank, reach) = (0..=farthest).map(with_reach).min_by(|one, other| one.0.total_cmp(&other.0))?;
    Some((bank, reach))
}

/// Takes in what leads up to a bank, for as long as that costs less than computing it with frames in the lanes.
fn absorb_inputs(graph: &Graph, Packing { mut bank, mut nodes }: Packing) -> Packing {
    let target = graph.target;
    let parallel = graph.nodes.iter().filter(|(_, node)| matches!(node.kind, Kind::Parallel));
    let node_of: FxHashMap<InstructionId, NodeId> = parallel.map(|(id, node)| (node.first_instruction(), id)).collect();
    // What one absorbed operation, for all the lanes, would have cost in a loop with frames in its lanes.
    let saved = target.costs.serial_throughput * bank.lanes() as f32 / target.lanes as f32;
    // Absorbing one input adds others.
    let mut input = 0;
    while input < bank.inputs.len().min(MOST_ABSORBED) {
        let mut larger = bank.clone();
        if let Some(absorbed) = larger.absorb(graph.body, input, |instruction| node_of.contains_key(&instruction)) {
            larger.estimate(graph.body, target);
            if larger.cost.operations < bank.cost.operations + saved || target.is_eager {
                nodes.extend(absorbed.iter().map(|instruction| node_of[instruction]));
                bank = larger;
            }
        }
        input += 1;
    }
    Packing { bank, nodes }
}

/// Compares a bank with the same recurrences as scalar code. In series, those could either share one loop with their
/// glue, or have a loop for each stage.
fn pays(bank: &Bank, recurrence: &Shape, glue_operations: f32, costs: &CostModel) -> bool {
    let scalar_operations =
        bank.lanes() as f32 * (costs.operations(&recurrence.instructions) + costs.serial_loop_operations);
    if bank.stages() == 1 {
        return bank.cost.operations < costs.worthwhile * (scalar_operations + glue_operations);
    }
    let latency = feedback_latency(&recurrence.instructions, costs);
    let in_one_loop = Cost { operations: scalar_operations + glue_operations, latency };
    let in_turn =
        Cost { operations: scalar_operations, latency: bank.stages() as f32 * latency.max(bank.cost.latency) };
    bank.cycles(costs) < costs.worthwhile * costs.serial_cycles(in_one_loop).min(costs.serial_cycles(in_turn))
}

//! Chooses which recurrences share a bank, and then which of the others share a loop.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};
use syntone_compiler::ir::{Expression, Instruction};

use super::bank::{Bank, OPERATIONS_PER_CYCLE, Packer};
use super::body::Body;
use super::graph::{Kind, Node, sorted};
use super::shape::{Shape, latency, operations};
use crate::Target;
use crate::dependencies::cost;
use crate::lower::most_for_feedback;

/// The most nodes that may be visited in all. After that, what is left of a huge kernel stays apart.
const EFFORT: usize = 1_000_000;
/// How far past what a bank needs its glue may go, if that leaves less to transpose.
const FARTHEST_GLUE: usize = 8;
const SPILL_OPERATIONS: f32 = 12.0;
const MOST_ABSORBED: usize = 24;
/// More glue than this between two recurrences is better off with frames in the lanes.
const MOST_CHAINED: usize = 64;
const MOST_GLUE: usize = 600;
/// A bank has to save this much to be worth its set-up.
const WORTHWHILE: f32 = 0.85;

/// How a node depends on the recurrences that have been chosen so far.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Not,
    /// It is one of them, or it could be glue in that one's lane.
    Lane(usize),
    /// Through something that cannot join them.
    Blocked,
}

/// Some recurrences with a lane each.
struct Choice {
    /// Nodes, with their depths.
    members: Vec<(usize, usize)>,
    /// By node.
    reaches: Vec<Reach>,
}

pub struct Merger<'a> {
    pub body: &'a Body,
    needs: &'a [Vec<usize>],
    target: Target,
    effort: usize,
}

impl<'a> Merger<'a> {
    pub fn new(body: &'a Body, needs: &'a [Vec<usize>], target: Target) -> Self {
        Self { body, needs, target, effort: 0 }
    }

    /// Gives sorted nodes, in which every recurrence has become a bank, if only of one lane.
    pub fn merge(&mut self, nodes: Vec<Node>, allows_wavefronts: bool) -> Vec<Node> {
        let mut nodes = self.fill_banks(sorted(nodes, self.needs), allows_wavefronts);
        let mut first = 0;
        while let Some(offset) = nodes[first..].iter().position(|node| matches!(node.kind, Kind::Recurrence)) {
            first += offset;
            let members = if self.has_time(&nodes) { self.chain(&nodes, first) } else { vec![first] };
            let instructions: Vec<usize> =
                members.iter().flat_map(|&member| &nodes[member].instructions).copied().collect();
            let copies = instructions.iter().map(|&index| self.body.instructions[index].clone()).collect();
            let mut bank = self.finish(&Packer::new(self.body, &[(&Shape::new(self.body, copies), 0)]));
            bank.latency = members.iter().map(|&member| self.latency(&nodes[member])).fold(1.0, f32::max);
            if members.len() == 1 {
                nodes[first].kind = Kind::Bank(bank.into());
            } else {
                nodes = self.replace(nodes, &members, bank);
                first = 0;
            }
        }
        nodes
    }

    fn has_time(&mut self, nodes: &[Node]) -> bool {
        self.effort += nodes.len();
        self.effort < EFFORT
    }

    fn finish(&self, packer: &Packer) -> Bank {
        packer.finish(self.target.lanes, most_for_feedback(self.target.registers))
    }

    fn replace(&self, nodes: Vec<Node>, members: &[usize], bank: Bank) -> Vec<Node> {
        let merged =
            Node::new(Kind::Bank(bank.into()), members.iter().flat_map(|&own| &nodes[own].instructions).copied());
        let members: FxHashSet<usize> = members.iter().copied().collect();
        let others = nodes.into_iter().enumerate().filter(|(number, _)| !members.contains(number));
        sorted(others.map(|(_, node)| node).chain([merged]).collect(), self.needs)
    }

    fn can_be_glue(&self, node: &Node) -> bool {
        let first = &self.body.instructions[node.instructions[0]];
        match node.kind {
            Kind::Parallel => matches!(first, Instruction::Define(_, Expression::Op(..) | Expression::Lookup { .. })),
            Kind::Previous => node.instructions.len() == 2,
            _ => false,
        }
    }

    /// Whether it is a recurrence that is safe in a lane which lacks it. There it gets stray inputs, so it must have no
    /// loop that they could keep going, and no memory but cells.
    fn is_on_cells(&self, node: &Node) -> bool {
        let is_plain = |&index: &usize| {
            let instruction = &self.body.instructions[index];
            matches!(
                instruction,
                Instruction::Define(_, Expression::Op(..) | Expression::Get(_)) | Instruction::Set(..)
            )
        };
        matches!(node.kind, Kind::Recurrence) && node.instructions.iter().all(is_plain)
    }

    fn operations(&self, node: &Node) -> f32 {
        node.instructions.iter().map(|&index| cost(&self.body.instructions[index]).operations).sum()
    }

    fn latency(&self, node: &Node) -> f32 {
        let copies = node.instructions.iter().map(|&index| self.body.instructions[index].clone());
        if node.is_stage() { latency(&copies.collect::<Vec<Instruction>>()) } else { 0.0 }
    }

    fn fill_banks(&mut self, mut nodes: Vec<Node>, allows_wavefronts: bool) -> Vec<Node> {
        // By a recurrence's first instruction. It leaves once it has been tried as the first of a bank.
        let mut shapes = FxHashMap::<usize, Shape>::default();
        for node in nodes.iter().filter(|node| matches!(node.kind, Kind::Recurrence)) {
            shapes.insert(node.instructions[0], Shape::of_recurrence(self.body, &node.instructions));
        }
        let is_untried = |node: &Node, shapes: &FxHashMap<usize, Shape>| {
            matches!(node.kind, Kind::Recurrence) && shapes.contains_key(&node.instructions[0])
        };
        while let Some(first) =
            nodes.iter().position(|node| is_untried(node, &shapes)).filter(|_| self.has_time(&nodes))
        {
            let key = &shapes[&nodes[first].instructions[0]].key;
            let is_alike = |node: &Node| is_untried(node, &shapes) && shapes[&node.instructions[0]].key == *key;
            let mut found = None;
            let mut tried = Vec::new();
            for deepest in [self.target.lanes - 1, 0].into_iter().skip(usize::from(!allows_wavefronts)) {
                let choice = self.choose(&nodes, first, is_alike, deepest);
                tried = choice.members.iter().map(|member| nodes[member.0].instructions[0]).collect();
                found = self.bank(&nodes, &choice, &shapes);
                if found.is_some() || choice.members.iter().all(|member| member.1 == 0) {
                    break;
                }
            }
            for first_instruction in tried {
                shapes.remove(&first_instruction);
            }
            if let Some((members, bank)) = found {
                nodes = self.replace(nodes, &members, bank);
            }
        }
        nodes
    }

    /// As many as fit in a vector. A lane may read only its own values and those of lanes that are one less deep.
    fn choose(&self, nodes: &[Node], first: usize, is_alike: impl Fn(&Node) -> bool, deepest: usize) -> Choice {
        let mut members = Vec::<(usize, usize)>::new();
        let mut reaches = vec![Reach::Not; nodes.len()];
        for (number, node) in nodes.iter().enumerate().skip(first) {
            let lane_of = |&need: &usize| if let Reach::Lane(lane) = reaches[need] { Some(lane) } else { None };
            let lanes = || node.needs.iter().filter_map(lane_of);
            let latest = lanes().max_by_key(|&lane| members[lane].1);
            let depth = latest.map_or(0, |lane| members[lane].1 + 1);
            let has_room = members.len() < self.target.lanes && depth <= deepest;
            reaches[number] = if node.needs.iter().any(|&need| reaches[need] == Reach::Blocked) {
                Reach::Blocked
            } else if has_room && is_alike(node) && lanes().all(|lane| members[lane].1 + 1 == depth) {
                members.push((number, depth));
                Reach::Lane(members.len() - 1)
            } else if let Some(own) = latest {
                let is_in_step = lanes().all(|lane| lane == own || members[lane].1 + 2 == depth);
                if is_in_step && (self.can_be_glue(node) || self.is_on_cells(node)) {
                    Reach::Lane(own)
                } else {
                    Reach::Blocked
                }
            } else {
                Reach::Not
            };
        }
        // The end of a chain is what is read, and the first lane is the quickest to store.
        members.reverse();
        for reach in &mut reaches {
            if let Reach::Lane(lane) = reach {
                *lane = members.len() - 1 - *lane;
            }
        }
        Choice { members, reaches }
    }

    /// The glue of a choice in order, each with its lane and with how far it lies past what the members need.
    fn glue(nodes: &[Node], Choice { members, reaches }: &Choice) -> Vec<Glue> {
        let mut distances = vec![usize::MAX; nodes.len()];
        for &(member, _) in members {
            distances[member] = 0;
        }
        for (number, node) in nodes.iter().enumerate().rev() {
            for &need in node.needs.iter().filter(|&&need| reaches[need] != Reach::Not) {
                distances[need] = distances[need].min(if distances[number] == 0 { 0 } else { usize::MAX });
            }
        }
        let mut glue = Vec::new();
        for (number, node) in nodes.iter().enumerate() {
            let Reach::Lane(lane) = reaches[number] else { continue };
            if distances[number] > 0 {
                let inside = node.needs.iter().filter(|&&need| reaches[need] != Reach::Not);
                distances[number] = 1 + inside.map(|&need| distances[need]).max().unwrap_or(0);
            }
            if members[lane].0 != number && distances[number] <= FARTHEST_GLUE {
                glue.push(Glue { node: number, lane, distance: distances[number] });
            }
        }
        glue
    }

    /// The cheapest bank of a choice, with its nodes, if it is worth having.
    fn bank(&self, nodes: &[Node], choice: &Choice, shapes: &FxHashMap<usize, Shape>) -> Option<(Vec<usize>, Bank)> {
        let mut glue = Self::glue(nodes, choice);
        if glue.len() > MOST_GLUE {
            glue.retain(|glue| glue.distance == 0);
        }
        if choice.members.len() < 2 || glue.len() > MOST_GLUE {
            return None;
        }
        let shape_of = |&(member, depth): &(usize, usize)| (&shapes[&nodes[member].instructions[0]], depth);
        let recurrences: Vec<(&Shape, usize)> = choice.members.iter().map(shape_of).collect();

        // A trial with all the glue shows which of it is alike in most lanes.
        let glue_shapes: Vec<OnceCell<Shape>> = vec![OnceCell::new(); glue.len()];
        let mut trial = Packer::new(self.body, &recurrences);
        let mut packs = Vec::new();
        for (glue, shape) in glue.iter().zip(&glue_shapes) {
            let shape = shape.get_or_init(|| trial.glue_shape(&nodes[glue.node].instructions, glue.lane));
            packs.push(trial.add(shape, glue.lane));
        }
        let mut left_out = FxHashSet::default();
        let mut kept = Vec::new();
        for ((glue, shape), pack) in glue.iter().zip(glue_shapes.iter().filter_map(OnceCell::get)).zip(packs) {
            let is_common = 2 * trial.lanes_in(pack) > recurrences.len();
            if glue.distance == 0 || is_common && !nodes[glue.node].needs.iter().any(|need| left_out.contains(need)) {
                kept.push((glue, shape));
            } else {
                left_out.insert(glue.node);
            }
        }

        let within = |distance: usize| kept.iter().filter(move |(glue, _)| glue.distance <= distance);
        let packed = |distance: usize| {
            let mut packer = Packer::new(self.body, &recurrences);
            for (glue, shape) in within(distance) {
                packer.add(shape, glue.lane);
            }
            (distance, self.finish(&packer))
        };
        let farthest = kept.iter().map(|(glue, _)| glue.distance).max().unwrap_or(0);
        // A recurrence that is left out will need a loop of its own, which waits and transposes too.
        let net_cost = |(distance, bank): &(usize, Bank)| {
            let recurrent = within(*distance).map(|(glue, _)| &nodes[glue.node]).filter(|node| node.is_stage());
            let saved = recurrent.map(|node| self.operations(node) + OPERATIONS_PER_CYCLE * self.latency(node));
            let spills = bank.state().saturating_sub(most_for_feedback(self.target.registers));
            bank.operations - saved.sum::<f32>() / bank.lanes() as f32 + SPILL_OPERATIONS * spills as f32
        };
        let (distance, bank) = (0..=farthest).map(packed).min_by(|a, b| net_cost(a).total_cmp(&net_cost(b)))?;
        let is_serial = |glue: &Glue| glue.distance == 0 || nodes[glue.node].is_stage();
        let serial_glue = within(distance).filter(|(glue, _)| is_serial(glue));
        let needed_glue: f32 = serial_glue.map(|(glue, _)| self.operations(&nodes[glue.node])).sum();
        let mut members: Vec<usize> = within(distance).map(|(glue, _)| glue.node).collect();
        members.extend(choice.members.iter().map(|member| member.0));
        let bank = self.with_inputs(nodes, bank, &mut members);
        (self.target.is_eager || pays(&bank, recurrences[0].0, needed_glue)).then_some((members, bank))
    }

    /// Takes in what leads up to a bank, for as long as that costs less than a pass of its own.
    fn with_inputs(&self, nodes: &[Node], mut bank: Bank, members: &mut Vec<usize>) -> Bank {
        let parallel = nodes.iter().enumerate().filter(|(_, node)| matches!(node.kind, Kind::Parallel));
        let node_of: FxHashMap<usize, usize> = parallel.map(|(number, node)| (node.instructions[0], number)).collect();
        let saved = OPERATIONS_PER_CYCLE * bank.lanes() as f32 / self.target.lanes as f32;
        let mut input = 0;
        while input < bank.inputs.len().min(MOST_ABSORBED) {
            let mut larger = bank.clone();
            if let Some(indices) = larger.absorb(self.body, input, |index| node_of.contains_key(&index)) {
                larger.estimate(self.body, self.target.lanes, most_for_feedback(self.target.registers));
                if larger.operations < bank.operations + saved || self.target.is_eager {
                    members.extend(indices.iter().map(|index| node_of[index]));
                    bank = larger;
                }
            }
            input += 1;
        }
        bank
    }

    /// Recurrences in series wait for their feedback at the same time if they share a loop. That pays unless the glue
    /// between them, which then loses its lanes, takes longer than the wait. Gives the nodes, in order.
    fn chain(&self, nodes: &[Node], first: usize) -> Vec<usize> {
        let mut reaches = vec![Reach::Not; nodes.len()];
        reaches[first] = Reach::Lane(0);
        let mut members = FxHashSet::from_iter([first]);
        let mut operations = self.operations(&nodes[first]) + 2.0;
        let mut latency = self.latency(&nodes[first]);
        let cycles = |operations: f32, latency: f32| latency.max(operations / OPERATIONS_PER_CYCLE);
        for (number, node) in nodes.iter().enumerate().skip(first + 1) {
            if node.needs.iter().all(|&need| reaches[need] == Reach::Not) {
                continue;
            }
            reaches[number] = Reach::Blocked;
            if node.needs.iter().any(|&need| reaches[need] == Reach::Blocked) {
                continue;
            }
            if self.can_be_glue(node) {
                reaches[number] = Reach::Lane(0);
            } else if matches!(node.kind, Kind::Recurrence) {
                let is_new_glue = |need: &usize| reaches[*need] == Reach::Lane(0) && !members.contains(need);
                let mut added = vec![number];
                let mut visited = 0;
                while let Some(&next) = added.get(visited).filter(|_| added.len() < MOST_CHAINED) {
                    for need in nodes[next].needs.iter().filter(|need| is_new_glue(need)) {
                        if !added.contains(need) {
                            added.push(*need);
                        }
                    }
                    visited += 1;
                }
                let more: f32 = added.iter().map(|&own| self.operations(&nodes[own])).sum();
                let own_latency = self.latency(node);
                let apart = cycles(operations, latency) + cycles(self.operations(node) + 2.0, own_latency);
                let together = cycles(operations + more, latency.max(own_latency));
                if visited == added.len() && together < WORTHWHILE * apart {
                    members.extend(added);
                    operations += more;
                    latency = latency.max(own_latency);
                    reaches[number] = Reach::Lane(0);
                }
            }
        }
        let mut members: Vec<usize> = members.into_iter().collect();
        members.sort_unstable();
        members
    }
}

struct Glue {
    node: usize,
    lane: usize,
    distance: usize,
}

/// Beside the same recurrences with one lane each, either in one loop with their glue or in a loop for each depth.
fn pays(bank: &Bank, recurrence: &Shape, glue_operations: f32) -> bool {
    let stages = bank.depths.iter().max().map_or(1, |deepest| deepest + 1) as f32;
    let apart = bank.lanes() as f32 * (operations(&recurrence.instructions) + 2.0);
    if stages == 1.0 {
        return bank.operations < WORTHWHILE * (apart + glue_operations);
    }
    let latency = latency(&recurrence.instructions);
    let in_one_loop = latency.max((apart + glue_operations) / OPERATIONS_PER_CYCLE);
    let in_turn = (stages * latency.max(bank.latency)).max(apart / OPERATIONS_PER_CYCLE);
    bank.cycles() < WORTHWHILE * in_one_loop.min(in_turn)
}

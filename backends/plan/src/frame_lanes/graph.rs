//! The body as a graph without cycles. Each cycle of instructions has become one node.
//!
//! ```text
//! y = 2 * x + 0.5 * y';   output = y - y'
//!
//! Parallel(x) -> Parallel(2 * x) -> Recurrence(y', 0.5 * y', y) -> Parallel(y - y') -> Parallel(output)
//! level 0        level 0            level 0                        level 1             level 1
//! ```
//!
//! `slp` and `fusion` then merge nodes into banks.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use syntone_compiler::ir::{Expression, Instruction, Operand};

use super::bank::Bank;
use super::body::Body;
use super::feedback::Feedback;
use super::shape::feedback_latency;
use crate::Target;
use crate::dependencies::{ComponentId, InstructionId, post_order};

/// A node, by its place in a [`Graph`]. A merge renumbers them all.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(u32);
entity_impl!(NodeId, "node");

pub enum Kind {
    /// One instruction that can work on many frames at once.
    Parallel,
    /// The `Set` of a cell that only remembers a signal, after its `Get` if there is one.
    Previous,
    /// A feedback loop, which takes one frame after another.
    Recurrence,
    /// One or more recurrences, with a lane each.
    Bank(Box<Bank>),
    /// A cycle that has been cut at a delay, with its nodes. They take turns over strips of the run.
    Strips(Vec<Node>),
}

pub struct Node {
    pub kind: Kind,
    /// In an order in which they can run.
    pub instructions: SmallVec<[InstructionId; 2]>,
    /// The nodes that must come before it.
    pub needs: SmallVec<[NodeId; 3]>,
    /// The most nodes with feedback on any path that leads to it.
    pub level: usize,
}

impl Node {
    pub fn new(kind: Kind, instructions: impl IntoIterator<Item = InstructionId>) -> Self {
        Self { kind, instructions: instructions.into_iter().collect(), needs: SmallVec::new(), level: 0 }
    }

    /// Such a node cannot join a loop with frames in the lanes.
    pub fn has_feedback(&self) -> bool {
        !matches!(self.kind, Kind::Parallel | Kind::Previous)
    }

    pub fn is_recurrence(&self) -> bool {
        matches!(self.kind, Kind::Recurrence)
    }

    /// It tells the node apart even after the nodes have been renumbered.
    pub fn first_instruction(&self) -> InstructionId {
        self.instructions[0]
    }

    pub fn last_instruction(&self) -> InstructionId {
        self.instructions[self.instructions.len() - 1]
    }
}

fn kind(body: &Body, feedback: &Feedback, members: &[InstructionId]) -> Kind {
    let first = &body.instructions[members[0]];
    let last = &body.instructions[members[members.len() - 1]];
    let is_signal = |value: Operand| !matches!(value, Operand::Cell(cell) if body.is_written(cell));
    match (members.len(), first, last) {
        // A cell that only remembers a signal, as for `x'`, with or without the instruction that reads it.
        (1, &Instruction::Set(_, value), _) if is_signal(value) => Kind::Previous,
        (2, &Instruction::Define(old, Expression::Get(_)), &Instruction::Set(_, value))
            if value != Operand::Register(old) && is_signal(value) =>
        {
            Kind::Previous
        }
        // A lone access to a delay line is parallel if the line is pushed equally often in every frame.
        (1, Instruction::Define(_, Expression::Tap { line, .. }) | Instruction::Push { line, .. }, _) => {
            if feedback.pushes.contains_key(line) { Kind::Parallel } else { Kind::Recurrence }
        }
        (1, Instruction::Define(..) | Instruction::Output(..), _) => Kind::Parallel,
        _ => Kind::Recurrence,
    }
}

/// All the nodes of a body, not yet linked.
pub fn nodes(body: &Body, feedback: &Feedback) -> Vec<Node> {
    let cut_taps = feedback.taps.iter().filter(|tap| tap.is_cut);
    let cut_cycles: FxHashSet<ComponentId> = cut_taps.map(|tap| feedback.cycles[tap.instruction]).collect();
    let mut nodes = Vec::new();
    let mut in_strips = BTreeMap::<ComponentId, Vec<Node>>::new();
    for members in feedback.components.members.values() {
        let mut members = members.clone();
        members.sort_unstable();
        let cycle = feedback.cycles[members[0]];
        let node = Node::new(kind(body, feedback, &members), members);
        if cut_cycles.contains(&cycle) { in_strips.entry(cycle).or_default().push(node) } else { nodes.push(node) }
    }
    for inner in in_strips.into_values() {
        let instructions: Vec<InstructionId> = inner.iter().flat_map(|node| &node.instructions).copied().collect();
        nodes.push(Node::new(Kind::Strips(inner), instructions));
    }
    nodes.sort_by_key(Node::first_instruction);
    nodes
}

/// Nodes in order of their levels, each after those that it needs.
pub struct Graph<'a> {
    pub nodes: PrimaryMap<NodeId, Node>,
    pub body: &'a Body,
    feedback: &'a Feedback,
    pub target: Target,
}

impl Index<NodeId> for Graph<'_> {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }
}

impl IndexMut<NodeId> for Graph<'_> {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id]
    }
}

impl<'a> Graph<'a> {
    pub fn new(nodes: Vec<Node>, body: &'a Body, feedback: &'a Feedback, target: Target) -> Self {
        Self { nodes: sorted(nodes.into(), feedback), body, feedback, target }
    }

    pub fn instructions_of(&self, nodes: &[NodeId]) -> Vec<InstructionId> {
        nodes.iter().flat_map(|&id| &self[id].instructions).copied().collect()
    }

    /// Replaces some nodes with the bank that computes them all.
    pub fn merge(&mut self, members: &[NodeId], bank: Bank) {
        let merged = Node::new(Kind::Bank(bank.into()), self.instructions_of(members));
        let mut is_member = EntitySet::new();
        is_member.extend(members.iter().copied());
        let others = std::mem::take(&mut self.nodes).into_iter().filter(|&(id, _)| !is_member.contains(id));
        self.nodes = sorted(others.map(|(_, node)| node).chain([merged]).collect(), self.feedback);
    }

    pub fn operations(&self, id: NodeId) -> f32 {
        self.target.costs.operations(self.body.pick(&self[id].instructions))
    }

    /// The cycles for which each of its frames waits for the one before.
    pub fn latency(&self, id: NodeId) -> f32 {
        let node = &self[id];
        if node.has_feedback() { feedback_latency(self.body.pick(&node.instructions), self.target.costs) } else { 0.0 }
    }

    /// Whether it is plain arithmetic or a unit delay, and so could run in one lane of a bank.
    pub fn can_be_glue(&self, id: NodeId) -> bool {
        let node = &self[id];
        let first = &self.body.instructions[node.first_instruction()];
        match node.kind {
            Kind::Parallel => matches!(first, Instruction::Define(_, Expression::Op(..) | Expression::Lookup { .. })),
            Kind::Previous => node.instructions.len() == 2,
            _ => false,
        }
    }
}

/// For each node, the others that have an instruction which it needs.
fn links(nodes: &PrimaryMap<NodeId, Node>, feedback: &Feedback) -> PrimaryMap<NodeId, SmallVec<[NodeId; 3]>> {
    let mut node_of = FxHashMap::with_capacity_and_hasher(nodes.len(), Default::default());
    for (id, node) in nodes.iter() {
        node_of.extend(node.instructions.iter().map(|&instruction| (instruction, id)));
    }
    let needs_of = |(id, node): (NodeId, &Node)| {
        let needed = node.instructions.iter().flat_map(|&instruction| &feedback.needs[instruction]);
        needed.filter_map(|need| node_of.get(need).copied()).filter(|&need| need != id).collect()
    };
    nodes.iter().map(needs_of).collect()
}

/// Links some nodes, and sorts them by level. Within a level, those with feedback come last.
fn sorted(mut nodes: PrimaryMap<NodeId, Node>, feedback: &Feedback) -> PrimaryMap<NodeId, Node> {
    let links = links(&nodes, feedback);
    let mut order = post_order(nodes.keys(), &links);
    for &id in &order {
        let level_after = |&need: &NodeId| nodes[need].level + usize::from(nodes[need].has_feedback());
        nodes[id].level = links[id].iter().map(level_after).max().unwrap_or(0);
    }
    order.sort_by_key(|&id| (nodes[id].level, nodes[id].has_feedback()));
    let mut new_ids = SecondaryMap::<NodeId, NodeId>::new();
    for (new_id, &old_id) in nodes.keys().zip(&order) {
        new_ids[old_id] = new_id;
    }
    let renumbered = |old_id: NodeId| {
        let needs = links[old_id].iter().map(|&need| new_ids[need]).collect();
        let placeholder = Node::new(Kind::Parallel, []);
        Node { needs, ..std::mem::replace(&mut nodes[old_id], placeholder) }
    };
    order.into_iter().map(renumbered).collect()
}

/// Bounds the time spent on merging, by counting the nodes that are visited. When it has run out, what is left of a huge
/// kernel stays apart.
#[derive(Default)]
pub struct Effort(usize);

impl Effort {
    const MOST: usize = 1_000_000;

    /// Pays for one walk over the graph, and gives whether that is allowed.
    pub fn allows_walk(&mut self, graph: &Graph) -> bool {
        self.0 += graph.nodes.len();
        self.0 < Self::MOST
    }
}

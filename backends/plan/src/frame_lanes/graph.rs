//! The body as a graph without cycles, whose nodes grow as they are merged.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use syntone_compiler::ir::{Expression, Instruction, Operand};

use super::bank::Bank;
use super::body::Body;
use super::feedback::Feedback;
use crate::dependencies::post_order;

pub enum Kind {
    /// One instruction that can work on many frames at once.
    Parallel,
    /// The `Set` of a cell that only remembers a signal, after its `Get` if there is one.
    Previous,
    /// It takes one frame after another.
    Recurrence,
    /// So does this, whose lanes have been chosen.
    Bank(Box<Bank>),
    /// A loop that has been cut, with its nodes.
    Pieces(Vec<Node>),
}

pub struct Node {
    pub kind: Kind,
    /// In an order in which they can run.
    pub instructions: SmallVec<[usize; 2]>,
    /// Other nodes, which come before it.
    pub needs: SmallVec<[usize; 3]>,
    /// The most stages on a path that leads to it.
    pub level: usize,
}

impl Node {
    pub fn new(kind: Kind, instructions: impl IntoIterator<Item = usize>) -> Self {
        Self { kind, instructions: instructions.into_iter().collect(), needs: SmallVec::new(), level: 0 }
    }

    /// Whether it needs a loop of its own kind.
    pub fn is_stage(&self) -> bool {
        !matches!(self.kind, Kind::Parallel | Kind::Previous)
    }
}

fn kind(body: &Body, feedback: &Feedback, members: &[usize]) -> Kind {
    let instruction = |place: usize| &body.instructions[members[place]];
    let is_signal = |value: Operand| !matches!(value, Operand::Cell(cell) if body.is_written(cell));
    match (members.len(), instruction(0), instruction(members.len() - 1)) {
        (1, &Instruction::Set(_, value), _) if is_signal(value) => Kind::Previous,
        (2, &Instruction::Define(old, Expression::Get(_)), &Instruction::Set(_, value))
            if value != Operand::Register(old) && is_signal(value) =>
        {
            Kind::Previous
        }
        (1, Instruction::Define(_, Expression::Tap { line, .. }) | Instruction::Push { line, .. }, _) => {
            if feedback.pushes.contains_key(line) { Kind::Parallel } else { Kind::Recurrence }
        }
        (1, Instruction::Define(..) | Instruction::Output(..), _) => Kind::Parallel,
        _ => Kind::Recurrence,
    }
}

/// All the nodes of a body, in no order.
pub fn nodes(body: &Body, feedback: &Feedback) -> Vec<Node> {
    let cut_taps = feedback.taps.iter().filter(|tap| tap.is_cut);
    let cut_loops: FxHashSet<usize> = cut_taps.map(|tap| feedback.loops[tap.instruction]).collect();
    let mut nodes = Vec::new();
    let mut in_pieces = BTreeMap::<usize, Vec<Node>>::new();
    for members in &feedback.components {
        let mut members = members.clone();
        members.sort_unstable();
        let own_loop = feedback.loops[members[0]];
        let node = Node::new(kind(body, feedback, &members), members);
        if cut_loops.contains(&own_loop) { in_pieces.entry(own_loop).or_default().push(node) } else { nodes.push(node) }
    }
    nodes.extend(in_pieces.into_values().map(pieces));
    nodes.sort_by_key(|node| node.instructions[0]);
    nodes
}

pub fn pieces(nodes: Vec<Node>) -> Node {
    let instructions: Vec<usize> = nodes.iter().flat_map(|node| &node.instructions).copied().collect();
    Node::new(Kind::Pieces(nodes), instructions)
}

/// Links some nodes, and sorts them by level, with each after its needs. `needs` are those of the instructions.
pub fn sorted(nodes: Vec<Node>, needs: &[Vec<usize>]) -> Vec<Node> {
    let mut node_of = FxHashMap::with_capacity_and_hasher(nodes.len(), Default::default());
    for (number, node) in nodes.iter().enumerate() {
        node_of.extend(node.instructions.iter().map(|&index| (index, number)));
    }
    let needs_of = |(number, node): (usize, &Node)| {
        let needed = node.instructions.iter().flat_map(|&index| &needs[index]);
        needed.filter_map(|need| node_of.get(need).copied()).filter(|&need| need != number).collect()
    };
    let links: Vec<SmallVec<[usize; 3]>> = nodes.iter().enumerate().map(needs_of).collect();
    let mut order = post_order(0..nodes.len(), &links);
    let mut levels = vec![0; nodes.len()];
    for &number in &order {
        let after = |&need: &usize| levels[need] + usize::from(nodes[need].is_stage());
        levels[number] = links[number].iter().map(after).max().unwrap_or(0);
    }
    order.sort_by_key(|&number| (levels[number], nodes[number].is_stage()));
    let mut places = vec![0; nodes.len()];
    for (place, &number) in order.iter().enumerate() {
        places[number] = place;
    }
    let mut nodes: Vec<Option<Node>> = nodes.into_iter().map(Some).collect();
    let relinked = |number: usize| {
        let needs = links[number].iter().map(|&need| places[need]).collect();
        Some(Node { needs, level: levels[number], ..nodes[number].take()? })
    };
    order.into_iter().filter_map(relinked).collect()
}

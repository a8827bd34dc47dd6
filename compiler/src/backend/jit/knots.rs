//! Finds which instructions of a kernel's body wait for which, within a frame and from one frame to the next.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Expression, Instruction, Op, Operand, visit};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Resource {
    Cell(u32),
    Line(usize),
    Tape(usize),
    Buffer(usize),
}

/// Instructions that feed back into each other, and so must share a loop.
#[derive(Default)]
pub(super) struct Knot {
    pub instructions: Vec<usize>,
    /// For each register that it reads from outside: the knot and the instruction that define it.
    pub needs: Vec<(usize, usize)>,
    pub size: f32,
    pub latency: f32,
    pub is_recurrent: bool,
}

/// The memory that an instruction touches, its body included, and whether it writes there.
pub(super) fn resources(instruction: &Instruction, writes_buffers: bool) -> Vec<(Resource, bool)> {
    let mut found = Vec::new();
    visit(std::slice::from_ref(instruction), &mut |instruction| {
        for operand in instruction.operands() {
            if let Operand::Cell(cell) = operand {
                found.push((Resource::Cell(cell.index), false));
            }
        }
        found.extend(match *instruction {
            Instruction::Define(_, Expression::Get(cell)) | Instruction::Repeat { until: Some(cell), .. } => {
                Some((Resource::Cell(cell.index), false))
            }
            Instruction::Define(_, Expression::Tap { line, .. }) => Some((Resource::Line(line), false)),
            Instruction::Define(_, Expression::Load { tape, .. }) => Some((Resource::Tape(tape), false)),
            Instruction::Define(_, Expression::Input(buffer)) => Some((Resource::Buffer(buffer), false)),
            Instruction::Set(cell, _) => Some((Resource::Cell(cell.index), true)),
            Instruction::Push { line, .. } => Some((Resource::Line(line), true)),
            Instruction::Store { tape, .. } => Some((Resource::Tape(tape), true)),
            Instruction::Output(buffer, _) if writes_buffers => Some((Resource::Buffer(buffer), true)),
            _ => None,
        });
    });
    found
}

/// Rough figures: its operations, and the cycles until its result is ready.
pub(super) fn size_and_latency(instruction: &Instruction) -> (f32, f32) {
    let inside = || instruction.body().iter().map(|inner| size_and_latency(inner).0).sum::<f32>();
    match instruction {
        Instruction::Define(_, Expression::Op(Op::Divide | Op::SquareRoot, _)) => (2.0, 11.0),
        Instruction::Define(_, Expression::Op(..)) => (1.0, 3.0),
        Instruction::Define(_, Expression::Get(_)) | Instruction::Set(..) => (0.1, 0.0),
        Instruction::If(..) => (inside(), inside()),
        Instruction::Repeat { count, .. } => {
            let size = inside() * count.constant().map_or(2.0, |count| count.bits as f32);
            (size, 2.0 * size)
        }
        _ => (4.0, 6.0),
    }
}

/// For each instruction, the others whose registers it reads.
pub(super) fn definers(body: &[Instruction]) -> Vec<Vec<usize>> {
    let mut defined = FxHashMap::default();
    let reads = |(index, instruction): (usize, &Instruction)| {
        let mut reads = Vec::new();
        visit(std::slice::from_ref(instruction), &mut |inner| {
            reads.extend(inner.operands().iter().filter_map(|operand| defined.get(&operand.register()?).copied()));
        });
        if let Instruction::Define(register, _) = instruction {
            defined.insert(*register, index);
        }
        reads
    };
    body.iter().enumerate().map(reads).collect()
}

/// Everything that the roots need, each after its own needs and as late as may be.
pub(super) fn depth_first(roots: impl DoubleEndedIterator<Item = usize>, needs: &[Vec<usize>]) -> Vec<usize> {
    let (mut order, mut is_seen) = (Vec::new(), vec![false; needs.len()]);
    let mut pending: Vec<(usize, bool)> = roots.rev().map(|root| (root, false)).collect();
    while let Some((item, is_ready)) = pending.pop() {
        if is_ready {
            order.push(item);
        } else if !std::mem::replace(&mut is_seen[item], true) {
            pending.push((item, true));
            pending.extend(needs[item].iter().rev().map(|&need| (need, false)));
        }
    }
    order
}

/// The groups whose members all need each other, each after the groups that it needs.
pub(super) fn components(needs: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<NodeIndex> = needs.iter().map(|_| graph.add_node(())).collect();
    for (&node, needs) in nodes.iter().zip(needs) {
        graph.extend_with_edges(needs.iter().map(|&need| (node, nodes[need])));
    }
    kosaraju_scc(&graph).iter().map(|nodes| nodes.iter().map(|node| node.index()).collect()).collect()
}

pub(super) struct Dependencies<'a> {
    body: &'a [Instruction],
    /// For each instruction, the others whose registers it reads.
    pub reads: Vec<Vec<usize>>,
    /// For each instruction, the memory that it touches and that the body writes.
    touched: Vec<Vec<(Resource, bool)>>,
    /// Each instruction's place in an order that keeps few values waiting, which spares the registers.
    pub ranks: Vec<(usize, usize)>,
}

impl<'a> Dependencies<'a> {
    pub fn new(body: &'a [Instruction], writes_buffers: bool) -> Self {
        let mut touched: Vec<_> = body.iter().map(|instruction| resources(instruction, writes_buffers)).collect();
        let written: FxHashSet<Resource> = touched.iter().flatten().filter(|used| used.1).map(|used| used.0).collect();
        touched.iter_mut().for_each(|touched| touched.retain(|used| written.contains(&used.0)));
        let reads = definers(body);
        // The last to write each piece of memory, and those that have read it since.
        let (mut waits, mut users) = (reads.clone(), FxHashMap::<Resource, (Option<usize>, Vec<usize>)>::default());
        for (index, touched) in touched.iter().enumerate() {
            for &(resource, writes) in touched {
                let (writer, readers) = users.entry(resource).or_default();
                waits[index].extend(*writer);
                if writes {
                    waits[index].append(readers);
                    *writer = Some(index);
                } else {
                    readers.push(index);
                }
            }
        }
        let effects = (0..body.len()).filter(|&index| !matches!(body[index], Instruction::Define(..)));
        let mut ranks = vec![(0, 0); body.len()];
        for (rank, index) in depth_first(effects.chain(0..body.len()), &waits).into_iter().enumerate() {
            // A write follows at once on the last thing that it waits for.
            ranks[index] = match body[index] {
                Instruction::Set(..) | Instruction::Output(..) => {
                    (waits[index].iter().map(|&wait| ranks[wait].0).max().unwrap_or(0), 1 + index)
                }
                _ => (rank, 0),
            };
        }
        Self { body, reads, touched, ranks }
    }

    /// All that touch one piece of memory are tied together.
    fn components(&self) -> Vec<Vec<usize>> {
        let (mut needs, mut first_users) = (self.reads.clone(), FxHashMap::default());
        for (index, touched) in self.touched.iter().enumerate() {
            for &(resource, _) in touched {
                let first = *first_users.entry(resource).or_insert(index);
                needs[first].push(index);
                needs[index].push(first);
            }
        }
        let mut components = components(&needs);
        components.iter_mut().for_each(|members| members.sort_by_key(|&index| self.ranks[index]));
        components.sort_by_key(|members| self.ranks[members[0]]);
        components
    }

    /// In an order in which they can run.
    pub fn knots(&self) -> Vec<Knot> {
        let (components, mut component_of) = (self.components(), vec![0; self.body.len()]);
        for (component, members) in components.iter().enumerate() {
            members.iter().for_each(|&index| component_of[index] = component);
        }
        let reads = |component: usize| components[component].iter().flat_map(|&index| &self.reads[index]).copied();
        let needs: Vec<Vec<usize>> =
            (0..components.len()).map(|component| reads(component).map(|read| component_of[read]).collect()).collect();
        let (mut places, mut ready) = (vec![0; components.len()], vec![0f32; self.body.len()]);
        let knot = |(place, component): (usize, usize)| {
            places[component] = place;
            let outside = reads(component).filter(|&read| component_of[read] != component);
            let needs = outside.map(|read| (places[component_of[read]], read)).collect();
            let mut knot = Knot { instructions: components[component].clone(), needs, ..Knot::default() };
            for &index in &knot.instructions {
                let (size, latency) = size_and_latency(&self.body[index]);
                let inside = self.reads[index].iter().filter(|&&read| component_of[read] == component);
                ready[index] = inside.map(|&read| ready[read]).fold(0.0, f32::max) + latency;
                knot.size += size;
                knot.latency = knot.latency.max(ready[index]);
                knot.is_recurrent |= self.touched[index].iter().any(|used| matches!(used.0, Resource::Cell(_)));
            }
            knot
        };
        depth_first(0..components.len(), &needs).into_iter().enumerate().map(knot).collect()
    }
}

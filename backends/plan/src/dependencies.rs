//! Finds which instructions of a kernel's body wait for which, within a frame and from one frame to the next.
//!
//! An instruction is named by its index in the body. A region counts as one, with all that is inside it.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};
use syntone_compiler::ir::{Expression, Instruction, Op, Operand, visit};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Resource {
    Cell(u32),
    Line(usize),
    Tape(usize),
}

#[derive(Clone, Copy)]
pub struct Access {
    pub resource: Resource,
    pub writes: bool,
}

/// A strongly connected component: instructions that feed back into each other, and so must share a loop.
#[derive(Default)]
pub struct Component {
    pub instructions: Vec<usize>,
    pub imports: Vec<Import>,
    pub cost: Cost,
    /// Whether a frame waits for the one before it.
    pub is_recurrent: bool,
}

/// A register that a component reads from an earlier one.
pub struct Import {
    pub component: usize,
    pub definer: usize,
}

/// Rough figures, which only steer choices.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub operations: f32,
    /// The cycles until the result is ready.
    pub latency: f32,
}

/// A place in an order that keeps few values waiting, which spares the registers.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    step: usize,
    /// Orders the writes that follow one step.
    write: usize,
}

/// The memory that an instruction touches. No kernel reads a buffer that it writes, so those do not count.
pub fn accesses(instruction: &Instruction) -> Vec<Access> {
    let read = |resource: Resource| Some(Access { resource, writes: false });
    let write = |resource: Resource| Some(Access { resource, writes: true });
    let mut found = Vec::new();
    visit(std::slice::from_ref(instruction), &mut |instruction| {
        for operand in instruction.operands() {
            if let Operand::Cell(cell) = operand {
                found.extend(read(Resource::Cell(cell.index)));
            }
        }
        found.extend(match *instruction {
            Instruction::Define(_, Expression::Get(cell)) => read(Resource::Cell(cell.index)),
            Instruction::Repeat { until: Some(cell), .. } => read(Resource::Cell(cell.index)),
            Instruction::Define(_, Expression::Tap { line, .. }) => read(Resource::Line(line)),
            Instruction::Define(_, Expression::Load { tape, .. }) => read(Resource::Tape(tape)),
            Instruction::Set(cell, _) => write(Resource::Cell(cell.index)),
            Instruction::Push { line, .. } => write(Resource::Line(line)),
            Instruction::Store { tape, .. } => write(Resource::Tape(tape)),
            _ => None,
        });
    });
    found
}

pub fn cost(instruction: &Instruction) -> Cost {
    let inside = || instruction.body().iter().map(|inner| cost(inner).operations).sum::<f32>();
    match instruction {
        Instruction::Define(_, Expression::Op(Op::Divide | Op::SquareRoot, _)) => {
            Cost { operations: 2.0, latency: 11.0 }
        }
        Instruction::Define(_, Expression::Op(..)) => Cost { operations: 1.0, latency: 3.0 },
        Instruction::Define(_, Expression::Get(_)) | Instruction::Set(..) => Cost { operations: 0.1, latency: 0.0 },
        Instruction::If(..) => {
            let operations = inside();
            // A long body has work to overlap, and is seldom needed in every frame.
            Cost { operations, latency: operations.min(64.0 + operations / 4.0) }
        }
        Instruction::Repeat { count, .. } => {
            let operations = inside() * count.constant().map_or(2.0, |count| count.bits as f32);
            Cost { operations, latency: 2.0 * operations }
        }
        // Its index goes through memory to each lane's load.
        Instruction::Define(_, Expression::Tap { age: Operand::Register(_), .. }) => {
            Cost { operations: 4.0, latency: 30.0 }
        }
        _ => Cost { operations: 4.0, latency: 6.0 },
    }
}

/// For each instruction, the others whose registers it reads.
pub fn definers(body: &[Instruction]) -> Vec<Vec<usize>> {
    let mut definer_of = FxHashMap::default();
    let mut all = Vec::with_capacity(body.len());
    for (index, instruction) in body.iter().enumerate() {
        let mut own = Vec::new();
        visit(std::slice::from_ref(instruction), &mut |inner| {
            own.extend(inner.operands().iter().filter_map(|operand| definer_of.get(&operand.register()?).copied()));
        });
        all.push(own);
        if let Instruction::Define(register, _) = instruction {
            definer_of.insert(*register, index);
        }
    }
    all
}

/// Everything that the roots need, each after its own needs and as late as may be.
pub fn post_order(roots: impl DoubleEndedIterator<Item = usize>, needs: &[impl AsRef<[usize]>]) -> Vec<usize> {
    enum Task {
        Enter(usize),
        Leave(usize),
    }
    let mut order = Vec::new();
    let mut is_seen = vec![false; needs.len()];
    let mut tasks: Vec<Task> = roots.rev().map(Task::Enter).collect();
    while let Some(task) = tasks.pop() {
        match task {
            Task::Enter(item) if is_seen[item] => {}
            Task::Enter(item) => {
                is_seen[item] = true;
                tasks.push(Task::Leave(item));
                tasks.extend(needs[item].as_ref().iter().rev().copied().map(Task::Enter));
            }
            Task::Leave(item) => order.push(item),
        }
    }
    order
}

/// The groups whose members all need each other, each after the groups that it needs.
pub fn strongly_connected(needs: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<NodeIndex> = needs.iter().map(|_| graph.add_node(())).collect();
    for (&node, needs) in nodes.iter().zip(needs) {
        graph.extend_with_edges(needs.iter().map(|&need| (node, nodes[need])));
    }
    kosaraju_scc(&graph).iter().map(|nodes| nodes.iter().map(|node| node.index()).collect()).collect()
}

/// Each list has an item for each instruction.
pub struct Dependencies<'a> {
    body: &'a [Instruction],
    /// The instructions whose registers it reads.
    pub definers: Vec<Vec<usize>>,
    /// Only to memory that the body writes, since the rest orders nothing.
    accesses: Vec<Vec<Access>>,
    /// Those that must come before it in the same frame.
    pub predecessors: Vec<Vec<usize>>,
    pub ranks: Vec<Rank>,
}

impl<'a> Dependencies<'a> {
    pub fn new(body: &'a [Instruction]) -> Self {
        let mut accesses: Vec<_> = body.iter().map(accesses).collect();
        let writes = accesses.iter().flatten().filter(|access| access.writes);
        let written: FxHashSet<Resource> = writes.map(|access| access.resource).collect();
        for own in &mut accesses {
            own.retain(|access| written.contains(&access.resource));
        }
        let definers = definers(body);
        let predecessors = predecessors(&definers, &accesses);
        let ranks = ranks(body, &predecessors);
        Self { body, definers, accesses, predecessors, ranks }
    }

    /// The instructions of each component. All that touch one piece of memory are in the same one.
    fn groups(&self) -> Vec<Vec<usize>> {
        let mut needs = self.definers.clone();
        let mut first_users = FxHashMap::default();
        for (index, accesses) in self.accesses.iter().enumerate() {
            for access in accesses {
                let first = *first_users.entry(access.resource).or_insert(index);
                needs[first].push(index);
                needs[index].push(first);
            }
        }
        let mut groups = strongly_connected(&needs);
        for members in &mut groups {
            members.sort_by_key(|&index| self.ranks[index]);
        }
        groups.sort_by_key(|members| self.ranks[members[0]]);
        groups
    }

    /// In an order in which they can run.
    pub fn components(&self) -> Vec<Component> {
        let groups = self.groups();
        let mut group_of = vec![0; self.body.len()];
        for (group, members) in groups.iter().enumerate() {
            for &index in members {
                group_of[index] = group;
            }
        }
        let needs_of = |members: &Vec<usize>| {
            members.iter().flat_map(|&index| &self.definers[index]).map(|&definer| group_of[definer]).collect()
        };
        let needs: Vec<Vec<usize>> = groups.iter().map(needs_of).collect();

        let mut components = Vec::with_capacity(groups.len());
        let mut component_of_group = vec![0; groups.len()];
        // The cycles from the start of its component until an instruction's result is ready.
        let mut ready = vec![0f32; self.body.len()];
        for group in post_order(0..groups.len(), &needs) {
            component_of_group[group] = components.len();
            let mut component = Component { instructions: groups[group].clone(), ..Component::default() };
            for &index in &groups[group] {
                let mut start = 0f32;
                for &definer in &self.definers[index] {
                    if group_of[definer] == group {
                        start = start.max(ready[definer]);
                    } else {
                        component.imports.push(Import { component: component_of_group[group_of[definer]], definer });
                    }
                }
                let cost = cost(&self.body[index]);
                ready[index] = start + cost.latency;
                component.cost.operations += cost.operations;
                component.cost.latency = component.cost.latency.max(ready[index]);
                component.is_recurrent |=
                    self.accesses[index].iter().any(|access| matches!(access.resource, Resource::Cell(_)));
            }
            components.push(component);
        }
        components
    }
}

/// For each instruction, those that must come before it in the same frame.
fn predecessors(definers: &[Vec<usize>], accesses: &[Vec<Access>]) -> Vec<Vec<usize>> {
    #[derive(Default)]
    struct Users {
        last_writer: Option<usize>,
        readers_since: Vec<usize>,
    }
    let mut predecessors = definers.to_vec();
    let mut users = FxHashMap::<Resource, Users>::default();
    for (index, accesses) in accesses.iter().enumerate() {
        for access in accesses {
            let users = users.entry(access.resource).or_default();
            predecessors[index].extend(users.last_writer);
            if access.writes {
                predecessors[index].append(&mut users.readers_since);
                users.last_writer = Some(index);
            } else {
                users.readers_since.push(index);
            }
        }
    }
    predecessors
}

fn ranks(body: &[Instruction], predecessors: &[Vec<usize>]) -> Vec<Rank> {
    let effects = (0..body.len()).filter(|&index| !matches!(body[index], Instruction::Define(..)));
    let mut ranks = vec![Rank::default(); body.len()];
    for (step, index) in post_order(effects.chain(0..body.len()), predecessors).into_iter().enumerate() {
        ranks[index] = match body[index] {
            // A write follows at once on the last thing that it waits for.
            Instruction::Set(..) | Instruction::Output(..) => {
                let last = predecessors[index].iter().map(|&predecessor| ranks[predecessor].step).max();
                Rank { step: last.unwrap_or(0), write: 1 + index }
            }
            _ => Rank { step, write: 0 },
        };
    }
    ranks
}

//! Finds which instructions of a kernel's body wait for which, within a frame and from one frame to the next.
//!
//! A region counts as one instruction, with all that is inside it.

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap, entity_impl};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};
use syntone_compiler::ir::{Expression, Instruction, Operand, visit};

use crate::cost::{Cost, CostModel};

/// An instruction, by its place in a body.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct InstructionId(u32);
entity_impl!(InstructionId, "instruction");

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ComponentId(u32);
entity_impl!(ComponentId, "component");

pub type Instructions = PrimaryMap<InstructionId, Instruction>;

/// A graph, as what each of its nodes needs.
pub type Needs<Id> = PrimaryMap<Id, Vec<Id>>;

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
    pub instructions: Vec<InstructionId>,
    pub imports: Vec<Import>,
    pub cost: Cost,
    /// Whether a frame waits for the one before it.
    pub is_recurrent: bool,
}

/// A register that a component reads from an earlier one.
pub struct Import {
    /// Its place in the list of components.
    pub component: usize,
    pub definer: InstructionId,
}

/// A place in an order that keeps few values waiting, which spares the registers.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    step: usize,
    /// Orders the writes that follow one step.
    write: Option<InstructionId>,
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

/// For each instruction, the others whose registers it reads.
pub fn definers(body: &Instructions) -> Needs<InstructionId> {
    let mut definer_of = FxHashMap::default();
    let mut all = Needs::with_capacity(body.len());
    for (id, instruction) in body.iter() {
        let mut own = Vec::new();
        visit(std::slice::from_ref(instruction), &mut |inner| {
            own.extend(inner.operands().iter().filter_map(|operand| definer_of.get(&operand.register()?).copied()));
        });
        all.push(own);
        if let Instruction::Define(register, _) = instruction {
            definer_of.insert(*register, id);
        }
    }
    all
}

/// Everything that the roots need, each after its own needs and as late as may be.
pub fn post_order<Id: EntityRef>(
    roots: impl DoubleEndedIterator<Item = Id>,
    needs: &PrimaryMap<Id, impl AsRef<[Id]>>,
) -> Vec<Id> {
    enum Task<Id> {
        Enter(Id),
        Leave(Id),
    }
    let mut order = Vec::new();
    let mut seen = EntitySet::with_capacity(needs.len());
    let mut tasks: Vec<Task<Id>> = roots.rev().map(Task::Enter).collect();
    while let Some(task) = tasks.pop() {
        match task {
            Task::Enter(id) if seen.contains(id) => {}
            Task::Enter(id) => {
                seen.insert(id);
                tasks.push(Task::Leave(id));
                tasks.extend(needs[id].as_ref().iter().rev().copied().map(Task::Enter));
            }
            Task::Leave(id) => order.push(id),
        }
    }
    order
}

/// The strongly connected components of a graph: the groups whose members all need each other.
pub struct Components {
    pub members: PrimaryMap<ComponentId, Vec<InstructionId>>,
    pub of: SecondaryMap<InstructionId, ComponentId>,
}

impl Components {
    /// Each comes after those that it needs.
    pub fn new(needs: &Needs<InstructionId>) -> Self {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: PrimaryMap<InstructionId, NodeIndex> = needs.keys().map(|_| graph.add_node(())).collect();
        for (id, needs) in needs.iter() {
            graph.extend_with_edges(needs.iter().map(|&need| (nodes[id], nodes[need])));
        }
        let members = |nodes: &Vec<NodeIndex>| nodes.iter().map(|node| InstructionId::new(node.index())).collect();
        Self::of_members(kosaraju_scc(&graph).iter().map(members).collect())
    }

    fn of_members(members: PrimaryMap<ComponentId, Vec<InstructionId>>) -> Self {
        let mut of = SecondaryMap::new();
        for (component, members) in members.iter() {
            for &member in members {
                of[member] = component;
            }
        }
        Self { members, of }
    }
}

pub struct Dependencies<'a> {
    body: &'a Instructions,
    /// The instructions whose registers each one reads.
    pub definers: Needs<InstructionId>,
    /// Only to memory that the body writes, since the rest orders nothing.
    accesses: PrimaryMap<InstructionId, Vec<Access>>,
    /// Those that must come before each one in the same frame.
    pub predecessors: Needs<InstructionId>,
    pub ranks: SecondaryMap<InstructionId, Rank>,
}

impl<'a> Dependencies<'a> {
    pub fn new(body: &'a Instructions) -> Self {
        let mut accesses: PrimaryMap<InstructionId, Vec<Access>> = body.values().map(accesses).collect();
        let writes = accesses.values().flatten().filter(|access| access.writes);
        let written: FxHashSet<Resource> = writes.map(|access| access.resource).collect();
        for own in accesses.values_mut() {
            own.retain(|access| written.contains(&access.resource));
        }
        let definers = definers(body);
        let predecessors = predecessors(&definers, &accesses);
        let ranks = ranks(body, &predecessors);
        Self { body, definers, accesses, predecessors, ranks }
    }

    /// All the instructions that touch one piece of memory are in the same component.
    fn ranked_components(&self) -> Components {
        let mut needs = self.definers.clone();
        let mut first_users = FxHashMap::default();
        for (id, accesses) in self.accesses.iter() {
            for access in accesses {
                let first = *first_users.entry(access.resource).or_insert(id);
                needs[first].push(id);
                needs[id].push(first);
            }
        }
        let mut groups: Vec<Vec<InstructionId>> = Components::new(&needs).members.into();
        for members in &mut groups {
            members.sort_by_key(|&id| self.ranks[id]);
        }
        groups.sort_by_key(|members| self.ranks[members[0]]);
        Components::of_members(groups.into())
    }

    /// In an order in which they can run.
    pub fn components(&self, costs: &CostModel) -> Vec<Component> {
        let groups = self.ranked_components();
        let needs_of = |members: &Vec<InstructionId>| {
            members.iter().flat_map(|&id| &self.definers[id]).map(|&definer| groups.of[definer]).collect()
        };
        let needs: Needs<ComponentId> = groups.members.values().map(needs_of).collect();

        let mut components = Vec::with_capacity(needs.len());
        let mut places = SecondaryMap::<ComponentId, usize>::new();
        // The cycles from the start of its component until an instruction's result is ready.
        let mut ready = SecondaryMap::<InstructionId, f32>::new();
        for group in post_order(needs.keys(), &needs) {
            places[group] = components.len();
            let mut component = Component { instructions: groups.members[group].clone(), ..Component::default() };
            for &id in &groups.members[group] {
                let mut start = 0f32;
                for &definer in &self.definers[id] {
                    if groups.of[definer] == group {
                        start = start.max(ready[definer]);
                    } else {
                        component.imports.push(Import { component: places[groups.of[definer]], definer });
                    }
                }
                let cost = costs.of(&self.body[id]);
                ready[id] = start + cost.latency;
                component.cost.operations += cost.operations;
                component.cost.latency = component.cost.latency.max(ready[id]);
                component.is_recurrent |=
                    self.accesses[id].iter().any(|access| matches!(access.resource, Resource::Cell(_)));
            }
            components.push(component);
        }
        components
    }
}

/// For each instruction, those that must come before it in the same frame.
fn predecessors(
    definers: &Needs<InstructionId>,
    accesses: &PrimaryMap<InstructionId, Vec<Access>>,
) -> Needs<InstructionId> {
    #[derive(Default)]
    struct Users {
        last_writer: Option<InstructionId>,
        readers_since: Vec<InstructionId>,
    }
    let mut predecessors = definers.clone();
    let mut users = FxHashMap::<Resource, Users>::default();
    for (id, accesses) in accesses.iter() {
        for access in accesses {
            let users = users.entry(access.resource).or_default();
            predecessors[id].extend(users.last_writer);
            if access.writes {
                predecessors[id].append(&mut users.readers_since);
                users.last_writer = Some(id);
            } else {
                users.readers_since.push(id);
            }
        }
    }
    predecessors
}

fn ranks(body: &Instructions, predecessors: &Needs<InstructionId>) -> SecondaryMap<InstructionId, Rank> {
    let effects = body.keys().filter(|&id| !matches!(body[id], Instruction::Define(..)));
    let mut ranks = SecondaryMap::<InstructionId, Rank>::new();
    for (step, id) in post_order(effects.chain(body.keys()), predecessors).into_iter().enumerate() {
        ranks[id] = match body[id] {
            // A write follows at once on the last thing that it waits for.
            Instruction::Set(..) | Instruction::Output(..) => {
                let last = predecessors[id].iter().map(|&predecessor| ranks[predecessor].step).max();
                Rank { step: last.unwrap_or(0), write: Some(id) }
            }
            _ => Rank { step, write: None },
        };
    }
    ranks
}

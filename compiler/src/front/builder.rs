//! Builds a graph, for any front end.
//!
//! ```text
//! operator(Add, [2, 3])      the constant 5, with no node
//! operator(Add, [x, 5])      a new node
//! operator(Add, [x, 5])      the same node again
//! ```
//!
//! A front end makes nodes through the builder, and fills in the graph's other fields directly. To build a cycle, it makes
//! a unique `Alias` with no operand, uses that, and then pushes the finished signal as its operand.

use std::ops::{Deref, DerefMut};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::constant::Constant;
use crate::graph::operator::Operator;
use crate::graph::origin::Origin;
use crate::graph::path::{PathId, Segment};
use crate::graph::{Clock, ClockId, ClockKind, Graph, Kind, Node, NodeId, Poison};
use crate::{limits, math};

/// Where nodes are made.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    /// The text that errors point at.
    pub origin: Origin,
    pub clock: ClockId,
    /// What names the nodes' memory, so that a reload can find it again.
    pub path: PathId,
    /// How many calls are under way.
    pub depth: u32,
}

impl Site {
    pub fn at(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }
}

/// One signal. A constant gets a node only when an operation at run time needs it.
#[derive(Clone, Copy, Debug)]
pub enum Term {
    Constant(Constant),
    Node(NodeId),
}

impl Term {
    pub fn constant(self) -> Option<Constant> {
        if let Self::Constant(constant) = self { Some(constant) } else { None }
    }
}

pub struct GraphBuilder {
    graph: Graph,
    /// For hash-consing: each shared node, by its kind, its operands and its clock.
    shared: FxHashMap<(Kind, SmallVec<[NodeId; 3]>, ClockId), NodeId>,
}

impl GraphBuilder {
    pub fn new(sample_rate: u32) -> Self {
        let mut graph = Graph { sample_rate, ..Graph::default() };
        graph.clocks.push(Clock { kind: ClockKind::Top, parent: None, speed: 1, region: None, has_inputs: false });
        Self { graph, shared: FxHashMap::default() }
    }

    pub fn finish(self) -> Graph {
        self.graph
    }

    /// It is folded if all its operands are constants.
    pub fn operator(&mut self, operator: Operator, operands: &[Term], site: Site) -> Term {
        let constants: Option<SmallVec<[Constant; 3]>> = operands.iter().map(|operand| operand.constant()).collect();
        if let Some(constants) = constants {
            return Term::Constant(math::fold(operator, &constants));
        }
        let operands: SmallVec<[NodeId; 3]> = operands.iter().map(|&operand| self.node_of(operand, site)).collect();
        Term::Node(self.node(Kind::Apply(operator), &operands, site))
    }

    pub fn node_of(&mut self, term: Term, site: Site) -> NodeId {
        match term {
            Term::Constant(constant) => self.node(Kind::Constant(constant), &[], Site { clock: Graph::TOP, ..site }),
            Term::Node(node) => node,
        }
    }

    /// Gives an equal node, if there is one already.
    pub fn node(&mut self, kind: Kind, operands: &[NodeId], site: Site) -> NodeId {
        let site = if kind.is_pure() { self.hoisted_site(operands, site) } else { site };
        let key = (kind, operands.into(), site.clock);
        if let Some(&node) = self.shared.get(&key) {
            if let Some(path) = self.memory_path(kind, site) {
                self.graph.other_paths.entry(node).or_default().push(path);
            }
            return node;
        }
        let node = self.unique_node(kind, operands, site);
        self.shared.insert(key, node);
        node
    }

    /// For a node that must have memory of its own, such as noise, or that is yet to get its operands.
    pub fn unique_node(&mut self, kind: Kind, operands: &[NodeId], site: Site) -> NodeId {
        let path = self.memory_path(kind, site).unwrap_or(site.path);
        let poison = operands.iter().map(|&operand| self.graph.nodes[operand].poison).max().unwrap_or(Poison::None);
        self.graph.nodes.push(Node {
            kind,
            operands: operands.into(),
            clock: site.clock,
            origin: site.origin,
            path,
            poison,
        })
    }

    /// A note, a `when` or an `oversample` inside another clock. [`Self::add_region`] finishes it.
    pub fn add_clock(&mut self, kind: ClockKind, parent: ClockId) -> ClockId {
        let factor = if let ClockKind::Oversample(factor) = kind { factor } else { 1 };
        let speed = (self.graph.clocks[parent].speed * factor).min(limits::OVERSAMPLING);
        self.graph.clocks.push(Clock { kind, parent: Some(parent), speed, region: None, has_inputs: false })
    }

    /// The body of a clock. `site` is outside that clock.
    pub fn add_region(&mut self, clock: ClockId, operands: &[NodeId], site: Site) -> NodeId {
        let region = self.unique_node(Kind::Region(clock), operands, site);
        self.graph.nodes[region].poison = Poison::None;
        self.graph.clocks[clock].region = Some(region);
        region
    }

    /// Stands for something that has had an error.
    pub fn unknown(&mut self, poison: Poison, site: Site) -> NodeId {
        let node = self.unique_node(Kind::Unknown, &[], site);
        self.graph.nodes[node].poison = poison;
        node
    }

    /// Moves pure work out of a note or an `oversample` that it does not depend on. Work in a `when` stays there,
    /// where it is done less often. So does work in an `oversample` that will interpolate its operands.
    pub fn hoisted_site(&self, operands: &[NodeId], site: Site) -> Site {
        let must_stay = |&clock: &ClockId| {
            matches!(self.graph.clocks[clock].kind, ClockKind::Top | ClockKind::When)
                || self.graph.clocks[clock].interpolates()
                || operands.iter().any(|&operand| self.graph.nodes[operand].clock == clock)
        };
        Site { clock: self.graph.enclosing(site.clock).find(must_stay).unwrap_or(Graph::TOP), ..site }
    }

    /// Gives `None` for a kind of node that has no memory.
    fn memory_path(&mut self, kind: Kind, site: Site) -> Option<PathId> {
        let word = match kind {
            Kind::Previous => "'",
            Kind::Tap => "@",
            Kind::Noise => "noise",
            Kind::State => "state",
            Kind::Upsample => "input",
            _ => return None,
        };
        Some(self.graph.paths.child(site.path, Segment::Name(word.into()), site.origin.span))
    }
}

impl Deref for GraphBuilder {
    type Target = Graph;

    fn deref(&self) -> &Graph {
        &self.graph
    }
}

impl DerefMut for GraphBuilder {
    fn deref_mut(&mut self) -> &mut Graph {
        &mut self.graph
    }
}

//! Makes nodes. Equal ones are shared, unless each must have memory of its own.

use smallvec::SmallVec;

use super::Elaborator;
use super::value::{Signal, Site, Term, Value};
use crate::graph::path::{PathId, Segment};
use crate::graph::{ClockId, ClockKind, Graph, Kind, Node, NodeId, Poison};

pub type Key = (Kind, SmallVec<[NodeId; 3]>, ClockId);

impl Elaborator<'_> {
    /// A node with memory gets a name for it.
    fn path_for(&mut self, kind: Kind, site: Site) -> Option<PathId> {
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

    pub(super) fn unique_node(&mut self, kind: Kind, operands: &[NodeId], site: Site) -> NodeId {
        let path = self.path_for(kind, site).unwrap_or(site.path);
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

    pub(super) fn node(&mut self, kind: Kind, operands: &[NodeId], site: Site) -> NodeId {
        let site = if kind.is_pure() { self.outermost(operands, site) } else { site };
        let key = (kind, operands.into(), site.clock);
        if let Some(&node) = self.shared_nodes.get(&key) {
            if let Some(path) = self.path_for(kind, site) {
                self.graph.other_paths.entry(node).or_default().push(path);
            }
            return node;
        }
        let node = self.unique_node(kind, operands, site);
        self.shared_nodes.insert(key, node);
        node
    }

    /// Moves pure work out of a note or an `oversample` that it does not depend on. Work in a `when` stays there,
    /// where it is done less often. So does work in an `oversample` that will interpolate its operands.
    pub(super) fn outermost(&self, operands: &[NodeId], site: Site) -> Site {
        let must_stay = |&clock: &ClockId| {
            matches!(self.graph.clocks[clock].kind, ClockKind::Top | ClockKind::When)
                || self.graph.clocks[clock].interpolates()
                || operands.iter().any(|&operand| self.graph.nodes[operand].clock == clock)
        };
        Site { clock: self.graph.enclosing(site.clock).find(must_stay).unwrap_or(Graph::TOP), ..site }
    }

    pub(super) fn node_of(&mut self, signal: Signal, site: Site) -> NodeId {
        match signal.term {
            Term::Constant(constant) => self.node(Kind::Constant(constant), &[], Site { clock: Graph::TOP, ..site }),
            Term::Node(node) => node,
        }
    }

    pub(super) fn nodes_of(&mut self, signals: &[Signal], site: Site) -> SmallVec<[NodeId; 3]> {
        signals.iter().map(|&signal| self.node_of(signal, site)).collect()
    }

    pub(super) fn unknown_signal(&mut self, poison: Poison, site: Site) -> Signal {
        let node = self.stopped.unwrap_or_else(|| {
            let node = self.unique_node(Kind::Unknown, &[], site);
            self.graph.nodes[node].poison = poison;
            node
        });
        node.into()
    }

    pub(super) fn unknown(&mut self, site: Site) -> Value {
        self.unknown_signal(Poison::Shape, site).into()
    }

    pub(super) fn poison(&self, signal: Signal) -> Poison {
        signal.node().map_or(Poison::None, |node| self.graph.nodes[node].poison)
    }
}

//! What can be told of a signal while the graph is still being built. The library picks its code by it.
//!
//! A cycle may be unfinished, so anything that depends on one has no bounds here.

use cranelift_entity::{EntitySet, SecondaryMap};

use super::builder::Term;
use crate::constant::Type;
use crate::graph::interface::Feed;
use crate::graph::interval::Interval;
use crate::graph::range::{Ranges, range_of};
use crate::graph::types::type_of;
use crate::graph::{Graph, Kind, Node, NodeId, TableId};

pub struct Known {
    pub range: Interval,
    /// Whether it depends on nothing but constants and controls.
    pub is_steady: bool,
    pub follows_tempo: bool,
}

/// Each node is worked out once.
pub struct Bounds {
    seen: EntitySet<NodeId>,
    steady: EntitySet<NodeId>,
    with_tempo: EntitySet<NodeId>,
    types: SecondaryMap<NodeId, Type>,
    ranges: Ranges,
    tables: SecondaryMap<TableId, Option<Interval>>,
}

impl Default for Bounds {
    fn default() -> Self {
        Self {
            seen: EntitySet::new(),
            steady: EntitySet::new(),
            with_tempo: EntitySet::new(),
            types: SecondaryMap::with_default(Type::Float),
            ranges: SecondaryMap::with_default(Some(Interval::ANY)),
            tables: SecondaryMap::new(),
        }
    }
}

/// Whether operands may still be added to the node.
fn is_unfinished(node: &Node) -> bool {
    let is_open_alias = node.kind == Kind::Alias && node.operands.is_empty();
    is_open_alias || matches!(node.kind, Kind::State | Kind::Tape { .. })
}

impl Bounds {
    pub fn of(&mut self, term: Term, graph: &Graph) -> Known {
        let root = match term {
            Term::Constant(constant) => {
                return Known { range: Interval::around([constant.to_f64()]), is_steady: true, follows_tempo: false };
            }
            Term::Node(node) => node,
        };
        let order = graph
            .post_order([root], &mut self.seen, |node| if is_unfinished(node) { &[] } else { graph.sources(node) });
        let mut table = |table: TableId| {
            let items = graph.tables[table].items().map(|item| item.to_f64());
            *self.tables[table].get_or_insert_with(|| Interval::around(items))
        };
        for id in order.into_iter().filter(|&id| !is_unfinished(&graph.nodes[id])) {
            let node = &graph.nodes[id];
            self.types[id] = type_of(graph, id, &self.types);
            self.ranges[id] = range_of(graph, id, self.types[id], &self.ranges, &mut table).or(Some(Interval::ANY));
            let is_tempo =
                matches!(node.kind, Kind::Control(index) if graph.controls[index as usize].feed == Some(Feed::Tempo));
            if is_tempo || node.operands.iter().any(|&operand| self.with_tempo.contains(operand)) {
                self.with_tempo.insert(id);
            }
            let follows_steady =
                node.kind.is_pure() && node.operands.iter().all(|&operand| self.steady.contains(operand));
            if follows_steady || matches!(node.kind, Kind::Constant(_) | Kind::Control(_)) {
                self.steady.insert(id);
            }
        }
        Known {
            range: self.ranges[root].unwrap_or(Interval::ANY),
            is_steady: self.steady.contains(root),
            follows_tempo: self.with_tempo.contains(root),
        }
    }
}

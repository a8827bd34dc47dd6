//! The feedback loops of a graph: its strongly connected components.

use std::collections::VecDeque;

use cranelift_entity::{EntityRef, SecondaryMap};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::{Graph, NodeId};

/// The groups of nodes that all need one another.
pub struct Loops {
    needs: DiGraph<(), ()>,
    pub groups: Vec<Vec<NodeId>>,
    pub group_of: SecondaryMap<NodeId, Option<usize>>,
}

impl Loops {
    /// With every operand counted, delayed or not.
    pub fn find(graph: &Graph) -> Self {
        Self::new(
            graph,
            graph.nodes.iter().flat_map(|(id, node)| node.operands.iter().map(move |&operand| (id, operand))),
        )
    }

    pub fn new(graph: &Graph, edges: impl Iterator<Item = (NodeId, NodeId)>) -> Self {
        let mut needs = DiGraph::from_edges(edges.map(|(from, to)| (from.as_u32(), to.as_u32())));
        while needs.node_count() < graph.nodes.len() {
            needs.add_node(());
        }
        let groups =
            kosaraju_scc(&needs).into_iter().filter(|group| group.len() > 1 || needs.contains_edge(group[0], group[0]));
        let groups: Vec<Vec<NodeId>> =
            groups.map(|group| group.into_iter().map(|node| NodeId::new(node.index())).collect()).collect();
        let mut group_of = SecondaryMap::new();
        for (index, group) in groups.iter().enumerate() {
            for &node in group.iter() {
                group_of[node] = Some(index);
            }
        }
        Self { needs, groups, group_of }
    }

    pub fn contains(&self, node: NodeId) -> bool {
        self.group_of[node].is_some()
    }

    /// A shortest way from a node back to itself. Each node needs the one after it.
    pub fn cycle_through(&self, start: NodeId) -> Vec<NodeId> {
        let mut came_from = FxHashMap::default();
        let mut queue = VecDeque::from([start]);
        while let Some(node) = queue.pop_front().filter(|_| !came_from.contains_key(&start)) {
            for next in self.needs.neighbors(NodeIndex::new(node.index())).map(|next| NodeId::new(next.index())) {
                if self.group_of[next] == self.group_of[start] && !came_from.contains_key(&next) {
                    came_from.insert(next, node);
                    queue.push_back(next);
                }
            }
        }
        let back = |node: &NodeId| came_from.get(node).copied().filter(|&earlier| earlier != start);
        let mut cycle: Vec<NodeId> = std::iter::successors(back(&start), back).chain([start]).collect();
        cycle.reverse();
        cycle
    }
}

//! Finds a fixed point over a graph with cycles.

use std::collections::BTreeSet;

use cranelift_entity::{EntitySet, SecondaryMap};
use smallvec::SmallVec;

use crate::graph::{Graph, NodeId};

/// The nodes that `roots` are made of, sources first.
pub fn order(graph: &Graph, roots: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
    graph.post_order(roots, &mut EntitySet::new(), |node| graph.sources(node))
}

/// Works out each node again whenever one of its sources has changed. `transfer` must come to rest.
pub fn solve<T: Clone + Default + PartialEq>(
    graph: &Graph,
    order: &[NodeId],
    mut transfer: impl FnMut(NodeId, &SecondaryMap<NodeId, T>) -> T,
) -> SecondaryMap<NodeId, T> {
    let mut readers: SecondaryMap<NodeId, SmallVec<[u32; 4]>> = SecondaryMap::new();
    for (position, &node) in (0..).zip(order) {
        for &source in graph.sources(&graph.nodes[node]).iter() {
            readers[source].push(position);
        }
    }
    let mut values = SecondaryMap::new();
    // In sweeps, so that many small cycles settle side by side and not each at the cost of all the rest.
    let mut pending: BTreeSet<u32> = (0..order.len() as u32).collect();
    let mut position = 0;
    while let Some(&next) = pending.range(position..).next().or(pending.first()) {
        position = next + 1;
        pending.remove(&next);
        let node = order[next as usize];
        let value = transfer(node, &values);
        if value != values[node] {
            values[node] = value;
            pending.extend(&readers[node]);
        }
    }
    values
}

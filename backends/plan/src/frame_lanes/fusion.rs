//! Loop fusion, for the recurrences that found no partner of their shape.
//!
//! ```text
//! before   loop { a = lowpass(x) }    loop { g = 2 * a }    loop { b = highpass(g) }
//! after    loop { a = lowpass(x); g = 2 * a; b = highpass(g) }
//! ```
//!
//! Recurrences in series wait for their feedback at the same time if they share a loop. The price is that the arithmetic
//! between them loses its lanes. Each loop that results becomes a bank of one lane.

use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashSet;

use super::graph::{Effort, Graph, Kind, NodeId};
use super::packer::{Packer, Seed};
use super::shape::Shape;
use crate::cost::Cost;

/// More arithmetic than this between two recurrences is better off with frames in the lanes.
const MOST_BETWEEN: usize = 64;

/// How a node depends on the loop that is being built.
#[derive(Clone, Copy, Default, PartialEq)]
enum Dependence {
    #[default]
    None,
    /// It is in the loop, or could be.
    Fusable,
    /// It depends on the loop through something that cannot join it.
    Blocked,
}

/// Afterwards, every recurrence is in a bank.
pub fn fuse_recurrences(graph: &mut Graph, effort: &mut Effort) {
    let mut start = 0;
    while let Some(first) = graph.nodes.keys().skip(start).find(|&id| graph[id].is_recurrence()) {
        let members = if effort.allows_walk(graph) { choose_members(graph, first) } else { vec![first] };
        let shape = Shape::new(graph.body, graph.body.pick(&graph.instructions_of(&members)).cloned().collect());
        let mut bank = Packer::new(graph.body, &[Seed { shape: &shape, depth: 0 }]).finish(graph.target);
        bank.cost.latency = members.iter().map(|&member| graph.latency(member)).fold(1.0, f32::max);
        if members.len() == 1 {
            graph[first].kind = Kind::Bank(bank.into());
            start = first.index();
        } else {
            graph.merge(&members, bank);
            start = 0;
        }
    }
}

/// `first`, and each later recurrence that it pays to put in its loop, with what lies between. They are in order.
fn choose_members(graph: &Graph, first: NodeId) -> Vec<NodeId> {
    let costs = graph.target.costs;
    let alone = |id: NodeId| Cost {
        operations: graph.operations(id) + costs.serial_loop_operations,
        latency: graph.latency(id),
    };
    let mut dependences = SecondaryMap::<NodeId, Dependence>::new();
    dependences[first] = Dependence::Fusable;
    let mut members = FxHashSet::from_iter([first]);
    let mut cost = alone(first);
    for (id, node) in graph.nodes.iter().skip(first.index() + 1) {
        let needs_any = |dependence: Dependence| node.needs.iter().any(|&need| dependences[need] == dependence);
        let is_blocked = needs_any(Dependence::Blocked);
        if !is_blocked && !needs_any(Dependence::Fusable) {
            continue;
        }
        let mut is_fusable = !is_blocked && graph.can_be_glue(id);
        if !is_blocked
            && node.is_recurrence()
            && let Some(added) =
                with_glue(graph, id, |need| dependences[need] == Dependence::Fusable && !members.contains(&need))
        {
            let operations = cost.operations + added.iter().map(|&own| graph.operations(own)).sum::<f32>();
            let together = Cost { operations, latency: cost.latency.max(graph.latency(id)) };
            let apart = costs.serial_cycles(cost) + costs.serial_cycles(alone(id));
            is_fusable = costs.serial_cycles(together) < costs.worthwhile * apart;
            if is_fusable {
                members.extend(added);
                cost = together;
            }
        }
        dependences[id] = if is_fusable { Dependence::Fusable } else { Dependence::Blocked };
    }
    let mut members: Vec<NodeId> = members.into_iter().collect();
    members.sort_unstable();
    members
}

/// A recurrence and all the glue that it needs, unless that is too much.
fn with_glue(graph: &Graph, recurrence: NodeId, is_glue: impl Fn(NodeId) -> bool) -> Option<Vec<NodeId>> {
    let mut found = vec![recurrence];
    let mut visited = 0;
    while let Some(&next) = found.get(visited) {
        if found.len() >= MOST_BETWEEN {
            return None;
        }
        for &need in &graph[next].needs {
            if is_glue(need) && !found.contains(&need) {
                found.push(need);
            }
        }
        visited += 1;
    }
    Some(found)
}

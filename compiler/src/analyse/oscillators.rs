//! Finds the states of `ode`s that circle at a note's pitch.
//!
//! Such a state moves by thousands of times its rounding error in each step, so the solver need not keep that error.
//! This makes a voice of equations a sixth quicker. Any state that might be slow is left out.

use cranelift_entity::EntitySet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashSet;

use crate::graph::interval::Interval;
use crate::graph::operator::Operator;
use crate::graph::range::Ranges;
use crate::graph::{Equations, Graph, Kind, NodeId, NoteInput};

/// In Hz. It is under the lowest key, bent down as far as it goes.
const LOWEST_PITCH: f64 = 0.1;
/// A derivative with a smaller factor, as in `(target - level) / 1000`, marks a slow state.
const SMALLEST_FACTOR: f64 = 0.01;
/// The search takes time in the square of this.
const MOST_STATES: usize = 256;

/// An `ode` whose speed follows a note's key.
pub struct Model<'a> {
    ode: NodeId,
    equations: Equations<'a>,
}

pub fn models(graph: &Graph) -> Vec<Model<'_>> {
    let odes = graph.nodes.iter().filter(|(_, node)| matches!(node.kind, Kind::Ode(_)));
    let in_voices = odes.filter(|(_, node)| graph.voice_of(node.clock).is_some());
    let models = in_voices.map(|(ode, node)| Model { ode, equations: Equations::of(&node.operands) });
    let follows_key = |model: &Model| {
        let sources = graph.post_order([model.equations.pace], &mut EntitySet::new(), |node| graph.sources(node));
        sources.iter().any(|&source| graph.nodes[source].kind == Kind::Note(NoteInput::Key))
    };
    models.filter(follows_key).collect()
}

/// The nodes that a signal is worked out from in each sample.
fn arithmetic(graph: &Graph, signal: NodeId) -> Vec<NodeId> {
    graph.post_order([signal], &mut EntitySet::new(), |node| if node.kind.is_pure() { &node.operands } else { &[] })
}

fn least_size(range: Option<Interval>) -> f64 {
    range.map_or(0.0, |range| range.low.max(-range.high).max(0.0))
}

fn greatest_size(range: Option<Interval>) -> f64 {
    range.map_or(f64::INFINITY, |range| range.high.max(-range.low))
}

/// Whether every term of a derivative may have a small factor.
fn is_scaled_down(graph: &Graph, ranges: &Ranges, derivative: NodeId) -> bool {
    let mut is_setting = FxHashSet::default();
    let mut is_small = FxHashSet::default();
    for id in arithmetic(graph, derivative) {
        let node = &graph.nodes[id];
        let operands = &node.operands;
        let is_own_setting = match node.kind {
            Kind::State => false,
            kind => !kind.is_pure() || operands.iter().all(|operand| is_setting.contains(operand)),
        };
        let is_own_small = match node.kind {
            _ if is_own_setting => least_size(ranges[id]) < SMALLEST_FACTOR,
            Kind::Apply(Operator::Multiply) => operands.iter().any(|operand| is_small.contains(operand)),
            Kind::Apply(Operator::Divide) => {
                is_small.contains(&operands[0]) || greatest_size(ranges[operands[1]]) * SMALLEST_FACTOR > 1.0
            }
            Kind::Apply(Operator::Select) => operands[1..].iter().any(|operand| is_small.contains(operand)),
            kind => kind.is_pure() && operands.iter().all(|operand| is_small.contains(operand)),
        };
        if is_own_setting {
            is_setting.insert(id);
        }
        if is_own_small {
            is_small.insert(id);
        }
    }
    is_small.contains(&derivative)
}

impl Model<'_> {
    /// The nodes whose ranges [`Self::oscillating`] needs.
    pub fn roots(&self) -> impl Iterator<Item = NodeId> {
        self.equations.derivatives.iter().copied().chain([self.equations.pace])
    }

    /// The states that feed back through one another, and the `ode` itself for its measured period.
    pub fn oscillating(&self, graph: &Graph, ranges: &Ranges) -> Vec<NodeId> {
        let Equations { pace, states, derivatives, .. } = self.equations;
        if least_size(ranges[pace]) < LOWEST_PITCH || states.len() > MOST_STATES {
            return Vec::new();
        }
        let reads = |signal: NodeId| {
            let sources: FxHashSet<NodeId> = arithmetic(graph, signal).into_iter().collect();
            (0..states.len() as u32).filter(move |&row| sources.contains(&states[row as usize]))
        };
        let quick = (0u32..).zip(derivatives).filter(|&(_, &derivative)| !is_scaled_down(graph, ranges, derivative));
        let edges = quick.flat_map(|(row, &derivative)| reads(derivative).map(move |other| (row, other)));
        let groups = kosaraju_scc(&DiGraph::<(), ()>::from_edges(edges));
        let rows = groups.into_iter().filter(|group| group.len() > 1).flatten();
        rows.map(|row| states[row.index()]).chain([self.ode]).collect()
    }
}

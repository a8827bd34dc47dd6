//! Interpolates the signals that an `oversample` with no open input reads from outside.
//!
//! In `oversample(4, tanh(x * 8))`, a held `x` would alias as if nothing were oversampled. So the block gets an input
//! for `x`. This waits until the graph is whole, since only then is it known which signals are floats.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::Elaborator;
use super::value::Site;
use crate::constant::Type;
use crate::graph::loops::Loops;
use crate::graph::operator::Operator;
use crate::graph::range::{self, Ranges};
use crate::graph::{ClockId, Graph, Kind, Node, NodeId, dataflow, types};

/// Whether a node is worked out from controls, a note's own signals and bools alone, as a gate or its level is.
fn stepped_signals(graph: &Graph, order: &[NodeId], types: &SecondaryMap<NodeId, Type>) -> SecondaryMap<NodeId, bool> {
    dataflow::solve(graph, order, |id, is_stepped| {
        let node = &graph.nodes[id];
        types[id] == Type::Bool
            || matches!(node.kind, Kind::Constant(_) | Kind::Control(_) | Kind::Note(_))
            || node.kind.is_pure() && node.operands.iter().all(|&operand| is_stepped[operand])
    })
}

/// Whether a node wraps round as a phase does. A filter would ring at each wrap, and a sine of that would click.
fn phases(graph: &Graph, order: &[NodeId], is_stepped: &SecondaryMap<NodeId, bool>) -> SecondaryMap<NodeId, bool> {
    use Operator::*;
    let loops = Loops::find(graph);
    dataflow::solve(graph, order, |id, is_phase| {
        let node = &graph.nodes[id];
        let sources = graph.sources(node);
        let has_phase = sources.iter().any(|&source| is_phase[source]);
        match node.kind {
            Kind::Apply(Fract | Remainder | BitAnd) => true,
            Kind::Alias | Kind::Previous | Kind::State | Kind::Apply(Negate | Float) => has_phase,
            // In feedback, a sum is a filter.
            Kind::Apply(Add | Subtract) => has_phase && !loops.contains(id),
            Kind::Apply(Multiply | Divide) => has_phase && sources.iter().any(|&source| is_stepped[source]),
            _ => false,
        }
    })
}

/// The floats that can change in every sample, apart from gates, phases, and the clocks `time` and `age`.
fn audio_signals(graph: &Graph, types: &SecondaryMap<NodeId, Type>) -> SecondaryMap<NodeId, bool> {
    let order = dataflow::order(graph, graph.nodes.keys());
    let is_stepped = stepped_signals(graph, &order, types);
    let is_phase = phases(graph, &order, &is_stepped);
    let mut is_audio = SecondaryMap::new();
    for (id, node) in &graph.nodes {
        let is_signal = !matches!(node.kind, Kind::Elapsed | Kind::Tape { .. } | Kind::Ode(_) | Kind::Region(_));
        is_audio[id] = is_signal && types[id] == Type::Float && !is_stepped[id] && !is_phase[id];
    }
    is_audio
}

/// Whether it compares a signal with the end of its own range, as `trigger > 0` does. Ringing alone would cross that.
fn tests_gate(node: &Node, ranges: &Ranges) -> bool {
    let (Kind::Apply(operator), &[first, second]) = (node.kind, &node.operands[..]) else { return false };
    let (Some(first), Some(second)) = (ranges[first], ranges[second]) else { return false };
    operator.is_comparison() && (first.low >= second.high || first.high <= second.low)
}

/// Whether the result is NaN or infinite if this operand reaches 0 or crosses it.
fn must_keep_sign(graph: &Graph, node: &Node, position: usize) -> bool {
    use Operator::*;
    match (node.kind, position) {
        (Kind::Apply(Sqrt | Log | Log2 | Log10), _) | (Kind::Apply(Divide), 1) => true,
        (Kind::Apply(Power), 0) => {
            let exponent = graph.nodes[node.operands[1]].kind;
            !matches!(exponent, Kind::Constant(exponent) if exponent.whole().is_some_and(|whole| whole >= 0))
        }
        _ => false,
    }
}

impl Elaborator<'_> {
    pub(super) fn interpolate_outer_signals(&mut self) {
        if !self.graph.clocks.values().any(|clock| clock.interpolates() && clock.region.is_some()) {
            return;
        }
        let types = types::narrowest(&self.graph);
        let is_audio = audio_signals(&self.graph, &types);
        let ranges = range::infer(&self.graph, &types, self.graph.nodes.keys());
        let mut inputs = FxHashMap::default();
        // For a node that is an interpolated signal, perhaps times a gain, the same with the signal held.
        let mut held_versions: FxHashMap<NodeId, NodeId> = FxHashMap::default();
        for id in self.graph.nodes.keys() {
            let node = &self.graph.nodes[id];
            if tests_gate(node, &ranges) {
                continue;
            }
            let kind = node.kind;
            let reader = match kind {
                Kind::Region(clock) => clock,
                Kind::Upsample => self.graph.clocks[node.clock].parent.unwrap_or(Graph::TOP),
                _ => node.clock,
            };
            let site = Site { origin: node.origin, clock: reader, path: node.path, depth: 0 };
            let mut held_operands = node.operands.clone();
            // A state starts from the signal as it is, not from the filter's empty memory.
            let first_position = if kind == Kind::State { 1 } else { 0 };
            for position in first_position..held_operands.len() {
                let outer = held_operands[position];
                held_operands[position] = held_versions.get(&outer).copied().unwrap_or(outer);
                let mut operand = if is_audio[outer] { self.interpolated(outer, reader, &mut inputs) } else { outer };
                if operand != held_operands[position] && must_keep_sign(&self.graph, &self.graph.nodes[id], position) {
                    operand = self.keeping_sign(operand, held_operands[position], site);
                }
                self.graph.nodes[id].operands[position] = operand;
            }
            if kind == Kind::Apply(Operator::Multiply) && held_operands != self.graph.nodes[id].operands {
                held_versions.insert(id, self.graph.unique_node(kind, &held_operands, site));
            }
        }
        for &(_, clock) in inputs.keys() {
            self.graph.clocks[clock].has_inputs = true;
        }
    }

    /// A signal as a clock reads it, through the filter of each interpolating clock between the two.
    fn interpolated(
        &mut self,
        signal: NodeId,
        reader: ClockId,
        inputs: &mut FxHashMap<(NodeId, ClockId), NodeId>,
    ) -> NodeId {
        let Node { clock: home, origin, .. } = self.graph.nodes[signal];
        let between: Vec<ClockId> = self.graph.enclosing(reader).take_while(|&clock| clock != home).collect();
        between.into_iter().rev().fold(signal, |outer, clock| {
            let inner = &self.graph.clocks[clock];
            let Some(region) = inner.region.filter(|_| inner.interpolates()) else { return outer };
            let Node { origin: written, path, .. } = self.graph.nodes[region];
            // The library's oscillators read only their settings, which must not start from silence.
            if self.sources.in_library(written.span) {
                return outer;
            }
            *inputs.entry((outer, clock)).or_insert_with(|| {
                let site = Site { origin, clock, path, depth: 0 };
                let input = self.graph.unique_node(Kind::Upsample, &[outer], site);
                // It keeps its range, so it can still size a delay.
                self.graph.unique_node(Kind::Within, &[input, signal, signal], site)
            })
        })
    }

    /// The filter starts at 0 and rings past it, which the root of an envelope would not survive.
    fn keeping_sign(&mut self, interpolated: NodeId, held: NodeId, site: Site) -> NodeId {
        let zero = self.node_of(0f32.into(), site);
        let product = self.graph.unique_node(Kind::Apply(Operator::Multiply), &[interpolated, held], site);
        let agrees = self.graph.unique_node(Kind::Apply(Operator::Greater), &[product, zero], site);
        self.graph.unique_node(Kind::Apply(Operator::Select), &[agrees, interpolated, held], site)
    }
}

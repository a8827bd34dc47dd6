//! How late a signal is.
//!
//! `late` and `oversample` declare latency, and a constant `@` adds delay that may be an echo. So a signal's latency is
//! the least delay on any path to it, but no more than the most that any one path declares:
//!
//! | Signal | Least delay | Most declared | Latency |
//! |---|---|---|---|
//! | `x @ 32 + oversample(2, f)(x)` | 32 | 32 | 32 |
//! | `x + pitch_shift(x, 7)` | 0 | 1536 | 0 |
//! | `x @ 500` | 500 | 0 | 0 |

use cranelift_entity::SecondaryMap;

use super::interface::Feed;
use super::loops::Loops;
use super::{ClockId, ClockKind, Graph, Kind, Node, NodeId, dataflow};

/// The delay of each of the two filters of an `oversample`, in samples outside it.
pub const FILTER_DELAY: usize = 16;

/// In the patch's frames.
#[derive(Clone, Copy, Debug)]
pub struct Lag {
    pub least: f64,
    pub declared: f64,
}

impl Lag {
    pub fn latency(self) -> f64 {
        self.least.min(self.declared)
    }
}

/// In frames, from the inputs and the notes to the outputs.
pub fn of_patch(graph: &Graph, loops: &Loops) -> u32 {
    if graph.nodes.values().all(|node| declared_by(graph, node) == 0.0) {
        return 0;
    }
    let outputs = lags(graph, loops, &graph.outputs, |node| is_played(graph, node)).into_iter().flatten();
    let all = outputs.reduce(|a, b| Lag { least: a.least.min(b.least), declared: a.declared.max(b.declared) });
    all.map_or(0, |lag| lag.latency().round() as u32)
}

/// A signal that no input or note reaches, such as a filtered oscillator, is as late as it is declared to be.
pub fn of_signals(graph: &Graph, loops: &Loops, signals: &[NodeId]) -> Vec<Lag> {
    let played = lags(graph, loops, signals, |node| is_played(graph, node));
    let from_anywhere = lags(graph, loops, signals, |node| node.operands.is_empty());
    let either = |(played, from_anywhere): (Option<Lag>, Option<Lag>)| {
        let declared = from_anywhere.map_or(0.0, |lag| lag.declared);
        played.unwrap_or(Lag { least: declared, declared })
    };
    played.into_iter().zip(from_anywhere).map(either).collect()
}

/// Whether an input or a note starts here.
fn is_played(graph: &Graph, node: &Node) -> bool {
    let is_in_voice = || graph.voice_of(node.clock).is_some();
    match node.kind {
        Kind::Input(_) | Kind::Note(_) | Kind::HeldKeys => true,
        Kind::Control(index) => graph.controls[index as usize].feed == Some(Feed::HeldCount),
        Kind::Noise | Kind::Elapsed => is_in_voice(),
        // This is `trigger`.
        Kind::Previous => matches!(graph.nodes[node.operands[0]].kind, Kind::Constant(_)) && is_in_voice(),
        _ => false,
    }
}

fn constant(graph: &Graph, node: NodeId) -> f64 {
    if let Kind::Constant(constant) = graph.nodes[node].kind { constant.to_f64().max(0.0) } else { 0.0 }
}

/// An `oversample` declares both filters at its output, so that a signal which it holds does not shorten its latency.
fn declared_by(graph: &Graph, node: &Node) -> f64 {
    let filters = |clock: ClockId, count: usize| {
        let outside = graph.clocks[clock].parent.map_or(1, |parent| graph.clocks[parent].speed);
        (count * FILTER_DELAY) as f64 / f64::from(outside)
    };
    match node.kind {
        Kind::Late => constant(graph, node.operands[1]),
        Kind::Result(_)
            if let Kind::Region(clock) = graph.nodes[node.operands[0]].kind
                && let ClockKind::Oversample(_) = graph.clocks[clock].kind =>
        {
            filters(clock, if graph.clocks[clock].has_inputs { 2 } else { 1 })
        }
        _ => 0.0,
    }
}

/// From the source at a position to the node.
fn delay(graph: &Graph, node: &Node, position: usize) -> f64 {
    let samples = match (node.kind, position) {
        (Kind::Previous, _) | (Kind::State, 1) => 1.0,
        (Kind::Tap, 0) => constant(graph, node.operands[1]),
        _ => 0.0,
    };
    samples / f64::from(graph.clocks[node.clock].speed) + declared_by(graph, node)
}

/// `None` for a signal that no path from a start reaches.
fn lags(graph: &Graph, loops: &Loops, signals: &[NodeId], is_start: impl Fn(&Node) -> bool) -> Vec<Option<Lag>> {
    type Frames = SecondaryMap<NodeId, Option<f64>>;
    let order = dataflow::order(graph, signals.iter().copied());
    let arrivals = |id: NodeId, least: &Frames| -> Vec<(NodeId, f64)> {
        let node = &graph.nodes[id];
        let sources = graph.sources(node).iter().enumerate();
        sources
            .filter_map(|(position, &source)| Some((source, least[source]? + delay(graph, node, position))))
            .collect()
    };
    let least: Frames = dataflow::solve(graph, &order, |id, least| {
        let start = is_start(&graph.nodes[id]).then_some(0.0);
        arrivals(id, least).into_iter().map(|(_, frames)| frames).chain(start).reduce(f64::min)
    });
    let declared: SecondaryMap<NodeId, f64> = dataflow::solve(graph, &order, |id, declared| {
        // Within feedback, only the quickest way counts. Any other is an echo, and could go round for ever.
        let counts = |&(source, frames): &(NodeId, f64)| {
            !loops.contains(id) || loops.group_of[source] != loops.group_of[id] || Some(frames) == least[id]
        };
        let before = arrivals(id, &least).into_iter().filter(counts).map(|(source, _)| declared[source]);
        before.fold(0.0, f64::max) + declared_by(graph, &graph.nodes[id])
    });
    signals.iter().map(|&signal| Some(Lag { least: least[signal]?, declared: declared[signal] })).collect()
}

//! Works out what the graph does not say: types, ranges, cycles and rates.

mod cycles;
mod dataflow;
pub mod interval;
pub mod range;
pub mod stages;
pub mod types;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::constant::Type;
use crate::diagnostic::{Code, Diagnostics};
use crate::elaborate::Context;
use crate::graph::{Graph, Kind, NodeId};
use crate::operator::Operator;

pub struct Analysis {
    pub types: SecondaryMap<NodeId, Type>,
    pub taps: FxHashMap<NodeId, Reach>,
    /// The tangents whose angle stays short of a right angle, as in a filter, and so needs no reducing.
    pub near_tangents: FxHashSet<NodeId>,
}

/// How far back a tap can look.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    /// Whether it always looks at least one sample back, so that it can close a cycle.
    pub is_late: bool,
    pub longest: f64,
}

/// Every node is checked, whether or not it is heard.
pub fn analyse(graph: &Graph, context: Context, diagnostics: &mut Diagnostics) -> Analysis {
    let types = types::infer(graph, context.sources, diagnostics);
    let taps: Vec<NodeId> = graph.nodes.keys().filter(|&node| graph.nodes[node].kind == Kind::Tap).collect();
    let tangents = || graph.nodes.iter().filter(|(_, node)| node.kind == Kind::Apply(Operator::Tan));
    let angles = tangents().map(|(_, node)| node.operands[0]);
    let ranges = range::infer(graph, &types, taps.iter().map(|&tap| graph.nodes[tap].operands[1]).chain(angles));
    let is_near = |angle: NodeId| ranges[angle].is_some_and(|range| range.low > -1.57 && range.high < 1.57);
    let near_tangents = tangents().filter(|(_, node)| is_near(node.operands[0])).map(|(id, _)| id).collect();
    let loops = cycles::Loops::find(graph);
    let reach = |tap: NodeId| {
        let node = &graph.nodes[tap];
        let range = ranges[node.operands[1]].unwrap_or(interval::Interval::UNKNOWN);
        let is_unbounded = range.high == f64::INFINITY;
        if is_unbounded && !range.is_unknown {
            let diagnostic = graph.origins.diagnostic(
                Code::UnboundedDelay,
                node.origin,
                context.sources,
                "the length of this delay has no upper bound",
            );
            let help = match diagnostic.label {
                Some(_) => {
                    "its memory is set aside before the patch plays; put `clamp(x, lo, hi)` around the argument that sets the length"
                }
                None => {
                    "its memory is set aside before the patch plays; bound the amount, as in `x @ clamp(n, 0, 48000)`"
                }
            };
            diagnostics.push(diagnostic.help(help));
        }
        // A NaN amount counts as 0, except in a cycle, where that cannot be done and it counts as 1.
        let is_late = range.low >= 1.0 && (!range.may_be_nan || loops.contains(tap));
        (tap, Reach { is_late: is_late || is_unbounded || range.is_unknown, longest: range.high.max(0.0) })
    };
    let taps = taps.into_iter().map(reach).collect();
    cycles::check(graph, &loops, &taps, context, diagnostics);
    Analysis { types, taps, near_tangents }
}

//! Works out what the graph does not say: its types, its ranges and its cycles.

mod cycles;
mod oscillators;

use rustc_hash::FxHashMap;

use self::oscillators::Model;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::graph::analysis::{Analysis, Reach};
use crate::graph::interval::Interval;
use crate::graph::loops::Loops;
use crate::graph::operator::Operator;
use crate::graph::{Graph, Kind, Node, NodeId, range, types};
use crate::source::Sources;

/// An angle short of a right angle by more than any rounding.
const NEAR_ANGLE: f64 = 1.57;

/// Every node is checked, whether or not it is heard.
pub fn analyse(graph: &Graph, sources: &Sources, diagnostics: &mut Diagnostics) -> Analysis {
    let types = types::infer(graph, sources, diagnostics);
    let of_kind = |kind: Kind| graph.nodes.iter().filter(move |(_, node)| node.kind == kind);
    let tangents = || of_kind(Kind::Apply(Operator::Tan));
    let amounts = of_kind(Kind::Tap).map(|(_, tap)| tap.operands[1]);
    let angles = tangents().map(|(_, tangent)| tangent.operands[0]);
    let models = oscillators::models(graph);
    let ranges = range::infer(graph, &types, amounts.chain(angles).chain(models.iter().flat_map(Model::roots)));
    let oscillators = models.iter().flat_map(|model| model.oscillating(graph, &ranges)).collect();

    let is_near = |angle: NodeId| ranges[angle].is_some_and(|range| range.low > -NEAR_ANGLE && range.high < NEAR_ANGLE);
    let near_tangents = tangents().filter(|(_, tangent)| is_near(tangent.operands[0])).map(|(id, _)| id).collect();
    let loops = Loops::find(graph);
    let mut taps = FxHashMap::default();
    for (id, tap) in of_kind(Kind::Tap) {
        let amount = ranges[tap.operands[1]].unwrap_or(Interval::UNKNOWN);
        let is_unbounded = amount.high == f64::INFINITY;
        if is_unbounded && !amount.is_unknown {
            diagnostics.push(unbounded_delay(graph, tap, sources));
        }
        // A NaN amount counts as 0, except in a cycle, where that cannot be done and it counts as 1.
        let is_late = amount.low >= 1.0 && (!amount.may_be_nan || loops.contains(id));
        let is_faulty = is_unbounded || amount.is_unknown;
        taps.insert(id, Reach { is_late: is_late || is_faulty, longest: amount.high.max(0.0) });
    }
    cycles::check(graph, &loops, &taps, sources, diagnostics);
    Analysis { types, taps, near_tangents, oscillators, loops }
}

fn unbounded_delay(graph: &Graph, tap: &Node, sources: &Sources) -> Diagnostic {
    let message = "the length of this delay has no upper bound";
    let diagnostic = graph.origins.diagnostic(Code::UnboundedDelay, tap.origin, sources, message);
    let is_in_library = diagnostic.label.is_some();
    diagnostic.help(if is_in_library {
        "its memory is set aside before the patch plays; put `clamp(x, lo, hi)` around the argument that sets the length"
    } else {
        "its memory is set aside before the patch plays; bound the amount, as in `x @ min(n, 48000)`"
    })
}

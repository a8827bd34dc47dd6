//! Gives each node the narrowest type that fits, and checks the places that need a narrow one.

use cranelift_entity::SecondaryMap;

use super::dataflow;
use crate::constant::Type;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::graph::origin::Origin;
use crate::graph::{ClockKind, Graph, Kind, NodeId};
use crate::source::Sources;

pub fn narrowest(graph: &Graph) -> SecondaryMap<NodeId, Type> {
    dataflow::solve(graph, &dataflow::order(graph, graph.nodes.keys()), |node, types| type_of(graph, node, types))
}

pub fn infer(graph: &Graph, sources: &Sources, diagnostics: &mut Diagnostics) -> SecondaryMap<NodeId, Type> {
    let types = narrowest(graph);
    for node in graph.nodes.values() {
        if let Kind::Expect(wanted) = node.kind
            && types[node.operands[0]] > wanted
        {
            diagnostics.push(mismatch(types[node.operands[0]], wanted, node.origin, graph, sources));
        }
    }
    types
}

pub fn type_of(graph: &Graph, id: NodeId, types: &SecondaryMap<NodeId, Type>) -> Type {
    let node = &graph.nodes[id];
    let operands = graph.sources(node).iter().map(|&source| types[source]);
    let widest = |skipped: usize| operands.clone().skip(skipped).max().unwrap_or_default();
    match node.kind {
        Kind::Constant(constant) => constant.ty,
        Kind::Control(index) => graph.controls[index as usize].ty,
        Kind::Note(input) => input.ty(),
        Kind::Beat(_) | Kind::HeldKeys | Kind::Index => Type::Int,
        Kind::Expect(ty) => ty,
        Kind::Lookup(table) => graph.tables[table].ty,
        Kind::Apply(operator) => operator.gives(operands),
        Kind::Unknown | Kind::Region(_) => Type::Bool,
        Kind::Alias | Kind::Previous | Kind::State => widest(0),
        Kind::Result(_) if graph.region_kind(node) == Some(ClockKind::When) => widest(0),
        Kind::Choose => widest(1),
        Kind::Read | Kind::Within | Kind::DelayTime | Kind::Pause | Kind::Late => types[node.operands[0]],
        Kind::Tape { initial: Some(table), .. } => widest(1).max(graph.tables[table].ty),
        Kind::Tape { .. } if node.operands.len() == 2 => widest(1).max(Type::Int),
        Kind::Tape { .. } => widest(1),
        Kind::Tap => {
            let is_whole =
                matches!(graph.nodes[node.operands[1]].kind, Kind::Constant(amount) if amount.whole().is_some());
            if is_whole || types[node.operands[1]] < Type::Float { types[node.operands[0]] } else { Type::Float }
        }
        Kind::Input(_) | Kind::Elapsed | Kind::Noise | Kind::Ode(_) | Kind::Result(_) | Kind::Upsample | Kind::Sum => {
            Type::Float
        }
    }
}

pub fn mismatch(found: Type, wanted: Type, origin: Origin, graph: &Graph, sources: &Sources) -> Diagnostic {
    let message = format!("{} is needed here, but this is {}", wanted.with_article(), found.with_article());
    let text = sources.quote(origin.span, "x");
    let help = match wanted {
        Type::Bool if text.contains(['&', '|']) && text.contains(['<', '>', '=']) => {
            "`&` and `|` give ints; conditions are joined with `and` and `or`".into()
        }
        Type::Bool => format!("make it a condition by comparing it, as in `{text} > 0`"),
        _ if text.contains('/') => format!("`/` always gives a float; use `div(a, b)` for ints, or `int({text})`"),
        _ => format!("narrowing is never silent; write `int({text})` to cut the fraction off"),
    };
    graph.origins.diagnostic(Code::Type, origin, sources, message).help(help)
}

//! What the compiler has worked out about a signal, in words.

use cranelift_entity::EntitySet;

use super::index::{Index, contains};
use crate::analyse::analyse;
use crate::constant::Unit;
use crate::diagnostic::{Diagnostics, count};
use crate::elaborate::{self, Elaborated, Inspected, elaborate};
use crate::graph::interval::Interval;
use crate::graph::origin::Origin;
use crate::graph::{Graph, Kind, NodeId, Poison, range, types};
use crate::ir::Program;
use crate::parse::ast::{ExprKind, Infix};
use crate::resolve::VariableId;
use crate::schedule::schedule;
use crate::source::{Files, Span};

impl Index {
    /// The call whose function is named here, or the delay whose `@` is here.
    pub fn delay_at(&self, offset: usize) -> Option<Span> {
        let ast = &self.resolved.ast;
        let is_here = |kind: &ExprKind| match *kind {
            ExprKind::Call(callee, _) => contains(ast.span(callee), self.root, offset),
            ExprKind::Binary(Infix::Delay, signal, amount) => contains(
                Span { start: ast.span(signal).end, end: ast.span(amount).start - 1, ..ast.span(signal) },
                self.root,
                offset,
            ),
            _ => false,
        };
        ast.exprs.values().find(|expr| is_here(&expr.kind)).map(|expr| expr.span)
    }

    /// Lines about a variable's first instance, and about the delays that some text makes.
    pub fn facts(
        &self,
        variable: Option<VariableId>,
        text: Option<Span>,
        files: &dyn Files,
        sample_rate: u32,
    ) -> Vec<String> {
        let input = elaborate::Input {
            resolved: &self.resolved,
            sources: &self.sources,
            files,
            sample_rate,
            tuning: None,
            inspected: variable,
        };
        let mut diagnostics = Diagnostics::default();
        let Elaborated { graph, inspected, .. } = elaborate(input, &mut diagnostics);
        if !graph.is_whole {
            return Vec::new();
        }
        let mut facts = inspected.map_or(Vec::new(), |inspected| self.describe(&graph, &inspected));
        let analysis = analyse(&graph, &self.sources, &mut diagnostics);
        if let Some(text) = text.filter(|_| self.errors == 0 && !diagnostics.has_errors())
            && let Some(program) = schedule(graph, &analysis, &self.sources, &mut diagnostics)
            && let bytes @ 1.. = delay_bytes(&program, text)
        {
            facts.push(format!("memory: {bytes} bytes of delay lines at {sample_rate} Hz"));
        }
        facts
    }

    fn describe(&self, graph: &Graph, inspected: &Inspected) -> Vec<String> {
        let (nodes, unit) = match inspected {
            Inspected::Block(inputs) => return vec![format!("a block with {}", count(*inputs, "input"))],
            Inspected::Text => return vec!["a string".into()],
            Inspected::Table(ty, length) => {
                return vec![format!("a list of {}", count(*length, &format!("constant {}", ty.name())))];
            }
            Inspected::Signals(nodes, unit) => (nodes, unit),
        };
        if nodes.is_empty() || nodes.iter().any(|&node| graph.nodes[node].poison != Poison::None) {
            return Vec::new();
        }
        let types = types::infer(graph, &self.sources, &mut Diagnostics::default());
        let ranges = range::infer(graph, &types, nodes.iter().copied());
        let range = nodes.iter().filter_map(|&node| ranges[node]).reduce(Interval::hull).unwrap_or(Interval::ANY);
        let ty = nodes.iter().map(|&node| types[node]).max().unwrap_or_default().name();
        let unit = unit.map_or("", |unit| if unit == Unit::Hertz { " in Hz" } else { " in seconds" });
        // Ranges are rounded outwards, which would show as a string of nines.
        let [low, high] = [range.low, range.high].map(|bound| format!("{bound:.4e}").parse().unwrap_or(bound));
        let range = match (low, high) {
            _ if low == high => format!("value: {low}"),
            (f64::NEG_INFINITY, f64::INFINITY) => "range: no bounds are known".into(),
            _ => format!("range: {low} to {high}"),
        };
        vec![format!("{ty}{unit}, {}", count(nodes.len(), "channel")), format!("rate: {}", rate(graph, nodes)), range]
    }
}

fn rate(graph: &Graph, nodes: &[NodeId]) -> &'static str {
    let needed = graph.post_order(nodes.iter().copied(), &mut EntitySet::new(), |node| &node.operands);
    let rank = |&node: &NodeId| match graph.nodes[node].kind {
        Kind::Note(_) => 1,
        Kind::Control(_) => 2,
        kind if kind.is_pure() || matches!(kind, Kind::Constant(_)) => 0,
        _ => 3,
    };
    ["constant", "per note, and when the note changes", "when a control changes", "every sample"]
        [needed.iter().map(rank).max().unwrap_or(0)]
}

fn delay_bytes(program: &Program, text: Span) -> u64 {
    let is_inside = |origin: Origin| {
        let mut spans = std::iter::once(origin.span).chain(program.origins.calls(origin).map(|call| call.origin.span));
        spans.any(|span| span.file == text.file && text.start <= span.start && span.end <= text.end)
    };
    let kernels = program.kernels().map(|(kernel, voice)| {
        let bytes: u64 = kernel.lines.iter().filter(|line| is_inside(line.origin)).map(|line| line.bytes()).sum();
        bytes * voice.map_or(1, |voice| voice.settings.count as u64)
    });
    kernels.sum()
}

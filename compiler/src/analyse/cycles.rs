//! Finds the cycles that cannot be computed, and spells out their steps.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic, Diagnostics, quoted_list};
use crate::graph::analysis::Reach;
use crate::graph::loops::Loops;
use crate::graph::{ClockKind, Graph, Kind, Node, NodeId, SignalName};
use crate::resolve::builtin::VOICE_SIGNALS;
use crate::source::Sources;

/// A longer cycle is shown by its first steps.
const STEPS_SHOWN: usize = 12;

/// Whether a node needs this operand's value from the same sample.
fn is_immediate(id: NodeId, node: &Node, operand: usize, taps: &FxHashMap<NodeId, Reach>) -> bool {
    match node.kind {
        Kind::Previous => false,
        Kind::Tap => operand == 1 || !taps[&id].is_late,
        Kind::State => operand == 0,
        Kind::Tape { .. } => operand >= 2,
        _ => true,
    }
}

pub fn check(
    graph: &Graph,
    loops: &Loops,
    taps: &FxHashMap<NodeId, Reach>,
    sources: &Sources,
    diagnostics: &mut Diagnostics,
) {
    let mut names: FxHashMap<NodeId, Vec<&SignalName>> = FxHashMap::default();
    for (node, name) in graph.names.iter().rev() {
        names.entry(*node).or_default().push(name);
    }
    let reporter = Reporter { graph, names, sources };

    let is_voice = |node: &&NodeId| matches!(graph.nodes[**node].kind, Kind::Region(clock) if matches!(graph.clocks[clock].kind, ClockKind::Voice(_)));
    let voices: Vec<Option<NodeId>> = loops.groups.iter().map(|group| group.iter().find(is_voice).copied()).collect();
    for &voice in voices.iter().flatten() {
        diagnostics.push(reporter.voice_cycle(&loops.cycle_through(voice)));
    }

    let mut edges = Vec::new();
    for (id, node) in &graph.nodes {
        // Inside `oversample`, memory is written before the sample outside is over. So the whole region waits for it.
        let oversample = || {
            graph
                .enclosing(node.clock)
                .map(|clock| &graph.clocks[clock])
                .find(|clock| matches!(clock.kind, ClockKind::Oversample(_)))
        };
        for (position, &operand) in node.operands.iter().enumerate() {
            let reader = if is_immediate(id, node, position, taps) {
                Some(id)
            } else {
                oversample().and_then(|clock| clock.region)
            };
            edges.extend(reader.map(|reader| (reader, operand)));
        }
    }
    let immediate = Loops::new(graph, edges.into_iter());
    for group in &immediate.groups {
        let is_reported = loops.group_of[group[0]].is_some_and(|group| voices[group].is_some());
        if !is_reported && diagnostics.has_room(Code::Cycle) {
            let first_name =
                |node: &&NodeId| reporter.names.get(node).and_then(|names| names.iter().map(|name| name.span).min());
            let start = group.iter().filter(|node| first_name(node).is_some()).min_by_key(first_name);
            diagnostics.push(reporter.immediate_cycle(&immediate.cycle_through(*start.unwrap_or(&group[0]))));
        }
    }
}

struct Reporter<'a> {
    graph: &'a Graph,
    /// The outermost name comes first.
    names: FxHashMap<NodeId, Vec<&'a SignalName>>,
    sources: &'a Sources,
}

impl Reporter<'_> {
    /// The user's names along a cycle, each with the functions that lie between it and the next.
    fn steps(&self, cycle: &[NodeId]) -> Vec<(&SignalName, Vec<&str>)> {
        let mut steps: Vec<(&SignalName, Vec<&str>)> = Vec::new();
        for node in cycle {
            steps.extend(self.names.get(node).into_iter().flatten().map(|&name| (name, Vec::new())));
            let origin = self.graph.nodes[*node].origin;
            let (origin, library_function) = self.graph.origins.in_user_code(origin, self.sources);
            let own_function = self.graph.origins.calls(origin).next().filter(|call| {
                steps.last().is_some_and(|(name, _)| {
                    name.span < call.origin.span && !(name.span..call.origin.span).contains(&origin.span)
                })
            });
            if let (Some((_, through)), Some(function)) =
                (steps.last_mut(), library_function.or(own_function.map(|call| &*call.function)))
                && through.len() < STEPS_SHOWN
                && !through.contains(&function)
            {
                through.push(function);
            }
        }
        steps
    }

    fn describe(&self, code: Code, cycle: &[NodeId], message: impl Fn(&str) -> String) -> Diagnostic {
        let mut steps = self.steps(cycle);
        let Some(first) = (0..steps.len()).min_by_key(|&step| steps[step].0.span) else {
            return self.graph.origins.diagnostic(
                code,
                self.graph.nodes[cycle[0]].origin,
                self.sources,
                message("this signal"),
            );
        };
        steps.rotate_left(first);
        let mut chain: Vec<&str> = steps.iter().take(STEPS_SHOWN).map(|(name, _)| &*name.text).collect();
        if steps.len() > STEPS_SHOWN {
            chain.push("...");
        }
        let message = format!("{}: {} -> {}", message(&format!("`{}`", chain[0])), chain.join(" -> "), chain[0]);
        let mut diagnostic = Diagnostic::new(code, steps[0].0.span, message);
        for (index, (name, through)) in steps.iter().enumerate().take(STEPS_SHOWN) {
            let through =
                if through.is_empty() { String::new() } else { format!(", through {}", quoted_list(through, "and")) };
            let note = format!("`{}` needs `{}`{through}", name.text, steps[(index + 1) % steps.len()].0.text);
            diagnostic = if index == 0 { diagnostic.label(note) } else { diagnostic.related(name.span, note) };
        }
        diagnostic
    }

    fn voice_cycle(&self, cycle: &[NodeId]) -> Diagnostic {
        let diagnostic = self.describe(Code::VoiceCycle, cycle, |name| format!("{name} feeds back through a voice"));
        diagnostic.help("a voice cannot hear its own sum, even delayed; put the feedback inside the voice, or after it")
    }

    fn immediate_cycle(&self, cycle: &[NodeId]) -> Diagnostic {
        let diagnostic = self.describe(Code::Cycle, cycle, |name| format!("{name} depends on itself with no delay"));
        let name = self.sources.quote(diagnostic.span, "y");
        let nodes = || cycle.iter().map(|&node| &self.graph.nodes[node]);
        let help = if nodes().any(|node| matches!(self.graph.region_kind(node), Some(ClockKind::Oversample(_)))) {
            format!(
                "`oversample` does not count as a delay, nor does a `'` inside it; define `late = {name}';` outside and use that"
            )
        } else if nodes().any(|node| node.kind == Kind::Tap) {
            "an `@` closes a cycle only from its left side, and only if its amount is surely 1 or more; write `x @ clamp(n, 1, most)`".into()
        } else if nodes().any(|node| node.kind == Kind::State) {
            "a state's first value cannot depend on the state; `next` gives the later ones".into()
        } else if VOICE_SIGNALS.iter().any(|entry| entry.0 == name) {
            format!(
                "on the right, `{name}` means this same definition, not the note's own; give the new value another name"
            )
        } else {
            format!("for feedback, use the previous sample, `{name}'`; if an outer `{name}` is meant, rename this one")
        };
        diagnostic.help(help)
    }
}

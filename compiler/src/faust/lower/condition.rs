//! `control(x, c)`, which computes `x` only while `c` is not 0, and holds its last value otherwise. It becomes a `when`.
//!
//! All that is needed only for `x` goes inside that `when`: those are the signals which `x` dominates.

use petgraph::algo::dominators;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::{Lowerer, constant};
use crate::faust::fault::Fallible;
use crate::faust::primitive::Primitive;
use crate::faust::signal::{Signal, SignalId, Signals};
use crate::front::builder::{Site, Term};
use crate::graph::operator::Operator;
use crate::graph::path::Segment;
use crate::graph::{ClockId, ClockKind, Graph, Kind};
use crate::limits;

#[derive(Default)]
pub struct Conditions {
    /// The innermost `control` that each signal is inside, if there is one.
    enclosing: FxHashMap<SignalId, SignalId>,
    /// The clock inside each `control`.
    clocks: FxHashMap<SignalId, ClockId>,
}

#[derive(Clone, Copy)]
enum Vertex {
    Outputs,
    Signal(SignalId),
    /// It lies between a `control` and its first input.
    Inside(SignalId),
}

impl Conditions {
    pub fn find(signals: &Signals, outputs: &[SignalId]) -> Self {
        let mut conditions = Self::default();
        if !signals.has_conditions {
            return conditions;
        }
        let mut uses = DiGraph::<Vertex, ()>::new();
        let root = uses.add_node(Vertex::Outputs);
        let mut vertices = FxHashMap::<SignalId, NodeIndex>::default();
        let mut pending = Vec::from_iter(outputs.iter().map(|&output| (root, output)));
        while let Some((user, id)) = pending.pop() {
            let vertex = *vertices.entry(id).or_insert_with(|| {
                let vertex = uses.add_node(Vertex::Signal(id));
                if let Signal::Operation(Primitive::Control, inputs) = &signals[id] {
                    let inside = uses.add_node(Vertex::Inside(id));
                    uses.add_edge(vertex, inside, ());
                    pending.extend([(inside, inputs[0]), (vertex, inputs[1])]);
                } else {
                    pending.extend(signals.operands(id).iter().map(|&operand| (vertex, operand)));
                }
                vertex
            });
            uses.add_edge(user, vertex, ());
        }
        let dominators = dominators::simple_fast(&uses, root);
        // A vertex is added after its dominators, since every way to it passes through them.
        for vertex in uses.node_indices() {
            let (Vertex::Signal(id), Some(dominator)) = (uses[vertex], dominators.immediate_dominator(vertex)) else {
                continue;
            };
            let control = match uses[dominator] {
                Vertex::Outputs => None,
                Vertex::Signal(user) => conditions.enclosing.get(&user).copied(),
                Vertex::Inside(control) => Some(control),
            };
            conditions.enclosing.extend(control.map(|control| (id, control)));
        }
        conditions.move_delays(signals);
        conditions
    }

    /// In Faust a delay line belongs to the signal that it delays, so it runs whenever that signal does.
    fn move_delays(&mut self, signals: &Signals) {
        let mut inside = Vec::from_iter(self.enclosing.keys().copied());
        // A signal is made after its operands, so a chain of delays is moved from its start.
        inside.sort();
        for id in inside {
            let delayed = match &signals[id] {
                Signal::Operation(Primitive::Mem, inputs) => inputs[0],
                Signal::Operation(Primitive::Delay, inputs) if signals.constant(inputs[1]).is_some() => inputs[0],
                _ => continue,
            };
            match self.enclosing.get(&delayed).copied() {
                Some(control) => self.enclosing.insert(id, control),
                None => self.enclosing.remove(&id),
            };
        }
    }
}

impl Lowerer<'_> {
    pub fn clock_of(&mut self, id: SignalId) -> ClockId {
        match self.conditions.enclosing.get(&id).copied() {
            Some(control) => self.clock_inside(control),
            None if self.is_shared_by_notes(id) => Graph::TOP,
            None => self.usage.site.clock,
        }
    }

    fn clock_inside(&mut self, control: SignalId) -> ClockId {
        if let Some(&clock) = self.conditions.clocks.get(&control) {
            return clock;
        }
        let outside = limits::with_stack(|| self.clock_of(control));
        let clock = self.graph.add_clock(ClockKind::When, outside);
        self.conditions.clocks.insert(control, clock);
        clock
    }

    pub fn only_while(&mut self, control: SignalId, signal: SignalId, condition: SignalId) -> Fallible<Term> {
        let inner = self.clock_inside(control);
        let result = self.node(signal)?;
        let condition = self.term(condition)?;
        let is_on = self.apply(Operator::NotEqual, &[condition, constant(0)]);
        let is_on = self.graph.node_of(is_on, self.site);
        let path = self.graph.paths.child(self.site.path, Segment::Name("control".into()), self.site.origin.span);
        let region = self.graph.add_region(inner, &[result, is_on], Site { path, ..self.site });
        Ok(Term::Node(self.graph.unique_node(Kind::Result(0), &[region], self.site)))
    }
}

//! Turns the signals that reach the outputs of one use of a diagram into nodes of the graph.

mod condition;
mod operation;
mod smoothing;
mod table;
mod widget;

use std::collections::BTreeSet;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::widget::Note;
use super::FrontEnd;
use super::boxes::{BoxId, Boxes, DataId};
use super::controls::{self, Meters};
use super::fault::{Fallible, over_budget};
use super::primitive::Primitive;
use super::signal::{InstanceId, PlacedWidget, Signal, SignalId, Signals};
use crate::constant::Constant;
use crate::front::bounds::Bounds;
use crate::front::budget::Budget;
use crate::front::builder::{GraphBuilder, Site, Term};
use crate::graph::operator::Operator;
use crate::graph::origin::{Call, CallId, Origin, Origins};
use crate::graph::path::{PathId, Segment};
use crate::graph::{ClockId, Graph, Kind, NodeId, TableId};
use crate::limits;
use crate::source::{Sources, is_faust};

/// Where a diagram is used.
pub struct Use<'a> {
    pub site: Site,
    pub inputs: &'a [Term],
    /// What its widgets `gate`, `freq` and so on stand for, if it plays a note.
    pub note: Option<Note>,
}

pub struct Lowered {
    pub outputs: Vec<Term>,
    /// The bargraphs of a use in a voice.
    pub note_meters: Meters,
    pub outer_calls: Vec<OuterCall>,
}

/// A use of a block of the importing patch. The patch must build it, and finish the aliases with its outputs.
pub struct OuterCall {
    pub number: usize,
    pub site: Site,
    pub inputs: Vec<Term>,
    /// Each with the index of its output.
    pub aliases: Vec<(usize, NodeId)>,
}

/// What all the uses in one patch have in common.
#[derive(Default)]
pub struct Shared {
    /// With their lengths, by the signals that give their size and their contents.
    tables: FxHashMap<[SignalId; 2], (TableId, u32)>,
    sounds: FxHashMap<DataId, TableId>,
    /// The index of each widget's control.
    controls: FxHashMap<Rc<PlacedWidget>, u32>,
    /// The bargraphs outside the voices.
    meters: Meters,
    bounds: Bounds,
}

struct Lowerer<'a> {
    signals: &'a Signals,
    boxes: &'a Boxes,
    origins: &'a Origins,
    sources: &'a Sources,
    budget: &'a mut Budget,
    shared: &'a mut Shared,
    graph: &'a mut GraphBuilder,
    usage: Use<'a>,
    /// That of the signal whose own nodes are being made.
    site: Site,
    lowered: Lowered,

    terms: FxHashMap<SignalId, Term>,
    paths: SecondaryMap<InstanceId, Option<PathId>>,
    /// The graph's copy of each of the evaluator's calls.
    calls: FxHashMap<CallId, CallId>,
    conditions: condition::Conditions,
    dependences: smoothing::Dependences,
    /// The tape of each `rwtable`, by all its inputs but the index that is read.
    tapes: FxHashMap<([SignalId; 4], ClockId), NodeId>,
    /// The index in `outer_calls`, by the block and its inputs.
    outer_calls: FxHashMap<(usize, Rc<[SignalId]>, ClockId), usize>,
    /// The aliases that are yet to get their signals.
    open_loops: Vec<(NodeId, SignalId)>,
}

impl FrontEnd<'_> {
    pub(super) fn lower(&mut self, diagram: BoxId, usage: Use, graph: &mut GraphBuilder) -> Fallible<Lowered> {
        let evaluator = &mut self.evaluator;
        let outputs = self.propagator.outputs_of(diagram, evaluator.place, &evaluator.boxes, &mut evaluator.budget)?;
        let signals = &self.propagator.signals;
        let mut lowerer = Lowerer {
            signals,
            boxes: &evaluator.boxes,
            origins: &evaluator.origins,
            sources: evaluator.sources,
            budget: &mut evaluator.budget,
            shared: &mut self.shared,
            graph,
            site: usage.site,
            usage,
            lowered: Lowered { outputs: Vec::new(), note_meters: Vec::new(), outer_calls: Vec::new() },
            terms: FxHashMap::default(),
            paths: SecondaryMap::new(),
            calls: FxHashMap::default(),
            conditions: condition::Conditions::find(signals, &outputs),
            dependences: FxHashMap::default(),
            tapes: FxHashMap::default(),
            outer_calls: FxHashMap::default(),
            open_loops: Vec::new(),
        };
        lowerer.add_paths(&outputs);
        lowerer.lowered.outputs = outputs.iter().map(|&output| lowerer.term(output)).collect::<Fallible<_>>()?;
        while let Some((alias, signal)) = lowerer.open_loops.pop() {
            let node = lowerer.node(signal)?;
            lowerer.graph.nodes[alias].operands.push(node);
        }
        Ok(lowerer.lowered)
    }

    /// Names the controls and the meters, once there are no more uses to come.
    pub fn finish(self, graph: &mut Graph) {
        controls::name_controls(self.shared.controls.into_iter().collect(), graph);
        graph.probes.extend(controls::probes(self.shared.meters));
    }
}

fn constant(value: impl Into<Constant>) -> Term {
    Term::Constant(value.into())
}

impl Lowerer<'_> {
    fn node(&mut self, id: SignalId) -> Fallible<NodeId> {
        let term = self.term(id)?;
        Ok(self.graph.node_of(term, self.site))
    }

    fn term(&mut self, id: SignalId) -> Fallible<Term> {
        if let Some(&term) = self.terms.get(&id) {
            return Ok(term);
        }
        let place = self.signals.places[id];
        self.budget.charge(1);
        let entered = self.budget.check(self.graph).and_then(|()| self.budget.enter());
        entered.map_err(|overrun| over_budget(overrun, place.origin))?;
        let site = Site {
            origin: self.origin(place.origin),
            path: self.path(place.instance),
            clock: self.clock_of(id),
            ..self.site
        };
        let outer = std::mem::replace(&mut self.site, site);
        let term = limits::with_stack(|| self.make_term(id));
        self.site = outer;
        self.budget.leave();
        let term = term?;
        self.terms.insert(id, term);
        Ok(term)
    }

    /// Copies an origin into the graph. Library code that a `.syn` patch calls directly gets the place of that call instead.
    fn origin(&mut self, origin: Origin) -> Origin {
        let own = self.origins.in_user_code(origin, self.sources).0.span;
        if self.sources.in_library(own) || !is_faust(&self.sources.file(own.file).path) {
            return self.usage.site.origin;
        }
        Origin { span: origin.span, call: self.call(origin.call) }
    }

    fn call(&mut self, call: PackedOption<CallId>) -> PackedOption<CallId> {
        let Some(call) = call.expand() else { return self.usage.site.origin.call };
        if let Some(&copy) = self.calls.get(&call) {
            return copy.into();
        }
        let Call { function, origin, is_written } = &self.origins.calls[call];
        let origin = Origin { span: origin.span, call: limits::with_stack(|| self.call(origin.call)) };
        let copy = self.graph.origins.calls.push(Call { function: function.clone(), origin, is_written: *is_written });
        self.calls.insert(call, copy);
        copy.into()
    }

    /// Makes the paths in the order of the text. Where a definition is used several times, a reload pairs the old uses with
    /// the new ones in the order of their paths, and the order in which nodes are made would change with an edit elsewhere.
    fn add_paths(&mut self, outputs: &[SignalId]) {
        let mut seen = FxHashSet::from_iter(outputs.iter().copied());
        let mut pending = outputs.to_vec();
        let mut instances = BTreeSet::new();
        while let Some(id) = pending.pop() {
            if matches!(self.signals[id], Signal::Operation(primitive, _) if primitive.has_memory()) {
                instances.extend(self.signals.places[id].instance.expand());
            }
            pending.extend(self.signals.operands(id).iter().filter(|&&operand| seen.insert(operand)));
        }
        for instance in instances {
            self.path(instance.into());
        }
    }

    fn path(&mut self, instance: PackedOption<InstanceId>) -> PathId {
        let Some(id) = instance.expand() else { return self.usage.site.path };
        if let Some(path) = self.paths[id] {
            return path;
        }
        let instance = &self.signals.instances[id];
        let parent = limits::with_stack(|| self.path(instance.parent));
        let span = self.origin(instance.naming.origin).span;
        *self.paths[id].insert(self.graph.paths.child(parent, Segment::Call(instance.naming.name.clone()), span))
    }

    fn make_term(&mut self, id: SignalId) -> Fallible<Term> {
        let signals = self.signals;
        Ok(match &signals[id] {
            Signal::Constant(number) => Term::Constant(number.constant()),
            Signal::Unknown => unreachable!("a whole diagram binds every slot"),
            &Signal::Input(index) => self.usage.inputs[index],
            &Signal::OuterNode(node) => Term::Node(node),
            Signal::OuterBlock { number, output, inputs } => self.outer_block(*number, *output, inputs)?,
            &Signal::Feed(feed) => Term::Node(self.graph.feed(feed, self.site)),
            &Signal::Feedback(recursion) => {
                let alias = self.graph.unique_node(Kind::Alias, &[], self.site);
                self.open_loops.push((alias, signals.recursions[recursion]));
                Term::Node(alias)
            }
            Signal::Control(widget) => self.widget(widget, id)?,
            Signal::Meter(widget, signal) => self.meter(widget, *signal)?,
            Signal::Waveform(numbers) => self.waveform(numbers),
            &Signal::Lookup(data, index) => {
                let add = || self.graph.tables.push(self.boxes.data[data].clone());
                let table = *self.shared.sounds.entry(data).or_insert_with(add);
                self.look_up(table, index)?
            }
            Signal::Operation(Primitive::ReadTable, inputs) => {
                let (table, _) = self.table(id, inputs)?;
                self.look_up(table, inputs[2])?
            }
            Signal::Operation(Primitive::WriteTable, inputs) => self.write_and_read(id, inputs)?,
            Signal::Operation(Primitive::Control, inputs) => self.only_while(id, inputs[0], inputs[1])?,
            Signal::Operation(primitive, inputs) => {
                let terms: Vec<Term> = inputs.iter().map(|&input| self.term(input)).collect::<Fallible<_>>()?;
                self.operation(*primitive, &terms)
            }
        })
    }

    fn add(&mut self, kind: Kind, operands: &[Term]) -> Term {
        let operands = Vec::from_iter(operands.iter().map(|&operand| self.graph.node_of(operand, self.site)));
        Term::Node(self.graph.node(kind, &operands, self.site))
    }

    fn apply(&mut self, operator: Operator, operands: &[Term]) -> Term {
        self.graph.operator(operator, operands, self.site)
    }

    fn int(&mut self, id: SignalId) -> Fallible<Term> {
        let term = self.term(id)?;
        Ok(self.apply(Operator::Int, &[term]))
    }

    fn look_up(&mut self, table: TableId, index: SignalId) -> Fallible<Term> {
        let index = self.int(index)?;
        Ok(self.add(Kind::Lookup(table), &[index]))
    }

    fn outer_block(&mut self, number: usize, output: usize, inputs: &Rc<[SignalId]>) -> Fallible<Term> {
        let key = (number, inputs.clone(), self.site.clock);
        if !self.outer_calls.contains_key(&key) {
            let inputs = inputs.iter().map(|&input| self.term(input)).collect::<Fallible<_>>()?;
            self.outer_calls.insert(key.clone(), self.lowered.outer_calls.len());
            self.lowered.outer_calls.push(OuterCall { number, site: self.site, inputs, aliases: Vec::new() });
        }
        let alias = self.graph.unique_node(Kind::Alias, &[], self.site);
        self.lowered.outer_calls[self.outer_calls[&key]].aliases.push((output, alias));
        Ok(Term::Node(alias))
    }
}

//! Variables and list items, each evaluated once, when it is first needed.

use cranelift_entity::{EntityRef, entity_impl};
use rustc_hash::FxHashMap;

use super::Elaborator;
use super::call::Callee;
use super::state::Deferred;
use super::value::{Frame, Site, Value};
use crate::diagnostic::{Code, Diagnostic, count};
use crate::graph::path::{PathId, Segment};
use crate::graph::{Kind, NodeId, Poison, SignalName};
use crate::limits::with_stack;
use crate::parse::ast::ExprId;
use crate::resolve::{Role, ScopeId, ScopeKind, VariableId};
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct EnvironmentId(u32);
entity_impl!(EnvironmentId, "environment");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ThunkId(u32);
entity_impl!(ThunkId, "thunk");

/// One instance of a scope.
pub struct Environment {
    scope: ScopeId,
    parent: Option<EnvironmentId>,
    first_thunk: ThunkId,
    /// Where its definitions are evaluated.
    pub frame: Frame,
}

pub enum Thunk {
    Waiting(Work),
    Running {
        work: Work,
        alias: Option<NodeId>,
    },
    Done(Value),
    /// An item that another list has too.
    Same(ThunkId),
}

#[derive(Clone, Copy)]
pub enum Work {
    Variable(VariableId, EnvironmentId),
    Item { expr: ExprId, index: u32, frame: Frame },
}

impl Elaborator<'_> {
    pub(super) fn enter_files(&mut self) {
        let mut paths = FxHashMap::from_iter([("", PathId::default())]);
        for (id, scope) in &self.resolved.scopes {
            if matches!(scope.kind, ScopeKind::File | ScopeKind::Library) {
                let path = *paths.entry(&scope.prefix).or_insert_with(|| {
                    self.graph.paths.child(
                        PathId::default(),
                        Segment::Name(scope.prefix.as_str().into()),
                        Span::default(),
                    )
                });
                let frame = self.enter(id, None, Frame { path, ..Frame::top(self.heap.environments.next_key()) });
                self.heap.file_environments.insert(id, frame.environment);
            }
        }
    }

    /// Makes an instance of a scope, and gives the frame inside it.
    pub(super) fn enter(&mut self, scope: ScopeId, parent: Option<EnvironmentId>, frame: Frame) -> Frame {
        let frame = Frame { environment: self.heap.environments.next_key(), ..frame };
        let environment =
            self.heap.environments.push(Environment { scope, parent, first_thunk: self.heap.thunks.next_key(), frame });
        if self.resolved.scopes[scope].kind == ScopeKind::ProcessBody {
            self.pending.process_body.get_or_insert((scope, frame));
        }
        let variables = &self.resolved.scopes[scope].variables;
        self.budget.charge(variables.len() as u64);
        for &variable in variables {
            self.heap.thunks.push(Thunk::Waiting(Work::Variable(variable, environment)));
            // A `param` is a control whether or not it is used, so that the names of the others stay as they are.
            if matches!(self.resolved.variables[variable].role, Role::Param(_)) && parent.is_some() {
                self.defer(Deferred::Variable(variable, frame));
            }
            if self.resolved.variables[variable].is_unused {
                self.pending.unused.add(variable, environment);
            }
        }
        frame
    }

    /// Sets a parameter, or the variable of a `for`.
    pub(super) fn give(&mut self, frame: Frame, slot: usize, value: Value) {
        let thunk = ThunkId::new(self.heap.environments[frame.environment].first_thunk.index() + slot);
        self.heap.thunks[thunk] = Thunk::Done(value);
    }

    pub(super) fn first_instance(&self, scope: ScopeId) -> Option<Frame> {
        self.heap
            .environments
            .values()
            .find(|environment| environment.scope == scope)
            .map(|environment| environment.frame)
    }

    fn home(&self, variable: VariableId, frame: Frame) -> EnvironmentId {
        let scope = self.resolved.variables[variable].scope;
        let mut chain =
            std::iter::successors(Some(frame.environment), |&environment| self.heap.environments[environment].parent);
        let local = || chain.find(|&environment| self.heap.environments[environment].scope == scope);
        self.heap.file_environments.get(&scope).copied().or_else(local).expect("a name is bound in an enclosing scope")
    }

    fn thunk(&self, variable: VariableId, frame: Frame) -> ThunkId {
        ThunkId::new(
            self.heap.environments[self.home(variable, frame)].first_thunk.index()
                + self.resolved.variables[variable].slot,
        )
    }

    pub(super) fn callee(&self, variable: VariableId, frame: Frame) -> Option<Callee> {
        let is_function = matches!(self.resolved.variables[variable].role, Role::Function { .. });
        is_function.then(|| Callee::Function(variable, self.home(variable, frame)))
    }

    pub(super) fn variable(&mut self, variable: VariableId, frame: Frame, site: Site) -> Value {
        if let Some(callee) = self.callee(variable, frame) {
            return self.function_as_block(callee, site);
        }
        let thunk = self.thunk(variable, frame);
        if matches!(self.heap.thunks[thunk], Thunk::Running { work, .. } if self.is_voice(work)) {
            self.pending.unfinished_voice.get_or_insert((variable, site.origin));
        }
        self.force(thunk)
    }

    /// Where some work is written, and the frame in which it is done.
    fn place_of(&self, work: Work) -> (Site, Frame) {
        let (span, frame) = match work {
            Work::Variable(variable, environment) => {
                (self.resolved.variables[variable].name.span, self.heap.environments[environment].frame)
            }
            Work::Item { expr, frame, .. } => (self.resolved.ast.span(expr), frame),
        };
        (frame.site(span), frame)
    }

    fn is_voice(&self, work: Work) -> bool {
        matches!(work, Work::Variable(variable, _) if matches!(self.resolved.variables[variable].role, Role::Voice(..)))
    }

    pub(super) fn force(&mut self, thunk: ThunkId) -> Value {
        let work = match self.heap.thunks[thunk] {
            Thunk::Done(ref value) => return value.clone(),
            Thunk::Same(other) => return with_stack(|| self.force(other)),
            Thunk::Running { alias: Some(alias), .. } => return Value::Signal(alias.into()),
            Thunk::Running { work, alias: None } => {
                let alias = self.graph.unique_node(Kind::Alias, &[], self.place_of(work).0);
                // A cycle through a voice is reported whatever its shape, once the graph is whole.
                if self.is_voice(work) || self.mode.is_forcing_early {
                    self.graph.nodes[alias].poison = Poison::Shape;
                }
                self.heap.open_cycles += 1;
                self.heap.thunks[thunk] = Thunk::Running { work, alias: Some(alias) };
                return Value::Signal(alias.into());
            }
            Thunk::Waiting(work) => work,
        };
        self.heap.thunks[thunk] = Thunk::Running { work, alias: None };
        let (site, frame) = self.place_of(work);
        let first_new = self.graph.nodes.next_key();
        let value = self.nested(site, |this| this.work(work, frame));
        self.remember_name(work, &value, first_new);
        if let Thunk::Running { alias: Some(alias), .. } =
            std::mem::replace(&mut self.heap.thunks[thunk], Thunk::Done(value.clone()))
        {
            self.heap.open_cycles -= 1;
            let end = match &value {
                Value::List(list) if self.is_voice(work) && list.len() > 0 => {
                    self.channels(&value, site).first().map(|&first| first.into())
                }
                _ => None,
            };
            self.close_cycle(alias, end.as_ref().unwrap_or(&value), site);
        }
        value
    }

    /// A definition that only renames a signal is a step of a cycle just when that cycle passes through it.
    fn remember_name(&mut self, work: Work, value: &Value, first_new: NodeId) {
        if let (Work::Variable(variable, _), Value::Signal(signal)) = (work, value)
            && let (name, Some(node)) = (self.resolved.variables[variable].name, signal.node())
            && !self.sources.in_library(name.span)
            && (self.heap.open_cycles > 0
                || node >= first_new && self.graph.names.last().is_none_or(|last| last.0 != node))
        {
            self.graph
                .names
                .push((node, SignalName { text: self.resolved.ast.text(name.symbol).clone(), span: name.span }));
        }
    }

    fn work(&mut self, work: Work, frame: Frame) -> Value {
        let id = match work {
            Work::Item { expr, index, .. } => {
                let path = self.graph.paths.child(frame.path, Segment::Item(index), self.resolved.ast.span(expr));
                return self.evaluate(expr, Frame { path, ..frame });
            }
            Work::Variable(id, _) => id,
        };
        let variable = &self.resolved.variables[id];
        let name = self.resolved.ast.text(variable.name.symbol).clone();
        let frame = Frame { path: self.graph.paths.child(frame.path, Segment::Name(name), variable.extent), ..frame };
        let site = frame.site(variable.name.span);
        match variable.role {
            Role::Value(expr) => self.evaluate(expr, frame),
            Role::Probe(_, expr) => self.probe(id, expr, frame, site),
            Role::Items { list, count } => self.items(list, count, frame, site),
            Role::Item { of, index } => self.named_item(self.thunk(of, frame), index, site),
            Role::State { initial, update } => self.state(initial, update, frame, site),
            Role::Ode { definition, scope } => self.ode(id, definition, scope, frame),
            Role::Param(definition) => self.param(id, definition, frame),
            Role::Voice(definition, body) => self.voice(id, definition, body, frame),
            Role::Function { .. } | Role::Module(_) | Role::Faust(_) | Role::Given | Role::Broken => self.unknown(site),
        }
    }

    fn items(&mut self, list: ExprId, names: usize, frame: Frame, site: Site) -> Value {
        let value = self.argument(list, frame);
        match self.demand_list(&value, "only a list has items to name", site) {
            Some(list) if list.len() == names => value.value,
            Some(list) => {
                let message =
                    format!("{} on the left, but {} on the right", count(names, "name"), count(list.len(), "item"));
                self.fail(
                    self.diagnostic(Code::Length, site.origin, message)
                        .help("name every item; one that is not needed can be `_spare`"),
                    site,
                )
            }
            None => self.unknown(site),
        }
    }

    pub(super) fn named_item(&mut self, list: ThunkId, index: usize, site: Site) -> Value {
        if let Thunk::Running { .. } = self.heap.thunks[list] {
            // The names give the length, so a cycle can pass through here whatever the right side is.
            let alias = self.graph.unique_node(Kind::Alias, &[], site);
            self.defer(Deferred::Item { alias, list, index, site });
            return Value::Signal(alias.into());
        }
        match self.force(list) {
            Value::List(list) => self.item(&list, index, site),
            unknown => unknown,
        }
    }

    pub(super) fn close_cycle(&mut self, alias: NodeId, value: &Value, site: Site) {
        let signal = match value {
            Value::Signal(signal) => *signal,
            _ => {
                if self.graph.nodes[alias].poison < Poison::Shape {
                    self.report(self.list_cycle(alias));
                }
                self.unknown_signal(Poison::Shape, site)
            }
        };
        let node = self.node_of(signal, site);
        self.graph.nodes[alias].operands.push(node);
    }

    pub(super) fn list_cycle(&self, alias: NodeId) -> Diagnostic {
        let origin = self.graph.nodes[alias].origin;
        let message =
            format!("`{}` depends on itself before its length is known", self.sources.quote(origin.span, "this"));
        self.diagnostic(Code::ListCycle, origin, message)
            .help("in a cycle, write a list item by item, as `[a, b]` or `[for i in 0..n => ...]`; a block cannot be part of one.\nFor an earlier sample, as in a textbook's `y[n-1]`, write `y'` or `y @ 1`")
    }
}

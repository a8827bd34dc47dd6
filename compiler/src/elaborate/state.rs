//! `state` and `next`.

use std::sync::Arc;

use super::Elaborator;
use super::apply::Argument;
use super::environment::ThunkId;
use super::mode::Mode;
use super::table::Table;
use super::value::{Frame, List, Signal, Site, Value};
use crate::constant::{Data, Type};
use crate::diagnostic::Code;
use crate::graph::{Kind, NodeId, Poison};
use crate::parse::ast::ExprId;
use crate::resolve::{Update, VariableId};

/// Work that waits until the definitions under way are finished.
pub enum Deferred {
    Next {
        state: Value,
        value: ExprId,
        frame: Frame,
    },
    Write {
        tape: NodeId,
        index: ExprId,
        value: ExprId,
        frame: Frame,
    },
    /// An `ode` or a `param`.
    Variable(VariableId, Frame),
    Item {
        alias: NodeId,
        list: ThunkId,
        index: usize,
        site: Site,
    },
}

impl Elaborator<'_> {
    pub(super) fn defer(&mut self, work: Deferred) {
        self.pending.deferred.push_back((work, self.mode.is_guessing));
    }

    pub(super) fn run_deferred(&mut self) {
        while let Some((work, is_guessing)) = self.pending.deferred.pop_front() {
            self.in_mode(Mode { is_guessing, ..self.mode }, |this| this.finish_deferred(work));
        }
    }

    fn finish_deferred(&mut self, work: Deferred) {
        match work {
            Deferred::Next { state, value, frame } => {
                for (state, next) in self.updates(&state, value, "a state's next value", frame) {
                    self.graph.nodes[state].operands.push(next);
                }
            }
            Deferred::Write { tape, index, value, frame } => self.write(tape, index, value, frame),
            Deferred::Variable(variable, frame) => {
                self.variable(variable, frame, frame.site(self.resolved.variables[variable].name.span));
            }
            Deferred::Item { alias, list, index, site } => {
                let item = self.named_item(list, index, site);
                self.close_cycle(alias, &item, site);
            }
        }
    }

    pub(super) fn state(&mut self, initial: ExprId, update: Update, frame: Frame, site: Site) -> Value {
        let mut initial = self.argument(initial, frame);
        initial.value = self.demand_closed(&initial, "a state", site);
        if let Update::Next { index: Some(index), value } = update {
            let Some((tape, length)) = self.tape(&initial, site) else { return self.unknown(site) };
            self.defer(Deferred::Write { tape, index, value, frame });
            return Value::List(List::Tape { node: tape, length });
        }
        let state = self.replace_signals(&initial.value, site, &mut |this, initial| {
            let initial = this.node_of(initial, site);
            this.graph.unique_node(Kind::State, &[initial], site).into()
        });
        match update {
            Update::Next { value, .. } => self.defer(Deferred::Next { state: state.clone(), value, frame }),
            Update::Derivative { ode } => self.defer(Deferred::Variable(ode, frame)),
            Update::None => {}
        }
        state
    }

    /// Pairs each signal of a state with its part of an expression. A single signal serves a whole list.
    pub(super) fn updates(&mut self, state: &Value, expr: ExprId, what: &str, frame: Frame) -> Vec<(NodeId, NodeId)> {
        let update = self.argument(expr, frame);
        let site = frame.site(update.origin.span);
        let mut pairs = Vec::new();
        let mut pending = vec![(state.clone(), self.demand_closed(&update, what, site))];
        while let Some((state, update)) = pending.pop().filter(|_| self.spend(1, site)) {
            match (&state, &update) {
                (Value::Signal(state), Value::Signal(update)) => {
                    let state = state.node().filter(|&node| self.graph.nodes[node].kind == Kind::State);
                    pairs.extend(state.map(|state| (state, self.node_of(*update, site))));
                }
                (Value::List(states), Value::Signal(_)) => {
                    pending
                        .extend((0..states.len()).rev().map(|index| (self.item(states, index, site), update.clone())));
                }
                (Value::List(states), Value::List(updates)) if states.len() == updates.len() => {
                    pending.extend(
                        (0..states.len())
                            .rev()
                            .map(|index| (self.item(states, index, site), self.item(updates, index, site))),
                    );
                }
                _ if self.is_poisoned(&state) => {}
                _ => {
                    let message =
                        format!("the state is {}, but this is {}", self.describe(&state), self.describe(&update));
                    self.report(
                        self.diagnostic(Code::Length, site.origin, message)
                            .help("a state keeps the shape of its first value"),
                    );
                }
            }
        }
        pairs
    }

    fn tape(&mut self, initial: &Argument, site: Site) -> Option<(NodeId, u32)> {
        let list = self.demand_list(initial, "a state that is written by index must be a list", site)?;
        let (table, items) = match &list {
            List::Table(table) if table.length > 0 => (Some(self.data(table, site)?), Vec::new()),
            List::Chosen(_) | List::Mapped(_) => (None, self.channels(&initial.value, site)),
            List::Items { items, .. }
                if !items.is_empty() && items.iter().all(|item| matches!(item, Value::Signal(_))) =>
            {
                let items = self.channels(&initial.value, site);
                match items.iter().map(|item| item.constant()).collect::<Option<Vec<_>>>() {
                    Some(constants) => (Some(Arc::new(Data::new(&constants))), Vec::new()),
                    None => (None, items),
                }
            }
            _ => {
                let diagnostic = self.diagnostic(
                    Code::Shape,
                    initial.origin,
                    "a state that is written by index must be a flat list of at least one signal",
                );
                self.report(diagnostic.help("for several channels, use a state for each"));
                return None;
            }
        };
        // Memory starts as zeros, so those need no table.
        let is_blank = |data: &Data| data.ty == Type::Int && data.words.iter().all(|&word| word == 0);
        let initial = table.filter(|data| !is_blank(data)).and_then(|data| self.table(&Table::given(data), site));
        let length = list.len() as u32;
        let operands = self.nodes_of(&[&[Signal::from(0), Signal::from(false)], &items[..]].concat(), site);
        Some((self.graph.unique_node(Kind::Tape { length, initial }, &operands, site), length))
    }

    fn write(&mut self, tape: NodeId, index: ExprId, value: ExprId, frame: Frame) {
        let index = self.argument(index, frame);
        let value = self.argument(value, frame);
        let site = frame.site(index.origin.span);
        let Kind::Tape { length, .. } = self.graph.nodes[tape].kind else { return };
        let position = match self.demand_signal(&index, "an index", site) {
            constant if constant.constant().is_some() => {
                match self.demand_within(&index, "the index", (0, length as i32 - 1), site) {
                    Some(position) => position.into(),
                    None => self.unknown_signal(Poison::Value, site),
                }
            }
            signal => self.demand_type(signal, Type::Int, site),
        };
        let value = self.demand_signal(&value, "an item", site);
        let operands = self.nodes_of(&[position, value], site);
        self.graph.nodes[tape].operands[..2].copy_from_slice(&operands);
    }
}

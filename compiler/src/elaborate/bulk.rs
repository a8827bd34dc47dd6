//! Works out a long constant list without expanding each of its items.
//!
//! The expression for an item is *traced*: it is expanded once, with an unknown signal for the item. If that gives
//! plain arithmetic, it becomes a [`Formula`]. Otherwise the list is expanded item by item, as a short one is.

use std::rc::Rc;

use cranelift_entity::EntitySet;

use super::Elaborator;
use super::apply::{Argument, Operation, Pass};
use super::formula::Formula;
use super::mode::Mode;
use super::table::{CHUNK, Recipe, Table};
use super::value::{Frame, List, Signal, Site, Value};
use crate::constant::Type;
use crate::graph::{Kind, NodeId};
use crate::parse::ast::ExprId;

/// From this length on, an operator or a `fold` is traced.
const LONG: usize = 256;
/// And from this one, a function. It may treat a signal otherwise than a constant, so that is a last resort.
const VERY_LONG: usize = 1 << 18;

/// `[for x in over => item]`
#[derive(Clone)]
pub struct Walk {
    pub expr: ExprId,
    pub over: Rc<Table>,
    pub item: ExprId,
    pub frame: Frame,
}

impl Elaborator<'_> {
    /// The formula, and the tables that it indexes.
    fn trace(
        &mut self,
        types: &[Type],
        site: Site,
        expand: impl FnOnce(&mut Self, &[Value]) -> Value,
    ) -> Option<(Formula, Vec<Rc<Table>>)> {
        let items: Vec<(NodeId, Type)> =
            types.iter().map(|&ty| (self.graph.unique_node(Kind::Unknown, &[], site), ty)).collect();
        let values: Vec<Value> = items.iter().map(|&(node, _)| Signal::from(node).into()).collect();
        self.caches.tables.traced_items.extend(items.iter().map(|&(node, _)| node));
        // A signal cannot end a recursion.
        let result = self.in_mode(Mode { is_guessing: true, ..self.mode }, |this| expand(this, &values));
        self.caches.tables.traced_items.truncate(self.caches.tables.traced_items.len() - items.len());

        let Value::Signal(result @ Signal { unit: None, .. }) = result else { return None };
        let result = self.node_of(result, site);
        let (formula, indexed) = Formula::of(&self.graph, &items, result)?;
        Some((formula, indexed.into_iter().map(|table| self.caches.tables.by_id[&table].clone()).collect()))
    }

    /// Whether a signal stands for a constant, so that it is no fault to use it as one.
    pub(super) fn is_traced(&self, signal: Signal) -> bool {
        let items = &self.caches.tables.traced_items;
        let sources = || self.graph.post_order(signal.node(), &mut EntitySet::new(), |node| &node.operands);
        !items.is_empty() && sources().iter().any(|source| items.contains(source))
    }

    fn traced_table(
        &mut self,
        mut parts: Vec<Rc<Table>>,
        site: Site,
        expand: impl FnOnce(&mut Self, &[Value]) -> Value,
    ) -> Option<Table> {
        let (formula, indexed) = self.trace(&Vec::from_iter(parts.iter().map(|part| part.ty)), site, expand)?;
        parts.extend(indexed);
        Some(Table::new(parts[0].length, formula.ty, Recipe::Formula(Rc::new(formula)), parts))
    }

    /// An operation on each item of some tables of one length, and on constants.
    pub(super) fn map_in_bulk(&mut self, operation: &Operation, arguments: &[Argument], site: Site) -> Option<Value> {
        let mut tables = Vec::new();
        for argument in arguments.iter().filter(|argument| argument.pass == Pass::Each) {
            match &argument.value {
                Value::List(List::Table(table)) => tables.push(table.clone()),
                other => _ = other.constant()?,
            }
        }
        let least = match operation {
            // Only a formula can be applied to the file again, when that is read in another way.
            _ if tables.iter().any(|table| table.recording.is_some()) => 1,
            _ if self.is_arithmetic(operation) => LONG,
            _ => VERY_LONG,
        };
        if tables.first()?.length < least || matches!(operation, Operation::Previous | Operation::Delay) {
            return None;
        }
        let table = self.traced_table(tables, site, |this, items| {
            let mut items = items.iter().cloned();
            let mut single = |argument: &Argument| match argument.value {
                Value::List(_) if argument.pass == Pass::Each => items.next().map(|item| argument.with(item)),
                _ => Some(argument.clone()),
            };
            this.apply(operation, arguments.iter().filter_map(&mut single).collect(), site)
        })?;
        Some(self.table_value(table, site))
    }

    pub(super) fn trace_walk(&mut self, Walk { expr, over, item, frame }: Walk, site: Site) -> Option<Table> {
        self.traced_table(vec![over], site, |this, items| {
            let inner = this.enter_body(expr, frame);
            this.give(inner, 0, items[0].clone());
            this.evaluate(item, inner)
        })
    }

    pub(super) fn table_value(&mut self, table: Table, site: Site) -> Value {
        self.derived(table, site).map_or_else(|| self.unknown(site), |table| Value::List(List::Table(table)))
    }

    /// Combines the items of a long table.
    pub(super) fn fold_in_bulk(
        &mut self,
        list: &List,
        first: &Value,
        site: Site,
        step: impl FnOnce(&mut Self, [Argument; 2]) -> Value,
    ) -> Option<Value> {
        let (List::Table(table), Some(first)) = (list, first.constant()) else { return None };
        if table.length < LONG {
            return None;
        }
        let mut total = first.widen(table.ty);
        let (formula, indexed) = self.trace(&[total.ty, table.ty], site, |this, pair| {
            step(this, [0, 1].map(|index| Argument::new(pair[index].clone(), site.origin)))
        })?;
        if formula.ty != total.ty || !indexed.is_empty() {
            return None;
        }
        self.budget.charge((table.length * formula.cost()) as u64 / crate::limits::BULK_OPERATIONS_IN_A_STEP);
        if self.prepare(table, site).is_none() {
            return Some(self.unknown(site));
        }
        let mut items = [0; CHUNK];
        for start in (0..table.length).step_by(CHUNK) {
            let items = &mut items[..CHUNK.min(table.length - start)];
            table.read(start, items);
            total = formula.fold(total, items);
        }
        Some(Signal::from(total).into())
    }
}

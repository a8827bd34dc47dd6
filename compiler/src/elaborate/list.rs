//! Builds lists and picks their items.

use std::rc::Rc;
use std::sync::Arc;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::Elaborator;
use super::apply::{Argument, Operation};
use super::bulk::Walk;
use super::environment::{Thunk, ThunkId, Work};
use super::table::{Recipe, Table};
use super::value::{Frame, List, Signal, Site, Value};
use crate::constant::{Constant, Data, Type};
use crate::diagnostic::{Code, count};
use crate::graph::{Kind, NodeId, Poison, TableId};
use crate::limits;
use crate::parse::ast::ExprId;

/// From this length on, a list of plain constants is kept as data.
pub const DATA_LENGTH: usize = 16;

/// The fewest steps that an item of a `for` takes.
const STEPS_FOR_AN_ITEM: u64 = 6;

/// Makes sure that each constant list is stored, and gone through, only once.
#[derive(Default)]
pub struct Tables {
    by_content: FxHashMap<Arc<Data>, TableId>,
    /// The `Arc` keeps the address from being used again.
    by_address: FxHashMap<*const Data, (Arc<Data>, TableId)>,
    pub by_id: FxHashMap<TableId, Rc<Table>>,
    /// By the first item and the length.
    forced: FxHashMap<(ThunkId, u32), Rc<Table>>,
    /// The `for` that has made a lazy list, by the list's first item and its length.
    walks: FxHashMap<(ThunkId, u32), Walk>,
    /// Tables that are stored end to end, by their parts.
    pub joined: FxHashMap<Vec<TableId>, TableId>,
    /// How often a single item has been taken from a table that comes from a file.
    file_reads: u64,
    /// The signals that stand for items while an expression is traced.
    pub traced_items: Vec<NodeId>,
}

impl Elaborator<'_> {
    /// Puts a table in the graph.
    pub(super) fn table(&mut self, table: &Rc<Table>, site: Site) -> Option<TableId> {
        let data = self.data(table, site)?;
        let Tables { by_content, by_address, by_id, .. } = &mut self.caches.tables;
        let by_content =
            || (data.clone(), *by_content.entry(data.clone()).or_insert_with(|| self.graph.tables.push(data.clone())));
        let id = by_address.entry(Arc::as_ptr(&data)).or_insert_with(by_content).1;
        by_id.insert(id, table.clone());
        Some(id)
    }

    /// The item of a table at an index that is a signal.
    pub(super) fn look_up_in(&mut self, table: &Rc<Table>, index: NodeId, site: Site) -> Signal {
        match self.table(table, site) {
            Some(table) => self.graph.node(Kind::Lookup(table), &[index], site).into(),
            None => self.unknown_signal(Poison::Value, site),
        }
    }

    pub(super) fn table_item(&mut self, table: &Table, index: usize, site: Site) -> Signal {
        self.caches.tables.file_reads += u64::from(table.recording.is_some());
        if let Recipe::Count(first) = table.recipe {
            return (first + index as i32).into();
        }
        if let Some(data) = table.stored() {
            return data.item(index).into();
        }
        self.data(table, site).map_or_else(|| self.unknown_signal(Poison::Value, site), |data| data.item(index).into())
    }

    pub(super) fn lazy_list(&mut self, items: impl Iterator<Item = (ExprId, Frame)>) -> Value {
        let first = self.heap.thunks.next_key();
        for (index, (expr, frame)) in (0..).zip(items) {
            self.heap.thunks.push(Thunk::Waiting(Work::Item { expr, index, frame }));
        }
        let length = (self.heap.thunks.len() - first.index()) as u32;
        self.budget.charge(u64::from(length));
        Value::List(List::Lazy { first, length })
    }

    /// A list of values, which are forced on the way.
    pub(super) fn list(&mut self, items: Vec<Value>, site: Site) -> Value {
        self.forced_list(items, 0, site)
    }

    fn forced_list(&mut self, mut items: Vec<Value>, depth: usize, site: Site) -> Value {
        let plain = |item: &Value| match item {
            Value::Signal(signal) if signal.unit.is_none() => signal.constant(),
            _ => None,
        };
        if let Some(first) = items.first().and_then(plain)
            && items.len() >= DATA_LENGTH
        {
            let words = items.iter().map(|item| plain(item).filter(|item| item.ty == first.ty).map(|item| item.bits));
            if let Some(words) = words.collect() {
                return Data { ty: first.ty, words }.into();
            }
        }
        let mut inputs = 0usize;
        for item in &mut items {
            *item = self.force_all_at(item.clone(), depth + 1, site);
            inputs = inputs.saturating_add(self.inputs(item));
        }
        Value::List(List::Items { items: items.into(), inputs })
    }

    /// Evaluates every item of a list, at every depth.
    pub(super) fn force_all(&mut self, value: Value, site: Site) -> Value {
        self.force_all_at(value, 0, site)
    }

    fn force_all_at(&mut self, value: Value, depth: usize, site: Site) -> Value {
        let Value::List(list @ (List::Lazy { .. } | List::Tape { .. })) = &value else { return value };
        let key = match list {
            &List::Lazy { first, length: length @ 1.. } => Some((first, length)),
            _ => None,
        };
        if let Some(table) = key.and_then(|key| self.caches.tables.forced.get(&key)) {
            return Value::List(List::Table(table.clone()));
        }
        if depth > limits::CALL_DEPTH as usize {
            let message = format!("this list holds lists more than {} deep", limits::CALL_DEPTH);
            self.stop(site, message, "look for a list that is one of its own items");
        }
        if !self.spend(list.len() as u64, site) {
            return self.unknown(site);
        }
        let walk = key.and_then(|key| self.caches.tables.walks.remove(&key));
        let forced = self.nested(site, |this| this.force_items(list, walk, depth, site));
        if let (Some(key), Value::List(List::Table(table))) = (key, &forced) {
            self.caches.tables.forced.insert(key, table.clone());
        }
        forced
    }

    fn force_items(&mut self, list: &List, walk: Option<Walk>, depth: usize, site: Site) -> Value {
        let file_reads = self.caches.tables.file_reads;
        let mut items = Vec::new();
        for index in 0..list.len() {
            let steps_before = self.budget.steps();
            items.push(self.item(list, index, site));
            // The first item also pays for the definitions that all share.
            let steps_for_all = (self.budget.steps() - steps_before) * list.len() as u64;
            let will_pass_limit = index == 1 && !self.budget.can_afford(steps_for_all);
            if will_pass_limit
                && items[1].constant().is_some()
                && let Some(table) = walk.clone().and_then(|walk| self.trace_walk(walk, site))
            {
                return self.table_value(table, site);
            }
        }
        let forced = self.forced_list(items, depth, site);
        // A table that is made of a file's items needs a recipe, so that it can be made again.
        if let (Some(walk), Value::List(List::Table(given))) = (walk, &forced)
            && (walk.over.recording.is_some() || self.caches.tables.file_reads > file_reads)
            && let Some(table) = self.trace_walk(walk, site).filter(|table| table.ty == given.ty)
            && let Some(data) = given.stored()
        {
            table.store(data.clone());
            return self.table_value(table, site);
        }
        forced
    }

    pub(super) fn item(&mut self, list: &List, index: usize, site: Site) -> Value {
        match list {
            List::Lazy { first, .. } => self.force(ThunkId::new(first.index() + index)),
            List::Items { items, .. } => items[index].clone(),
            List::Table(table) => self.table_item(table, index, site).into(),
            List::Chosen(chosen) => self.chosen_item(chosen, index, site),
            List::Mapped(mapped) => self.mapped_item(mapped, (index as i32).into(), site),
            List::Tape { .. } if !self.spend(1, site) => self.unknown(site),
            List::Tape { node, .. } => {
                let index = self.node_of((index as i32).into(), site);
                Signal::from(self.graph.node(Kind::Read, &[*node, index], site)).into()
            }
        }
    }

    /// `[for i in over..end => item]`, or without `end`, `[for x in over => item]`.
    pub(super) fn walk(
        &mut self,
        expr: ExprId,
        (over, end): (ExprId, Option<ExprId>),
        item: ExprId,
        frame: Frame,
    ) -> Value {
        let over = self.argument(over, frame);
        let site = frame.site(self.resolved.ast.span(expr));
        let enter = |this: &mut Self, value: Value| {
            let inner = this.enter_body(expr, frame);
            this.give(inner, 0, value);
            (item, inner)
        };
        let list = match end {
            Some(end) => {
                let end = self.argument(end, frame);
                let [start, end] = [&over, &end].map(|bound| self.demand_whole(bound, "a bound of `for`", site));
                let count = |(start, end): (i32, i32)| {
                    Table::new((start..end).len(), Type::Int, Recipe::Count(start), Vec::new())
                };
                start.zip(end).map(|bounds| List::Table(Rc::new(count(bounds))))
            }
            None => self.demand_list(&over, "`for` walks a list or a range such as `0..8`", site),
        };
        let walk = if let Some(List::Table(over)) = &list {
            Some(Walk { expr, over: over.clone(), item, frame })
        } else {
            None
        };
        let length = list.as_ref().map_or(0, List::len) as u64;
        let has_steps_for = |steps: u64| self.budget.can_afford(steps * length);
        let has_room = has_steps_for(3);
        if !has_steps_for(STEPS_FOR_AN_ITEM)
            && let Some(table) = walk.clone().and_then(|walk| self.trace_walk(walk, site))
        {
            return self.table_value(table, site);
        }
        let Some(list) = list.filter(|_| self.spend(if has_room { length } else { limits::STEPS }, site)) else {
            let unknown = self.unknown(site);
            let (_, inner) = enter(self, unknown.clone());
            self.guess(item, inner);
            return unknown;
        };
        let values: Vec<Value> = (0..list.len()).map(|index| self.item(&list, index, site)).collect();
        let items: Vec<_> = values.into_iter().map(|value| enter(self, value)).collect();
        let walked = self.lazy_list(items.into_iter());
        if let (Some(walk), &Value::List(List::Lazy { first, length })) = (walk, &walked)
            && length as usize >= DATA_LENGTH
        {
            self.caches.tables.walks.insert((first, length), walk);
        }
        walked
    }

    pub(super) fn index(&mut self, container: &Argument, index: &Argument, site: Site) -> Value {
        let Some(list) = self.demand_list(container, "only a list can be indexed", site) else {
            return self.unknown(site);
        };
        let signal = self.demand_signal(index, "an index", site);
        if signal.constant().is_some() || list.len() == 0 {
            let Some(position) = (if list.len() == 0 { Some(0) } else { self.demand_whole(index, "an index", site) })
            else {
                return self.unknown(site);
            };
            if let Some(position) = usize::try_from(position).ok().filter(|&position| position < list.len()) {
                return match &list {
                    List::Chosen(chosen) => self.look_up(chosen, (position as i32).into(), site),
                    _ => self.item(&list, position, site),
                };
            }
            let diagnostic = match list.len() {
                0 => {
                    self.diagnostic(Code::OutOfRange, container.origin, "this list is empty, so it has no item to pick")
                }
                length => self
                    .diagnostic(
                        Code::OutOfRange,
                        index.origin,
                        format!("there is no item {position} in a list of {}", count(length, "item")),
                    )
                    .help(format!("items are counted from 0, so the last is {}", length - 1)),
            };
            return self.fail(diagnostic, site);
        }
        self.check_choices(signal, list.len(), index.origin);
        let signal = self.demand_type(signal, Type::Int, site.at(index.origin));
        let position = self.node_of(signal, site);
        if let List::Tape { node, .. } = list {
            return Signal::from(self.graph.node(Kind::Read, &[node, position], site)).into();
        }
        match self.force_all(Value::List(list), site) {
            Value::List(List::Table(table)) => self.look_up_in(&table, position, site).into(),
            Value::List(List::Chosen(chosen)) => self.look_up(&chosen, signal, site),
            Value::List(List::Mapped(mapped)) => self.mapped_item(&mapped, signal, site),
            // Had the index been a constant, the items could have differed in shape.
            Value::List(List::Items { items, .. }) if self.poison(signal) == Poison::None => {
                let items = items.iter().map(|item| Argument::new(item.clone(), container.origin));
                self.apply(&Operation::Choose, std::iter::once(index.with(signal.into())).chain(items).collect(), site)
            }
            _ => self.unknown(site),
        }
    }

    pub(super) fn choose(&mut self, index: Signal, items: &[Signal], site: Site) -> Signal {
        let index = self.node_of(index, site);
        if let Some(constants) = items.iter().map(|item| item.constant()).collect::<Option<Vec<Constant>>>() {
            return self.look_up_in(&Table::given(Arc::new(Data::new(&constants))), index, site);
        }
        let mut operands = self.nodes_of(items, site);
        operands.insert(0, index);
        self.graph.node(Kind::Choose, &operands, site).into()
    }

    /// It is a constant if all the choices agree.
    pub(super) fn choose_constant(&mut self, index: Signal, items: &[Constant], site: Site) -> Signal {
        if items.iter().all(|item| *item == items[0]) {
            return items[0].into();
        }
        self.choose(index, &Vec::from_iter(items.iter().map(|&item| item.into())), site)
    }

    /// The signals of a forced value that has no inputs, with nested lists flattened.
    pub(super) fn channels(&mut self, value: &Value, site: Site) -> Vec<Signal> {
        let mut channels = Vec::new();
        let mut pending = vec![value];
        while let Some(value) = pending.pop() {
            match value {
                Value::List(list) if !self.spend(list.len() as u64, site) => {
                    return vec![self.unknown_signal(Poison::Shape, site)];
                }
                Value::List(List::Items { items, .. }) => pending.extend(items.iter().rev()),
                Value::List(list @ (List::Table(_) | List::Chosen(_) | List::Mapped(_))) => {
                    for index in 0..list.len() {
                        let item = self.item(list, index, site);
                        channels.extend(self.channels(&item, site));
                    }
                }
                Value::Signal(signal) => channels.push(*signal),
                Value::Text(text) => channels.push(self.not_a_signal(text.origin, site)),
                Value::List(_) | Value::Block(_) => channels.push(self.unknown_signal(Poison::Shape, site)),
            }
        }
        channels
    }

    /// Channels as a value. A single one is a plain signal.
    pub(super) fn bundle(&mut self, channels: Vec<Signal>, site: Site) -> Value {
        match channels[..] {
            [single] => single.into(),
            _ => self.list(channels.into_iter().map(Value::Signal).collect(), site),
        }
    }

    /// A value of the same shape as a forced one, with each signal replaced in turn.
    pub(super) fn replace_signals(
        &mut self,
        value: &Value,
        site: Site,
        replace: &mut dyn FnMut(&mut Self, Signal) -> Signal,
    ) -> Value {
        self.nested(site, |this| match value {
            Value::Signal(signal) => replace(this, *signal).into(),
            Value::List(list) => {
                let mut items = Vec::new();
                while items.len() < list.len() && this.stopped.is_none() {
                    let item = this.item(list, items.len(), site);
                    items.push(this.replace_signals(&item, site, replace));
                }
                this.list(items, site)
            }
            Value::Text(text) => this.not_a_signal(text.origin, site).into(),
            Value::Block(_) => this.unknown(site),
        })
    }
}

//! One of several constant tables, chosen by a signal.
//!
//! The tables are stored end to end, so that an item costs one look-up however long they are.

use std::rc::Rc;
use std::sync::Arc;

use super::Elaborator;
use super::apply::{Argument, Operation};
use super::list::DATA_LENGTH;
use super::table::Table;
use super::value::{List, Signal, Site, Value};
use crate::constant::{Data, Type};
use crate::diagnostic::{Code, count};
use crate::graph::operator::Operator;
use crate::graph::{Kind, Poison, TableId};

#[derive(Debug)]
pub struct Chosen {
    /// None is empty.
    pub tables: Vec<Rc<Table>>,
    /// An int, which is clamped as any index is.
    pub choice: Signal,
    pub shortest: usize,
    pub longest: usize,
}

impl Chosen {
    fn new(tables: Vec<Rc<Table>>, choice: Signal) -> Self {
        let lengths = || tables.iter().map(|table| table.length);
        Self { shortest: lengths().min().unwrap_or(0), longest: lengths().max().unwrap_or(0), tables, choice }
    }

    pub fn with_tables(&self, tables: Vec<Rc<Table>>) -> Self {
        Self::new(tables, self.choice)
    }
}

/// Whether a table of its items would give some of them another type.
fn has_mixed_types(value: &Value) -> bool {
    let Value::List(List::Items { items, .. }) = value else { return false };
    let type_of = |item: &Value| item.constant().map(|constant| constant.ty);
    items.iter().any(|item| type_of(item) != type_of(&items[0]))
}

impl Elaborator<'_> {
    /// An index or an `if` that picks among tables. Short ones are as well chosen item by item.
    pub(super) fn choose_table(&mut self, operation: &Operation, arguments: &[Argument], site: Site) -> Option<Value> {
        let (picker, options): (&Argument, Vec<&Value>) = match (operation, arguments) {
            (Operation::Choose, [index, items @ ..]) => (index, items.iter().map(|item| &item.value).collect()),
            (Operation::Operator(Operator::Select), [condition, then, otherwise]) => {
                (condition, vec![&otherwise.value, &then.value])
            }
            _ => return None,
        };
        let Value::Signal(mut index) = picker.value else { return None };
        if index.constant().is_some() || self.poison(index) > Poison::None {
            return None;
        }
        let mut tables = Vec::new();
        let mut starts = Vec::new();
        for option in &options {
            starts.push(Signal::from(tables.len() as i32));
            match option {
                Value::List(List::Chosen(inner)) => tables.extend(inner.tables.iter().cloned()),
                other => tables.push(other.constant_table()?),
            }
        }
        let mut chosen = Chosen::new(tables, index);
        let is_cheaper = chosen.longest >= DATA_LENGTH && !options.iter().any(|option| has_mixed_types(option));
        if chosen.shortest == chosen.longest && !is_cheaper || !self.spend(chosen.tables.len() as u64, site) {
            return None;
        }
        if matches!(operation, Operation::Operator(_)) {
            index = self.demand_type(index, Type::Bool, site.at(picker.origin));
            index = self.demand_type(index, Type::Int, site);
        }
        for (start, option) in starts.iter_mut().zip(&options) {
            if let Value::List(List::Chosen(inner)) = option {
                let last = Signal::from(inner.tables.len() as i32 - 1);
                let inner = self.operator(Operator::Clamp, &[inner.choice, 0.into(), last], site);
                *start = self.operator(Operator::Add, &[*start, inner], site);
            }
        }
        chosen.choice = if chosen.tables.len() == options.len() { index } else { self.choose(index, &starts, site) };
        Some(Value::List(List::Chosen(Rc::new(chosen))))
    }

    /// A constant, unless the list is chosen among tables of different lengths.
    pub(super) fn length(&mut self, list: &List, site: Site) -> Signal {
        match list {
            List::Chosen(chosen) if chosen.shortest < chosen.longest => {
                let lengths: Vec<Signal> = chosen.tables.iter().map(|table| (table.length as i32).into()).collect();
                self.choose(chosen.choice, &lengths, site)
            }
            _ => Signal::from(list.len() as i32),
        }
    }

    /// The item at an index, which is clamped to the table that is chosen.
    pub(super) fn look_up(&mut self, chosen: &Rc<Chosen>, index: Signal, site: Site) -> Value {
        let Some(joined) = self.joined(chosen, site) else { return self.unknown(site) };
        let mut starts = Vec::new();
        let mut end = 0;
        for table in &chosen.tables {
            starts.push(Signal::from(end));
            end += table.length as i32;
        }
        let start = self.choose(chosen.choice, &starts, site);
        let length = self.length(&List::Chosen(chosen.clone()), site);
        let last = self.operator(Operator::Subtract, &[length, 1.into()], site);
        let index = self.operator(Operator::Clamp, &[index, 0.into(), last], site);
        let position = self.operator(Operator::Add, &[start, index], site);
        let position = self.node_of(position, site);
        Signal::from(self.graph.node(Kind::Lookup(joined), &[position], site)).into()
    }

    fn joined(&mut self, chosen: &Chosen, site: Site) -> Option<TableId> {
        if !self.spend(chosen.tables.len() as u64, site) {
            return None;
        }
        let parts: Vec<TableId> = chosen.tables.iter().map(|table| self.table(table, site)).collect::<Option<_>>()?;
        if let Some(&joined) = self.caches.tables.joined.get(&parts) {
            return Some(joined);
        }
        let length = chosen.tables.iter().map(|table| table.length).sum();
        if !self.hold_data(length, site) {
            return None;
        }
        let ty = chosen.tables.iter().map(|table| table.ty).max()?;
        let mut words = Vec::with_capacity(length);
        for &part in &parts {
            match &self.graph.tables[part] {
                data if data.ty == ty => words.extend_from_slice(&data.words),
                data => words.extend(data.items().map(|item| item.widen(ty).bits)),
            }
        }
        let joined = self.table(&Table::given(Arc::new(Data { ty, words })), site)?;
        self.caches.tables.joined.insert(parts, joined);
        Some(joined)
    }

    /// One item, for an operation that goes through them all.
    pub(super) fn chosen_item(&mut self, chosen: &Chosen, index: usize, site: Site) -> Value {
        if chosen.shortest < chosen.longest {
            let message = format!(
                "this list has from {} to {}, as a signal chooses, so it cannot be taken item by item",
                chosen.shortest,
                count(chosen.longest, "item")
            );
            let help = "index it, or work on each list before the choice, as in `[0.5 * a, 0.5 * b][which]`";
            return self.fail(self.diagnostic(Code::Length, site.origin, message).help(help), site);
        }
        if !self.spend(chosen.tables.len() as u64, site) {
            return self.unknown(site);
        }
        let column: Vec<Signal> = chosen.tables.iter().map(|table| self.table_item(table, index, site)).collect();
        self.choose(chosen.choice, &column, site).into()
    }
}

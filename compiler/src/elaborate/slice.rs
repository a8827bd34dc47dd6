//! Lists that are made of the items of others.

use std::rc::Rc;
use std::sync::Arc;

use cranelift_entity::EntityRef;

use super::Elaborator;
use super::apply::Argument;
use super::environment::{Thunk, ThunkId};
use super::table::{Recipe, Table};
use super::value::{List, Site, Value};
use crate::constant::{Data, Type};
use crate::diagnostic::{Code, count};

impl Elaborator<'_> {
    /// `[list, start]` or `[list, start, end]`
    pub(super) fn slice(&mut self, arguments: &[Argument], site: Site) -> Option<Value> {
        let list = self.demand_list(&arguments[0], "only a list has slices", site)?;
        let length = if let List::Chosen(chosen) = &list { chosen.shortest } else { list.len() };
        let mut bounds = [0, length];
        for (bound, argument) in bounds.iter_mut().zip(&arguments[1..]) {
            let value = self.demand_whole(argument, "a bound of a slice", site)?;
            *bound = usize::try_from(value).unwrap_or(usize::MAX);
            if *bound > length {
                let message = format!("a slice cannot reach {value} in a list of {}", count(length, "item"));
                let help = format!("its bounds run from 0 to {length}, and the second is not included");
                self.report(self.diagnostic(Code::OutOfRange, argument.origin, message).help(help));
                return None;
            }
        }
        let [start, end] = bounds;
        if start > end {
            let message = format!("this slice runs backwards, from {start} to {end}");
            let help =
                format!("write `reverse({}[{end}..{start}])`", self.sources.quote(arguments[0].origin.span, "xs"));
            self.report(self.diagnostic(Code::OutOfRange, site.origin, message).help(help));
            return None;
        }
        let mut cut = |table: &Rc<Table>| {
            self.derived(Table::new(end - start, table.ty, Recipe::Slice(start), vec![table.clone()]), site)
        };
        Some(Value::List(match list {
            List::Lazy { first, .. } => {
                List::Lazy { first: ThunkId::new(first.index() + start), length: (end - start) as u32 }
            }
            List::Table(table) => List::Table(cut(&table)?),
            List::Chosen(chosen) if start < end => {
                List::Chosen(Rc::new(chosen.with_tables(chosen.tables.iter().map(cut).collect::<Option<_>>()?)))
            }
            other => return self.gather((start..end).map(|index| (&other, index)), site),
        }))
    }

    pub(super) fn join(&mut self, first: &List, second: &List, site: Site) -> Option<Value> {
        if let Some([first, second]) = self.as_tables([first, second], site) {
            let joined = Table::new(first.length + second.length, first.ty, Recipe::Joined, vec![first, second]);
            return Some(self.table_value(joined, site));
        }
        self.gather([first, second].into_iter().flat_map(|list| (0..list.len()).map(move |index| (list, index))), site)
    }

    /// Two lists as tables of one type. Constants that are joined to a file's items, as `zeros` are, become floats.
    fn as_tables(&mut self, lists: [&List; 2], site: Site) -> Option<[Rc<Table>; 2]> {
        let is_recording =
            |list: &&List| matches!(list, List::Table(table) if table.recording.is_some() && table.ty == Type::Float);
        if !lists.iter().any(is_recording) {
            let [List::Table(first), List::Table(second)] = lists else { return None };
            return (first.ty == second.ty).then(|| [first.clone(), second.clone()]);
        }
        let [first, second] = lists.map(|list| {
            let table = self.force_all(Value::List(list.clone()), site).constant_table()?;
            if table.ty == Type::Float {
                return Some(table);
            }
            let words = self.data(&table, site)?.items().map(|item| item.widen(Type::Float).bits).collect();
            Some(Table::given(Arc::new(Data { ty: Type::Float, words })))
        });
        Some([first?, second?])
    }

    pub(super) fn reverse(&mut self, list: &List, site: Site) -> Option<Value> {
        if let List::Table(table) = list {
            return Some(
                self.table_value(Table::new(table.length, table.ty, Recipe::Reversed, vec![table.clone()]), site),
            );
        }
        self.gather((0..list.len()).rev().map(|index| (list, index)), site)
    }

    /// A list whose items are taken from others when they are needed, so that a cycle can pass through it.
    fn gather<'l>(&mut self, places: impl Iterator<Item = (&'l List, usize)>, site: Site) -> Option<Value> {
        let mut items = Vec::new();
        for (list, index) in places {
            if !self.spend(1, site) {
                return None;
            }
            items.push(match list {
                List::Lazy { first, .. } => Thunk::Same(ThunkId::new(first.index() + index)),
                _ => Thunk::Done(self.item(list, index, site)),
            });
        }
        let gathered = List::Lazy { first: self.heap.thunks.next_key(), length: items.len() as u32 };
        for item in items {
            self.heap.thunks.push(item);
        }
        Some(Value::List(gathered))
    }
}

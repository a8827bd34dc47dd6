//! Lists that are made of the items of others.

use std::rc::Rc;
use std::sync::Arc;

use cranelift_entity::EntityRef;

use super::Elaborator;
use super::apply::Argument;
use super::environment::{Thunk, ThunkId};
use super::value::{List, Site, Value};
use crate::diagnostic::{Code, count};
use crate::graph::constant::Data;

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
        let cut = |data: &Arc<Data>| Arc::new(Data { ty: data.ty, words: data.words[start..end].into() });
        Some(Value::List(match list {
            List::Lazy { first, .. } => {
                List::Lazy { first: ThunkId::new(first.index() + start), length: (end - start) as u32 }
            }
            List::Data(data) => self.hold_data(end - start, site).then(|| List::Data(cut(&data)))?,
            List::Chosen(chosen) if start < end => {
                let has_room = self.hold_data((end - start) * chosen.tables.len(), site);
                has_room.then(|| List::Chosen(Rc::new(chosen.with_tables(chosen.tables.iter().map(cut).collect()))))?
            }
            other => return self.gather((start..end).map(|index| (&other, index)), site),
        }))
    }

    pub(super) fn join(&mut self, first: &List, second: &List, site: Site) -> Option<Value> {
        if let (List::Data(first), List::Data(second)) = (first, second)
            && first.ty == second.ty
        {
            let has_room = self.hold_data(first.words.len() + second.words.len(), site);
            let joined = || Data { ty: first.ty, words: [&first.words[..], &second.words].concat() };
            return has_room.then(|| Value::List(List::Data(Arc::new(joined()))));
        }
        self.gather([first, second].into_iter().flat_map(|list| (0..list.len()).map(move |index| (list, index))), site)
    }

    pub(super) fn reverse(&mut self, list: &List, site: Site) -> Option<Value> {
        if let List::Data(data) = list {
            let reversed = || Data { ty: data.ty, words: data.words.iter().rev().copied().collect() };
            return self.hold_data(data.words.len(), site).then(|| Value::List(List::Data(Arc::new(reversed()))));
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
        let gathered = List::Lazy { first: self.thunks.next_key(), length: items.len() as u32 };
        for item in items {
            self.thunks.push(item);
        }
        Some(Value::List(gathered))
    }
}

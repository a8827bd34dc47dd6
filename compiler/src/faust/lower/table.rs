//! `waveform`, `rdtable` and `rwtable`.

use std::sync::Arc;

use super::{Lowerer, constant};
use crate::constant::Data;
use crate::faust::fault::Fallible;
use crate::faust::number::Number;
use crate::faust::signal::SignalId;
use crate::faust::tables;
use crate::front::builder::{Site, Term};
use crate::graph::operator::Operator;
use crate::graph::path::Segment;
use crate::graph::{Kind, TableId};

impl Lowerer<'_> {
    pub fn add_table(&mut self, numbers: &[Number]) -> TableId {
        let items = Vec::from_iter(numbers.iter().map(|number| number.constant()));
        self.graph.tables.push(Arc::new(Data::new(&items)))
    }

    /// Also gives its length.
    pub fn table(&mut self, id: SignalId, inputs: &[SignalId]) -> Fallible<(TableId, u32)> {
        let key = [inputs[0], inputs[1]];
        if let Some(&table) = self.shared.tables.get(&key) {
            return Ok(table);
        }
        let numbers = tables::contents(self.signals, id, self.budget)?;
        let table = (self.add_table(&numbers), numbers.len() as u32);
        self.shared.tables.insert(key, table);
        Ok(table)
    }

    pub fn waveform(&mut self, numbers: &[Number]) -> Term {
        let following = self.graph.unique_node(Kind::Alias, &[], self.site);
        let index = self.add(Kind::Previous, &[Term::Node(following)]);
        let next = self.apply(Operator::Add, &[index, constant(1)]);
        let next = self.apply(Operator::Remainder, &[next, constant(numbers.len() as i32)]);
        let next = self.graph.node_of(next, self.site);
        self.graph.nodes[following].operands.push(next);
        let table = self.add_table(numbers);
        self.add(Kind::Lookup(table), &[index])
    }

    /// Faust writes before it reads, while a tape shows a write only in the next sample.
    pub fn write_and_read(&mut self, id: SignalId, inputs: &[SignalId]) -> Fallible<Term> {
        let (table, length) = self.table(id, inputs)?;
        let [written, read] = [self.int(inputs[2])?, self.int(inputs[4])?]
            .map(|index| self.apply(Operator::Clamp, &[index, constant(0), constant(length as i32 - 1)]));
        let value = self.term(inputs[3])?;
        let operands = [written, value].map(|operand| self.graph.node_of(operand, self.site));
        let kind = Kind::Tape { length, initial: Some(table) };
        let key = ([inputs[0], inputs[1], inputs[2], inputs[3]], self.site.clock);
        let tape = *self.tapes.entry(key).or_insert_with(|| {
            let path = self.graph.paths.child(self.site.path, Segment::Name("rwtable".into()), self.site.origin.span);
            self.graph.unique_node(kind, &operands, Site { path, ..self.site })
        });
        let stored = self.add(Kind::Read, &[Term::Node(tape), read]);
        let is_fresh = self.apply(Operator::Equal, &[written, read]);
        Ok(self.apply(Operator::Select, &[is_fresh, value, stored]))
    }
}

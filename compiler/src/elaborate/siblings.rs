//! What the calls of a library function share when it is repeated over a list, such as the two sides of a pair.

use rustc_hash::FxHashMap;

use super::Elaborator;
use super::value::{Signal, Site};
use crate::constant::Constant;
use crate::graph::operator::Operator;
use crate::graph::path::PathId;
use crate::graph::{ClockId, Kind, NodeId};
use crate::source::Span;

/// The calls that are repeated over a list have the same text, and their paths the same parent.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Family {
    call: Option<(Option<PathId>, Span)>,
    clock: ClockId,
}

/// Its alias stays open until every item is known.
struct Mix {
    alias: NodeId,
    items: Vec<Signal>,
    site: Site,
}

#[derive(Default)]
pub struct Siblings {
    noises: FxHashMap<(Family, Constant), NodeId>,
    mixes: Vec<Mix>,
    mix_indices: FxHashMap<(Family, NodeId), usize>,
}

impl Elaborator<'_> {
    fn family(&self, site: Site) -> Family {
        let paths = &self.graph.paths;
        let mut enclosing = std::iter::successors(Some(paths.get(site.path)), |path| Some(paths.get(path.parent?)));
        let call = enclosing.find(|path| !self.sources.in_library(path.span)).map(|call| (call.parent, call.span));
        Family { call, clock: site.clock }
    }

    pub(super) fn list_noise(&mut self, stream: Constant, site: Site) -> Signal {
        let key = (self.family(site), stream);
        if !self.heap.siblings.noises.contains_key(&key) {
            let noise = self.graph.unique_node(Kind::Noise, &[], site);
            self.heap.siblings.noises.insert(key, noise);
        }
        self.heap.siblings.noises[&key].into()
    }

    pub(super) fn list_mix(&mut self, item: Signal, group: Signal, site: Site) -> Signal {
        let key = (self.family(site), self.node_of(group, site));
        let index = *self.heap.siblings.mix_indices.entry(key).or_insert(self.heap.siblings.mixes.len());
        if index == self.heap.siblings.mixes.len() {
            let alias = self.graph.unique_node(Kind::Alias, &[], site);
            self.heap.siblings.mixes.push(Mix { alias, items: Vec::new(), site });
        }
        self.heap.siblings.mixes[index].items.push(item);
        self.heap.siblings.mixes[index].alias.into()
    }

    pub(super) fn finish_mixes(&mut self) {
        for Mix { alias, items, site } in std::mem::take(&mut self.heap.siblings.mixes) {
            let mut sum = items[0];
            for (index, &item) in items.iter().enumerate().skip(1) {
                // Equal weights would cancel a pair whose sides are opposite.
                let weight = 2.0 / (2 + index) as f32;
                let weighted = self.operator(Operator::Multiply, &[item, weight.into()], site);
                sum = self.operator(Operator::Add, &[sum, weighted], site);
            }
            self.graph.nodes[alias].operands = self.nodes_of(&[sum], site);
        }
    }
}

//! `late` and `align`.

use cranelift_entity::EntitySet;

use super::Elaborator;
use super::apply::Argument;
use super::value::{Signal, Site, Value};
use crate::diagnostic::Code;
use crate::graph::loops::Loops;
use crate::graph::{Kind, NodeId, latency};

/// One call of `align`. The amounts of its taps are 0 until the graph is whole.
pub struct Alignment {
    taps: Vec<NodeId>,
    site: Site,
}

impl Elaborator<'_> {
    /// `[signal, samples]`
    pub(super) fn late(&mut self, arguments: &[Argument], site: Site) -> Option<Value> {
        let signal = self.demand_signal(&arguments[0], "what is late", site);
        let samples = self.demand_constant(&arguments[1], "a latency", site)?.to_f32();
        if matches!(arguments[1].value, Value::Signal(Signal { unit: Some(_), .. })) {
            let diagnostic = self.diagnostic(Code::Unit, arguments[1].origin, "`late` counts samples");
            self.report(diagnostic.help("for a time, multiply it by `sr`"));
            return None;
        }
        if !(0.0..=1e9).contains(&samples) {
            let message = format!("a latency must be from 0 to a billion samples, but this is {samples}");
            self.report(self.diagnostic(Code::OutOfRange, arguments[1].origin, message));
            return None;
        }
        if signal.constant().is_some() {
            return Some(signal.into());
        }
        let frames = samples / self.graph.clocks[site.clock].speed as f32;
        let operands = self.nodes_of(&[signal, frames.into()], site);
        Some(Signal::from(self.graph.node(Kind::Late, &operands, site)).with_unit(signal.unit).into())
    }

    pub(super) fn align(&mut self, list: &Argument, site: Site) -> Option<Value> {
        self.demand_list(list, "`align` takes a list", site)?;
        let mut taps = Vec::new();
        let aligned = self.replace_signals(&list.value, site, &mut |this, signal| {
            if signal.constant().is_some() {
                return signal;
            }
            let operands = this.nodes_of(&[signal, 0.into()], site);
            let tap = this.graph.unique_node(Kind::Tap, &operands, site);
            taps.push(tap);
            tap.into()
        });
        if !taps.is_empty() {
            self.pending.alignments.push(Alignment { taps, site });
        }
        Some(aligned)
    }

    /// Sets the delays of each `align`, after those of the ones that it reads.
    pub(super) fn finish_alignments(&mut self) {
        let mut alignments = std::mem::take(&mut self.pending.alignments);
        if alignments.is_empty() {
            return;
        }
        let loops = Loops::find(&self.graph);
        let all_taps = alignments.iter().flat_map(|alignment| alignment.taps.iter().copied());
        let order = self.graph.post_order(all_taps, &mut EntitySet::new(), |node| &node.operands);
        let mut rank = cranelift_entity::SecondaryMap::new();
        for (place, &node) in order.iter().enumerate() {
            rank[node] = place;
        }
        alignments.sort_by_key(|alignment| alignment.taps.iter().map(|&tap| rank[tap]).max());

        for Alignment { taps, site } in alignments {
            // Each alignment walks the graph again, at about four nodes to a step.
            if !self.spend(order.len() as u64 / 4, site) {
                return;
            }
            let signals: Vec<NodeId> = taps.iter().map(|&tap| self.graph.nodes[tap].operands[0]).collect();
            let lags = latency::of_signals(&self.graph, &loops, &signals);
            let latest = lags.iter().map(|lag| lag.latency()).fold(0.0, f64::max);
            for (tap, lag) in taps.into_iter().zip(lags) {
                // A plain delay, as in `x @ 32`, counts towards the delay that is needed.
                let own = if lag.declared > 0.0 { lag.latency() } else { lag.least };
                let samples = (latest - own).max(0.0) * f64::from(self.graph.clocks[site.clock].speed);
                self.graph.nodes[tap].operands[1] = self.node_of((samples.round() as i32).into(), site);
            }
        }
    }
}

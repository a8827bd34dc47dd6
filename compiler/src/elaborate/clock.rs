//! `when` and `oversample`: bodies that run on a clock of their own.

use std::rc::Rc;

use super::Elaborator;
use super::apply::Argument;
use super::value::{BlockKind, Frame, Signal, Site, Value};
use crate::constant::Type;
use crate::diagnostic::Code;
use crate::graph::path::{PathId, Segment};
use crate::graph::{ClockKind, Kind, NodeId};
use crate::limits;
use crate::parse::ast::ExprId;

/// A body with open inputs. Its memory belongs to its clock, so each use evaluates it afresh on a new one.
pub struct Clocked {
    kind: ClockKind,
    condition: Option<Argument>,
    body: ExprId,
    frame: Frame,
    /// Where it was first evaluated. Noise that is written in the body is the same for every use.
    path: PathId,
}

impl Elaborator<'_> {
    pub(super) fn when(&mut self, condition: ExprId, body: ExprId, frame: Frame, site: Site) -> Value {
        let mut condition = self.argument(condition, frame);
        condition.value = self.force_all(condition.value.clone(), site);
        self.clocked(ClockKind::When, Some(condition), body, frame, site)
    }

    pub(super) fn oversample(&mut self, factor: ExprId, body: ExprId, frame: Frame, site: Site) -> Value {
        let argument = self.argument(factor, frame);
        let factor = match self.demand_whole(&argument, "the factor of `oversample`", site) {
            Some(factor @ (2 | 4 | 8)) => factor as u32,
            Some(factor) => {
                self.report(self.diagnostic(
                    Code::OutOfRange,
                    argument.origin,
                    format!("`oversample` takes a factor of 2, 4 or 8, not {factor}"),
                ));
                2
            }
            None => 2,
        };
        self.clocked(ClockKind::Oversample(factor), None, body, frame, site)
    }

    /// Gives the site inside a new clock.
    pub(super) fn open_clock(&mut self, kind: ClockKind, word: &str, site: Site) -> Site {
        let factor = if let ClockKind::Oversample(factor) = kind { factor } else { 1 };
        let speed = self.graph.clocks[site.clock].speed * factor;
        if speed > limits::OVERSAMPLING {
            self.stop(
                site,
                format!("nested `oversample`s may raise the rate {} times at most", limits::OVERSAMPLING),
                "remove the inner one",
            );
        }
        let clock = self.graph.add_clock(kind, site.clock);
        Site { clock, path: self.graph.paths.child(site.path, Segment::Name(word.into()), site.origin.span), ..site }
    }

    /// Evaluates a body on a new clock, and gives it forced, with the site inside.
    fn open_body(&mut self, clocked: &Clocked, has_inputs: bool, site: Site) -> (Value, Site) {
        let inner =
            self.open_clock(clocked.kind, if clocked.kind == ClockKind::When { "when" } else { "oversample" }, site);
        self.graph.clocks[inner.clock].has_inputs = has_inputs;
        let path = self.graph.paths.child(inner.path, Segment::Name("body".into()), site.origin.span);
        self.graph.paths.share_seed(path, clocked.path);
        let body = self.evaluate(clocked.body, Frame { clock: inner.clock, path, depth: site.depth, ..clocked.frame });
        (self.force_all(body, site), inner)
    }

    fn clocked(
        &mut self,
        kind: ClockKind,
        condition: Option<Argument>,
        body: ExprId,
        frame: Frame,
        site: Site,
    ) -> Value {
        let path = self.graph.paths.child(site.path, Segment::Name("clock".into()), site.origin.span);
        let clocked = Clocked { kind, condition, body, frame, path };
        // If it turns out to have inputs, this evaluation is thrown away.
        let (body, inner) = self.open_body(&clocked, false, site);
        match clocked
            .condition
            .as_ref()
            .map_or(0, |condition| self.inputs(&condition.value))
            .saturating_add(self.inputs(&body))
        {
            0 => self.close_body(&clocked, &body, &[], inner, site),
            inputs => self.block(BlockKind::Clocked(Rc::new(clocked)), inputs, site),
        }
    }

    pub(super) fn run_clocked(&mut self, clocked: &Clocked, inputs: &[Signal], site: Site) -> Value {
        let (body, inner) = self.open_body(clocked, true, site);
        self.close_body(clocked, &body, inputs, inner, site)
    }

    fn close_body(&mut self, clocked: &Clocked, body: &Value, mut inputs: &[Signal], inner: Site, site: Site) -> Value {
        let condition = clocked.condition.as_ref().map(|condition| {
            let condition = condition.with(self.instantiate(&condition.value, &mut inputs, site));
            let signal = self.demand_signal(&condition, "the condition of `when`", site);
            let signal = self.demand_type(signal, Type::Bool, site.at(condition.origin));
            self.node_of(signal, site)
        });
        let enter = |&input: &Signal| match clocked.kind {
            ClockKind::When => input,
            _ => {
                let outside = self.node_of(input, site);
                self.graph.unique_node(Kind::Upsample, &[outside], inner).into()
            }
        };
        let inputs: Vec<Signal> = inputs.iter().map(enter).collect();
        let results = self.instantiate(body, &mut &inputs[..], inner);
        self.close_clock(&results, condition.as_slice(), inner, site)
    }

    /// Makes a clock's region, and gives its results as they are seen from outside.
    pub(super) fn close_clock(&mut self, results: &Value, others: &[NodeId], inner: Site, site: Site) -> Value {
        // The items of a table that a signal chooses are made here, and belong to that signal's clock.
        let channels = self.channels(results, Site { clock: inner.clock, ..site });
        let mut operands = self.nodes_of(&channels, site);
        operands.extend_from_slice(others);
        let site = Site { path: inner.path, ..site };
        let region = self.graph.add_region(inner.clock, &operands, site);
        let mut indices = 0..;
        self.replace_signals(results, site, &mut |this, signal| {
            let result = this.graph.unique_node(Kind::Result(indices.next().unwrap_or_default()), &[region], site);
            this.graph.nodes[result].poison = this.poison(signal);
            result.into()
        })
    }
}

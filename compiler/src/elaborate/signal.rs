//! Operations on single signals: their units, their types, and the folding of constants.

use smallvec::SmallVec;

use super::Elaborator;
use super::apply::Argument;
use super::demand::describe_unit;
use super::value::{Signal, Site, Term};
use crate::constant::{Type, Unit};
use crate::diagnostic::Code;
use crate::graph::operator::Operator;
use crate::graph::origin::Origin;
use crate::graph::{Kind, NodeId, Poison};
use crate::math;

impl Elaborator<'_> {
    pub(super) fn checked_operator(
        &mut self,
        operator: Operator,
        mut signals: SmallVec<[Signal; 3]>,
        arguments: &[Argument],
        site: Site,
    ) -> Signal {
        for (index, (signal, argument)) in signals.iter_mut().zip(arguments).enumerate() {
            let ty = operator.accepts(index);
            // `xor` keeps bools as they are.
            let fits = signal.constant().is_some_and(|constant| constant.ty <= ty);
            if ty < Type::Float && !fits {
                *signal = if operator == Operator::Xor {
                    self.check_only(*signal, ty, site.at(argument.origin))
                } else {
                    self.demand_type(*signal, ty, site.at(argument.origin))
                };
            }
        }
        let keeps_unit = matches!(operator, Operator::Add | Operator::Subtract | Operator::Negate);
        let unit = if keeps_unit || operator.is_comparison() {
            self.common_unit(operator, &signals, arguments, site)
        } else {
            None
        };
        self.operator(operator, &signals, site).with_unit(unit.filter(|_| keeps_unit))
    }

    /// Demands a type without widening to it.
    fn check_only(&mut self, signal: Signal, ty: Type, site: Site) -> Signal {
        let checked = self.demand_type(signal, ty, site);
        if signal.constant().is_some() { checked } else { signal }
    }

    fn common_unit(
        &mut self,
        operator: Operator,
        signals: &[Signal],
        arguments: &[Argument],
        site: Site,
    ) -> Option<Unit> {
        let left = signals[0].unit;
        let right = signals.get(1).and_then(|signal| signal.unit);
        let Some((left, right)) = left.zip(right).filter(|(left, right)| left != right) else { return left.or(right) };
        let left = describe_unit(left);
        let right = describe_unit(right);
        let message = match operator {
            Operator::Add => format!("{right} cannot be added to {left}"),
            Operator::Subtract => format!("{right} cannot be subtracted from {left}"),
            _ => format!("{left} cannot be compared with {right}"),
        };
        let mut diagnostic =
            self.diagnostic(Code::Unit, Origin { span: arguments[1].origin.span, ..site.origin }, message);
        if diagnostic.label.is_none() && arguments[0].origin != arguments[1].origin {
            diagnostic = diagnostic.label(right).related(arguments[0].origin.span, left);
        }
        self.report(diagnostic.help("one is the inverse of the other: convert with `1 / x`"));
        None
    }

    pub(super) fn operator(&mut self, operator: Operator, signals: &[Signal], site: Site) -> Signal {
        let terms: SmallVec<[Term; 3]> = signals.iter().map(|signal| signal.term).collect();
        let term = self.graph.operator(operator, &terms, site);
        if term.constant().is_some() {
            self.budget.charge(math::cost(operator));
        }
        Signal { term, unit: None }
    }

    pub(super) fn node_of(&mut self, signal: Signal, site: Site) -> NodeId {
        self.graph.node_of(signal.term, site)
    }

    pub(super) fn nodes_of(&mut self, signals: &[Signal], site: Site) -> SmallVec<[NodeId; 3]> {
        signals.iter().map(|&signal| self.node_of(signal, site)).collect()
    }

    pub(super) fn previous(&mut self, signal: Signal, site: Site) -> Signal {
        let operand = self.node_of(signal, site);
        self.graph.node(Kind::Previous, &[operand], site).into()
    }

    pub(super) fn delay(&mut self, signal: Signal, (amount, origin): (Signal, Origin), site: Site) -> Signal {
        if let Some(unit) = amount.unit {
            let text = self.sources.quote(origin.span, "x");
            let meant = if unit == Unit::Seconds { format!("({text} * sr)") } else { format!("(sr / {text})") };
            let message = format!("`@` counts samples, but this is {}", describe_unit(unit));
            let other_way =
                if unit == Unit::Seconds { ", or use `delay`, which takes seconds" } else { " for one period" };
            let mut diagnostic =
                self.diagnostic(Code::Unit, origin, message).help(format!("write `@ {meant}`{other_way}"));
            if text == self.sources.text(diagnostic.span) {
                diagnostic = diagnostic.fix(origin.span, meant);
            }
            self.report(diagnostic);
            return self.unknown_signal(Poison::Value, site);
        }
        if amount.constant().is_some_and(|amount| amount.to_f32().max(0.0) == 0.0) {
            return signal.with_unit(None);
        }
        let operands = self.nodes_of(&[signal, amount], site);
        self.graph.node(Kind::Tap, &operands, site).into()
    }
}

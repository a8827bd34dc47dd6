//! Checks that a value is what its place needs: a signal, a list, a constant, a type or a unit.

use super::Elaborator;
use super::apply::Argument;
use super::value::{List, Signal, Site, Value};
use crate::constant::{Constant, Type, Unit};
use crate::diagnostic::{Code, Diagnostic, count};
use crate::graph::origin::Origin;
use crate::graph::{Kind, NodeId, Poison, types};

const LOWEST_AUDIBLE_HERTZ: f32 = 20.0;

pub fn describe_unit(unit: Unit) -> &'static str {
    match unit {
        Unit::Hertz => "a frequency",
        Unit::Seconds => "a time",
        Unit::Decibels => "a level",
    }
}

impl Elaborator<'_> {
    pub(super) fn describe(&self, value: &Value) -> String {
        match value {
            Value::Signal(_) => "a single signal".into(),
            Value::Text(_) => "a string".into(),
            Value::List(list) if self.inputs(value) == 0 => format!("a list of {}", count(list.len(), "item")),
            _ => format!("a block with {}", count(self.inputs(value), "open input")),
        }
    }

    /// The definition still under way that a signal comes from. It was taken for a signal, but may be a list.
    pub(super) fn open_alias(&self, signal: Signal) -> Option<NodeId> {
        let mut pending: Vec<NodeId> = signal.node().into_iter().collect();
        for _ in 0..64 {
            let id = pending.pop()?;
            let node = &self.graph.nodes[id];
            if node.kind == Kind::Alias && node.operands.is_empty() {
                return Some(id);
            }
            pending.extend(&node.operands);
        }
        None
    }

    pub(super) fn demand_list(&mut self, argument: &Argument, need: &str, site: Site) -> Option<List> {
        let signal = match &argument.value {
            Value::List(list) => return Some(list.clone()),
            Value::Signal(signal) if self.poison(*signal) == Poison::Shape => return None,
            Value::Signal(signal) => Some(*signal),
            Value::Block(_) | Value::Text(_) => None,
        };
        if let Some(alias) = signal.and_then(|signal| self.open_alias(signal)) {
            self.report(self.list_cycle(alias));
            return None;
        }
        let message = format!("{need}, but this is {}", self.describe(&argument.value));
        let help = match signal {
            Some(_) if argument.origin == site.origin => {
                "wiring hands over one signal at a time; to add channels, write `:> _`, and to pass them as a list, wire them into a function such as `fn both(a, b) { hadamard([a, b]) }`"
            }
            Some(_) => "a list is written `[a, b, c]` or `[for i in 0..n => ...]`",
            None if matches!(argument.value, Value::Text(_)) => "for the sound in a file, write `sample(\"name.wav\")`",
            None => "feed its inputs first, as in `x : block`",
        };
        self.report(self.diagnostic(Code::Shape, argument.origin, message).help(help));
        None
    }

    pub(super) fn demand_signal(&mut self, argument: &Argument, what: &str, site: Site) -> Signal {
        match self.force_all(argument.value.clone(), site) {
            Value::Signal(signal) => signal,
            Value::Text(_) => self.not_a_signal(argument.origin, site),
            other => {
                let message = format!("{what} must be a single signal, but this is {}", self.describe(&other));
                self.report(self.diagnostic(Code::Shape, argument.origin, message));
                self.unknown_signal(Poison::Value, site)
            }
        }
    }

    /// The value forced, if it has no open inputs.
    pub(super) fn demand_closed(&mut self, argument: &Argument, what: &str, site: Site) -> Value {
        let value = self.force_all(argument.value.clone(), site);
        if self.inputs(&value) == 0 {
            return value;
        }
        let message = format!("{what} must be made of signals, but this is {}", self.describe(&value));
        let help = "give a function its arguments, and put a signal in place of each `_`";
        self.fail(self.diagnostic(Code::Shape, argument.origin, message).help(help), site)
    }

    pub(super) fn demand_constant(&mut self, argument: &Argument, what: &str, site: Site) -> Option<Constant> {
        let signal = self.demand_signal(argument, what, site);
        if signal.constant().is_none() && self.poison(signal) == Poison::None && !self.is_traced(signal) {
            let help = match signal.node().map(|node| self.graph.nodes[node].kind) {
                Some(Kind::Control(_)) => {
                    "a `param` can change while the patch plays; build for its largest value, and mute the rest with `if`"
                }
                _ => {
                    "it is needed before the patch plays, so it cannot depend on a `param`, a note or any other signal"
                }
            };
            self.report(
                self.diagnostic(Code::NotConstant, argument.origin, format!("{what} must be a constant")).help(help),
            );
        }
        signal.constant()
    }

    pub(super) fn demand_switch(&mut self, argument: &Argument, what: &str, site: Site) -> Option<bool> {
        let constant = self.demand_constant(argument, what, site)?;
        self.demand_type(constant.into(), Type::Bool, site.at(argument.origin)).constant().map(Constant::is_true)
    }

    pub(super) fn demand_whole(&mut self, argument: &Argument, what: &str, site: Site) -> Option<i32> {
        let constant = self.demand_constant(argument, what, site)?;
        if constant.whole().is_none() {
            let diagnostic =
                self.diagnostic(Code::Type, argument.origin, format!("{what} must be an int, but this is {constant}"));
            self.report(diagnostic.help("`int(x)` cuts the fraction off, and `round(x)` rounds"));
        }
        constant.whole()
    }

    pub(super) fn demand_within(
        &mut self,
        argument: &Argument,
        what: &str,
        (low, high): (i32, i32),
        site: Site,
    ) -> Option<i32> {
        let value = self.demand_whole(argument, what, site)?;
        let fits = (low..=high).contains(&value);
        if !fits {
            let range = if high == i32::MAX { format!("{low} or more") } else { format!("from {low} to {high}") };
            self.report(self.diagnostic(
                Code::OutOfRange,
                argument.origin,
                format!("{what} must be {range}, but this is {value}"),
            ));
        }
        fits.then_some(value)
    }

    /// Widens a signal to a type. Whether it fits is checked here for a constant, and later for the rest.
    pub(super) fn demand_type(&mut self, signal: Signal, ty: Type, site: Site) -> Signal {
        match signal.constant() {
            Some(constant) if constant.ty <= ty => Signal::from(constant.widen(ty)).with_unit(signal.unit),
            Some(constant) => {
                self.report(types::mismatch(constant.ty, ty, site.origin, &self.graph, self.sources));
                self.unknown_signal(Poison::Value, site)
            }
            None => {
                let operand = [self.node_of(signal, site)];
                // Each place that needs a narrow type gets its own error, so only widening is shared.
                let node = match ty {
                    Type::Float => self.graph.node(Kind::Expect(ty), &operand, site),
                    _ => self.graph.unique_node(Kind::Expect(ty), &operand, self.graph.hoisted_site(&operand, site)),
                };
                Signal::from(node).with_unit(signal.unit)
            }
        }
    }

    pub(super) fn demand_unit(&mut self, signal: Signal, unit: Unit, what: &str, origin: Origin) -> Signal {
        if let Some(found) = signal.unit.filter(|&found| found != unit) {
            let message = format!("{what} is {}, but this is {}", describe_unit(unit), describe_unit(found));
            let diagnostic = self.diagnostic(Code::Unit, origin, message);
            self.report(self.advise_on_unit(diagnostic, unit, signal, origin));
        }
        signal.with_unit(Some(unit))
    }

    /// Points at the literal that has the wrong unit, and says what may have been meant.
    fn advise_on_unit(&self, mut diagnostic: Diagnostic, wanted: Unit, signal: Signal, origin: Origin) -> Diagnostic {
        let literal = self.resolved.literal_behind(origin.span).filter(|&span| !self.sources.in_library(span));
        if let Some(span) = literal.filter(|&span| span != origin.span) {
            diagnostic = diagnostic.related(span, format!("this is {}", signal.unit.map_or("it", describe_unit)));
        }
        // `300ms` is most likely a slip for `300hz`. Converted, it would be 3 Hz, at which a filter passes nothing.
        let milliseconds = literal.and_then(|span| self.sources.text(span).strip_suffix("ms"));
        let is_audible = |digits: &&str| digits.parse().is_ok_and(|hertz: f32| hertz >= LOWEST_AUDIBLE_HERTZ);
        if let Some((span, digits)) = literal.zip(milliseconds.filter(is_audible))
            && wanted == Unit::Hertz
        {
            let help =
                format!("did you mean `{digits}hz`? A slow rate with a period of {digits}ms is `1 / {digits}ms`");
            diagnostic = diagnostic.help(help);
            // A control's range would need the same change.
            return if signal.constant().is_some() { diagnostic.fix(span, format!("{digits}hz")) } else { diagnostic };
        }
        let text = self.sources.quote(origin.span, "x");
        let example = if wanted == Unit::Hertz { "1khz" } else { "10ms" };
        let inverse = if text.contains(' ') { format!("1 / ({text})") } else { format!("1 / {text}") };
        diagnostic.help(format!("give it {} such as `{example}`, or convert with `{inverse}`", describe_unit(wanted)))
    }
}

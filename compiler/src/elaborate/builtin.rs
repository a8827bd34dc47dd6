//! The built-in values and functions.

use super::Elaborator;
use super::apply::{Argument, Operation, Pass};
use super::call::{Callee, Slot};
use super::value::{BlockKind, Frame, List, Signal, Site, Value};
use super::wiring::Wiring;
use crate::constant::{Data, Type, Unit};
use crate::diagnostic::Code;
use crate::graph::Kind;
use crate::graph::operator::Operator;
use crate::parse::ast::{ExprId, ExprKind, Wire};
use crate::resolve::builtin::{Builtin, BuiltinEntry, Private};

pub fn slots(entry: &BuiltinEntry) -> Vec<Slot<'static>> {
    let pass = match entry.builtin {
        Builtin::Sum => Pass::List,
        Builtin::Align => Pass::Channels,
        Builtin::WavetableFrames => Pass::Whole,
        Builtin::Private(private) if private.takes_lists() => Pass::Whole,
        Builtin::Length | Builtin::Chain | Builtin::Fold => Pass::Whole,
        _ => Pass::Each,
    };
    let slot = |&name: &&'static str| {
        let is_required = !matches!(name, "channel" | "resample" | "keymap" | "normalize" | "cycle_length");
        Slot { name, pass, is_required }
    };
    entry.parameters.unwrap_or_default().iter().map(slot).collect()
}

impl Elaborator<'_> {
    pub(super) fn rate(&self, site: Site) -> u32 {
        self.graph.sample_rate * self.graph.clocks[site.clock].speed
    }

    pub(super) fn builtin_name(&mut self, entry: &'static BuiltinEntry, site: Site) -> Value {
        let signal = match entry.builtin {
            Builtin::SampleRate => Signal::from(self.rate(site) as f32),
            Builtin::Pi => std::f32::consts::PI.into(),
            Builtin::Tau => std::f32::consts::TAU.into(),
            Builtin::Time => self.source(Kind::Elapsed, site).with_unit(Some(Unit::Seconds)),
            Builtin::Feed(feed) => self.feed(feed, site),
            Builtin::Sample | Builtin::ImpulseResponse | Builtin::Scala | Builtin::Oversample => {
                let diagnostic = self.diagnostic(
                    Code::Arguments,
                    site.origin,
                    format!("`{}` must be called with its arguments", entry.name),
                );
                return self.fail(
                    diagnostic.help(format!(
                        "write `{}({})`",
                        entry.name,
                        slots(entry)
                            .iter()
                            .filter(|slot| slot.is_required)
                            .map(|slot| slot.name)
                            .collect::<Vec<_>>()
                            .join(", ")
                    )),
                    site,
                );
            }
            _ => return self.function_as_block(Callee::Builtin(entry), site),
        };
        signal.into()
    }

    /// The functions that look at how an argument is written. `at` gives the argument for each parameter.
    pub(super) fn special_form(
        &mut self,
        builtin: Builtin,
        at: &dyn Fn(usize) -> Option<ExprId>,
        frame: Frame,
        site: Site,
    ) -> Option<Value> {
        Some(match builtin {
            Builtin::Oversample => self.oversample(at(0)?, at(1)?, frame, site),
            Builtin::Sample => self.sample(at(0)?, [at(1), at(2)], frame, site).unwrap_or_else(|| self.unknown(site)),
            Builtin::ImpulseResponse => {
                self.impulse_response(at(0)?, at(1), frame, site).unwrap_or_else(|| self.unknown(site))
            }
            Builtin::Scala => self.scala(at(0)?, at(1), frame, site).unwrap_or_else(|| self.unknown(site)),
            Builtin::Private(Private::Require) => {
                let fails = matches!(self.evaluate(at(0)?, frame), Value::Signal(signal) if signal.constant() == Some(false.into()));
                match &self.resolved.ast.exprs[at(1)?].kind {
                    ExprKind::Text(text) if fails => {
                        let (message, help) =
                            text.split_once("; ").map_or((&**text, None), |(message, help)| (message, Some(help)));
                        let mut diagnostic = self.diagnostic(Code::OutOfRange, site.origin, message);
                        diagnostic.help = help.map(Into::into);
                        self.fail(diagnostic, site)
                    }
                    _ => self.evaluate(at(2)?, frame),
                }
            }
            _ => return None,
        })
    }

    pub(super) fn builtin(&mut self, entry: &BuiltinEntry, arguments: Vec<Argument>, site: Site) -> Value {
        let list = |this: &mut Self| this.demand_list(&arguments[0], &format!("`{}` takes a list", entry.name), site);
        let value = match entry.builtin {
            Builtin::Operator(operator) => Some(self.apply(&Operation::Operator(operator), arguments, site)),
            Builtin::Noise => Some(Signal::from(self.graph.unique_node(Kind::Noise, &[], site)).into()),
            Builtin::Controller => self
                .demand_within(&arguments[0], "a controller's number", (0, 127), site)
                .map(|number| self.controller(number as u8, site).into()),
            Builtin::Length => list(self).map(|list| self.length(&list, site).into()),
            Builtin::Sum => list(self).map(|list| {
                let add = |this: &mut Self, left, right| {
                    this.apply(&Operation::Operator(Operator::Add), vec![left, right], site)
                };
                // Adding to -0 changes no float, and to 0 no int.
                let is_float = matches!(&list, List::Table(table) if table.ty == Type::Float);
                let nothing = Value::from(if is_float { Signal::from(-0f32) } else { Signal::from(0) });
                let in_bulk = self.fold_in_bulk(&list, &nothing, site, |this, [left, right]| add(this, left, right));
                match in_bulk.or_else(|| self.fold(&list, &arguments[0], site, add)) {
                    // Even one bool adds up to an int.
                    Some(single) if list.len() == 1 => self.apply(
                        &Operation::Operator(Operator::Subtract),
                        vec![Argument::new(single, site.origin), Argument::new(Signal::from(0).into(), site.origin)],
                        site,
                    ),
                    total => total.unwrap_or(Signal::from(0).into()),
                }
            }),
            Builtin::Chain => list(self).map(|list| {
                let chained = self.fold(&list, &arguments[0], site, |this, left, right| {
                    this.wire(Wiring { wire: Wire::Sequence, left, right }, site)
                });
                chained.unwrap_or_else(|| self.block(BlockKind::Input, 1, site))
            }),
            Builtin::Fold => list(self).and_then(|list| self.fold_with(&list, &arguments, site)),
            Builtin::Late => self.late(&arguments, site),
            Builtin::Align => self.align(&arguments[0], site),
            Builtin::WavetableFrames => self.wavetable_frames(&arguments, site),
            Builtin::Zeros => self.zeros(&arguments[0], site),
            Builtin::Private(private) => self.private(private, &arguments, site),
            _ => None,
        };
        value.unwrap_or_else(|| self.unknown(site))
    }

    /// Combines the items of a list from the left. An empty list gives `None`.
    fn fold(
        &mut self,
        list: &List,
        whole: &Argument,
        site: Site,
        combine: impl Fn(&mut Self, Argument, Argument) -> Value,
    ) -> Option<Value> {
        let mut result: Option<Value> = None;
        for index in 0..list.len() {
            if !self.spend(1, site) {
                return Some(self.unknown(site));
            }
            let item = self.item(list, index, site);
            result = Some(match result {
                Some(result) => combine(self, Argument::new(result, whole.origin), Argument::new(item, whole.origin)),
                None => item,
            });
        }
        result
    }

    /// `[items, first, step]`
    fn fold_with(&mut self, list: &List, arguments: &[Argument], site: Site) -> Option<Value> {
        let step = self.force_all(arguments[2].value.clone(), site);
        if self.inputs(&step) != 2 {
            if !self.is_poisoned(&step) {
                let message = format!("the `step` of `fold` needs two inputs, but this is {}", self.describe(&step));
                let help =
                    "it takes the result so far and the next item, as `_ + _` and `max` do: `fold(items, 0, _ + _)`";
                self.report(self.diagnostic(Code::Arguments, arguments[2].origin, message).help(help));
            }
            return None;
        }
        let mut result = arguments[1].value.clone();
        if let Some(total) = self.fold_in_bulk(list, &result, site, |this, pair| this.call_with_pair(&step, pair, site))
        {
            return Some(total);
        }
        for index in 0..list.len() {
            if !self.spend(1, site) {
                return None;
            }
            let item = Argument::new(self.item(list, index, site), arguments[0].origin);
            result = self.call_with_pair(&step, [Argument::new(result, arguments[1].origin), item], site);
        }
        Some(result)
    }

    fn zeros(&mut self, length: &Argument, site: Site) -> Option<Value> {
        let length = self.demand_within(length, "a list's length", (0, i32::MAX), site)? as usize;
        self.hold_data(length, site).then(|| Data { ty: Type::Int, words: vec![0; length] }.into())
    }
}

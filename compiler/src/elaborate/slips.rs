//! Warnings of what is legal, but almost always a slip.

use cranelift_entity::EntitySet;

use super::Elaborator;
use super::apply::Argument;
use super::call::{Callee, Slot};
use super::value::{List, Signal, Site, Term, Value};
use crate::constant::Unit;
use crate::diagnostic::{Code, count};
use crate::graph::origin::Origin;
use crate::parse::ast::Annotation;
use crate::parse::number::number;
use crate::source::Span;

/// What may turn out to explain a fault further on.
#[derive(Default)]
pub struct Suspects {
    /// Where a mono-to-stereo effect has run once for each side of a pair, and the four signals that came of it.
    doubled: Vec<(Origin, Vec<Signal>)>,
    /// The lists with open inputs that a function was given whole, each with the function's name and the call's place.
    pub open_lists: Vec<(Span, String, Span)>,
}

/// How a parameter of the library takes a ratio of levels. The library's names for them are uniform.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    /// An equaliser's.
    Gain,
    Threshold,
    /// It may be as low as -1.
    Signed,
}

fn level_kind(function: &str, parameter: &str) -> Option<Level> {
    Some(match (function, parameter) {
        ("allpass" | "gain_to_db", "gain") | (_, "feedback" | "sustain" | "drive" | "wet") => Level::Signed,
        (_, "gain") => Level::Gain,
        (_, "threshold" | "ceiling" | "level") => Level::Threshold,
        _ => return None,
    })
}

impl Elaborator<'_> {
    /// A constant frequency or time is legal where a signal goes, but it is almost always a slip.
    pub(super) fn check_first_argument(&mut self, callee: Callee, slot: Option<&Slot>, arguments: &[Argument]) {
        let (Some(slot), [first, ..]) = (slot, arguments) else { return };
        let Value::Signal(Signal { term: Term::Constant(_), unit: Some(unit) }) = first.value else { return };
        let (name, slots) = self.signature(callee);
        let help = match callee {
            _ if self.sources.in_library(first.origin.span) => return,
            Callee::Builtin(_) if matches!(name, "sin" | "cos") && unit == Unit::Hertz => {
                format!("`{name}` takes an angle, so this is a constant; for a tone, write `sine(...)`")
            }
            Callee::Function(variable, _)
                if self.sources.in_library(self.resolved.variables[variable].name.span)
                    && matches!(slot.name, "x" | "gate" | "trigger")
                    && self
                        .function(variable)
                        .parameters
                        .iter()
                        .any(|later| matches!(later.annotation, Some(Annotation::Hertz | Annotation::Seconds))) =>
            {
                format!("the order is `{name}({})`", slots.iter().map(|slot| slot.name).collect::<Vec<_>>().join(", "))
            }
            _ => return,
        };
        let message = format!("`{}` of `{name}` is given {}", slot.name, super::demand::describe_unit(unit));
        self.report(self.diagnostic(Code::Doubtful, first.origin, message).help(help));
    }

    /// A number of decibels where the library takes a ratio, or the other way round.
    pub(super) fn check_level(&mut self, function: &str, parameter: &str, argument: &Argument) {
        let (Value::Signal(signal), origin) = (&argument.value, argument.origin) else { return };
        let text = self.sources.quote(origin.span, "...");
        if self.sources.in_library(origin.span) {
            return;
        }
        if matches!(parameter, "decibels" | "slope") && matches!(number(text), Ok((_, Some(Unit::Decibels)))) {
            let message = format!("`{function}` takes a plain number of decibels, but `{text}` is already a gain");
            let help = if parameter == "slope" { "leave out the `dB`".into() } else { format!("write `{text}` alone") };
            return self.report(self.diagnostic(Code::Doubtful, origin, message).help(help));
        }
        if matches!(parameter, "ripple" | "knee") && matches!(number(text), Ok((_, None))) {
            let message = format!("`{parameter}` of `{function}` is a ratio, not decibels");
            let diagnostic = self.diagnostic(Code::Doubtful, origin, message).help(format!("write `{text}dB`"));
            return self.report(diagnostic.fix(origin.span, format!("{text}dB")));
        }
        let Some(kind) = level_kind(function, parameter) else { return };
        let known = self.caches.bounds.of(signal.term, &self.graph);
        let low = known.range.low;
        let is_literal = matches!(number(text), Ok((_, None)));
        let looks_like_decibels = match kind {
            // Only the range of a control is what someone meant it to be.
            Level::Gain if signal.constant().is_none() && known.is_steady && low == 0.0 => known.range.high >= 6.0,
            _ if signal.constant().is_none() => {
                low.is_finite() && low < -1.0 && (known.is_steady || kind != Level::Signed)
            }
            Level::Signed => low < -1.0,
            Level::Threshold | Level::Gain => {
                low < 0.0 || is_literal && low.fract() == 0.0 && (low == 0.0 || low >= 3.0)
            }
        };
        if !looks_like_decibels {
            return;
        }
        let reach = match signal.constant() {
            Some(_) => format!("is {}", low as f32),
            None if low < 0.0 => format!("goes down to {}", low as f32),
            None => format!("runs from 0 to {}", known.range.high as f32),
        };
        let message = format!("`{parameter}` of `{function}` is a ratio, not decibels, but this {reach}");
        let sign = if kind == Level::Threshold && low > 0.0 { "-" } else { "" };
        let meant = if is_literal { format!("{sign}{text}dB") } else { format!("db_to_gain({text})") };
        let mut help = format!("for decibels, write `{meant}`");
        if low > 0.0 {
            help += &format!("; {low} times the level is `{:.1}dB`", 20.0 * low.log10());
        } else if !is_literal && low < 0.0 {
            help += &format!(", or give the number its unit, as in `{}dB`", low as f32);
        }
        let diagnostic = self.diagnostic(Code::Doubtful, origin, message).help(help);
        self.report(if text == "..." { diagnostic } else { diagnostic.fix(origin.span, meant) });
    }

    /// A constant outside the range of a library function's parameter. `origin` is that parameter's name in the library.
    pub(super) fn check_range(&mut self, [signal, low, high]: [Signal; 3], origin: Origin, is_clamped: bool) {
        let [Some(value), Some(least), Some(most)] = [signal, low, high].map(|own| Some(own.constant()?.to_f32()))
        else {
            return;
        };
        // Arithmetic on constants may miss a bound by rounding.
        let slack = 1e-6 * value.abs().min(f32::MAX);
        if least - slack <= value && value <= most + slack {
            return;
        }
        let unit = match high.unit.or(signal.unit) {
            Some(Unit::Hertz) => " Hz",
            Some(Unit::Seconds) => " s",
            _ => "",
        };
        let range = if most.is_finite() {
            format!("runs from {least} to {most}{unit}")
        } else {
            format!("is at least {least}{unit}")
        };
        let function = self.graph.origins.in_user_code(origin, self.sources).1.unwrap_or_default();
        let message =
            format!("`{}` of `{function}` {range}, but this is {value}{unit}", self.sources.text(origin.span));
        let mut help = format!("`syntone doc {function}` says what the values mean");
        if is_clamped {
            help = format!("it is taken as {}{unit}; {help}", if value > most { most } else { least });
        }
        self.report(self.diagnostic(Code::OutsideRange, origin, message).help(help));
    }

    /// A time or a frequency where the library counts beats.
    pub(super) fn check_beats(&mut self, function: &str, parameter: &str, argument: &Argument) {
        let ("beats" | "every" | "beat_phase", "count") = (function, parameter) else { return };
        let Value::Signal(Signal { unit: Some(unit), .. }) = argument.value else { return };
        let message = format!("`{function}` counts beats, but this is {}", super::demand::describe_unit(unit));
        let help = "write a plain number, such as `0.25` for a sixteenth note; `metronome(4hz)` ticks by the clock";
        self.report(self.diagnostic(Code::Unit, argument.origin, message).help(help));
    }

    /// A menu with more choices than the list that it picks from.
    pub(super) fn check_choices(&mut self, menu: Signal, items: usize, origin: Origin) {
        if let Some(choices) = self.choices(menu).filter(|choices| choices.len() > items) {
            let message = format!("this menu has {} choices, but the list has {}", choices.len(), count(items, "item"));
            let help = format!("add an item for \"{}\", which now gives the last", choices[items]);
            self.report(self.diagnostic(Code::Doubtful, origin, message).help(help));
        }
    }

    /// `result` has an item for each side of a pair.
    pub(super) fn note_run_on_each_side(&mut self, result: &Value, site: Site) {
        let is_pair = |side: &Value| matches!(side, Value::List(List::Items { items, .. }) if matches!(items[..], [Value::Signal(_), Value::Signal(_)]));
        let is_two_pairs = matches!(result, Value::List(List::Items { items, .. }) if items.iter().all(is_pair));
        if is_two_pairs && !self.sources.in_library(site.origin.span) && self.pending.suspects.doubled.len() < 16 {
            let channels = self.channels(result, site);
            self.pending.suspects.doubled.push((site.origin, channels));
        }
    }

    /// Four channels are a slip only if they reach the output as four.
    pub(super) fn check_doubled_channels(&mut self) {
        let graph = &self.graph;
        let feeds = |(signal, &output): (&Signal, _)| {
            let needed = graph.post_order([output], &mut EntitySet::new(), |node| &node.operands);
            signal.node().is_some_and(|node| needed.contains(&node))
        };
        let reaches_output = |(_, channels): &&(Origin, Vec<Signal>)| {
            channels.len() == graph.outputs.len() && channels.iter().zip(&graph.outputs).all(feeds)
        };
        if let Some(&(origin, _)) = self.pending.suspects.doubled.iter().find(reaches_output) {
            let message = "this takes one channel and gives two, so a stereo pair comes out as four channels";
            let help = "to get two, give it the sum of the pair, with `:>` before it or `sum(...)` around its argument, or if it takes `channels`, both as `[_, _]`; if four are meant, write it once for each side";
            self.report(self.diagnostic(Code::DoubledChannels, origin, message).help(help));
        }
    }
}

//! Matches a call's arguments to its parameters, and checks them.

use super::Elaborator;
use super::apply::Argument;
use super::call::Slot;
use super::value::{Frame, Signal, Site, Value};
use crate::constant::{Type, Unit};
use crate::diagnostic::{Code, Diagnostic, count, nearest, quoted_list};
use crate::graph::Poison;
use crate::parse::ast::{self, Annotation, Parameter};

impl Elaborator<'_> {
    /// The position of the parameter that each argument is for.
    pub(super) fn match_arguments(
        &mut self,
        function: &str,
        slots: &[Slot],
        arguments: &[ast::Argument],
        frame: Frame,
        site: Site,
    ) -> Option<Vec<usize>> {
        let ast = &self.resolved.ast;
        let usage = || {
            let names: Vec<String> = slots
                .iter()
                .map(|slot| format!("{}{}", slot.name, if slot.is_required { "" } else { " = ..." }))
                .collect();
            format!("it is called as `{function}({})`", names.join(", "))
        };
        let fault = |span, message: String| self.diagnostic(Code::Arguments, frame.site(span).origin, message);
        let mut positions: Vec<usize> = Vec::new();
        let mut match_all = || -> Result<(), Box<Diagnostic>> {
            for (index, argument) in arguments.iter().enumerate() {
                let span = argument.name.map_or(ast.span(argument.value), |name| name.span);
                let position = match argument.name.map(|name| &**ast.text(name.symbol)) {
                    Some(name) => slots.iter().position(|slot| slot.name == name).ok_or_else(|| {
                        let diagnostic = fault(span, format!("`{function}` has no parameter `{name}`"));
                        Box::new(match nearest(name, slots.iter().map(|slot| slot.name)) {
                            Some(near) => diagnostic.help(format!("did you mean `{near}`?")).fix(span, near),
                            None => diagnostic.help(usage()),
                        })
                    })?,
                    None if index > 0 && arguments[index - 1].name.is_some() => {
                        return Err(fault(span, "an argument without a name cannot follow one with a name".into())
                            .help(usage())
                            .into());
                    }
                    None if index >= slots.len() => {
                        let message = format!(
                            "`{function}` takes {}, but is given {}",
                            count(slots.len(), "argument"),
                            arguments.len()
                        );
                        return Err(fault(span, message).help(usage()).into());
                    }
                    None => index,
                };
                if argument.name.is_some() && positions.contains(&position) {
                    return Err(fault(span, format!("`{}` is given twice", slots[position].name)).help(usage()).into());
                }
                positions.push(position);
            }
            let missing = slots.iter().enumerate().filter(|(position, slot)| {
                slot.is_required && positions.get(*position) != Some(position) && !positions.contains(position)
            });
            let missing: Vec<&str> = missing.map(|(_, slot)| slot.name).collect();
            if missing.is_empty() {
                return Ok(());
            }
            let hint = if slots[0].name == "x" && slots.len() > 1 {
                "; to leave the signal open for wiring, write `_` in its place"
            } else {
                ""
            };
            let message = format!("this call of `{function}` is {} short", count(missing.len(), "argument"));
            Err(fault(site.origin.span, message)
                .label(format!("nothing is left for {}", quoted_list(missing, "and")))
                .help(usage() + hint)
                .into())
        };
        let matched = match_all();
        matched.map(|()| positions).map_err(|diagnostic| self.report(*diagnostic)).ok()
    }

    pub(super) fn annotated(&mut self, parameter: &Parameter, argument: Argument, site: Site) -> Value {
        let what = || format!("`{}`", self.resolved.ast.text(parameter.name.symbol));
        let (signal, ty) = match (parameter.annotation, &argument.value) {
            (Some(Annotation::List), _) => {
                let list = self.demand_list(&argument, &format!("{} must be a list", what()), site);
                return list.map_or_else(|| self.unknown(site), Value::List);
            }
            (Some(Annotation::Channels), value) => {
                if matches!(*value, Value::Signal(signal) if self.poison(signal) == Poison::Shape) {
                    return argument.value;
                }
                let closed = self.demand_closed(&argument, &what(), site);
                let channels = self.channels(&closed, site).into_iter().map(Value::Signal).collect();
                return self.list(channels, site);
            }
            (Some(annotation), Value::Text(_)) if annotation != Annotation::Block => {
                return self.not_a_signal(argument.origin, site).into();
            }
            (Some(Annotation::Bool), &Value::Signal(signal)) => (signal, Type::Bool),
            (Some(Annotation::Int), &Value::Signal(signal)) => {
                (signal.constant().and_then(|constant| constant.whole()).map_or(signal, Signal::from), Type::Int)
            }
            (Some(Annotation::Float), &Value::Signal(signal)) => (signal, Type::Float),
            (Some(Annotation::Hertz), &Value::Signal(signal)) => {
                (self.demand_unit(signal, Unit::Hertz, &what(), argument.origin), Type::Float)
            }
            (Some(Annotation::Seconds), &Value::Signal(signal)) => {
                // A frequency taken for a time would only go on to be too long.
                let unknown = (signal.unit == Some(Unit::Hertz)).then(|| self.unknown_signal(Poison::Value, site));
                let signal = unknown.map_or(signal, |unknown| unknown.with_unit(signal.unit));
                (self.demand_unit(signal, Unit::Seconds, &what(), argument.origin), Type::Float)
            }
            _ => return argument.value,
        };
        self.demand_type(signal, ty, site.at(argument.origin)).into()
    }
}

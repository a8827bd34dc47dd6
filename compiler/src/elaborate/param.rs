//! `param` definitions.

use syntone_core::control::ControlSettings;

use super::Elaborator;
use super::apply::Argument;
use super::value::{Frame, Signal, Site, Value};
use crate::diagnostic::Code;
use crate::graph::constant::{Type, Unit};
use crate::graph::interface::Control;
use crate::graph::origin::Origin;
use crate::graph::{Kind, Poison};
use crate::parse::ast::{DefinitionId, DefinitionKind, ExprId};

const DEFAULT_GLIDE_SECONDS: f32 = 0.01;

impl Elaborator<'_> {
    pub(super) fn param(&mut self, definition: DefinitionId, frame: Frame) -> Value {
        let DefinitionKind::Param { name, default, range } = self.resolved.ast.definitions[definition].kind else {
            unreachable!("only a `param` has this role")
        };
        let site = frame.site(name.span);
        let Some(mut control) = self.control(definition, default, range, frame, site) else {
            return self.unknown_signal(Poison::Value, site).into();
        };
        let kind = Kind::Control(self.graph.controls.len() as u32);
        let unit = control.unit;
        control.name = Some(self.resolved.ast.text(name.symbol).to_string());
        self.graph.controls.push(control);
        Signal::from(self.node(kind, &[], site)).with_unit(unit).into()
    }

    fn bad_param<T>(&mut self, origin: Origin, message: &str, help: &str) -> Option<T> {
        self.report(self.diagnostic(Code::Param, origin, message).help(help));
        None
    }

    /// A finite constant. It must be in `unit` if that is set, and otherwise sets it.
    fn setting(&mut self, argument: &Argument, what: &str, unit: &mut Option<Unit>, site: Site) -> Option<f32> {
        let value = self.demand_constant(argument, what, site)?.to_f32();
        if let Value::Signal(signal) = argument.value {
            *unit = unit.map_or(signal, |unit| self.demand_unit(signal, unit, what, argument.origin)).unit;
        }
        if value.is_finite() {
            Some(value)
        } else {
            self.bad_param(argument.origin, &format!("{what} must be a finite number"), "look for a division by 0")
        }
    }

    fn control(
        &mut self,
        definition: DefinitionId,
        default: ExprId,
        range: Option<(ExprId, ExprId)>,
        frame: Frame,
        site: Site,
    ) -> Option<Control> {
        let default = self.argument(default, frame);
        let mut unit = None;
        let start = self.setting(&default, "the default", &mut unit, site);
        let is_switch = matches!(default.value, Value::Signal(signal) if signal.constant().is_some_and(|constant| constant.ty == Type::Bool));
        let bounds = range.map(|range| <[ExprId; 2]>::from(range).map(|bound| self.argument(bound, frame)));
        let limits = bounds
            .as_ref()
            .map(|bounds| bounds.each_ref().map(|bound| self.setting(bound, "this `param`'s bound", &mut unit, site)));
        let [step, glide, controller] = ["step", "glide", "cc"].map(|name| self.option(definition, name, frame));
        let controller = controller
            .and_then(|number| self.demand_within(&number, "`cc`", (0, 127), site))
            .map(|number| number as u8);
        let step = step.and_then(|step| match self.setting(&step, "`step`", &mut unit.clone(), site)? {
            size if size > 0.0 => Some(size),
            _ => {
                self.bad_param(step.origin, "`step` must be above 0", "leave it out for a control that moves smoothly")
            }
        });
        let glide = glide.and_then(|glide| match self.setting(&glide, "`glide`", &mut Some(Unit::Seconds), site)? {
            seconds if seconds >= 0.0 => Some(seconds),
            _ => self.bad_param(glide.origin, "`glide` cannot be negative", "0 makes the control jump"),
        });
        let whole_range = bounds
            .map_or(site.origin, |[low, high]| Origin { span: low.origin.span.to(high.origin.span), ..site.origin });
        let (start, low, high, step) = match (start?, limits) {
            (start, None) if is_switch => (start, 0.0, 1.0, 1.0),
            (_, None) => {
                return self.bad_param(
                    site.origin,
                    "this `param` has no range",
                    "add one after the default, as in `= 0.5 in 0..1`; only `true` and `false` need none",
                );
            }
            (_, Some(_)) if is_switch => {
                return self.bad_param(
                    whole_range,
                    "a `param` that is true or false has no range",
                    "remove the range, or give a number as the default",
                );
            }
            (start, Some([low, high])) => (start, low?, high?, step.unwrap_or(0.0)),
        };
        if low > high || !(high - low).is_finite() {
            return self.bad_param(whole_range, "this range is backwards, or too wide", "write the lower bound first");
        }
        let is_logarithmic = self.option_word(definition, "scale") == Some("log");
        if is_logarithmic && low <= 0.0 {
            return self.bad_param(
                whole_range,
                "a range on a log scale must start above 0",
                "start at a small value such as `20hz`, `1ms` or `-60dB`",
            );
        }
        if !(low..=high).contains(&start) {
            let message =
                format!("the default is outside the range, so the control starts at {}", start.clamp(low, high));
            self.report(
                self.diagnostic(Code::ClampedDefault, default.origin, message)
                    .help("widen the range, or change the default"),
            );
        }
        let glide = if step > 0.0 { 0.0 } else { glide.unwrap_or(DEFAULT_GLIDE_SECONDS) };
        let mut settings = ControlSettings {
            default: start,
            low,
            high,
            step,
            octaves: if is_logarithmic { (f64::from(high) / f64::from(low)).log2() as f32 } else { 0.0 },
            glide: (f64::from(glide) * f64::from(self.graph.sample_rate)).round() as u32,
            controller,
            channel: None,
        };
        settings.default = settings.nearest(start);
        let is_whole = step == 1.0 && low.fract() == 0.0 && high.fract() == 0.0;
        let ty = if is_switch {
            Type::Bool
        } else if is_whole {
            Type::Int
        } else {
            Type::Float
        };
        Some(Control { name: None, ty, unit, settings, source: self.option_word(definition, "source").map(Into::into) })
    }
}

//! `param` definitions.

use syntone_core::control::ControlSettings;

use super::Elaborator;
use super::apply::Argument;
use super::value::{Frame, Site, Text, Value};
use crate::constant::{Type, Unit};
use crate::diagnostic::Code;
use crate::graph::interface::{Control, Display};
use crate::graph::origin::Origin;
use crate::graph::{Kind, Poison};
use crate::parse::ast::{DefinitionId, DefinitionKind, Domain, ExprId, ExprKind};
use crate::resolve::VariableId;

const DEFAULT_GLIDE_SECONDS: f32 = 0.01;

impl Elaborator<'_> {
    pub(super) fn param(&mut self, variable: VariableId, definition: DefinitionId, frame: Frame) -> Value {
        let DefinitionKind::Param { name, default, domain } = self.resolved.ast.definitions[definition].kind else {
            unreachable!("only a `param` has this role")
        };
        let site = frame.site(name.span);
        let Some(mut control) = self.control(definition, default, domain, frame, site) else {
            return self.unknown_signal(Poison::Value, site).into();
        };
        let [label, group, unit] = ["label", "group", "unit"].map(|option| {
            let argument = self.option(definition, option, frame)?;
            let text =
                self.demand_text(&argument, &format!("`{option}` takes a string"), &format!("{option} = \"...\""));
            Some(text?.text.to_string())
        });
        let label = label.unwrap_or_else(|| self.resolved.name(variable).into());
        control.display = Display { label, group, unit, ..control.display };

        let unit = control.unit.filter(|&unit| unit != Unit::Decibels);
        let mut choices = control.display.choices.clone();
        let signal = if self.mode.is_checking_unused {
            // What nothing calls has no controls.
            self.unknown_signal(Poison::Value, site)
        } else {
            let index = self.add_control(variable, control, site);
            choices.clone_from(&self.graph.controls[index].display.choices);
            self.source(Kind::Control(index as u32), site)
        };
        if let Some(node) = signal.node()
            && !choices.is_empty()
        {
            self.caches.menus.insert(node, choices.into());
        }
        signal.with_unit(unit).into()
    }

    /// The choices, and the index of the default.
    fn menu(&mut self, default: &Argument, choices: &Argument, site: Site) -> Option<(Vec<String>, i32)> {
        if matches!(choices.value, Value::Signal(signal) if self.poison(signal) > Poison::None) {
            return None;
        }
        if !matches!(&choices.value, Value::List(list) if list.len() > 0) {
            let help = "write a range, as in `in 0..1`, or the choices of a menu, as in `in [\"sine\", \"saw\"]`";
            return self.bad_param(choices.origin, "this is neither a range nor a list of choices", help);
        }
        let mut names: Vec<String> = Vec::new();
        for Text { text, origin } in self.texts(choices, site)? {
            if names.iter().any(|name| **name == *text) || !self.spend(names.len() as u64, site) {
                return self.bad_param(
                    origin,
                    &format!("\"{text}\" is in this menu twice"),
                    "give each choice its own name",
                );
            }
            names.push(text.to_string());
        }
        let index = match &default.value {
            Value::Text(text) => self.find_choice(&text.text, &names, text.origin)?,
            _ => self.demand_within(default, "the default", (0, names.len() as i32 - 1), site)?,
        };
        Some((names, index))
    }

    fn menu_control(
        &mut self,
        definition: DefinitionId,
        [default, choices]: [ExprId; 2],
        frame: Frame,
        site: Site,
    ) -> Option<Control> {
        let [default, choices] = [default, choices].map(|expr| self.argument(expr, frame));
        for option in ["scale", "step", "glide", "unit"] {
            if let Some(setting) = self.setting_of(definition, option) {
                let diagnostic = self.diagnostic(
                    Code::Option,
                    frame.site(setting.name.span).origin,
                    format!("a menu has no `{option}`"),
                );
                self.report(diagnostic.help("it jumps from choice to choice; remove this option"));
            }
        }
        let controller = self.controller_of(definition, frame, site);
        let (choices, index) = self.menu(&default, &choices, site)?;
        let settings = ControlSettings {
            default: index as f32,
            high: (choices.len() - 1) as f32,
            step: 1.0,
            controller,
            ..ControlSettings::PLAIN
        };
        Some(Control {
            source: self.option_word(definition, "source").map(Into::into),
            display: Display { choices, ..Display::default() },
            ..Control::nameless(Type::Int, settings, None)
        })
    }

    fn controller_of(&mut self, definition: DefinitionId, frame: Frame, site: Site) -> Option<u8> {
        let number = self.option(definition, "cc", frame)?;
        self.demand_within(&number, "`cc`", (0, 127), site).map(|number| number as u8)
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
        domain: Domain,
        frame: Frame,
        site: Site,
    ) -> Option<Control> {
        let range = match domain {
            Domain::Menu(choices) => return self.menu_control(definition, [default, choices], frame, site),
            Domain::Range(low, high) => Some((low, high)),
            Domain::Switch => None,
        };
        let is_decibels =
            |expr: ExprId| matches!(self.resolved.ast.exprs[expr].kind, ExprKind::Literal(_, Some(Unit::Decibels)));
        let is_level = is_decibels(default) || domain.parts().into_iter().any(is_decibels);
        let default = self.argument(default, frame);
        if let Value::Text(Text { text, .. }) = &default.value {
            let help = format!("list them after it, as in `= \"{text}\" in [\"{text}\", \"other\"]`");
            return self.bad_param(default.origin, "a `param` that is a string needs a list of choices", &help);
        }
        let mut unit = None;
        let start = self.setting(&default, "the default", &mut unit, site);
        let is_switch = matches!(default.value, Value::Signal(signal) if signal.constant().is_some_and(|constant| constant.ty == Type::Bool));
        let bounds = range.map(|range| <[ExprId; 2]>::from(range).map(|bound| self.argument(bound, frame)));
        let limits = bounds
            .as_ref()
            .map(|bounds| bounds.each_ref().map(|bound| self.setting(bound, "this `param`'s bound", &mut unit, site)));
        let [step, glide] = ["step", "glide"].map(|name| self.option(definition, name, frame));
        let controller = self.controller_of(definition, frame, site);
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
            ..ControlSettings::PLAIN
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
        Some(Control {
            unit: unit.or((is_level && low >= 0.0).then_some(Unit::Decibels)),
            source: self.option_word(definition, "source").map(Into::into),
            ..Control::nameless(ty, settings, None)
        })
    }
}

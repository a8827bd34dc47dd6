//! A `param`, as a host shows it.

use std::ops::RangeInclusive;

use syntone_compiler::constant::{Type, Unit};
use syntone_compiler::diagnostic::{nearest, quoted_list};
use syntone_compiler::graph::interface::{self, Display};
use syntone_compiler::parse::typed;
use syntone_core::control::ControlSettings;

/// A `param` of a patch. Its values are in hertz or seconds where it has such a unit. A level that is shown in
/// decibels is a ratio, and a menu's value is the index of its choice.
#[derive(Clone, Debug)]
pub struct Control {
    name: String,
    ty: Type,
    unit: Option<Unit>,
    settings: ControlSettings,
    display: Display,
    /// Among the program's controls, which also has one for each `cc(n)`.
    pub(crate) index: usize,
}

impl Control {
    /// Gives `None` for a `cc(n)`.
    pub(crate) fn new((index, control): (usize, &interface::Control)) -> Option<Self> {
        Some(Self {
            name: control.name.clone()?,
            ty: control.ty,
            unit: control.unit,
            settings: control.settings,
            display: control.display.clone(),
            index,
        })
    }

    /// Unlike any other's, such as `cutoff` or `hall.wet`. It is the one to store.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What to call it within its group.
    pub fn label(&self) -> &str {
        &self.display.label
    }

    /// The heading to show it under.
    pub fn group(&self) -> Option<&str> {
        self.display.group.as_deref()
    }

    /// `Hz`, `s`, `dB`, or the patch's own `unit`.
    pub fn unit(&self) -> Option<&str> {
        match self.unit {
            Some(Unit::Hertz) => Some("Hz"),
            Some(Unit::Seconds) => Some("s"),
            Some(Unit::Decibels) => Some("dB"),
            None => self.display.unit.as_deref().filter(|unit| !unit.is_empty()),
        }
    }

    /// Empty unless it is a menu.
    pub fn choices(&self) -> &[String] {
        &self.display.choices
    }

    /// The value that it starts at.
    pub fn default(&self) -> f32 {
        self.settings.default
    }

    /// The values that it can take.
    pub fn range(&self) -> RangeInclusive<f32> {
        self.settings.low..=self.settings.high
    }

    /// The distance between its values, unless it can take any.
    pub fn step(&self) -> Option<f32> {
        Some(self.settings.step).filter(|&step| step != 0.0)
    }

    /// Whether it is off at 0 and on at 1.
    pub fn is_switch(&self) -> bool {
        self.ty == Type::Bool
    }

    /// Whether it is a switch that should be on only while it is held, as a Faust `button` is.
    pub fn is_button(&self) -> bool {
        self.display.is_button
    }

    /// Whether a screen should leave it out, as Faust's `[hidden:1]` asks.
    pub fn is_hidden(&self) -> bool {
        self.display.is_hidden
    }

    /// The nearest value that it can take. NaN gives the default.
    pub fn nearest(&self, value: f32) -> f32 {
        self.settings.nearest(value)
    }

    /// Where a value lies along its slider, from 0 to 1. The scale may be logarithmic.
    pub fn position(&self, value: f32) -> f32 {
        let ControlSettings { low, high, octaves, .. } = self.settings;
        let position = if octaves == 0.0 { (value - low) / (high - low) } else { (value / low).log2() / octaves };
        if position.is_nan() { 0.0 } else { position.clamp(0.0, 1.0) }
    }

    /// The value at a position from 0 to 1 along its slider.
    pub fn at_position(&self, position: f32) -> f32 {
        self.settings.at_position(position)
    }

    /// A value for people to read, such as `1.20 kHz`, `-6.0 dB`, `saw` or `on`.
    pub fn format(&self, value: f32) -> String {
        if let Some(word) = self.word(value) {
            return word.into();
        }
        let (number, unit) = match self.unit {
            Some(Unit::Hertz) if value.abs() >= 999.5 => (three_digits(value / 1000.0), Some("kHz")),
            Some(Unit::Seconds) if value.abs() < 0.9995 => (three_digits(value * 1000.0), Some("ms")),
            Some(Unit::Decibels) => (decibels(value, 1), self.unit()),
            _ if self.ty == Type::Int => (value.to_string(), self.unit()),
            _ => (three_digits(value), self.unit()),
        };
        unit.map_or(number.clone(), |unit| format!("{number} {unit}"))
    }

    /// Like [`Self::format`], with no space, and with all the digits that [`Self::parse`] needs to give the value back.
    pub fn format_exactly(&self, value: f32) -> String {
        if let Some(word) = self.word(value) {
            return word.into();
        }
        let mut candidates = Vec::new();
        match self.unit {
            Some(Unit::Decibels) => candidates.extend((1..8).map(|digits| decibels(value, digits) + "dB")),
            Some(unit) => {
                candidates.push(self.format(value).replace(' ', ""));
                candidates.push(format!("{value}{}", if unit == Unit::Hertz { "Hz" } else { "s" }));
            }
            None => {}
        }
        candidates.into_iter().find(|text| self.parse(text) == Ok(value)).unwrap_or_else(|| value.to_string())
    }

    fn word(&self, value: f32) -> Option<&str> {
        if self.is_switch() {
            return Some(if value > 0.0 { "on" } else { "off" });
        }
        self.choices().get(self.nearest(value) as usize).map(String::as_str)
    }

    /// Reads a value that someone has typed, such as `2 kHz`, `-6dB`, `saw` or `on`. It may lie outside the range.
    /// An error is a message for them.
    pub fn parse(&self, text: &str) -> Result<f32, String> {
        if !self.choices().is_empty() {
            return self.parse_choice(text);
        }
        let lowercase = text.trim().to_lowercase();
        let own_unit = self.unit().filter(|_| self.unit.is_none()).map(str::to_lowercase);
        let number = own_unit.as_ref().and_then(|unit| lowercase.strip_suffix(unit));
        let (value, unit) = match number.map(typed::value) {
            Some(Ok(plain @ (_, None))) => plain,
            _ if lowercase.replace(' ', "") == "-infdb" => (0.0, Some(Unit::Decibels)),
            _ => typed::value(text)?,
        };
        // The patch's own `unit` may be one that the language knows. Its values are then counted in that.
        let (own_kind, size) = match own_unit.as_deref() {
            Some("hz") => (Some(Unit::Hertz), 1.0),
            Some("khz") => (Some(Unit::Hertz), 1e3),
            Some("s" | "sec") => (Some(Unit::Seconds), 1.0),
            Some("ms" | "msec") => (Some(Unit::Seconds), 1e-3),
            Some("db") => (Some(Unit::Decibels), 1.0),
            _ => (self.unit, 1.0),
        };
        match (own_kind, unit) {
            (Some(Unit::Hertz), Some(Unit::Seconds | Unit::Decibels)) => {
                Err(format!("`{}` is a frequency; give it in hz or khz", self.name))
            }
            (Some(Unit::Seconds), Some(Unit::Hertz | Unit::Decibels)) => {
                Err(format!("`{}` is a time; give it in s or ms", self.name))
            }
            (Some(Unit::Decibels), Some(Unit::Hertz | Unit::Seconds)) => {
                Err(format!("`{}` is a level; give it in dB", self.name))
            }
            (_, Some(_)) => Ok((f64::from(value) / size) as f32),
            (_, None) => Ok(value),
        }
    }

    /// By its name, or else by its index.
    fn parse_choice(&self, text: &str) -> Result<f32, String> {
        let choices = || self.choices().iter().map(String::as_str);
        let loosely = |text: &str| text.trim().trim_matches('"').to_lowercase();
        let index = choices()
            .position(|choice| choice == text)
            .or_else(|| choices().position(|choice| loosely(choice) == loosely(text)))
            .or_else(|| text.trim().parse().ok().filter(|&index| index < self.choices().len()));
        index.map(|index| index as f32).ok_or_else(|| {
            let hint = match nearest(text, choices()) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("it has {}", quoted_list(choices(), "and")),
            };
            format!("`{}` has no choice `{text}`; {hint}", self.name)
        })
    }
}

/// A number for people to read.
pub fn three_digits(value: f32) -> String {
    match value.abs() {
        0.0 => "0".into(),
        0.001..1e6 => {
            // Rounding may carry it to the next power of ten.
            let decimals = (2 - (value.abs() * 1.0005).log10().floor() as i32).max(0) as usize;
            format!("{value:.decimals$}")
        }
        _ => format!("{value:.1e}"),
    }
}

fn decibels(ratio: f32, decimals: usize) -> String {
    let text = format!("{:.decimals$}", 20.0 * f64::from(ratio.max(0.0)).log10());
    if text.parse() == Ok(0.0) { text.replace('-', "") } else { text }
}

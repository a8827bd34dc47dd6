//! A `param`, as a host shows it.

use std::ops::RangeInclusive;

use syntone_compiler::graph::constant::{Type, Unit};
use syntone_compiler::graph::interface;
use syntone_compiler::parse::typed;
use syntone_core::control::ControlSettings;

/// A `param` of a patch. Its values are in hertz or seconds where it has a unit.
#[derive(Clone, Debug)]
pub struct Control {
    name: String,
    ty: Type,
    unit: Option<Unit>,
    settings: ControlSettings,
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
            index,
        })
    }

    /// As it is in the patch.
    pub fn name(&self) -> &str {
        &self.name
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

    /// A value for people to read, such as `1.20 kHz` or `on`.
    pub fn format(&self, value: f32) -> String {
        let (value, unit) = match self.unit {
            _ if self.is_switch() => return if value > 0.0 { "on" } else { "off" }.into(),
            Some(Unit::Hertz) if value.abs() >= 1000.0 => (value / 1000.0, " kHz"),
            Some(Unit::Hertz) => (value, " Hz"),
            Some(Unit::Seconds) if value.abs() < 1.0 => (value * 1000.0, " ms"),
            Some(Unit::Seconds) => (value, " s"),
            _ if self.ty == Type::Int => return format!("{value}"),
            _ => (value, ""),
        };
        match value.abs() {
            0.0 => format!("0{unit}"),
            0.001..1e6 => {
                // Three significant digits.
                let decimals = (2 - value.abs().log10().floor() as i32).max(0) as usize;
                format!("{value:.decimals$}{unit}")
            }
            _ => format!("{value:.1e}{unit}"),
        }
    }

    /// Reads a value that someone has typed, such as `2 kHz`, `-6dB` or `on`. It may lie outside the range.
    /// An error is a message for them.
    pub fn parse(&self, text: &str) -> Result<f32, String> {
        let (value, unit) = typed::value(text)?;
        match (self.unit, unit) {
            (Some(Unit::Hertz), Some(Unit::Seconds | Unit::Decibels)) => {
                Err(format!("`{}` is a frequency; give it in hz or khz", self.name))
            }
            (Some(Unit::Seconds), Some(Unit::Hertz | Unit::Decibels)) => {
                Err(format!("`{}` is a time; give it in s or ms", self.name))
            }
            _ => Ok(value),
        }
    }
}

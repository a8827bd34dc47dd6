//! What to pass for each parameter. A patch that holds a call defines the signals `input`, `held` and `kick`.

use self::Argument::{Fixed, Number, Omitted};
use self::Kind::{Delay, Frequency, Gain, Shape, Time};
use super::functions::{Function, Parameter};
use super::lists;

/// Defines the frame count `n`, and a `held` and a `kick` that repeat ten times a second.
pub const PULSE: &str = "state n = 0; next n = n + 1; held = n % 4800 < 3000; kick = n % 4800 == 0;";

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// How long a change takes.
    Time,
    /// How far back a line is read.
    Delay,
    Frequency,
    Gain,
    Shape,
}

#[derive(Clone, Copy)]
pub enum Argument {
    Fixed(&'static str),
    Omitted,
    /// A low value, a middling one and a high one.
    Number(Kind, [f64; 3]),
}

/// The first key that fits is taken: `function.name`, then `name:annotation` or a bare `name`, then `:annotation`.
const TABLE: &[(&str, Argument)] = &[
    ("x a left", Fixed("input")),
    ("b right", Fixed("-0.5 * input")),
    // They are struck.
    ("resonator.x modal.x", Fixed("kick")),
    ("gate", Fixed("held")),
    ("trigger reset", Fixed("kick")),
    ("p", Fixed("phasor(110hz)")),
    ("normalize.items", Fixed("[input, 1]")),
    ("rows:list", Fixed("[[input, 0], [1, input]]")),
    ("i:int", Fixed("0")),
    ("order", Fixed("\"up\"")),
    ("items:list first:list second:list", Fixed("[input, 0.5 * input]")),
    ("table:list", Fixed("[for i in 0..512 => sin(tau * i / 512)^3]")),
    ("granular.table", Fixed("[for i in 0..48000 => sin(i / 100)]")),
    ("values:list taps:list ratios:list", Fixed("[1, 2.76, 5.4]")),
    ("steps:int", Fixed("8")),
    ("pulses:int", Fixed("5")),
    ("x:channels", Fixed("input")),
    ("mid control", Fixed("input")),
    ("side carrier", Fixed("saw(110hz)")),
    ("vactrol_gate.control", Fixed("held")),
    ("record", Fixed("held and time > 0.01")),
    ("tables:list", Fixed("[for k in 1..3 => [for i in 0..512 => sin(tau * k * i / 512)^3]]")),
    ("sampler.table", Fixed("[for i in 0..48000 => sin(i / 100)]")),
    ("table_shaper.table", Fixed("[-1, 0, 0.5, 0.7, 0.8]")),
    ("response:list", Fixed("[for i in 0..300 => exp(-i / 50) / 50]")),
    ("fm_matrix.ratios", Fixed("[1, 1, 2]")),
    ("fm_matrix.levels", Fixed("[1, 1, 0.5]")),
    ("matrix:list", Fixed("[[0, 0.1, 0], [0, 0, 0.1], [0, 0, 0.05]]")),
    ("levels:list", Fixed("[0, 1, 0.3, 0.7]")),
    ("scale:list", Fixed("[0, 3, 7]")),
    ("numerator:list", Fixed("[0.5, 0, 1]")),
    ("denominator:list", Fixed("[1, 1.4, 1]")),
    ("freqs:list", Fixed("[220hz, 331hz]")),
    ("cutoffs:list", Fixed("[300hz, 2khz]")),
    ("thresholds:list", Fixed("[0.1, 0.05, 0.02]")),
    ("schmitt_trigger.low", Number(Gain, [-0.2, -0.05, 0.01])),
    ("schmitt_trigger.high", Number(Gain, [0.02, 0.05, 0.2])),
    ("curves:channels sidechain:channels is_short:bool start loop_start loop_end fade:seconds root", Omitted),
    ("times:list", Number(Time, [0.01, 0.05, 1.0])),
    ("multi_tap.times", Number(Delay, [0.01, 0.03, 0.1])),
    ("punch tail knee ripple from to", Number(Gain, [0.25, 1.0, 2.0])),
    ("kick_drum.punch amount chance skew falloff snap hysteresis wear", Number(Shape, [0.1, 0.5, 0.9])),
    ("coin.chance", Number(Shape, [0.6, 0.8, 0.9])),
    ("breath bow force current", Number(Shape, [0.5, 0.7, 1.0])),
    ("bass middle treble", Number(Gain, [0.1, 0.5, 1.0])),
    ("hall_reverb.treble", Number(Shape, [0.1, 0.5, 1.0])),
    ("slope curve semitones", Number(Shape, [-5.0, 2.0, 5.0])),
    ("mu c distance", Number(Shape, [2.5, 3.5, 5.7])),
    ("rho", Number(Shape, [25.0, 28.0, 60.0])),
    ("alpha", Number(Shape, [12.0, 14.0, 16.0])),
    ("stiffness", Number(Shape, [0.0, 0.001, 0.01])),
    ("b0 b1 b2 a1 a2", Fixed("0.2")),
    ("max:seconds order:int stages:int count:int octaves:int", Omitted),
    (":seconds decays:list", Number(Time, [0.01, 0.05, 1.0])),
    ("line:seconds", Number(Delay, [0.001, 0.03, 0.1])),
    ("depth:seconds", Number(Delay, [0.0005, 0.003, 0.01])),
    (":hz decimate.rate", Number(Frequency, [20.0, 440.0, 1900.0])),
    ("rate:hz metronome.freq", Number(Frequency, [0.5, 10.0, 20.0])),
    ("gain drive", Number(Gain, [0.1, 2.0, 8.0])),
    ("feedback allpass.gain", Number(Gain, [-0.9, 0.5, 0.9])),
    ("fm_operator.feedback", Number(Gain, [0.0, 0.1, 0.15])),
    ("level ceiling threshold sustain peak wet depth width t weights:list gains:list", Number(Gain, [0.02, 0.5, 1.0])),
    ("low from_low to_low", Number(Gain, [0.01, 0.1, 0.5])),
    ("high from_high to_high", Number(Gain, [1.0, 2.0, 50.0])),
    ("decibels", Number(Gain, [-60.0, -6.0, 12.0])),
    ("onepole.a square.width overlap", Number(Shape, [0.05, 0.25, 0.5])),
    ("phase modulation position spread detune size damping brightness resonance", Number(Shape, [0.0, 0.5, 0.9])),
    ("q ratio speed count", Number(Shape, [0.5, 2.0, 8.0])),
    ("bits", Number(Shape, [4.0, 8.0, 16.0])),
    ("note tempo otherwise", Number(Shape, [30.0, 69.0, 120.0])),
];

impl Function {
    pub fn argument(&self, parameter: &Parameter) -> Argument {
        let Parameter { name, annotation, .. } = *parameter;
        // Only the time of a delay line has a `max`.
        let role = if name == "time" && self.has("max") { "line" } else { name };
        let typed = if annotation.is_empty() { role.into() } else { format!("{role}:{annotation}") };
        let row = |key: &String| TABLE.iter().find(|(keys, _)| lists(keys, key));
        match [format!("{}.{name}", self.name), typed, format!(":{annotation}")].iter().find_map(row) {
            Some(&(_, argument)) => argument,
            None => panic!("no argument is known for `{name}` of `{}`: add it to the table in {}", self.name, file!()),
        }
    }

    /// The parameters that take a number, with its kind and its values.
    pub fn numbers(&self) -> Vec<(&'static str, Kind, [f64; 3])> {
        let number = |parameter: &Parameter| match self.argument(parameter) {
            Number(kind, values) => Some((parameter.name, kind, values)),
            Fixed(_) | Omitted => None,
        };
        self.parameters.iter().filter_map(number).collect()
    }

    /// The parameters that take `input`.
    pub fn inputs(&self) -> Vec<&'static str> {
        let is_input = |parameter: &&Parameter| matches!(self.argument(parameter), Fixed("input"));
        self.parameters.iter().filter(is_input).map(|parameter| parameter.name).collect()
    }

    /// A call in which whatever is not `given` has its default, or else the middling value.
    pub fn call(&self, given: &[(&str, String)]) -> String {
        let mut arguments = Vec::new();
        for parameter in &self.parameters {
            let argument = self.argument(parameter);
            let value = match (given.iter().find(|(name, _)| *name == parameter.name), argument) {
                (Some((_, value)), _) => value.clone(),
                (None, _) if parameter.has_default => continue,
                (None, Fixed(value)) => value.into(),
                (None, Number(_, [_, middle, _])) => middle.to_string(),
                (None, Omitted) => panic!("`{}` of `{}` has no default", parameter.name, self.name),
            };
            let is_list_of_numbers = parameter.annotation == "list" && matches!(argument, Number(..));
            let spread = if is_list_of_numbers { " * [1, 1, 1]" } else { "" };
            arguments.push(format!("{} = {value}{spread}", parameter.name));
        }
        format!("{}({})", self.name, arguments.join(", "))
    }
}

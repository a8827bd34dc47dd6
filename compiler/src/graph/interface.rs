//! What a patch shows to the outside: its controls and its probes.

use syntone_core::control::ControlSettings;

use crate::graph::constant::{Type, Unit};

#[derive(Clone, Debug)]
pub struct Control {
    /// `None` for a `cc(n)`.
    pub name: Option<String>,
    pub ty: Type,
    pub unit: Option<Unit>,
    pub settings: ControlSettings,
    /// The board's sensor that moves it, by its name in the language.
    pub source: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Probe {
    pub name: String,
    /// The number of its signals.
    pub width: usize,
    /// The colour of the board's LED that shows it.
    pub led: Option<String>,
}

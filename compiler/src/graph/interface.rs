//! What a patch shows to the outside: its controls and its probes.

use syntone_core::control::ControlSettings;

use crate::constant::{Type, Unit};

#[derive(Clone, Debug, PartialEq)]
pub struct Control {
    /// `None` for a `cc(n)` or a feed.
    pub name: Option<String>,
    pub ty: Type,
    pub unit: Option<Unit>,
    pub settings: ControlSettings,
    /// The board's sensor that moves it, by its name in the language.
    pub source: Option<String>,
    pub feed: Option<Feed>,
    pub display: Display,
}

impl Control {
    pub fn nameless(ty: Type, settings: ControlSettings, feed: Option<Feed>) -> Self {
        Self { name: None, ty, unit: None, settings, source: None, feed, display: Display::default() }
    }
}

/// A control that the engine moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Feed {
    Tempo,
    Playing,
    HeldCount,
}

/// How a `param` is shown.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Display {
    pub label: String,
    pub group: Option<String>,
    /// A unit that the language does not know.
    pub unit: Option<String>,
    /// Empty unless it is a menu.
    pub choices: Vec<String>,
    /// Whether it is on only while it is held.
    pub is_button: bool,
    /// Whether screens leave it out.
    pub is_hidden: bool,
    /// Its place among the `param`s, which follows the text.
    pub rank: usize,
}

#[derive(Clone, Debug)]
pub struct Probe {
    pub name: String,
    /// The number of its signals.
    pub width: usize,
    /// The colour of the board's LED that shows it.
    pub led: Option<String>,
    /// Set if it is drawn as a meter.
    pub meter: Option<Meter>,
}

#[derive(Clone, Debug)]
pub struct Meter {
    pub low: f32,
    pub high: f32,
    pub unit: Option<String>,
}

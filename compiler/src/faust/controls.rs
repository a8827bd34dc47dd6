//! Turns widgets into controls and probes, and names them.

use rustc_hash::FxHashMap;
use syntone_core::control::ControlSettings;

use super::ast::WidgetKind;
use super::labels::{metadata, title};
use super::signal::PlacedWidget;
use crate::constant::Type;
use crate::graph::interface::{Control, Display};

/// It is yet to get its name and its rank.
pub fn control(widget: &PlacedWidget) -> Control {
    let (label, groups) = widget.path.split_last().expect("a path ends in a label");
    let number = |index: usize| widget.numbers[index].float() as f32;
    let is_switch = widget.kind == WidgetKind::Switch;
    let [default, low, high, step] = if is_switch { [0.0, 0.0, 1.0, 1.0] } else { [0, 1, 2, 3].map(number) };
    // Faust starts at a default that is out of range.
    let [low, high] = [low.min(high).min(default), low.max(high).max(default)];
    // Faust's step only guides a slider, and takes no value away. So it is kept only where it counts whole things.
    let counts = step == 1.0 && [default, low, high].iter().all(|number| number.fract() == 0.0);
    let is_logarithmic = metadata(label, "scale") == Some("log") && low > 0.0;
    let midi = Vec::from_iter(metadata(label, "midi").unwrap_or_default().split_whitespace());
    let settings = ControlSettings {
        default,
        low,
        high,
        step: if counts && (is_switch || high - low <= MOST_COUNTED) { 1.0 } else { 0.0 },
        octaves: if is_logarithmic { libm::log2f(high / low) } else { 0.0 },
        glide: 0,
        controller: if let ["ctrl", number, ..] = midi[..] {
            number.parse().ok().filter(|&number| number < 128)
        } else {
            None
        },
        channel: if let ["ctrl", _, channel] = midi[..] {
            channel.parse::<u8>().ok().filter(|own| (1..=16).contains(own)).map(|own| own - 1)
        } else {
            None
        },
    };
    let display = Display {
        label: title(label),
        group: groups.iter().map(|group| title(group)).rfind(|group| !group.is_empty()),
        unit: metadata(label, "unit").map(Into::into),
        ..Display::default()
    };
    Control { display, ..Control::nameless(if is_switch { Type::Bool } else { Type::Float }, settings, None) }
}

/// A slider with more steps than this is a quantity, such as a frequency, and may be set between them.
const MOST_COUNTED: f32 = 16.0;

/// Each widget's label, with as many of its groups in front as it needs to differ from the others.
pub fn names(widgets: &[&PlacedWidget]) -> Vec<String> {
    let titles = |widget: &&PlacedWidget| {
        widget.path.iter().map(|label| title(label)).filter(|title| !title.is_empty()).collect()
    };
    let paths: Vec<Vec<String>> = widgets.iter().map(titles).collect();
    let mut uses = FxHashMap::<&[String], usize>::default();
    for path in &paths {
        for start in 0..path.len() {
            *uses.entry(&path[start..]).or_default() += 1;
        }
    }
    let mut taken = FxHashMap::<String, usize>::default();
    let name = |path: &Vec<String>| {
        let start = (0..path.len()).rfind(|&start| uses[&path[start..]] == 1).unwrap_or(0);
        let name = if path.is_empty() { "unnamed".into() } else { path[start..].join(".") };
        let count = taken.entry(name.clone()).or_default();
        *count += 1;
        if *count == 1 { name } else { format!("{name}.{count}") }
    };
    paths.iter().map(name).collect()
}

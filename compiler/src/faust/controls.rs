//! Turns widgets into controls and probes, and names them.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use syntone_core::control::{ControlSettings, MidiSource};

use super::ast::WidgetKind;
use super::labels::{menu, metadata, title};
use super::signal::PlacedWidget;
use crate::constant::Type;
use crate::graph::interface::{Control, Display, Meter, Probe};
use crate::graph::{Graph, NodeId};

/// A slider with more steps than this is a quantity, such as a frequency, and may be set between them.
const MOST_COUNTED: f32 = 16.0;

/// The title that Faust gives a group which has none.
const ANONYMOUS: &str = "0x00";

pub type Meters = Vec<(Rc<PlacedWidget>, NodeId)>;

impl PlacedWidget {
    fn label(&self) -> &str {
        self.path.last().expect("a path ends in a label")
    }

    pub fn title(&self) -> String {
        title(self.label())
    }

    pub fn is_hidden(&self) -> bool {
        self.path.iter().any(|label| metadata(label, "hidden") == Some("1"))
    }

    fn number(&self, index: usize) -> f32 {
        self.numbers[index].float() as f32
    }

    /// Those of its groups, and then its own.
    fn titles(&self) -> Vec<String> {
        self.path.iter().map(|label| title(label)).filter(|title| !title.is_empty() && title != ANONYMOUS).collect()
    }

    /// The name and the value of each choice, if it is a menu.
    pub fn choices(&self) -> Vec<(String, f32)> {
        let mut choices = if self.kind == WidgetKind::Slider { menu(self.label()) } else { Vec::new() };
        // Faust starts at the default even if the menu lacks it.
        if !choices.is_empty() && choices.iter().all(|choice| choice.1 != self.number(0)) {
            choices.push((self.number(0).to_string(), self.number(0)));
        }
        choices
    }

    /// `name_controls` gives it its name and its rank later.
    pub fn control(&self) -> Control {
        let label = self.label();
        let choices = self.choices();
        let (ty, [default, low, high, step]) = if self.kind != WidgetKind::Slider {
            (Type::Bool, [0.0, 0.0, 1.0, 1.0])
        } else if let Some(default) = choices.iter().position(|choice| choice.1 == self.number(0)) {
            (Type::Int, [default as f32, 0.0, (choices.len() - 1) as f32, 1.0])
        } else {
            (Type::Float, self.slider_range())
        };
        let is_logarithmic = metadata(label, "scale") == Some("log") && low > 0.0;
        let octaves = if is_logarithmic { libm::log2(f64::from(high) / f64::from(low)) as f32 } else { 0.0 };
        let settings =
            with_midi(ControlSettings { default, low, high, step, octaves, ..ControlSettings::PLAIN }, label);
        let mut titles = self.titles();
        let display = Display {
            label: titles.pop().unwrap_or_default(),
            group: titles.pop(),
            unit: metadata(label, "unit").map(Into::into),
            choices: choices.into_iter().map(|choice| choice.0).collect(),
            is_button: self.kind == WidgetKind::Button,
            is_hidden: self.is_hidden(),
            rank: 0,
        };
        Control { display, ..Control::nameless(ty, settings, None) }
    }

    /// Its default, its least and greatest values, and its step.
    fn slider_range(&self) -> [f32; 4] {
        let [default, low, high, step] = [0, 1, 2, 3].map(|index| self.number(index));
        // Faust starts at a default that is out of range.
        let [low, high] = [low.min(high).min(default), low.max(high).max(default)];
        // Faust's step only guides a slider, and takes no value away. So it is kept only where it counts whole things.
        let is_whole = step == 1.0 && [default, low, high].iter().all(|number| number.fract() == 0.0);
        [default, low, high, if is_whole && high - low <= MOST_COUNTED { 1.0 } else { 0.0 }]
    }
}

/// Reads `[midi:ctrl 7]`, `[midi:ctrl 7 2]` for channel 2 alone, `[midi:pitchwheel]` and their like.
fn with_midi(mut settings: ControlSettings, label: &str) -> ControlSettings {
    let mut words = metadata(label, "midi").unwrap_or_default().split_whitespace();
    let kind = words.next().unwrap_or_default();
    let mut number = || words.next()?.parse::<u8>().ok().filter(|&number| number < 128);
    match kind {
        "ctrl" => settings.controller = number(),
        "keyon" => settings.source = number().map(MidiSource::NoteOn),
        "keyoff" => settings.source = number().map(MidiSource::NoteOff),
        "key" => settings.source = number().map(MidiSource::Key),
        "keypress" => settings.source = number().map(MidiSource::KeyPressure),
        "pitchwheel" | "pitchbend" => settings.source = Some(MidiSource::PitchWheel),
        "chanpress" => settings.source = Some(MidiSource::ChannelPressure),
        "pgm" => settings.source = Some(MidiSource::Program),
        _ => {}
    }
    // The channel follows the number, if the kind takes one.
    settings.channel = number().filter(|channel| (1..=16).contains(channel)).map(|channel| channel - 1);
    settings
}

/// Each widget's label, with as many of its groups in front as it needs to differ from the others.
fn names<'a>(widgets: impl Iterator<Item = &'a PlacedWidget>) -> Vec<String> {
    let paths = Vec::from_iter(widgets.map(|widget| (&*widget.prefix, widget.titles())));
    let mut uses = FxHashMap::<(&str, &[String]), usize>::default();
    for (prefix, path) in &paths {
        for start in 0..path.len() {
            *uses.entry((prefix, &path[start..])).or_default() += 1;
        }
    }
    let mut taken = FxHashMap::<String, usize>::default();
    let name = |(prefix, path): &(&str, Vec<String>)| {
        let start = (0..path.len()).rfind(|&start| uses[&(*prefix, &path[start..])] == 1).unwrap_or(0);
        let mut name = format!("{prefix}{}", if path.is_empty() { "unnamed".into() } else { path[start..].join(".") });
        while let Some(count) = taken.get_mut(&name) {
            *count += 1;
            name = format!("{name}.{count}");
        }
        taken.insert(name.clone(), 1);
        name
    };
    paths.iter().map(name).collect()
}

/// Faust shows widgets in the order of their labels, which is why those often begin with `[1]`.
fn sort<T: Ord + Copy>(widgets: &mut [(Rc<PlacedWidget>, T)]) {
    widgets.sort_by_cached_key(|(widget, place)| (widget.prefix.clone(), widget.path.clone(), *place));
}

/// Each widget comes with the index of its control. They are ranked after the controls that have names already.
pub fn name_controls(mut widgets: Vec<(Rc<PlacedWidget>, u32)>, graph: &mut Graph) {
    sort(&mut widgets);
    let first_rank = graph.controls.iter().filter(|control| control.name.is_some()).count();
    let names = names(widgets.iter().map(|(widget, _)| &**widget));
    for (rank, ((widget, index), name)) in (first_rank..).zip(widgets.iter().zip(names)) {
        let control = &mut graph.controls[*index as usize];
        let display = &mut control.display;
        if display.label.is_empty() {
            display.label.clone_from(&name);
        }
        if let Some(import) = widget.prefix.strip_suffix('.') {
            display.group = Some(display.group.as_ref().map_or(import.into(), |group| format!("{import}: {group}")));
        }
        display.rank = rank;
        control.name = Some(name);
    }
}

pub fn probes(mut meters: Meters) -> Vec<(Probe, Vec<NodeId>)> {
    sort(&mut meters);
    let names = names(meters.iter().map(|(widget, _)| &**widget));
    let probe = |((widget, node), name): (&(Rc<PlacedWidget>, NodeId), String)| {
        let unit = metadata(widget.label(), "unit").map(Into::into);
        let meter = Meter { low: widget.number(0), high: widget.number(1), unit };
        (Probe { name, width: 1, led: None, meter: Some(meter) }, vec![*node])
    };
    meters.iter().zip(names).map(probe).collect()
}

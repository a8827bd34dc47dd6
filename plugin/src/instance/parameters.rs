//! The host's parameters: a fixed pool of slots, or in an export exactly the patch's controls. The bypass comes last.

use syntone_compiler::backend::FloatMode;
use syntone_display::controls::as_typed;
use syntone_runtime::Control;

use super::Instance;
use crate::loaded::{BYPASS, Knob, LoadedPatch, SLOTS};

const UNUSED: &str = "unused";
const SWITCH: [&str; 2] = ["off", "on"];

pub struct Parameter {
    pub id: u32,
    pub role: Role,
    pub title: String,
    pub group: Option<String>,
    /// Between its first choice and its last, or 0 if it is smooth. It never changes.
    pub steps: u32,
    pub default_position: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Control,
    UnusedSlot,
    Bypass,
}

/// No two controls get the same one.
fn title(control: &Control, controls: &[Control]) -> String {
    let title = label_with_group(control, controls);
    let is_borrowed = title != control.label() && controls.iter().any(|other| other.label() == title);
    if is_borrowed { control.name().into() } else { title }
}

/// Many hosts show no groups, so two controls with one label get their groups in front, as in "Amp Attack".
fn label_with_group(control: &Control, controls: &[Control]) -> String {
    let label = control.label();
    let namesakes = || controls.iter().filter(|other| other.label() == label);
    if label.is_empty() || namesakes().filter(|other| other.group() == control.group()).count() > 1 {
        return control.name().into();
    }
    match control.group() {
        Some(group) if namesakes().count() > 1 => format!("{group} {label}"),
        _ => label.into(),
    }
}

fn bypass(loaded: &LoadedPatch) -> Parameter {
    let is_name_taken = loaded.patch.controls().iter().any(|control| control.label().eq_ignore_ascii_case("bypass"));
    let title = if is_name_taken { "Plug-in Bypass" } else { "Bypass" };
    Parameter { id: BYPASS, role: Role::Bypass, title: title.into(), group: None, steps: 1, default_position: 0.0 }
}

impl Instance {
    /// It never changes.
    pub fn parameter_count(&self) -> usize {
        let shared = self.shared();
        1 + if shared.is_export { shared.song().loaded.knobs.len() } else { SLOTS }
    }

    pub fn parameter(&self, index: usize) -> Option<Parameter> {
        let _mode = FloatMode::standard();
        let shared = self.shared();
        let loaded = &shared.song().loaded;
        if index == self.parameter_count() - 1 {
            return Some(bypass(loaded));
        }
        let id = if shared.is_export { loaded.knobs.get(index)?.id? } else { u32::try_from(index).ok()? };
        let knob = loaded.knob(id);
        if knob.is_none() && !self.is_slot(id) {
            return None;
        }
        let shows_name = shared.is_export || !shared.flags.shows_slot_numbers.is_up();
        let named = knob.filter(|_| shows_name).map(|knob| &knob.control);
        Some(Parameter {
            id,
            role: if knob.is_some() { Role::Control } else { Role::UnusedSlot },
            title: named.map_or_else(|| format!("Slot {}", index + 1), |own| title(own, loaded.patch.controls())),
            group: named.and_then(Control::group).map(Into::into),
            steps: knob.map_or(0, |knob| knob.steps),
            default_position: knob.map_or(0.0, |knob| knob.position_of(knob.control.default())),
        })
    }

    pub fn parameters(&self) -> impl Iterator<Item = Parameter> {
        (0..self.parameter_count()).filter_map(|index| self.parameter(index))
    }

    fn is_slot(&self, id: u32) -> bool {
        !self.shared().is_export && (id as usize) < SLOTS
    }

    fn with_knob<T>(&self, id: u32, work: impl FnOnce(&Knob) -> T) -> Option<T> {
        let _mode = FloatMode::standard();
        self.shared().song().loaded.knob(id).map(work)
    }

    pub fn position(&self, id: u32) -> Option<f64> {
        if id == BYPASS {
            return Some(self.shared().flags.is_bypassed.is_up().into());
        }
        self.with_knob(id, |knob| knob.position_of(knob.value())).or(self.is_slot(id).then_some(0.0))
    }

    /// The window shows it and the song saves it at once. The engine takes it when it starts or is reset, since while
    /// it plays, the host sends each change with its frame too.
    pub fn set_position(&self, id: u32, position: f64) {
        if id == BYPASS {
            self.shared().flags.is_bypassed.set(position >= 0.5);
        }
        self.with_knob(id, |knob| knob.hear(position));
    }

    pub fn format(&self, id: u32, position: f64) -> Option<String> {
        if id == BYPASS {
            return Some(SWITCH[usize::from(position >= 0.5)].into());
        }
        let text = self.with_knob(id, |knob| knob.control.format(knob.value_at(position)));
        text.or_else(|| self.is_slot(id).then(|| UNUSED.into()))
    }

    /// The position for what the user has typed.
    pub fn parse(&self, id: u32, text: &str) -> Option<f64> {
        if id == BYPASS {
            return SWITCH.iter().position(|word| word.eq_ignore_ascii_case(text.trim())).map(|index| index as f64);
        }
        let read = |knob: &Knob| {
            let value = as_typed(&knob.control, knob.value(), text).ok()?;
            Some(knob.position_of(knob.control.nearest(value)))
        };
        self.with_knob(id, read).unwrap_or((self.is_slot(id) && text == UNUSED).then_some(0.0))
    }
}

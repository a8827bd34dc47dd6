//! The controls of a layer: how they are laid out, where they stand, and how that is stored.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use syntone_display::controls::{as_shown, as_typed, caption, groups};
use syntone_runtime::{Control, Patch};

/// The presses of an arrow key that cross a range which has no steps of its own.
const STEPS: f32 = 100.0;

pub struct Panel {
    pub patch: Patch,
    pub edition: u32,
    pub values: Vec<f32>,
}

/// A control that is not at its default. The values are as they would be typed, so a choice is stored by its name.
#[derive(Serialize, Deserialize)]
pub struct Setting {
    name: String,
    value: String,
    default: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Target {
    Position(f32),
    Steps(f32),
    Text(String),
    Default,
}

/// As in a reload, a new default takes effect.
pub fn restored(control: &Control, settings: &[Setting]) -> f32 {
    let is_own =
        |own: &&Setting| own.name == control.name() && own.default == control.format_exactly(control.default());
    let value = settings.iter().find(is_own).and_then(|setting| control.parse(&setting.value).ok());
    value.map_or(control.default(), |value| control.nearest(value))
}

impl Panel {
    pub fn groups(&self) -> Value {
        let controls = self.patch.controls();
        let describe = |&index: &usize| {
            let control = &controls[index];
            json!({
                "index": index,
                "caption": caption(controls, index),
                "choices": control.choices(),
                "isSwitch": control.is_switch(),
                // A knob whose range has both signs is filled from 0.
                "origin": if *control.range().start() < 0.0 { control.position(0.0) } else { 0.0 },
            })
        };
        let groups = groups(controls).into_iter();
        groups.map(|own| json!({ "heading": own.heading, "controls": Value::from_iter(own.controls.iter().map(describe)) })).collect()
    }

    pub fn readings(&self) -> Value {
        let mut readings = Vec::new();
        let mut settings = Vec::new();
        for (control, &value) in self.patch.controls().iter().zip(&self.values) {
            readings.push(json!({ "position": control.position(value), "text": control.format(value) }));
            if value != control.default() {
                settings.push(Setting {
                    name: control.name().into(),
                    value: control.format_exactly(value),
                    default: control.format_exactly(control.default()),
                });
            }
        }
        json!({ "edition": self.edition, "readings": readings, "settings": settings })
    }

    /// Gives the new value.
    pub fn move_control(&mut self, index: usize, target: Target) -> Result<f32, String> {
        let control = self.patch.controls().get(index).ok_or("there is no such control")?;
        let old = self.values[index];
        let at_position = |position: f32| as_shown(control, old, control.at_position(position.clamp(0.0, 1.0)));
        self.values[index] = match target {
            Target::Position(position) => at_position(position),
            Target::Steps(steps) => match control.step() {
                Some(step) => control.nearest(old + step * steps.abs().ceil().copysign(steps)),
                None => at_position(control.position(old) + steps / STEPS),
            },
            Target::Text(text) => control.nearest(as_typed(control, old, &text)?),
            Target::Default => control.default(),
        };
        Ok(self.values[index])
    }
}

//! The controls of a layer: how they are laid out, where they stand, and how that is stored.

use syntone_display::controls::{as_shown, as_typed, caption, groups};
use syntone_runtime::internal::PatchInternals;
use syntone_runtime::{Control, Patch};

use crate::protocol::{self, Group, Reading, Readings, Setting, Target};

/// The presses of an arrow key that cross a range which has no steps of its own.
const STEPS: f32 = 100.0;

pub struct Panel {
    pub patch: Patch,
    pub edition: u32,
    pub values: Vec<f32>,
}

/// As in a reload, a new default takes effect.
pub fn restored(control: &Control, settings: &[Setting]) -> f32 {
    let is_own =
        |own: &&Setting| own.name == control.name() && own.default == control.format_exactly(control.default());
    let value = settings.iter().find(is_own).and_then(|setting| control.parse(&setting.value).ok());
    value.map_or(control.default(), |value| control.nearest(value))
}

/// It takes a bit for each key.
pub fn key_numbers(keys: u128) -> Vec<u8> {
    (0..128).filter(|key| keys >> key & 1 == 1).collect()
}

impl Panel {
    pub fn describe(&self) -> protocol::Patch {
        let voices = self.patch.voices();
        protocol::Patch {
            groups: self.groups(),
            controls: self.readings(),
            inputs: self.patch.inputs(),
            keys: key_numbers(voices.iter().fold(0, |keys, voice| keys | voice.keys)),
            channel: voices.iter().filter(|voice| voice.keys != 0).map(|voice| voice.channel).min().flatten(),
            files: self.patch.files()[1..].iter().map(|path| path.to_string_lossy().into()).collect(),
            licences: self.patch.licences(),
        }
    }

    fn groups(&self) -> Vec<Group> {
        let controls = self.patch.controls();
        let describe = |&index: &usize| {
            let control = &controls[index];
            protocol::Control {
                index,
                caption: caption(controls, index).into(),
                choices: control.choices().into(),
                is_switch: control.is_switch(),
                is_button: control.is_button(),
                // A knob whose range has both signs is filled from 0.
                origin: if *control.range().start() < 0.0 { control.position(0.0) } else { 0.0 },
            }
        };
        let groups = groups(controls).into_iter();
        groups
            .map(|own| Group {
                heading: own.heading.map(Into::into),
                controls: own.controls.iter().map(describe).collect(),
            })
            .collect()
    }

    pub fn readings(&self) -> Readings {
        let mut readings = Vec::new();
        let mut settings = Vec::new();
        for (control, &value) in self.patch.controls().iter().zip(&self.values) {
            readings.push(Reading { position: control.position(value), text: control.format(value) });
            if value != control.default() && !control.is_button() {
                settings.push(Setting {
                    name: control.name().into(),
                    value: control.format_exactly(value),
                    default: control.format_exactly(control.default()),
                });
            }
        }
        Readings { edition: self.edition, readings, settings }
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

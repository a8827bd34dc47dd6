//! The host's parameters: a fixed pool of slots, or in an export exactly the patch's controls.

use std::ffi::CStr;
use std::fmt::{self, Write};

use clack_extensions::params::{
    ParamDisplayWriter, ParamInfo, ParamInfoFlags, ParamInfoWriter, PluginMainThreadParams,
};
use clack_plugin::events::spaces::CoreEventSpace;
use clack_plugin::prelude::{ClapId, InputEvents, OutputEvents};
use clack_plugin::utils::Cookie;
use syntone_compiler::backend::FloatMode;
use syntone_display::controls::as_typed;

use super::MainThread;
use crate::edition::{Edition, Knob, SLOTS};

/// What fits in VST3's field, in bytes.
const LONGEST_NAME: usize = 120;

fn cut_to(text: &str, bytes: usize) -> &str {
    &text[..text.floor_char_boundary(bytes)]
}

/// Many hosts show no groups, so a label that two controls have gives way to the name.
fn title<'a>(knob: &'a Knob, edition: &Edition) -> &'a str {
    let label = knob.control.label();
    let is_unique = edition.knobs.iter().filter(|other| other.control.label() == label).count() == 1;
    if is_unique && !label.is_empty() { label } else { knob.control.name() }
}

impl MainThread<'_> {
    fn is_slot(&self, id: ClapId) -> bool {
        !self.shared().is_export && (id.get() as usize) < SLOTS
    }
}

impl PluginMainThreadParams for MainThread<'_> {
    fn count(&self) -> u32 {
        let shared = self.shared();
        (if shared.is_export { shared.song().edition.knobs.len() } else { SLOTS }) as u32
    }

    fn get_info(&self, index: u32, writer: &mut ParamInfoWriter) {
        let shared = self.shared();
        let edition = &shared.song().edition;
        let id = if shared.is_export {
            edition.knobs.get(index as usize).and_then(|knob| knob.id)
        } else {
            ClapId::from_raw(index).filter(|&id| self.is_slot(id))
        };
        let Some(id) = id else { return };
        let knob = edition.knob(id);
        let named = knob.filter(|_| shared.is_export || shared.host.shows_new_names);
        let slot_name = format!("Slot {}", index + 1);

        let mut flags = ParamInfoFlags::IS_AUTOMATABLE;
        flags.set(ParamInfoFlags::IS_HIDDEN, knob.is_none() && shared.host.can_reveal_parameters);
        flags.set(ParamInfoFlags::IS_STEPPED | ParamInfoFlags::IS_ENUM, knob.is_some_and(|knob| knob.is_stepped));
        writer.set(&ParamInfo {
            id,
            flags,
            cookie: Cookie::empty(),
            name: cut_to(named.map_or(&slot_name, |knob| title(knob, edition)), LONGEST_NAME).as_bytes(),
            module: cut_to(named.and_then(|knob| knob.control.group()).unwrap_or_default(), LONGEST_NAME).as_bytes(),
            min_value: 0.0,
            max_value: knob.map_or(1.0, |knob| knob.top),
            default_value: knob.map_or(0.0, |knob| knob.to_host(knob.control.default())),
        });
    }

    fn get_value(&self, id: ClapId) -> Option<f64> {
        let value = self.shared().song().edition.knob(id).map(|knob| knob.to_host(knob.value()));
        value.or(self.is_slot(id).then_some(0.0))
    }

    fn value_to_text(&self, id: ClapId, value: f64, writer: &mut ParamDisplayWriter) -> fmt::Result {
        let _mode = FloatMode::standard();
        let text = match self.shared().song().edition.knob(id) {
            Some(knob) => knob.control.format(knob.of_host(value)),
            None if self.is_slot(id) => "unused".into(),
            None => return Err(fmt::Error),
        };
        writer.write_str(cut_to(&text, writer.remaining_len()))
    }

    fn text_to_value(&self, id: ClapId, text: &CStr) -> Option<f64> {
        let _mode = FloatMode::standard();
        let song = self.shared().song();
        let Some(knob) = song.edition.knob(id) else { return (self.is_slot(id) && text == c"unused").then_some(0.0) };
        let value = as_typed(&knob.control, knob.value(), &text.to_string_lossy()).ok()?;
        Some(knob.to_host(knob.control.nearest(value)))
    }

    /// While the plug-in is not active.
    fn flush(&self, input: &InputEvents, output: &mut OutputEvents) {
        let _mode = FloatMode::standard();
        let edition = &self.shared().song().edition;
        for knob in &edition.knobs {
            knob.report_gesture(output);
        }
        for event in input {
            if let Some(CoreEventSpace::ParamValue(event)) = event.as_core_event() {
                edition.hear(event);
            }
        }
    }
}

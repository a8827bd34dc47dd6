//! The parameters.

use std::ffi::CStr;
use std::fmt::{self, Write};

use clack_extensions::params::{
    ParamDisplayWriter, ParamInfo, ParamInfoFlags, ParamInfoWriter, PluginMainThreadParams,
};
use clack_plugin::events::event_types::{ParamGestureBeginEvent, ParamGestureEndEvent, ParamValueEvent};
use clack_plugin::prelude::{ClapId, InputEvents, OutputEvents, Pckn};
use clack_plugin::utils::Cookie;
use syntone_compiler::backend::FloatMode;

use super::MainThread;
use crate::instance::{Instance, Role};
use crate::loaded::Edit;

/// What fits in CLAP's field, in bytes.
const LONGEST_NAME: usize = 255;

fn cut_to(text: &str, bytes: usize) -> &str {
    &text[..text.floor_char_boundary(bytes)]
}

/// A parameter that has steps runs from 0 to their number, where any other runs to 1. This holds the id and the number
/// of each that has steps.
#[derive(Clone)]
pub struct Ranges(Vec<(u32, u32)>);

impl Ranges {
    pub fn new(instance: &Instance) -> Self {
        Self(instance.parameters().map(|own| (own.id, own.steps)).filter(|&(_, steps)| steps > 0).collect())
    }

    fn steps(&self, id: u32) -> Option<f64> {
        self.0.iter().find(|stepped| stepped.0 == id).map(|stepped| stepped.1.into())
    }

    fn value(&self, id: u32, position: f64) -> f64 {
        self.steps(id).map_or(position, |steps| (position * steps).round())
    }

    fn position(&self, id: u32, value: f64) -> f64 {
        value / self.steps(id).unwrap_or(1.0)
    }

    /// Gives the parameter's id and position.
    pub fn read(&self, event: &ParamValueEvent) -> Option<(u32, f64)> {
        let id = event.param_id()?.get();
        Some((id, self.position(id, event.value())))
    }

    pub fn event(&self, time: u32, id: u32, position: f64) -> ParamValueEvent {
        ParamValueEvent::new(time, ClapId::new(id), Pckn::match_all(), self.value(id, position))
    }

    pub fn send(&self, edit: Edit, output: &mut OutputEvents) {
        _ = match edit {
            Edit::Begin { id } => output.try_push(ParamGestureBeginEvent::new(0, ClapId::new(id))),
            Edit::Move { id, position } => output.try_push(self.event(0, id, position)),
            Edit::End { id } => output.try_push(ParamGestureEndEvent::new(0, ClapId::new(id))),
        };
    }
}

impl PluginMainThreadParams for MainThread<'_> {
    fn count(&self) -> u32 {
        self.instance.parameter_count() as u32
    }

    fn get_info(&self, index: u32, writer: &mut ParamInfoWriter) {
        let Some(parameter) = self.instance.parameter(index as usize) else { return };
        let mut flags = ParamInfoFlags::IS_AUTOMATABLE;
        flags.set(ParamInfoFlags::IS_HIDDEN, parameter.role == Role::UnusedSlot);
        flags.set(ParamInfoFlags::IS_BYPASS, parameter.role == Role::Bypass);
        flags.set(ParamInfoFlags::IS_STEPPED | ParamInfoFlags::IS_ENUM, parameter.steps > 0);
        writer.set(&ParamInfo {
            id: ClapId::new(parameter.id),
            flags,
            cookie: Cookie::empty(),
            name: cut_to(&parameter.title, LONGEST_NAME).as_bytes(),
            module: cut_to(parameter.group.as_deref().unwrap_or_default(), LONGEST_NAME).as_bytes(),
            min_value: 0.0,
            max_value: self.ranges.value(parameter.id, 1.0),
            default_value: self.ranges.value(parameter.id, parameter.default_position),
        });
    }

    fn get_value(&self, id: ClapId) -> Option<f64> {
        Some(self.ranges.value(id.get(), self.instance.position(id.get())?))
    }

    fn value_to_text(&self, id: ClapId, value: f64, writer: &mut ParamDisplayWriter) -> fmt::Result {
        let text = self.instance.format(id.get(), self.ranges.position(id.get(), value)).ok_or(fmt::Error)?;
        writer.write_str(cut_to(&text, writer.remaining_len()))
    }

    fn text_to_value(&self, id: ClapId, text: &CStr) -> Option<f64> {
        Some(self.ranges.value(id.get(), self.instance.parse(id.get(), &text.to_string_lossy())?))
    }

    /// While the plug-in is not active.
    fn flush(&self, input: &InputEvents, output: &mut OutputEvents) {
        let _mode = FloatMode::standard();
        let shared = self.instance.shared();
        shared.report_edits(&shared.song().loaded, |edit| self.ranges.send(edit, output));
        for (id, position) in input.iter().filter_map(|event| self.ranges.read(event.as_event()?)) {
            self.instance.set_position(id, position);
        }
    }
}

//! One compiled version of the patch, with its controls as the host's parameters.

use std::collections::BTreeSet;
use std::sync::Arc;

use clack_plugin::events::event_types::{ParamGestureBeginEvent, ParamGestureEndEvent, ParamValueEvent};
use clack_plugin::prelude::{ClapId, OutputEvents, Pckn};
use syntone_runtime::{Control, Patch};
use syntone_store::state::Setting;

use crate::shared::{AtomicFloat, Flag};

/// Hosts hang if the number of parameters changes, so a plug-in that plays any patch always has this many.
pub const SLOTS: usize = 128;

/// A host hands a value back with no more digits than an `f32` has.
const HOST_ROUNDING: f32 = 2e-7;

pub struct Edition {
    /// A later edition has a higher one.
    pub number: u64,
    pub patch: Patch,
    /// One for each of the patch's controls.
    pub knobs: Vec<Knob>,
    /// Each parameter's id with its knob's index, in order.
    by_id: Vec<(u32, usize)>,
}

pub struct Knob {
    pub control: Control,
    /// `None` if the slots have run out.
    pub id: Option<ClapId>,
    /// The parameter runs from 0 to this. It is 1 unless the host counts choices.
    pub top: f64,
    pub is_stepped: bool,
    live: Arc<Live>,
}

/// Editions share it while the control stays as it is, so that no move is lost while one gives way to the next.
#[derive(Default)]
struct Live {
    value: AtomicFloat,
    is_held: Flag,
    has_moved: Flag,
    /// Whether the host has been told of a gesture that has not ended.
    is_in_gesture: Flag,
}

/// Gives each control the slot that its name has had, or else the one that is least likely to have automation.
pub fn slot_ids(controls: &[Control], slots: &mut Vec<String>) -> Vec<Option<u32>> {
    let is_free = |name: &String| controls.iter().all(|control| control.name() != name);
    let mut place = |name: &str| {
        if let Some(own) = slots.iter().position(|slot| slot == name) {
            return Some(own);
        } else if slots.len() < SLOTS {
            slots.push(name.into());
            return Some(slots.len() - 1);
        }
        let free = slots.iter().position(is_free)?;
        slots[free] = name.into();
        Some(free)
    };
    controls.iter().map(|control| place(control.name()).map(|slot| slot as u32)).collect()
}

/// An export's ids come from the names alone, so that a new export finds the automation of the old.
pub fn hashed_ids(controls: &[Control]) -> Vec<Option<u32>> {
    // VST3 keeps the top bit for the host.
    const IDS: u32 = 1 << 31;
    let mut taken = BTreeSet::new();
    let mut id = |name: &str| (crc32fast::hash(name.as_bytes()) % IDS..IDS).find(|&id| taken.insert(id));
    controls.iter().map(|control| id(control.name())).collect()
}

impl Knob {
    pub fn value(&self) -> f32 {
        self.live.value.get()
    }

    pub fn to_host(&self, value: f32) -> f64 {
        if self.is_stepped { value.into() } else { self.control.position(value).into() }
    }

    /// A host that hands back the present value or the default gets exactly that.
    pub fn of_host(&self, parameter: f64) -> f32 {
        let parameter = parameter as f32;
        if self.is_stepped {
            return self.control.nearest(parameter);
        }
        let is_there = |&value: &f32| (self.control.position(value) - parameter).abs() <= HOST_ROUNDING;
        let known = [self.value(), self.control.default()].into_iter().find(is_there);
        known.unwrap_or_else(|| self.control.at_position(parameter))
    }

    /// For the window.
    pub fn hold(&self, is_held: bool) {
        self.live.is_held.set(is_held);
    }

    /// For the window.
    pub fn turn(&self, value: f32) {
        self.live.value.set(value);
        self.live.has_moved.set(true);
    }

    /// For a move that the engine has made, at a MIDI controller. The host records that as MIDI already.
    pub fn follow(&self, value: f32, time: u32, output: &mut OutputEvents) {
        use clack_plugin::events::{Event, EventFlags};
        if value != self.value() && !self.live.has_moved.is_up() {
            self.live.value.set(value);
            if let Some(id) = self.id {
                let event = ParamValueEvent::new(time, id, Pckn::match_all(), self.to_host(value));
                _ = output.try_push(event.with_flags(EventFlags::DONT_RECORD));
            }
        }
    }

    /// Tells the host what the window has done to it, and gives whether it moved.
    pub fn report_gesture(&self, output: &mut OutputEvents) -> bool {
        let is_held = self.live.is_held.is_up();
        let has_moved = self.live.has_moved.take();
        let Some(id) = self.id else { return has_moved };
        if (is_held || has_moved) && !self.live.is_in_gesture.is_up() {
            self.live.is_in_gesture.set(output.try_push(ParamGestureBeginEvent::new(0, id)).is_ok());
        }
        if has_moved {
            _ = output.try_push(ParamValueEvent::new(0, id, Pckn::match_all(), self.to_host(self.value())));
        }
        if !is_held {
            self.end_gesture(output);
        }
        has_moved
    }

    pub fn end_gesture(&self, output: &mut OutputEvents) {
        if let Some(id) = self.id.filter(|_| self.live.is_in_gesture.take()) {
            _ = output.try_push(ParamGestureEndEvent::new(0, id));
        }
    }

    fn setting(&self) -> Setting {
        let value = self.value();
        let choice = self.control.choices().get(value as usize).cloned();
        Setting { name: self.control.name().into(), value, choice }
    }

    fn restore(&self, setting: Option<&Setting>) {
        let control = &self.control;
        let value = match setting {
            Some(Setting { choice: Some(choice), .. }) => {
                control.choices().iter().position(|own| own == choice).map(|index| index as f32)
            }
            Some(Setting { value, .. }) if *value != control.default() => Some(control.nearest(*value)),
            _ => None,
        };
        self.live.value.set(value.unwrap_or(control.default()));
    }

    /// As in `play`, a new default takes effect. Otherwise the control stays where it was moved to.
    fn go_on_from(&mut self, old: &Self) {
        let [new_control, old_control] = [&self.control, &old.control];
        let default = |control: &Control| control.format_exactly(control.default());
        let steps = |control: &Control| (control.range(), control.step(), control.choices().to_vec());
        if default(new_control) != default(old_control) {
            return;
        }
        if steps(new_control) == steps(old_control) {
            self.live = old.live.clone();
        } else {
            self.restore(Some(&old.setting()));
        }
    }
}

impl Edition {
    /// Only an export can let the host count choices, since a slot must keep its range.
    pub fn new(number: u64, patch: Patch, ids: &[Option<u32>], counts_choices: bool, old: Option<&Self>) -> Self {
        let knob = |(control, id): (&Control, &Option<u32>)| {
            let is_stepped = counts_choices && (control.is_switch() || control.choices().len() > 1);
            let top = if is_stepped { *control.range().end() } else { 1.0 }.into();
            let id = id.map(ClapId::new);
            let mut knob = Knob { control: control.clone(), id, top, is_stepped, live: Arc::default() };
            knob.restore(None);
            if let Some(old) = old.and_then(|old| Some(&old.knobs[old.patch.control(control.name())?])) {
                knob.go_on_from(old);
            }
            knob
        };
        let knobs = patch.controls().iter().zip(ids).map(knob).collect();
        let mut by_id: Vec<_> = ids.iter().enumerate().filter_map(|(index, &id)| Some((id?, index))).collect();
        by_id.sort_unstable();
        Self { number, patch, knobs, by_id }
    }

    pub fn index(&self, id: ClapId) -> Option<usize> {
        self.by_id.binary_search_by_key(&id.get(), |entry| entry.0).ok().map(|place| self.by_id[place].1)
    }

    pub fn knob(&self, id: ClapId) -> Option<&Knob> {
        self.index(id).map(|index| &self.knobs[index])
    }

    /// Takes a value from the host, and gives the control's index and its new value.
    pub fn hear(&self, event: &ParamValueEvent) -> Option<(usize, f32)> {
        let index = self.index(event.param_id()?).filter(|_| !event.value().is_nan())?;
        let knob = &self.knobs[index];
        let value = knob.of_host(event.value());
        knob.live.value.set(value);
        Some((index, value))
    }

    pub fn settings(&self) -> Vec<Setting> {
        self.knobs.iter().map(Knob::setting).collect()
    }

    pub fn restore(&self, settings: &[Setting]) {
        for knob in &self.knobs {
            knob.restore(settings.iter().find(|setting| setting.name == knob.control.name()));
        }
    }
}

//! A control, with the value that the window, the host and a saved song all see.
//!
//! A host knows a value by its *position*, from 0 to 1.

use std::sync::Arc;

use syntone_runtime::Control;
use syntone_store::state::Setting;

use crate::sync::{AtomicFloat, Flag};

/// A host hands a position back with no more digits than an `f32` has.
const HOST_ROUNDING: f32 = 2e-7;

pub struct Knob {
    pub control: Control,
    /// `None` if the slots have run out.
    pub id: Option<u32>,
    /// How many steps the host counts between the first choice and the last. It is 0 for a smooth parameter.
    pub steps: u32,
    live: Arc<Live>,
}

/// Versions of a patch share it while the control stays as it is, so that no move is lost while one gives way to the next.
#[derive(Default)]
struct Live {
    value: AtomicFloat,
    is_held: Flag,
    /// Where the window last turned it to. The host may since have set `value` to the echo of an earlier turn.
    turned_to: AtomicFloat,
    engine_lacks_turn: Flag,
    host_lacks_turn: Flag,
}

impl Knob {
    pub(super) fn new(control: &Control, id: Option<u32>, counts_choices: bool, old: Option<&Self>) -> Self {
        let is_stepped = counts_choices && (control.is_switch() || control.choices().len() > 1);
        let steps = if is_stepped { *control.range().end() as u32 } else { 0 };
        let mut knob = Self { control: control.clone(), id, steps, live: Arc::default() };
        knob.restore(None);
        if let Some(old) = old {
            knob.go_on_from(old);
        }
        knob
    }

    pub fn value(&self) -> f32 {
        self.live.value.get()
    }

    pub fn position_of(&self, value: f32) -> f64 {
        if self.steps > 0 { f64::from(value) / f64::from(self.steps) } else { self.control.position(value).into() }
    }

    /// A host that hands back the present value or the default gets exactly that.
    pub fn value_at(&self, position: f64) -> f32 {
        if self.steps > 0 {
            return self.control.nearest((position * f64::from(self.steps)) as f32);
        }
        let position = position as f32;
        let is_there = |&value: &f32| (self.control.position(value) - position).abs() <= HOST_ROUNDING;
        let known = [self.value(), self.control.default()].into_iter().find(is_there);
        known.unwrap_or_else(|| self.control.at_position(position))
    }

    /// Takes a position from the host, and gives the new value. A knob that the user holds is not moved.
    pub fn hear(&self, position: f64) -> Option<f32> {
        if position.is_nan() || self.is_held() {
            return None;
        }
        let value = self.value_at(position);
        self.live.value.set(value);
        Some(value)
    }

    /// Takes the value to which a MIDI controller has moved the engine. Gives whether that is news.
    pub fn follow(&self, value: f32) -> bool {
        let is_news = value != self.value() && !self.live.engine_lacks_turn.is_up();
        if is_news {
            self.live.value.set(value);
        }
        is_news
    }

    /// For the window.
    pub fn hold(&self, is_held: bool) {
        self.live.is_held.set(is_held);
    }

    pub(super) fn is_held(&self) -> bool {
        self.live.is_held.is_up()
    }

    /// For the window.
    pub fn turn(&self, value: f32) {
        self.live.turned_to.set(value);
        self.live.value.set(value);
        self.live.engine_lacks_turn.set(true);
        self.live.host_lacks_turn.set(true);
    }

    pub fn take_turn_for_engine(&self) -> Option<f32> {
        self.live.engine_lacks_turn.take().then(|| self.live.turned_to.get())
    }

    pub(super) fn take_turn_for_host(&self) -> Option<f32> {
        self.live.host_lacks_turn.take().then(|| self.live.turned_to.get())
    }

    pub(super) fn setting(&self) -> Setting {
        let value = self.value();
        let choice = self.control.choices().get(value as usize).cloned();
        Setting { name: self.control.name().into(), value, choice }
    }

    pub(super) fn restore(&self, setting: Option<&Setting>) {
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

//! One compiled version of the patch, with its controls as the host's parameters.

mod gesture;
mod ids;
mod knob;

use syntone_runtime::{Control, Patch};
use syntone_store::state::Setting;

pub use self::gesture::{Edit, Gesture};
pub use self::ids::{BYPASS, SLOTS, hashed_ids, slot_ids};
pub use self::knob::Knob;

pub struct LoadedPatch {
    /// A later version has a higher one.
    pub number: u64,
    pub patch: Patch,
    /// One for each of the patch's controls.
    pub knobs: Vec<Knob>,
    /// Each parameter's id with its knob's index, in order.
    by_id: Vec<(u32, usize)>,
}

impl LoadedPatch {
    /// Only an export can let the host count choices, since a slot must keep its range.
    pub fn new(number: u64, patch: Patch, ids: &[Option<u32>], counts_choices: bool, old: Option<&Self>) -> Self {
        let knob = |(control, &id): (&Control, &Option<u32>)| {
            let old = old.and_then(|old| Some(&old.knobs[old.patch.control(control.name())?]));
            Knob::new(control, id, counts_choices, old)
        };
        let knobs = patch.controls().iter().zip(ids).map(knob).collect();
        let mut by_id: Vec<_> = ids.iter().enumerate().filter_map(|(index, &id)| Some((id?, index))).collect();
        by_id.sort_unstable();
        Self { number, patch, knobs, by_id }
    }

    pub fn index(&self, id: u32) -> Option<usize> {
        self.by_id.binary_search_by_key(&id, |entry| entry.0).ok().map(|place| self.by_id[place].1)
    }

    pub fn knob(&self, id: u32) -> Option<&Knob> {
        self.index(id).map(|index| &self.knobs[index])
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

//! The ids by which songs store automation. No release may change how they are made.

use std::collections::BTreeSet;

use syntone_runtime::Control;

/// Hosts hang if the number of parameters changes, so a plug-in that plays any patch always has this many.
pub const SLOTS: usize = 128;
pub const BYPASS: u32 = SLOTS as u32;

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
    let mut taken = BTreeSet::from([BYPASS]);
    let mut id = |name: &str| (crc32fast::hash(name.as_bytes()) % IDS..IDS).find(|&id| taken.insert(id));
    controls.iter().map(|control| id(control.name())).collect()
}

//! The VST3, in a host of our own.

// Each call follows the SDK's contract, on pointers to locals or to objects that the track keeps alive.
#![allow(unsafe_code, clippy::undocumented_unsafe_blocks, clippy::unnecessary_cast)]

mod buses;
mod manners;
mod parameters;
mod released;
mod sound;

use std::rc::Rc;

use crate::command::Folder;
use crate::vst3_host::*;
use crate::{export, is_alone, state_of, studio, wait_until};

pub const INSTRUMENT: i32 = 0;
pub const EFFECT: i32 = 1;

pub fn playing(class: i32, folder: &Folder) -> Track {
    let mut track = Track::new(&Module::linked(), class);
    track.load(&state_of(folder));
    track.activate(48_000.0);
    track
}

fn instrument(source: &str) -> Track {
    playing(INSTRUMENT, &Folder::with_patch(source))
}

fn effect(source: &str) -> Track {
    playing(EFFECT, &Folder::with_patch(source))
}

fn exported_as(source: &str, name: &str, vendor: &str) -> Rc<Module> {
    let folder = studio(source);
    folder.succeed(&export(&format!("patch.syn -o out --name '{name}' --vendor '{vendor}'")));
    Module::open(&folder.path(&format!("out/{name}.vst3/Contents/{}-linux/{name}.so", std::env::consts::ARCH)))
}

fn exported(source: &str) -> Track {
    let mut track = Track::new(&exported_as(source, "patch", "Syntone"), 0);
    track.activate(48_000.0);
    track
}

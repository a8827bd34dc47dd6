//! The plug-in as VST3 sees it. One object, the `Component`, is both the processor and the controller.
//!
//! The `vst3` crate gives the SDK's interfaces as they are, so this module is full of `unsafe`. All of it rests on the
//! SDK's contract: a pointer from the host is null or is valid for the whole call. The comments call such a pointer
//! "the host's".

#![allow(unsafe_code, non_snake_case, non_upper_case_globals)]
// The SDK's enums are signed on Windows and unsigned elsewhere, so each cast is needed on one of them.
#![allow(clippy::unnecessary_cast)]

mod buses;
mod component;
mod connection;
mod controller;
mod events;
mod expressions;
mod factory;
mod ffi;
mod midi;
mod processor;
mod timer;
mod units;
mod view;

use std::ptr::null_mut;

use vst3::Steinberg::IPluginFactory;

use self::factory::Factory;
use crate::instance::catalogue;

/// Gives null if the library holds a damaged export.
#[unsafe(no_mangle)]
pub extern "system" fn GetPluginFactory() -> *mut IPluginFactory {
    let listings = catalogue(process_path::get_dylib_path().as_deref());
    listings.map_or(null_mut(), |listings| ffi::give_away(Factory::new(listings)))
}

/// A host refuses a library that lacks its system's entry and exit, though there is nothing for them to do.
macro_rules! entry_points {
    ($entry:ident($($module:ty)?), $exit:ident) => {
        #[unsafe(no_mangle)]
        extern "system" fn $entry($(_: $module)?) -> bool {
            true
        }

        #[unsafe(no_mangle)]
        extern "system" fn $exit() -> bool {
            true
        }
    };
}

#[cfg(windows)]
entry_points!(InitDll(), ExitDll);
#[cfg(target_os = "macos")]
entry_points!(bundleEntry(*mut std::ffi::c_void), bundleExit);
#[cfg(not(any(windows, target_os = "macos")))]
entry_points!(ModuleEntry(*mut std::ffi::c_void), ModuleExit);

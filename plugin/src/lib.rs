//! Syntone and Syntone FX, or one exported patch, as CLAP and as VST3. This crate has no Rust API.
//!
//! Each module uses only those that are declared before it.

#![doc(hidden)]

// What the threads of one instance share.
mod sync;

mod loaded;

mod song;

mod command;

mod shared;

// One module for each of those threads: compiling, sound, drawing, and the host's main thread.
mod worker;

mod audio;

mod window;

mod instance;

// The formats, which only translate.
mod clap;

mod vst3;

pub use self::clap::Library;
pub use self::vst3::GetPluginFactory;

clack_plugin::clack_export_entry!(Library);

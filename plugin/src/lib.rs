//! Syntone and Syntone FX, or one exported patch, as CLAP. `clap-wrapper` makes the same library VST3 and AU.
//!
//! | Module | Runs on | Does |
//! |---|---|---|
//! | `clap` | The host's main thread | Answers the host |
//! | `vst3` | The audio thread | Mends each block before `clap-wrapper` sees it |
//! | `audio` | The audio thread | Plays the engine |
//! | `keeper` | A thread of its own | Compiles, reads and watches files, and frees what the audio thread is done with |
//! | `window` | The window's thread | Draws |
//!
//! They meet only in `shared`. This crate has no Rust API.

#![doc(hidden)]

mod audio;
mod clap;
mod edition;
mod keeper;
mod shared;
mod song;
mod vst3;
mod window;

pub use self::clap::Library;

clack_plugin::clack_export_entry!(Library);
clap_wrapper::export_vst3!();
clap_wrapper::export_auv2!();

//! Builds emitted Rust: into firmware for the STM32F4-Discovery, or into a harness that runs here or in QEMU.
//!
//! The `no_std` board support is in `firmware/`, and the harness is in `harness/`. This crate carries them as text.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

pub mod budget;
mod cycles;
pub mod flash;
pub mod harness;
pub mod image;
pub mod old_project;
pub mod project;
mod template;
pub mod toolchain;
pub mod wiring;

pub use syntone_core::board::DISCOVERY as BOARD;

// The one part of the firmware that is arithmetic alone is tested on the desktop.
#[cfg(test)]
#[path = "../firmware/src/board/decimator.rs"]
mod decimator;
#[cfg(test)]
mod decimator_tests;

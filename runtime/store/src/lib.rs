//! A patch with all that it reads, as songs and exported plug-ins store it. `docs/plugin.md` gives the formats.
//!
//! This crate is internal to Syntone. Its items may change in any release, but what it has written must always open.

#![doc(hidden)]

pub mod bundle;
mod document;
mod envelope;
pub mod examples;
pub mod export;
pub mod state;

pub use self::document::{Document, read_file};

//! What the terminal's screen and the plug-in's window show, apart from how they draw it.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

pub mod controls;
pub mod monitor;
pub mod scope;
pub mod syntax;

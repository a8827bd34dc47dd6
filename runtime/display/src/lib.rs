//! What the terminal's screen, the plug-in's window and the page show, apart from how they draw it.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

pub mod controls;
pub mod monitor;
pub mod portrait;
pub mod scope;
pub mod syntax;

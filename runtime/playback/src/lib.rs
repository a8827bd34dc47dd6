//! What the terminal, the plug-in and the page put around the engine: the handover of a reload, a tune's events, and the
//! limiter.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

pub mod events;
pub mod handover;
pub mod limiter;

//! What the terminal and the page put before and after the engine: a tune's events, and the limiter.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![doc(hidden)]

pub mod events;
pub mod limiter;

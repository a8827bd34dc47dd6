//! The part of Syntone's engine that decides *when* things happen: MIDI, voices and controls.
//!
//! It needs no heap and no `std`. Every back end runs under the same [`conductor::Conductor`], which is why
//! they agree on the order in which notes are summed and on the sample where each one ends.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![no_std]
#![doc(hidden)]

pub mod changes;
pub mod channel;
pub mod conductor;
pub mod control;
pub mod machine;
pub mod midi;
pub mod mixer;
pub mod note;
pub mod voice;

//! The part of Syntone's engine that decides *when* things happen: MIDI, voices, controls and the tempo.
//!
//! It needs no heap and no `std`. Every back end runs under the same [`conductor::Conductor`], which is why
//! they agree on the order in which notes are summed and on the sample where each one ends.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![no_std]
#![doc(hidden)]

pub mod arithmetic;
pub mod board;
pub mod changes;
pub mod channel;
pub mod conductor;
pub mod control;
pub mod controller;
pub mod held;
pub mod inspection;
pub mod keyboard;
pub mod machine;
pub mod memory;
pub mod midi;
pub mod midi_clock;
pub mod mixer;
pub mod note;
pub mod player;
pub mod routing;
pub mod rules;
pub mod transport;
pub mod voice;
pub mod zones;

/// The name and the text of each module that a board needs. They go into every emitted file. So they keep to Rust 1.87 and to the 2021 edition.
pub const SOURCES: &[(&str, &str)] = &[
    ("arithmetic", include_str!("arithmetic.rs")),
    ("changes", include_str!("changes.rs")),
    ("channel", include_str!("channel.rs")),
    ("conductor", include_str!("conductor.rs")),
    ("control", include_str!("control.rs")),
    ("controller", include_str!("controller.rs")),
    ("held", include_str!("held.rs")),
    ("inspection", include_str!("inspection.rs")),
    ("machine", include_str!("machine.rs")),
    ("memory", include_str!("memory.rs")),
    ("midi", include_str!("midi.rs")),
    ("midi_clock", include_str!("midi_clock.rs")),
    ("mixer", include_str!("mixer.rs")),
    ("note", include_str!("note.rs")),
    ("player", include_str!("player.rs")),
    ("rules", include_str!("rules.rs")),
    ("transport", include_str!("transport.rs")),
    ("voice", include_str!("voice.rs")),
    ("zones", include_str!("zones.rs")),
];

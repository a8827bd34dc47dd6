//! Writes the constants that tell the firmware which parts of the board a patch uses.

use syntone_compiler::ir::Program;
use syntone_files::score::{Tune, to_frames};

use crate::SAMPLE_RATE;

/// The silence before a tune begins again.
const PAUSE_SECONDS: f64 = 1.0;

pub fn params_from<'a>(program: &'a Program, source: &str) -> Vec<&'a str> {
    let controls = program.controls.iter().filter(|control| control.source.as_deref() == Some(source));
    controls.filter_map(|control| control.name.as_deref()).collect()
}

pub fn hears_midi(program: &Program) -> bool {
    !program.voices.is_empty() || program.controls.iter().any(|control| control.settings.controller.is_some())
}

pub fn module(program: &Program, tune: Option<&Tune>, volume_decibels: f32, stack_bytes: usize) -> String {
    let probes_on = |colour: &str| -> Vec<&str> {
        let probes = program.probes.iter().filter(|probe| probe.probe.led.as_deref() == Some(colour));
        probes.map(|probe| &*probe.name).collect()
    };
    let list = |lists: &[Vec<&str>]| lists.iter().map(|names| format!("&{names:?}")).collect::<Vec<_>>().join(", ");
    let tilts = list(&["accel_x", "accel_y", "accel_z"].map(|source| params_from(program, source)));
    let lights = list(&["green", "orange", "red", "blue"].map(probes_on));
    let buttons = params_from(program, "button");
    let mut channels: Vec<u8> = program.voices.iter().filter_map(|voice| voice.settings.channel).collect();
    channels.sort_unstable();
    channels.dedup();
    channels.extend((channels.is_empty() && !program.voices.is_empty()).then_some(0));
    channels.retain(|_| tune.is_none());

    let frames = |seconds: f64| to_frames(seconds, SAMPLE_RATE).min(u64::from(u32::MAX));
    let messages = tune.iter().flat_map(|tune| &tune.messages);
    let events: String = messages
        .map(|(seconds, message)| format!("    ({}, {:?}),\n", frames(*seconds), message.to_bytes().0))
        .collect();
    format!(
        "//! Which parts of the board the patch uses. `syntone firmware` writes this file.

/// The headphone level in half decibels, from -204 to 0.
pub const VOLUME: i32 = {};
pub const STACK_BYTES: usize = {stack_bytes};
pub const HEARS_MIDI: bool = {};
/// The `param`s that follow the x, y and z axes.
pub const TILTS: [&[&str]; 3] = [{tilts}];
/// The `param`s that follow the button.
pub const BUTTONS: &[&str] = &{buttons:?};
/// The MIDI channels, from 0, on which the button plays a note.
pub const BUTTON_CHANNELS: &[u8] = &{channels:?};
/// The probes that light the green, orange, red and blue LEDs.
pub const LIGHTS: [&[&str]; 4] = [{lights}];
/// The frame on which the tune begins again.
pub const TUNE_FRAMES: u32 = {};
/// MIDI messages by their frame.
#[rustfmt::skip]
pub const TUNE: &[(u32, [u8; 3])] = &[\n{events}];
",
        (2.0 * volume_decibels).round() as i32,
        hears_midi(program),
        frames(tune.map_or(0.0, |tune| tune.seconds) + PAUSE_SECONDS),
    )
}

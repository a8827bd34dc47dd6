//! Writes the constants that tell the firmware which parts of the board a patch uses.

use syntone_compiler::ir::Program;
use syntone_core::zones::WHOLE_LOWER_ZONE;
use syntone_files::score::{TempoChange, Tune, to_frames};

use crate::BOARD;
use crate::budget::{Budget, Extras};

/// The silence before a tune begins again.
const PAUSE_SECONDS: f64 = 1.0;

pub fn params_from<'a>(program: &'a Program, source: &str) -> Vec<&'a str> {
    let controls = program.controls.iter().filter(|control| control.source.as_deref() == Some(source));
    controls.filter_map(|control| control.name.as_deref()).collect()
}

pub fn hears_midi(program: &Program) -> bool {
    let has_controller = program
        .controls
        .iter()
        .any(|control| control.settings.controller.is_some() || control.settings.source.is_some());
    !program.voices.is_empty() || has_controller || program.feeds.has_transport() || program.feeds.has_held_keys()
}

/// What the options of `syntone firmware` ask for.
pub struct Choices<'a> {
    pub tune: Option<&'a Tune>,
    pub tempo: Option<f64>,
    pub is_mpe: bool,
    pub volume_decibels: f32,
}

impl Choices<'_> {
    /// A patch that does not read it is spared its size.
    fn tempo_map(&self, program: &Program) -> &[TempoChange] {
        self.tune.filter(|_| program.feeds.has_transport()).map_or(&[], |tune| &tune.tempo_map)
    }

    pub fn tune_bytes(&self, program: &Program) -> usize {
        8 * self.tune.map_or(0, |tune| tune.messages.len()) + 24 * self.tempo_map(program).len()
    }
}

/// Middle C, or else the nearest key above or below it that plays a note.
fn button_key(program: &Program) -> u8 {
    let is_heard =
        |&key: &u8| program.voices.iter().any(|voice| voice.rules.cues.is_none() && voice.rules.has_key(key));
    (60..128).chain((0..60).rev()).find(is_heard).unwrap_or(60)
}

/// The MIDI channels on which the button plays a note.
fn button_channels(program: &Program, tune: Option<&Tune>) -> Vec<u8> {
    let mut channels: Vec<u8> = program.voices.iter().filter_map(|voice| voice.settings.channel).collect();
    channels.sort_unstable();
    channels.dedup();
    let plays_notes = !program.voices.is_empty() || program.feeds.has_held_keys();
    if tune.is_some() {
        channels.clear(); // The button plays no note over a tune.
    } else if channels.is_empty() && plays_notes {
        channels.push(0);
    }
    channels
}

pub fn module(program: &Program, choices: &Choices, budget: &Budget) -> String {
    let stack_bytes = budget.stack;
    let Extras { has_usb, has_decimator_in_ram } = budget.extras;
    let Choices { tune, tempo, is_mpe, volume_decibels } = *choices;
    let probes_on = |colour: &str| -> Vec<&str> {
        let probes = program.probes.iter().filter(|probe| probe.probe.led.as_deref() == Some(colour));
        probes.map(|probe| &*probe.name).collect()
    };
    let list = |lists: &[Vec<&str>]| lists.iter().map(|names| format!("&{names:?}")).collect::<Vec<_>>().join(", ");
    let tilts = list(&BOARD.axes().map(|source| params_from(program, source)));
    let lights = list(&BOARD.leds.map(probes_on));
    let buttons = params_from(program, BOARD.button());
    let channels = button_channels(program, tune);

    let frames = |seconds: f64| to_frames(seconds, BOARD.sample_rate).min(u64::from(u32::MAX));
    let messages = tune.iter().flat_map(|tune| &tune.messages);
    let events: String = messages
        .map(|(seconds, message)| format!("    ({}, {:?}),\n", frames(*seconds), message.to_bytes().0))
        .collect();
    let change = |change: &TempoChange| {
        format!(
            "    ({}, {:?}, {:?}),\n",
            frames(change.seconds),
            change.tempo,
            change.beats_on_frame(BOARD.sample_rate)
        )
    };
    let tempo_map: String = choices.tempo_map(program).iter().map(change).collect();
    let opening = if is_mpe { WHOLE_LOWER_ZONE.as_flattened() } else { &[] };
    let button_key = button_key(program);
    format!(
        "//! Which parts of the board the patch uses. `syntone firmware` writes this file.

/// The headphone level in half decibels, from -204 to 0.
pub const VOLUME: i32 = {};
pub const STACK_BYTES: usize = {stack_bytes};
pub const HEARS_MIDI: bool = {};
// These two are off where the patch leaves no room.
pub const HEARS_USB: bool = {has_usb};
pub const HAS_DECIMATOR_IN_RAM: bool = {has_decimator_in_ram};
/// The `param`s that follow the x, y and z axes.
pub const TILTS: [&[&str]; 3] = [{tilts}];
/// The `param`s that follow the button.
pub const BUTTONS: &[&str] = &{buttons:?};
/// The MIDI channels, from 0, on which the button plays a note.
pub const BUTTON_CHANNELS: &[u8] = &{channels:?};
pub const BUTTON_KEY: u8 = {button_key};
/// The probes that light the green, orange, red and blue LEDs.
pub const LIGHTS: [&[&str]; 4] = [{lights}];
/// MIDI that is sent once, at the start.
pub const OPENING: &[u8] = &{opening:?};
/// With a tempo or a tempo map, MIDI clock is not heard.
pub const TEMPO: Option<f64> = {tempo:?};
/// The tune's tempos by their frame, each with the position in beats.
#[rustfmt::skip]
pub const TEMPO_MAP: &[(u32, f64, f64)] = &[\n{tempo_map}];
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

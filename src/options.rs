//! The options that several commands share.

use std::path::{Path, PathBuf};

use anyhow::Result;
use syntone_compiler::graph::constant::Unit;
use syntone_compiler::limits::SAMPLE_RATES;
use syntone_compiler::parse::typed;
use syntone_files::notes;
use syntone_files::score::Tune;
use syntone_runtime::Patch;
use unicode_normalization::UnicodeNormalization;

use crate::console::{self, nearest, quoted_list, usage};

pub const DEFAULT_RATE: u32 = 48_000;

#[derive(clap::Args)]
pub struct TuneOptions {
    /// Play a Standard MIDI File
    #[arg(long, value_name = "FILE", conflicts_with = "notes")]
    pub midi: Option<PathBuf>,
    /// Play notes one after another, as in "C4 E4:1 - C4+E4+G4:2@64": `+` joins a chord, `:` gives seconds (0.5),
    /// `@` a velocity (100), and `-` is a rest
    #[arg(long, value_parser = notes::parse, allow_hyphen_values = true)]
    pub notes: Option<Tune>,
}

#[derive(clap::Args)]
pub struct Performance {
    #[command(flatten)]
    pub tune: TuneOptions,
    /// Feed the patch's inputs from an audio file
    #[arg(long, value_name = "FILE")]
    pub input: Option<PathBuf>,
    /// Start a `param` at a value, as in cutoff=2khz, or change it at a time, as in cutoff=500hz@1.5
    #[arg(long = "set", value_name = "NAME=VALUE[@SECONDS]", value_parser = parse_setting)]
    pub settings: Vec<Setting>,
    /// Stop after exactly this long
    #[arg(long, value_name = "S", value_parser = typed::seconds, allow_hyphen_values = true)]
    pub seconds: Option<f64>,
    /// Sample rate [default: 48000 for `render`, the device's own for `play`]
    #[arg(long, value_name = "HZ", value_parser = parse_rate, allow_hyphen_values = true)]
    pub rate: Option<u32>,
    /// Frames per block. It never changes the sound
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 20), allow_hyphen_values = true)]
    pub block: Option<u32>,
}

#[derive(Clone, Debug)]
pub struct Setting {
    pub name: String,
    /// As it was typed.
    value: String,
    pub seconds: Option<f64>,
}

fn parse_setting(text: &str) -> Result<Setting, String> {
    let (name, rest) = text.split_once('=').ok_or("write it as NAME=VALUE, such as `cutoff=2khz`")?;
    let (value, seconds) = rest.split_once('@').map_or((rest, None), |(value, seconds)| (value, Some(seconds)));
    typed::value(value)?;
    Ok(Setting {
        name: name.trim().nfc().collect(),
        value: value.into(),
        seconds: seconds.map(typed::seconds).transpose()?,
    })
}

pub fn parse_rate(text: &str) -> Result<u32, String> {
    let fits = |&(rate, unit): &(f32, Option<Unit>)| {
        rate.fract() == 0.0
            && rate >= 0.0
            && SAMPLE_RATES.contains(&(rate as u32))
            && matches!(unit, None | Some(Unit::Hertz))
    };
    let (low, high) = SAMPLE_RATES.into_inner();
    let range = format!("a sample rate is a whole number of Hz from {low} to {high}, such as 48000 or 44.1khz");
    typed::value(text).ok().filter(fits).map(|(rate, _)| rate as u32).ok_or(range)
}

impl TuneOptions {
    pub fn load(&self) -> Result<Option<Tune>> {
        let Some(path) = &self.midi else { return Ok(self.notes.clone()) };
        let (tune, warning) = syntone_files::midi::read(path).map_err(console::cannot_read(path))?;
        if let Some(warning) = warning.or_else(|| (!tune.has_notes()).then(|| "it has no notes".into())) {
            console::warn(format_args!("{}: {warning}", path.display()));
        }
        Ok(Some(tune))
    }
}

impl Setting {
    /// The index of its control, and the value.
    pub fn resolve(&self, patch: &Patch) -> Result<(usize, f32)> {
        let name = &self.name;
        let names = patch.controls().iter().map(|control| control.name());
        let index = patch.control(name).ok_or_else(|| no_such("`param`", name, names))?;
        let control = &patch.controls()[index];
        let value = control.parse(&self.value).map_err(usage)?;
        if !control.range().contains(&value) {
            let (low, high) = control.range().into_inner();
            let nearest = control.nearest(value);
            console::warn(format_args!("`{name}` runs from {low} to {high}, so {value} becomes {nearest}"));
        }
        Ok((index, value))
    }
}

pub fn no_such<'a>(kind: &str, name: &str, names: impl Iterator<Item = &'a str> + Clone) -> anyhow::Error {
    let hint = match nearest(name, names.clone()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if names.clone().next().is_none() => "it has none".into(),
        None => format!("it has {}", quoted_list(names, "and")),
    };
    usage(format!("the patch has no {kind} `{name}`; {hint}"))
}

impl Performance {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.tune.midi.iter().chain(&self.input).map(PathBuf::as_path)
    }

    /// Warns of options that the patch has no use for.
    pub fn check_against(&self, patch: &Patch, tune: Option<&Tune>) {
        if self.input.is_some() && patch.inputs() == 0 {
            console::warn(
                "the patch has no inputs, so `--input` is not heard; an input is written `_`, as in `process = _ * 0.5;`",
            );
        }
        if patch.voices().is_empty() && tune.is_some_and(Tune::has_notes) {
            console::warn("the patch has no `voice`, so the notes are not heard");
        } else if let Some(tune) = tune.filter(|tune| tune.has_notes()) {
            let is_heard =
                |channel: u8| patch.voices().iter().any(|voice| voice.channel.is_none_or(|own| own == channel));
            if !tune.messages.iter().any(|(_, message)| is_heard(message.channel)) {
                console::warn("no `voice` listens to the channel that the notes are on; `--notes` plays on channel 1");
            }
        }
    }
}

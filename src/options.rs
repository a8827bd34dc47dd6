//! The options that several commands share.

use std::path::{Path, PathBuf};

use anyhow::Result;
use syntone_compiler::constant::Unit;
use syntone_compiler::limits::SAMPLE_RATES;
use syntone_compiler::parse::typed;
use syntone_compiler::source::is_faust;
use syntone_core::midi::{Kind, Message};
use syntone_core::transport::{DEFAULT_TEMPO, FASTEST, SLOWEST};
use syntone_core::{controller, zones};
use syntone_files::notes;
use syntone_files::score::{TempoChange, Tune};
use syntone_runtime::{Compiler, Patch};
use unicode_normalization::UnicodeNormalization;

use crate::console::{self, nearest, quoted_list, usage};

pub const DEFAULT_RATE: u32 = 48_000;
const SELECTS_MPE: Kind = Kind::Controller { number: controller::REGISTERED_FINE, value: zones::CONFIGURATION };

#[derive(clap::Args)]
pub struct TuneOptions {
    /// Play a Standard MIDI File
    #[arg(long, value_name = "FILE", conflicts_with = "notes")]
    pub midi: Option<PathBuf>,
    /// Play notes one after another, as in "C4 E4:1 - C4+E4+G4:2@64": `+` joins a chord, `:` gives seconds (0.5),
    /// `@` a velocity (100), and `-` is a rest
    #[arg(long, value_parser = notes::parse, allow_hyphen_values = true)]
    pub notes: Option<Tune>,
    /// Quarter notes a minute, from 20 to 999. It overrides JACK's transport and MIDI clock, but not a file's own tempo map [default: 120]
    #[arg(long, value_name = "BPM", value_parser = parse_tempo, allow_hyphen_values = true)]
    pub tempo: Option<f64>,
    /// Take channels 2 to 16 for an MPE zone, with channel 1 as its master
    #[arg(long)]
    pub mpe: bool,
    #[command(flatten)]
    pub tuning: TuningOptions,
}

#[derive(clap::Args)]
pub struct TuningOptions {
    /// Retune every voice that has no `tuning`, by a Scala scale
    #[arg(long = "tuning", value_name = "FILE.scl")]
    pub scale: Option<PathBuf>,
    /// Lay the scale over the keys by a Scala key map
    #[arg(long, value_name = "FILE.kbm")]
    pub keymap: Option<PathBuf>,
}

impl TuningOptions {
    pub fn compiler(&self, sample_rate: u32) -> Compiler {
        Compiler::new(sample_rate).tuning(self.scale.as_deref(), self.keymap.as_deref())
    }
}

fn parse_tempo(text: &str) -> Result<f64, String> {
    let number = text.to_lowercase().trim_end_matches("bpm").trim().replace(',', ".").parse().ok();
    let range = format!("a tempo is a number of beats a minute from {SLOWEST} to {FASTEST}, such as 96 or 132.5");
    number.filter(|tempo| (SLOWEST.into()..=FASTEST.into()).contains(tempo)).ok_or(range)
}

#[derive(clap::Args)]
pub struct Performance {
    #[command(flatten)]
    pub tune: TuneOptions,
    /// Feed the patch's inputs from an audio file
    #[arg(long, value_name = "FILE")]
    pub input: Option<PathBuf>,
    /// Start a `param` at a value, as in cutoff=2khz or wave=saw, or change it at a time, as in cutoff=500hz@1.5
    #[arg(long = "set", value_name = "NAME=VALUE[@SECONDS]", value_parser = parse_assignment)]
    pub settings: Vec<Assignment>,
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

/// A `--set`.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub name: String,
    /// As it was typed.
    value: String,
    pub seconds: Option<f64>,
}

fn parse_assignment(text: &str) -> Result<Assignment, String> {
    let (name, rest) = text.split_once('=').ok_or("write it as NAME=VALUE, such as `cutoff=2khz`")?;
    // A menu's choice may have an `@` in it.
    let is_timed = |(value, time): &(&str, &str)| typed::seconds(time).is_ok() || typed::value(value).is_ok();
    let (value, seconds) = match rest.rsplit_once('@').filter(is_timed) {
        Some((value, time)) => (value, Some(typed::seconds(time)?)),
        None => (rest, None),
    };
    Ok(Assignment { name: name.trim().nfc().collect(), value: value.into(), seconds })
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
        let (mut tune, warning) = syntone_files::midi::read(path).map_err(console::cannot_read(path))?;
        if let Some(warning) = warning.or_else(|| (!tune.has_notes()).then(|| "it has no notes".into())) {
            console::warn(format_args!("{}: {warning}", path.display()));
        }
        if tune.tempo_map.is_empty() {
            tune.tempo_map.push(TempoChange::at_start(self.tempo.unwrap_or(DEFAULT_TEMPO)));
        } else if self.tempo.is_some() {
            console::warn(format_args!("{} has a tempo of its own, so `--tempo` is not used", path.display()));
        }
        Ok(Some(tune))
    }

    /// Warns of options that the patch has no use for.
    pub fn check_against(&self, patch: &Patch, tune: Option<&Tune>) {
        if self.tempo.is_some() && !patch.reads_transport() {
            console::warn(
                "the patch does not read `tempo`, `beats`, `every` or `beat_phase`, so `--tempo` changes nothing",
            );
        }
        if (self.tuning.scale.is_some() || self.tuning.keymap.is_some()) && patch.voices().is_empty() {
            console::warn("the patch has no `voice`, so the tuning changes nothing");
        }
        let Some(tune) = tune.filter(|tune| tune.has_notes() && !patch.reads_held_keys()) else { return };
        let is_mpe = self.mpe || tune.messages.iter().any(|(_, message)| message.kind == SELECTS_MPE);
        let notes = || {
            tune.messages.iter().filter_map(|&(_, Message { channel, kind })| match kind {
                Kind::NoteOn { key, .. } => Some((channel, key)),
                _ => None,
            })
        };
        let listeners = |channel: u8| {
            patch.voices().iter().filter(move |voice| is_mpe || voice.channel.is_none_or(|own| own == channel))
        };
        let warning = if patch.voices().is_empty() {
            if is_faust(&patch.files()[0]) {
                r#"the program has no voices, so the notes are not heard; add `declare options "[nvoices:8]";`"#
            } else {
                "the patch has no `voice`, so the notes are not heard"
            }
        } else if !takes_notes(patch) {
            "every `voice` is played by its `gate`, so the notes are not heard"
        } else if !notes().any(|(channel, _)| listeners(channel).any(|voice| voice.keys != 0)) {
            "no `voice` listens to the channel that the notes are on; `--notes` plays on channel 1"
        } else if !notes().any(|(channel, key)| listeners(channel).any(|voice| voice.keys >> key & 1 != 0)) {
            "no `voice` has any of these notes among its `keys`; middle C, or C4, is key 60"
        } else {
            return;
        };
        console::warn(warning);
    }
}

/// Whether MIDI notes can change what it plays.
pub fn takes_notes(patch: &Patch) -> bool {
    patch.reads_held_keys() || patch.voices().iter().any(|voice| voice.keys != 0)
}

impl Assignment {
    /// The index of its control, and the value.
    pub fn resolve(&self, patch: &Patch) -> Result<(usize, f32)> {
        let name = &self.name;
        let names = patch.controls().iter().map(|control| control.name());
        let index = patch.control(name).ok_or_else(|| no_such("`param`", name, names))?;
        let control = &patch.controls()[index];
        let value = control.parse(&self.value).map_err(usage)?;
        if !control.range().contains(&value) {
            let (low, high) = control.range().into_inner();
            let [low, high, nearest] = [low, high, control.nearest(value)].map(|value| control.format(value));
            console::warn(format_args!("`{name}` runs from {low} to {high}, so {} becomes {nearest}", self.value));
        }
        Ok((index, value))
    }
}

pub fn no_such<'a>(kind: &str, name: &str, names: impl Iterator<Item = &'a str> + Clone) -> anyhow::Error {
    let without_front = || names.clone().filter(|own| own.rsplit('.').next() == name.rsplit('.').next());
    let hint = match nearest(name, names.clone()) {
        _ if without_front().next().is_some() => format!("did you mean {}?", quoted_list(without_front(), "or")),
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
        self.tune.check_against(patch, tune);
    }
}

//! `syntone render`

mod ending;
mod input;
mod outputs;
mod player;
mod progress;
mod tune;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;
use syntone_discovery::harness::{Harness, Target};
use syntone_files::score::{Score, Tune, to_frames};
use syntone_files::wav::Format;
use syntone_playback::events;
use syntone_runtime::{Event, Patch};

use self::ending::{Cut, Ending, Length};
use self::input::Input;
use self::outputs::Outputs;
use self::player::Player;
use self::progress::Progress;
use self::tune::choose_tune;
use crate::console::{self, count, usage};
use crate::interrupt::Interrupt;
use crate::options::{DEFAULT_RATE, Performance};
use crate::output_paths;

const SECONDS_WITH_NOTHING_TO_GO_BY: f64 = 5.0;
/// Frames between two looks at the disk, at Ctrl-C and at whether the sound is over.
const CHUNK: usize = 4096;

#[derive(clap::Args)]
pub struct Arguments {
    /// The .syn or .dsp file
    patch: PathBuf,
    /// The WAV file to write
    #[arg(short, long, value_name = "OUT.wav")]
    output: PathBuf,
    #[command(flatten)]
    performance: Performance,
    /// The sample format. The integer ones saturate
    #[arg(long, default_value = "f32", ignore_case = true)]
    format: FormatName,
    /// Also record a probe
    #[arg(long = "probe", value_name = "NAME=FILE.wav", value_parser = parse_probe)]
    probes: Vec<(String, PathBuf)>,
    /// Draw the waveform, a spectrogram and each probe
    #[arg(long, value_name = "FILE.png")]
    plot: Option<PathBuf>,
    /// What runs the patch. All give the same samples
    #[arg(long, default_value = "jit", ignore_case = true)]
    backend: BackendName,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FormatName {
    F32,
    S24,
    S16,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum BackendName {
    Jit,
    Interpreter,
    /// The emitted Rust, built and run on this computer
    Rust,
    /// The emitted Rust in QEMU, with a count of its instructions
    CortexM4,
}

fn parse_probe(text: &str) -> Result<(String, PathBuf), String> {
    use unicode_normalization::UnicodeNormalization;
    let parts = text.split_once('=').filter(|(_, path)| !path.is_empty());
    parts.map(|(name, path)| (name.trim().nfc().collect(), path.into())).ok_or("write it as NAME=FILE.wav".into())
}

impl Arguments {
    fn format(&self) -> Format {
        match self.format {
            FormatName::F32 => Format::F32,
            FormatName::S24 => Format::S24,
            FormatName::S16 => Format::S16,
        }
    }

    fn check_paths<'a>(&'a self, inputs: impl Iterator<Item = &'a Path>) -> Result<()> {
        let sounds =
            || [&self.output].into_iter().chain(self.probes.iter().map(|(_, path)| path)).map(PathBuf::as_path);
        output_paths::protect(
            &sounds().chain(self.plot.as_deref()).collect::<Vec<_>>(),
            inputs.chain(self.performance.files()),
        )?;
        sounds().try_for_each(|path| output_paths::check_extension(path, "wav"))?;
        self.plot.iter().try_for_each(|path| output_paths::check_extension(path, "png"))
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let performance = &arguments.performance;
    let started = Instant::now();
    let rate = performance.rate.unwrap_or(DEFAULT_RATE);
    let compiler = performance.tune.tuning.compiler(rate);
    let compiler = if arguments.backend == BackendName::Jit { compiler } else { compiler.interpreted() };
    let patch = console::load(compiler, &arguments.patch)?;
    arguments.check_paths(patch.files().iter().map(PathBuf::as_path))?;
    let tune = choose_tune(performance, &patch)?;
    let mut input = Input::open(performance.input.as_deref(), &patch)?;
    let score = score(performance, tune.as_ref(), &patch)?;

    let tune_frames = tune.map(|tune| to_frames(tune.seconds, rate));
    let length = length(performance, tune_frames, &patch);
    let is_fixed = matches!(length, Length::Exactly(_));
    let capacity = Outputs::capacity(arguments, &patch)?;
    let mut ending = Ending::new(length, capacity, &patch);
    if ending.least_frames() > capacity {
        let message = format!(
            "this render is too long for a WAV file, which ends at 4 GiB, or {} s of this patch",
            capacity / u64::from(rate)
        );
        return Err(if is_fixed { usage(message) } else { anyhow::anyhow!("{message}; shorten it with `--seconds`") });
    }

    let target = match arguments.backend {
        BackendName::Jit | BackendName::Interpreter => None,
        BackendName::Rust => Some(Target::Host),
        BackendName::CortexM4 => Some(Target::CortexM4),
    };
    target.inspect(|_| console::say("Building the emitted Rust..."));
    let interrupt = Interrupt::catch()?;
    // Ctrl-C reaches the compiler and the harness too, and is the better explanation of their end.
    let unless_interrupted = |error: anyhow::Error| interrupt.check().map_or_else(Into::into, |()| error);
    let mut harness = target.map(|target| Harness::start(&[&patch], target)).transpose().map_err(unless_interrupted)?;
    let mut outputs = Outputs::create(arguments, &patch)?;
    let block = performance.block.map_or(CHUNK, |block| block as usize);
    let mut player = Player::new(&patch, harness.as_mut(), score, block);
    let progress = Progress::new(ending.least_frames().max(input.expected_frames().filter(|_| !is_fixed).unwrap_or(0)));
    while let frames @ 1.. = ending.wanted(CHUNK) {
        interrupt.check()?;
        let (samples, given) = input.read(frames)?;
        let chunk = player.play(samples, frames).map_err(unless_interrupted)?;
        ending.take(chunk, given, &mut outputs)?;
        progress.advance(frames);
    }
    drop(progress);
    let (frames, peak) = outputs.finish(&interrupt)?;

    player.report();
    input.warn();
    if let Some(cut) = ending.cut
        && matches!(length, Length::WithTail(_))
    {
        warn_of_cut(cut, ending.tail() as f64 / f64::from(rate), &patch);
    }
    let seconds = frames as f64 / f64::from(rate);
    for setting in performance.settings.iter().filter(|setting| setting.seconds.is_some_and(|time| time >= seconds)) {
        console::warn(format_args!(
            "the change of `{}` comes after the end, at {seconds:.2} s; make the render longer with `--seconds`",
            setting.name
        ));
    }
    summarise(arguments, (seconds, patch.outputs(), peak), started.elapsed());
    Ok(())
}

fn length(performance: &Performance, tune_frames: Option<u64>, patch: &Patch) -> Length {
    let usual = to_frames(SECONDS_WITH_NOTHING_TO_GO_BY, patch.sample_rate());
    match performance.seconds {
        Some(seconds) => Length::Exactly(to_frames(seconds, patch.sample_rate())),
        None if tune_frames.is_some() || performance.input.is_some() => Length::WithTail(tune_frames.unwrap_or(0)),
        None if patch.longest_one_shot() > usual => Length::AtLeast(usual),
        None => Length::Exactly(usual),
    }
}

fn warn_of_cut(cut: Cut, tail_seconds: f64, patch: &Patch) {
    // Signals go on starting the notes of a voice that they play.
    let is_played_by_keys = patch.voices().iter().all(|voice| voice.keys != 0);
    match cut {
        Cut::Note if is_played_by_keys => console::warn(
            "a note was still sounding 10 s after the end, and was cut off; if it should stop with its key, multiply the voice by `gate` or by an envelope such as `adsr(gate, 5ms, 0, 1, 100ms)`",
        ),
        Cut::Note | Cut::Sound => console::warn(format_args!(
            "the sound does not die away, so it was cut off {tail_seconds:.0} s after the end; set the length with `--seconds`"
        )),
        Cut::FileIsFull => console::warn("the sound was still dying away when the WAV file reached its limit of 4 GiB"),
    }
}

/// On one frame, first values come before changes, and those before notes.
fn score(performance: &Performance, tune: Option<&Tune>, patch: &Patch) -> Result<Score<Event>> {
    let opening = events::opening(performance.tune.tempo, performance.tune.mpe);
    let mut events: Vec<(f64, Event)> = opening.map(|event| (0.0, event)).collect();
    let mut changes = Vec::new();
    for setting in &performance.settings {
        let (control, value) = setting.resolve(patch)?;
        match setting.seconds {
            Some(seconds) => changes.push((seconds, Event::Glide { control, value })),
            None => events.push((0.0, Event::Jump { control, value })),
        }
    }
    events.append(&mut changes);
    events.extend(tune.into_iter().flat_map(|tune| events::of_tune(tune, patch.sample_rate())));
    Ok(Score::new(events, patch.sample_rate()))
}

fn summarise(arguments: &Arguments, (seconds, channels, peak): (f64, usize, f32), took: Duration) {
    let level = if peak > 0.0 { format!("peak {:.1} dB", 20.0 * peak.log10()) } else { "silent".into() };
    if peak > 1.0 {
        let effect = if arguments.format() == Format::F32 { "will clip when it is played" } else { "was clipped" };
        console::warn(format_args!(
            "the peak is {peak:.3}, over 1, so the sound {effect}; lower it by {:.1} dB or more",
            20.0 * peak.log10() + 0.05
        ));
    }
    console::say(format_args!(
        "Wrote {}: {seconds:.2} s, {}, {level}, in {:.2} s",
        arguments.output.display(),
        count(channels, "channel"),
        took.as_secs_f64()
    ));
}

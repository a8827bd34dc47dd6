//! `syntone play`

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, SystemTime};

use anyhow::{Result, anyhow};
use syntone_live::device::{self, Choice, Device};
use syntone_live::{Change, News, Session, Settings};
use syntone_runtime::Patch;

use crate::console::{self, Style, count, usage};
use crate::interrupt::Interrupt;
use crate::options::{self, DEFAULT_RATE, Performance};
use crate::output_paths;
use crate::screen::{self, Layout};

#[derive(clap::Args)]
pub struct Arguments {
    /// The .syn or .dsp file
    patch: PathBuf,
    #[command(flatten)]
    performance: Performance,
    /// Repeat --midi, --notes and --input
    #[arg(long = "loop")]
    repeats: bool,
    /// The audio host [default: jack if a server is running, or else the system's]
    #[arg(long, value_name = "NAME", value_parser = clap::builder::PossibleValuesParser::new(device::hosts()), ignore_case = true)]
    host: Option<String>,
    /// The audio device, by a part of its name. `syntone devices` lists them
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// The MIDI input, by a part of its name [default: every port, even one plugged in later]
    #[arg(long, value_name = "NAME")]
    port: Option<String>,
    /// Record what is sent to the device
    #[arg(long, value_name = "FILE.wav")]
    record: Option<PathBuf>,
    /// Log lines instead of the terminal interface. This is the default without a terminal
    #[arg(long)]
    no_ui: bool,
    /// The layout of the computer keyboard that serves as a piano
    #[arg(long, default_value = "qwerty", ignore_case = true)]
    layout: Layout,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let performance = &arguments.performance;
    let loaded = SystemTime::now();
    // Compiled before the device is opened, so that faults in it show even where there is no sound card.
    let mut patch =
        console::load(performance.tune.tuning.compiler(performance.rate.unwrap_or(DEFAULT_RATE)), &arguments.patch)?;
    let has_screen = !arguments.no_ui && io::stdin().is_terminal() && io::stdout().is_terminal();
    let settings = Settings { loaded: Some(loaded), wants_scope: has_screen, ..settings(arguments, &patch)? };
    let device = Device::open(&settings.choice).map_err(|reason| anyhow!(reason))?;
    if device.description.rate != patch.sample_rate() {
        patch = settings.load_patch(device.description.rate)?;
    }
    let interrupt = Interrupt::catch()?;
    let needs_player = options::takes_notes(&patch) && !settings.tune.has_notes();
    let mut session = Session::start(device, patch, settings).map_err(|reason| anyhow!(reason))?;
    let shown = if has_screen {
        screen::run(&mut session, &arguments.patch, arguments.layout, arguments.record.is_some(), &interrupt)
    } else {
        log(&mut session, arguments, needs_player, &interrupt);
        Ok(())
    };
    let moved = moved_controls(&session);
    if !moved.is_empty() {
        console::say(format_args!("To start with the controls where they are now: {}", moved.join(" ")));
    }
    session.finish().map_err(|reason| anyhow!(reason))?;
    if let Some(path) = &arguments.record {
        console::say(format_args!("Recorded {}", path.display()));
    }
    shown
}

/// An option for each control that is not at its default.
fn moved_controls(session: &Session) -> Vec<String> {
    let mut options = Vec::new();
    for (index, control) in session.patch.controls().iter().enumerate() {
        let value = session.control_value(index);
        if value != control.default() {
            // A choice such as "a@1" would be taken for a timed change, and its index cannot be.
            let text = Some(control.format_exactly(value))
                .filter(|text| !text.contains('@') && !text.contains(char::is_control));
            let setting = format!("{}={}", control.name(), text.unwrap_or(value.to_string()));
            options.push(format!("--set {}", quoted_for_shell(&setting)));
        }
    }
    options
}

fn quoted_for_shell(word: &str) -> String {
    let is_plain = word.chars().all(|letter| letter.is_alphanumeric() || "=._-+".contains(letter));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

fn settings(arguments: &Arguments, patch: &Patch) -> Result<Settings> {
    let performance = &arguments.performance;
    if let Some(record) = &arguments.record {
        output_paths::protect(&[record], patch.files().iter().map(PathBuf::as_path).chain(performance.files()))?;
        output_paths::check_extension(record, "wav")?;
    }
    let tune = performance.tune.load()?;
    if arguments.repeats && tune.is_none() && performance.input.is_none() {
        return Err(usage("`--loop` needs something to repeat: `--midi`, `--notes` or `--input`"));
    }
    performance.check_against(patch, tune.as_ref());
    let change = |setting: &options::Assignment| {
        setting.resolve(patch).map(|(_, value)| Change { name: setting.name.clone(), value, seconds: setting.seconds })
    };
    Ok(Settings {
        path: arguments.patch.clone(),
        choice: Choice {
            host: arguments.host.as_deref().map(str::to_lowercase),
            device: arguments.device.clone(),
            rate: performance.rate,
            block: performance.block,
            inputs: patch.inputs(),
            outputs: patch.outputs(),
        },
        port: arguments.port.clone(),
        tune: tune.unwrap_or_default(),
        repeats: arguments.repeats,
        tempo: performance.tune.tempo,
        is_mpe: performance.tune.mpe,
        scale: performance.tune.tuning.scale.clone(),
        keymap: performance.tune.tuning.keymap.clone(),
        changes: performance.settings.iter().map(change).collect::<Result<_>>()?,
        seconds: performance.seconds,
        input: performance.input.clone(),
        record: arguments.record.clone(),
        ..Settings::default()
    })
}

/// A headline, and the diagnostics that go with it.
pub fn describe(news: &News, session: &Session, style: Style) -> (String, String) {
    match news {
        News::Reloaded(took) => {
            (format!("Reloaded in {} ms", took.as_millis()), console::render(session.patch.warnings(), style))
        }
        News::Broken(error) => {
            let reason = error.reason().map_or(String::new(), |reason| format!("error: {reason}\n"));
            ("Not reloaded; the last good patch plays on".into(), console::render(error.diagnostics(), style) + &reason)
        }
        News::Fault(diagnostic) => (String::new(), diagnostic.render(style.width, style.colour)),
        News::Info(text) => (text.clone(), String::new()),
        News::Warning(text) => (format!("warning: {text}"), String::new()),
    }
}

fn log(session: &mut Session, arguments: &Arguments, needs_player: bool, interrupt: &Interrupt) {
    let device::Description { host, name, rate, channels } = &session.device;
    console::say(format_args!(
        "Playing {} on {host} ({name}), {rate} Hz, {}. Ctrl-C stops.",
        arguments.patch.display(),
        count(*channels, "channel")
    ));
    if needs_player {
        let port = arguments.port.as_ref().map_or("any MIDI port".into(), |port| format!("a MIDI port like `{port}`"));
        console::say(format_args!("Waiting for notes from {port}. `--notes` or `--midi` plays some without one."));
    }
    let mut has_limited = false;
    while !interrupt.is_raised() && !session.has_ended() {
        while let Some(news) = session.poll() {
            let (headline, diagnostics) = describe(&news, session, console::style());
            console::raw(&diagnostics);
            if !headline.is_empty() {
                console::say(headline);
            }
        }
        if f32::from_bits(session.status.limiter_gain.load(Relaxed)) < 1.0 && !std::mem::replace(&mut has_limited, true)
        {
            console::warn("the patch went over 1, so the safety limiter turned it down");
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    if let dropouts @ 1.. = session.status.dropouts.load(Relaxed) {
        console::say(format_args!("The device reported {}", count(dropouts as usize, "dropout")));
    }
}

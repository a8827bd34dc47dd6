//! The notes that a render plays.

use anyhow::Result;
use syntone_core::midi::Message;
use syntone_files::notes;
use syntone_files::score::Tune;
use syntone_runtime::Patch;

use crate::console;
use crate::console::count;
use crate::options::Performance;

/// For a patch with voices that is given no notes.
const PHRASE: &str = "C4:0.25 E4:0.25 G4:0.25 C5:0.25 C4+E4+G4+C5:1.5";

pub fn choose_tune(performance: &Performance, patch: &Patch) -> Result<Option<Tune>> {
    let tune = performance.tune.load()?;
    performance.check_against(patch, tune.as_ref());
    if patch.inputs() > 0 && performance.input.is_none() {
        console::warn(format_args!(
            "the patch has {}, which will be silent; feed it a file with `--input`",
            count(patch.inputs(), "input")
        ));
    }
    if tune.is_some() || patch.voices().is_empty() {
        return Ok(tune);
    }
    console::say("No notes were given, so a built-in phrase is played. Choose your own with --notes or --midi.");
    Ok(Some(phrase(patch)))
}

/// The built-in phrase, on the channels that the voices listen to.
fn phrase(patch: &Patch) -> Tune {
    let mut channels: Vec<u8> = patch.voices().iter().filter_map(|voice| voice.channel).collect();
    channels.sort_unstable();
    channels.dedup();
    let mut tune = notes::parse(PHRASE).unwrap_or_default();
    if !channels.is_empty() {
        let copies = |(seconds, message): (f64, Message)| {
            channels.iter().map(move |&channel| (seconds, Message { channel, ..message }))
        };
        tune.messages = tune.messages.into_iter().flat_map(copies).collect();
    }
    tune
}

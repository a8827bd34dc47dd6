//! The notes that a render plays.

use anyhow::Result;
use syntone_core::midi::Message;
use syntone_files::notes;
use syntone_files::score::Tune;
use syntone_runtime::Patch;

use crate::console;
use crate::console::count;
use crate::options::{Performance, takes_notes};

/// For a patch with voices that is given no notes.
const PHRASE: &str = "C4:0.25 E4:0.25 G4:0.25 C5:0.25 C4+E4+G4+C5:1.5";
const PHRASE_KEYS: [u8; 4] = [60, 64, 67, 72];

pub fn choose_tune(performance: &Performance, patch: &Patch) -> Result<Option<Tune>> {
    let tune = performance.tune.load()?;
    performance.check_against(patch, tune.as_ref());
    if patch.inputs() > 0 && performance.input.is_none() {
        console::warn(format_args!(
            "the patch has {}, which will be silent; feed it a file with `--input`",
            count(patch.inputs(), "input")
        ));
    }
    if tune.is_some() || !takes_notes(patch) {
        return Ok(tune);
    }
    console::say("No notes were given, so a built-in phrase is played. Choose your own with --notes or --midi.");
    Ok(Some(phrase(patch)))
}

/// A voice that has none of the phrase's keys, such as a drum, gets one of its own first.
fn phrase_text(patch: &Patch) -> String {
    let hears_phrase = |keys: u128| PHRASE_KEYS.iter().any(|key| keys >> key & 1 != 0);
    let ranges = || patch.voices().iter().map(|voice| voice.keys).filter(|&keys| keys != 0);
    let mut words = Vec::new();
    for keys in ranges().filter(|&keys| !hears_phrase(keys)) {
        let nearest = (0..128u8).filter(|key| keys >> key & 1 != 0).min_by_key(|key| key.abs_diff(48));
        words.extend(nearest.map(|key| format!("{key}:0.5")));
    }
    if patch.reads_held_keys() || ranges().any(hears_phrase) {
        words.push(PHRASE.into());
    }
    words.join(" ")
}

/// The built-in phrase, on the channels that the voices listen to.
fn phrase(patch: &Patch) -> Tune {
    let mut channels: Vec<u8> = patch.voices().iter().filter_map(|voice| voice.channel).collect();
    channels.sort_unstable();
    channels.dedup();
    let mut tune = notes::parse(&phrase_text(patch)).unwrap_or_default();
    if !channels.is_empty() {
        let copies = |(seconds, message): (f64, Message)| {
            channels.iter().map(move |&channel| (seconds, Message { channel, ..message }))
        };
        tune.messages = tune.messages.into_iter().flat_map(copies).collect();
    }
    tune
}

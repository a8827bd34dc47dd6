//! Tunes written as text: `C4 E4:1 - C4+E4+G4:2@64`.

use syntone_compiler::parse::typed;
use syntone_core::midi::{Kind, Message, PLAIN_RELEASE};

use crate::score::Tune;

const DEFAULT_SECONDS: f64 = 0.5;
const DEFAULT_VELOCITY: u8 = 100;
const NAMES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

/// As in `C4` for 60.
pub fn name(key: u8) -> String {
    format!("{}{}", NAMES[usize::from(key % 12)], i32::from(key / 12) - 1)
}

pub fn parse(text: &str) -> Result<Tune, String> {
    let mut tune = Tune::default();
    for word in text.split_whitespace() {
        add(&mut tune, word).map_err(|reason| format!("in `{word}`: {reason}"))?;
    }
    if text.trim().is_empty() { Err("there are no notes; write some like \"C4 E4 G4:1\"".into()) } else { Ok(tune) }
}

fn add(tune: &mut Tune, word: &str) -> Result<(), String> {
    let ends = [':', '@'];
    let part = |mark: char| word.split_once(mark).and_then(|(_, rest)| rest.split(ends).next());
    if ends.iter().any(|&mark| word.matches(mark).count() > 1) {
        return Err("a chord has one length and one velocity, at its end, as in `C4+E4:2@64`".into());
    }
    let keys = match word.split(ends).next().unwrap_or_default() {
        "-" => Vec::new(),
        chord => chord.split('+').map(key).collect::<Result<_, _>>()?,
    };
    let in_range = |text: &str| text.parse().ok().filter(|velocity| (1..=127).contains(velocity));
    let velocity =
        part('@').map_or(Some(DEFAULT_VELOCITY), in_range).ok_or("a velocity is a whole number from 1 to 127")?;
    let start = tune.seconds;
    let end = tune.seconds + part(':').map_or(Ok(DEFAULT_SECONDS), typed::seconds)?;
    tune.messages.extend(keys.iter().map(|&key| (start, Message { channel: 0, kind: Kind::NoteOn { key, velocity } })));
    tune.messages.extend(
        keys.iter().map(|&key| (end, Message { channel: 0, kind: Kind::NoteOff { key, velocity: PLAIN_RELEASE } })),
    );
    tune.seconds = end;
    Ok(())
}

fn key(text: &str) -> Result<u8, String> {
    let by_name = || {
        let letter = text.get(..1)?.to_ascii_uppercase();
        let octave = text[1..].trim_start_matches(['#', '♯', 'b', 'B', '♭']);
        let accidentals =
            text[1..text.len() - octave.len()].chars().map(|mark| if matches!(mark, '#' | '♯') { 1 } else { -1 });
        Some(
            NAMES.iter().position(|name| *name == letter)? as i64
                + accidentals.sum::<i64>()
                + 12 * (i64::from(octave.parse::<i8>().ok()?) + 1),
        )
    };
    let hint = if text.contains(',') { "; notes are separated by spaces, not commas" } else { "" };
    let key = text
        .parse::<i64>()
        .ok()
        .or_else(by_name)
        .ok_or(format!("a note is a name with its octave, such as `C4`, `F#3` or `Bb2`, or a key number{hint}"))?;
    u8::try_from(key).ok().filter(|&key| key < 128).ok_or("MIDI's keys run from 0 (C-1) to 127 (G9)".into())
}

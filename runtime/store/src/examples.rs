//! The examples, built in.

use crate::Document;

macro_rules! files {
    ($($path:literal),*) => { &[$(($path, include_bytes!(concat!("../../../examples/", $path)))),*] };
}

type Files = &'static [(&'static str, &'static [u8])];

/// A new instance starts with the first instrument, or the first effect.
const INSTRUMENTS: Files = files![
    "rossler.syn",
    "attractor.syn",
    "vanderpol.syn",
    "lorenz.syn",
    "subtractive.syn",
    "chua.syn",
    "wavetable_pad.syn",
    "fm_piano.syn",
    "clarinet.syn",
    "cello.syn",
    "acid.syn",
    "pad.syn",
    "epiano.syn",
    "organ.syn",
    "strings.syn",
    "bells.syn",
    "marimba.syn",
    "chiptune.syn",
    "sine.syn",
    "drums.syn",
    "split.syn",
    "arpeggio.syn",
    "mpe.syn",
    "rack.syn"
];
const EFFECTS: Files = files![
    "effects.syn",
    "reverb.syn",
    "diode_clipper.syn",
    "tape_echo.syn",
    "shimmer.syn",
    "vocoder.syn",
    "mastering.syn"
];
const PIECES: Files =
    files!["drum_machine.syn", "generative.syn", "just.syn", "modular.syn", "granular.syn", "noise.syn"];
const DATA: Files = files!["samples/bell.wav", "scales/just.scl"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shelf {
    Instruments,
    Effects,
    Pieces,
}

impl Shelf {
    pub const ALL: [Self; 3] = [Self::Instruments, Self::Effects, Self::Pieces];

    pub fn heading(self) -> &'static str {
        match self {
            Self::Instruments => "Instruments",
            Self::Effects => "Effects",
            Self::Pieces => "Playing by themselves",
        }
    }

    /// They have their text alone. [`read`] gives the rest.
    pub fn documents(self) -> impl Iterator<Item = Document> {
        let files = match self {
            Self::Instruments => INSTRUMENTS,
            Self::Effects => EFFECTS,
            Self::Pieces => PIECES,
        };
        files.iter().map(|(name, text)| Document::new(name, &String::from_utf8_lossy(text)))
    }
}

/// Each by its path in the folder of examples.
pub fn files() -> impl Iterator<Item = (&'static str, &'static [u8])> {
    [INSTRUMENTS, EFFECTS, PIECES, DATA].into_iter().flatten().copied()
}

pub fn read(path: &str) -> Option<Vec<u8>> {
    files().find(|file| file.0 == path).map(|file| file.1.into())
}

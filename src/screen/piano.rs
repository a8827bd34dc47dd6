//! The computer keyboard as a piano.

use std::time::{Duration, Instant};

use syntone_core::midi::{Kind, Message, PLAIN_RELEASE};
use syntone_live::midi_ports::Sender;
use syntone_runtime::Patch;

/// Most terminals say nothing when a key comes up, so there a note has a fixed length.
const TIMED_LENGTH: Duration = Duration::from_millis(400);
/// Presses this close together come from a key that is held down, and make its note longer.
const AUTO_REPEAT: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Layout {
    Qwerty,
    Azerty,
}

impl Layout {
    pub fn name(self) -> &'static str {
        if self == Self::Qwerty { "QWERTY" } else { "AZERTY" }
    }

    /// The keys from C upward: the home row is the white ones.
    pub fn keys(self) -> &'static str {
        if self == Self::Qwerty { "awsedftgyhujkolp;" } else { "qzsedftgyhujkolpm" }
    }

    pub fn octave_down(self) -> char {
        if self == Self::Qwerty { 'z' } else { 'w' }
    }
}

struct Held {
    character: char,
    key: u8,
    channel: u8,
    pressed: Instant,
    until: Instant,
}

pub struct Piano {
    pub layout: Layout,
    /// The MIDI key of the first letter.
    pub lowest: u8,
    pub velocity: u8,
    pub has_releases: bool,
    sender: Sender,
    held: Vec<Held>,
}

impl Piano {
    pub fn new(layout: Layout, has_releases: bool, sender: Sender) -> Self {
        Self { layout, lowest: 60, velocity: 100, has_releases, sender, held: Vec::new() }
    }

    pub fn switch_layout(&mut self) {
        self.layout = if self.layout == Layout::Qwerty { Layout::Azerty } else { Layout::Qwerty };
    }

    pub fn press(&mut self, character: char, patch: &Patch) {
        let character = character.to_ascii_lowercase();
        let now = Instant::now();
        match character {
            'x' => self.lowest = (self.lowest + 12).min(108),
            'c' => self.velocity = self.velocity.saturating_sub(1) / 20 * 20 + u8::from(self.velocity <= 20),
            'v' => self.velocity = (self.velocity / 20 * 20 + 20).min(127),
            down if down == self.layout.octave_down() => self.lowest = self.lowest.saturating_sub(12),
            _ => {}
        }
        let Some(step) = self.layout.keys().find(character) else { return };
        if let Some(held) =
            self.held.iter_mut().find(|held| held.character == character && now - held.pressed < AUTO_REPEAT)
        {
            return (held.pressed, held.until) = (now, held.until.max(now + AUTO_REPEAT));
        }
        self.release(character);
        let key = self.lowest + step as u8;
        let channel = patch.voices().iter().find_map(|voice| voice.channel).unwrap_or(0);
        self.sender.send(now, Message { channel, kind: Kind::NoteOn { key, velocity: self.velocity } });
        self.held.push(Held { character, key, channel, pressed: now, until: now + TIMED_LENGTH });
    }

    fn release_if(&mut self, is_released: impl Fn(&Held) -> bool) {
        for Held { key, channel, .. } in self.held.extract_if(.., |held| is_released(held)) {
            self.sender.send(Instant::now(), Message { channel, kind: Kind::NoteOff { key, velocity: PLAIN_RELEASE } });
        }
    }

    pub fn release(&mut self, character: char) {
        self.release_if(|held| held.character == character.to_ascii_lowercase());
    }

    pub fn release_timed_notes(&mut self) {
        let has_releases = self.has_releases;
        self.release_if(|held| !has_releases && Instant::now() >= held.until);
    }

    pub fn release_all(&mut self) {
        self.release_if(|_| true);
    }
}

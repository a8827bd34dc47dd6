//! The text of a piece of a patch, in a form that layout, comments and renaming do not change.

use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use unicode_normalization::UnicodeNormalization;

use crate::parse::tokens::{Token, TokenKind, tokens};
use crate::resolve::builtin::{BUILTINS, VOICE_SIGNALS};
use crate::source::{Sources, Span};

/// Stands for any name that only one of the two versions has.
pub const RENAMED: u64 = 0;
/// Stands for any number in a shape.
pub const NUMBER: u64 = 1;
/// Longer texts are compared by their starts.
const LONGEST_COMPARED: usize = 200;

/// A hash for each token.
pub type Words = Rc<[u64]>;

pub struct Wording<'a> {
    sources: &'a Sources,
    /// The names that the other version does not have.
    own_names: FxHashSet<u64>,
    known: FxHashMap<Span, Words>,
}

fn hash(word: &str) -> u64 {
    if word.is_ascii() { FxBuildHasher.hash_one(word) } else { FxBuildHasher.hash_one(word.nfc().collect::<String>()) }
}

/// The names that a user's files define or use, apart from those that the language provides.
fn names(sources: &Sources) -> FxHashSet<u64> {
    let mut names: FxHashSet<u64> = FxHashSet::default();
    for file in sources.own_files() {
        names.extend(
            tokens(&file.text, 0..file.text.len())
                .iter()
                .filter(|token| token.kind == TokenKind::Name)
                .map(|token| hash(token.text)),
        );
    }
    let library =
        crate::resolve::library::entries().into_iter().filter(|entry| !entry.is_private()).map(|entry| entry.name);
    for provided in
        library.chain(BUILTINS.iter().map(|entry| entry.name)).chain(VOICE_SIGNALS.iter().map(|entry| entry.0))
    {
        // A patch may take such a name for something of its own.
        let is_redefined = |text: &str| {
            ["fn ", "voice ", "\n"]
                .iter()
                .any(|before| text.match_indices(provided).any(|(at, _)| text[..at].ends_with(before)))
        };
        if names.contains(&hash(provided)) && !sources.own_files().any(|file| is_redefined(&file.text)) {
            names.remove(&hash(provided));
        }
    }
    names
}

impl<'a> Wording<'a> {
    pub fn of_both(old: &'a Sources, new: &'a Sources) -> [Self; 2] {
        let before = names(old);
        let after = names(new);
        [(old, &before - &after), (new, &after - &before)].map(|(sources, own_names)| Self {
            sources,
            own_names,
            known: FxHashMap::default(),
        })
    }

    pub fn word(&self, name: &str) -> u64 {
        Some(hash(name)).filter(|word| !self.own_names.contains(word)).unwrap_or(RENAMED)
    }

    pub fn is_own(&self, span: Span) -> bool {
        !self.sources.in_library(span)
    }

    /// Like [`Self::words`], with all numbers alike.
    pub fn shape(&self, span: Span) -> Words {
        let word = |token: &Token| if token.kind == TokenKind::Number { NUMBER } else { self.word(token.text) };
        tokens(&self.sources.file(span.file).text, span.range()).iter().map(word).collect()
    }

    pub fn words(&mut self, span: Span) -> Words {
        let words = self.known.get(&span).cloned().unwrap_or_else(|| {
            tokens(&self.sources.file(span.file).text, span.range()).iter().map(|token| self.word(token.text)).collect()
        });
        self.known.entry(span).or_insert(words).clone()
    }
}

/// From 0 to 2. The first 1 is for one text being the other with something added, and the rest for how little.
pub fn likeness(first: &[u64], second: &[u64]) -> f32 {
    let [first, second] = [first, second].map(|words| &words[..words.len().min(LONGEST_COMPARED)]);
    // The length of the longest common subsequence.
    let mut row = vec![0u16; second.len() + 1];
    for word in first {
        let mut diagonal = 0;
        for (column, other) in (1..).zip(second) {
            let best = if word == other { diagonal + 1 } else { row[column].max(row[column - 1]) };
            diagonal = std::mem::replace(&mut row[column], best);
        }
    }
    let common = f32::from(row[second.len()]);
    let shorter = first.len().min(second.len());
    let longer = first.len().max(second.len());
    f32::from(u8::from(common == shorter as f32)) + common / longer.max(1) as f32
}

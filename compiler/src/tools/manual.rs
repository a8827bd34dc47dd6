//! What there is to say about each function and built-in name.

use crate::resolve::builtin::{BUILTINS, VOICE_SIGNALS};
use crate::resolve::library;

pub const IN_A_VOICE: &str = "In a voice";

pub struct Entry {
    pub topic: &'static str,
    pub name: &'static str,
    pub signature: String,
    /// Markdown.
    pub text: String,
}

impl Entry {
    /// Its first sentence.
    pub fn summary(&self) -> String {
        let text = self.text.split("```").next().unwrap_or_default().trim().replace('\n', " ");
        text.split_once(". ").map_or(text.clone(), |(first, _)| format!("{first}."))
    }
}

/// The library, topic by topic, and then what the language itself provides.
pub fn entries() -> Vec<Entry> {
    let functions = library::entries().into_iter().filter(|entry| !entry.is_private()).map(|entry| {
        let file = syntone_stdlib::FILES[entry.topic].1;
        let heading = file[entry.range]["fn ".len()..]
            .split('{')
            .next()
            .unwrap_or_default()
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        let lines = entry
            .comment
            .lines()
            .map(|line| line.trim_start_matches("///"))
            .map(|line| line.strip_prefix(' ').unwrap_or(line));
        Entry {
            topic: file.lines().next().unwrap_or_default().trim_start_matches("// "),
            name: entry.name,
            // A private function means nothing to the reader; the comment says what the default is.
            signature: heading
                .replace("room_for(time)", "...")
                .replace("reach_of(time)", "...")
                .replace("( ", "(")
                .replace(", )", ")"),
            text: lines.collect::<Vec<_>>().join("\n").replacen("\n```\n", "\n\n```syn\n", 1),
        }
    });
    let builtins = BUILTINS.iter().filter(|entry| !entry.is_private()).map(|entry| Entry {
        topic: "Built in",
        name: entry.name,
        signature: entry
            .parameters
            .map_or(entry.name.into(), |parameters| format!("{}({})", entry.name, parameters.join(", "))),
        text: entry.summary.into(),
    });
    let signals = VOICE_SIGNALS.iter().map(|&(name, _, text)| Entry {
        topic: IN_A_VOICE,
        name,
        signature: name.into(),
        text: text.into(),
    });
    functions.chain(builtins).chain(signals).collect()
}

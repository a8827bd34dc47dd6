//! The sections of the docs that the command carries.

use syntone_compiler::parse::tokens::RESERVED;
use syntone_compiler::tools::manual::Entry;

const LANGUAGE: &str = include_str!("../docs/language.md");
const CODES: [&str; 2] = [include_str!("../docs/errors.md"), include_str!("../docs/warnings.md")];

pub fn errors() -> impl Iterator<Item = Entry> {
    let sections =
        CODES.iter().flat_map(|page| page.split("\n## ").skip(1)).filter_map(|section| section.split_once('\n'));
    sections.map(|(name, text)| Entry {
        topic: "Errors and warnings",
        name,
        signature: name.into(),
        text: text.trim().into(),
    })
}

/// The section of the language's page that has the most to say about a keyword.
pub fn keyword(word: &str) -> Option<&'static str> {
    let mentions = |section: &&str| {
        let count = |before: &str| {
            [" ", "`"].map(|after| section.matches(&format!("{before}{word}{after}")).count()).iter().sum::<usize>()
        };
        count("`") + 2 * count("\n")
    };
    LANGUAGE.split("\n## ").skip(1).max_by_key(mentions).filter(|_| RESERVED.contains(&word))
}

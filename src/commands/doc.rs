//! `syntone doc`

use std::path::{Path, PathBuf};

use anyhow::Result;
use syntone_compiler::diagnostic::nearest;
use syntone_compiler::tools::manual::{Entry, entries};

use crate::console::{print, usage};
use crate::manual;

#[derive(clap::Args)]
pub struct Arguments {
    /// A function such as `lowpass`, a keyword such as `ode`, a code such as `unit-mismatch`, or words to search for
    #[arg(value_name = "NAME")]
    words: Vec<String>,
    /// Write the library's pages into the folder of the docs
    #[arg(long, hide = true, value_name = "FOLDER")]
    pages: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let entries = entries();
    if let Some(folder) = &arguments.pages {
        return write_pages(folder, &entries);
    }
    if arguments.words.is_empty() {
        print(listing(&entries));
        return Ok(());
    }
    let name = &arguments.words.join(" ");
    if let Some(section) = manual::keyword(name) {
        print(&section);
        return Ok(());
    }
    let entries: Vec<Entry> = entries.into_iter().chain(manual::errors()).collect();
    let Some(entry) = entries.iter().find(|entry| entry.name.eq_ignore_ascii_case(name)) else {
        return search(&entries, name);
    };
    print(format_args!("{}\n", entry.signature));
    let mut is_code = false;
    for line in entry.text.lines() {
        if line.starts_with("```") {
            is_code ^= true
        } else {
            print(format_args!("{}{line}", if is_code { "    " } else { "" }))
        }
    }
    Ok(())
}

/// Lists the entries that have each word of `query` at the start of a word, those with it in their names first.
fn search(entries: &[Entry], query: &str) -> Result<()> {
    let words = |text: &str| -> Vec<String> {
        text.split(|letter: char| !letter.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .map(|word| word.to_lowercase().replace("iz", "is"))
            .collect()
    };
    let wanted = words(query);
    let has_all = |text: &str| {
        // "Low-pass" is also found by "lowpass".
        let own = [words(text), words(&text.replace(['-', '_'], ""))].concat();
        !wanted.is_empty() && wanted.iter().all(|word| own.iter().any(|own| is_like(own, word)))
    };
    let prose = |entry: &Entry| {
        format!("{} {} {}", entry.name, entry.topic, entry.text.split("```").next().unwrap_or_default())
    };
    let mut found: Vec<&Entry> = entries.iter().filter(|entry| has_all(&prose(entry))).collect();
    found.sort_by_key(|entry| (!has_all(entry.name), !has_all(&entry.summary())));
    if found.is_empty() {
        let near = nearest(query, entries.iter().map(|entry| entry.name));
        let hint = near.map_or("`syntone doc` lists what there is".into(), |name| format!("try `{name}`"));
        return Err(usage(format!("there is no function or code `{query}`, and no description has it; {hint}")));
    }
    print(found.into_iter().map(line).collect::<String>() + "\n`syntone doc NAME` explains one of these.");
    Ok(())
}

/// Endings do not count, so "chaos" finds "chaotic", and "shifter" "shift".
fn is_like(word: &str, wanted: &str) -> bool {
    let shared = word.chars().zip(wanted.chars()).take_while(|(own, other)| own == other).count();
    word.starts_with(wanted) || shared >= 4 && shared + 2 >= wanted.chars().count()
}

fn line(entry: &Entry) -> String {
    format!("  {:21} {}\n", entry.name, entry.summary().replace('`', ""))
}

fn topics(entries: &[Entry]) -> impl Iterator<Item = &[Entry]> {
    entries.chunk_by(|first, second| first.topic == second.topic)
}

fn listing(entries: &[Entry]) -> String {
    let sections =
        topics(entries).map(|topic| format!("{}\n{}\n", topic[0].topic, topic.iter().map(line).collect::<String>()));
    sections.collect::<String>()
        + "`syntone doc NAME` explains one of these, or the code of an error. Any other word is searched for."
}

const INTRODUCTION: &str = "# The library

Every patch can use these names, and may hide any of them with its own. Times are in seconds, frequencies in Hz and
phases in cycles. Every argument may be a signal, except `max`, `order` and counts. A gate or a trigger is a bool, or
any signal, which then counts as true while it is above 0. `syntone doc NAME` shows one entry, and `syntone doc WORD`
searches them all.

| Page | Has |
|---|---|
";

/// A line for each function that `scripts/draw-library` draws.
const PICTURES: &str = include_str!("../../docs/images/library/pictures.txt");

const SOURCE_NOTE: &str = "<!-- `syntone doc --pages docs` writes this page from the comments in the source. -->\n";

fn write_pages(folder: &Path, entries: &[Entry]) -> Result<()> {
    std::fs::create_dir_all(folder.join("library"))?;
    let mut index = format!("{SOURCE_NOTE}{INTRODUCTION}");
    for topic in topics(entries) {
        let title = topic[0].topic;
        let path = format!("library/{}.md", title.to_lowercase().replace(' ', "-"));
        let names: Vec<String> = topic.iter().map(|entry| format!("`{}`", entry.name)).collect();
        index += &format!("| [{title}]({path}) | {} |\n", names.join(", "));
        std::fs::write(folder.join(path), page(topic))?;
    }
    Ok(std::fs::write(folder.join("library.md"), index)?)
}

fn page(topic: &[Entry]) -> String {
    let mut text = format!("{SOURCE_NOTE}# {}\n\nPart of [the library](../library.md).\n", topic[0].topic);
    let has_examples = topic[0].text.contains("```");
    if !has_examples {
        text += "\n| Name | Meaning |\n|---|---|\n";
    }
    for Entry { name, signature, text: meaning, .. } in topic {
        if has_examples {
            text += &format!("\n## {name}\n\n`{signature}`\n\n{meaning}\n");
            if PICTURES.lines().any(|line| line.split(' ').next() == Some(name)) {
                text += &format!("\n![What `{name}` gives](../images/library/{name}.svg)\n");
            }
        } else {
            text += &format!("| `{signature}` | {meaning} |\n");
        }
    }
    text
}

//! `syntone doc`

use std::path::{Path, PathBuf};

use anyhow::Result;
use syntone_compiler::diagnostic::{nearest, quoted_list};
use syntone_compiler::tools::manual::{Entry, entries};

use crate::console::{print, usage};
use crate::manual;

#[derive(clap::Args)]
pub struct Arguments {
    /// A function such as `lowpass`, a keyword such as `ode`, or a code such as `unit-mismatch`
    name: Option<String>,
    /// Write the library's pages into the folder of the docs
    #[arg(long, hide = true, value_name = "FOLDER")]
    pages: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let entries = entries();
    if let Some(folder) = &arguments.pages {
        return write_pages(folder, &entries);
    }
    let Some(name) = &arguments.name else {
        print(listing(&entries));
        return Ok(());
    };
    if let Some(section) = manual::keyword(name) {
        print(section);
        return Ok(());
    }
    let entries: Vec<Entry> = entries.into_iter().chain(manual::errors()).collect();
    let entry = entries.iter().find(|entry| entry.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
        let mentions = entries.iter().filter(|entry| {
            format!("{} {}", entry.name, entry.summary()).to_lowercase().contains(&name.to_lowercase())
        });
        let mut hints: Vec<&str> = mentions.map(|entry| entry.name).take(8).collect();
        hints.extend(nearest(name, entries.iter().map(|entry| entry.name)).filter(|_| hints.is_empty()));
        let hint = if hints.is_empty() {
            "`syntone doc` lists what there is".into()
        } else {
            format!("try {}", quoted_list(hints, "or"))
        };
        usage(format!("there is no function or code `{name}`; {hint}"))
    })?;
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

fn topics(entries: &[Entry]) -> impl Iterator<Item = &[Entry]> {
    entries.chunk_by(|first, second| first.topic == second.topic)
}

fn listing(entries: &[Entry]) -> String {
    let line = |entry: &Entry| format!("  {:21} {}\n", entry.name, entry.summary().replace('`', ""));
    let sections =
        topics(entries).map(|topic| format!("{}\n{}\n", topic[0].topic, topic.iter().map(line).collect::<String>()));
    sections.collect::<String>() + "`syntone doc NAME` explains one of these, or the code of an error."
}

const INTRODUCTION: &str = "# The library

Every patch can use these names, and may hide any of them with its own. Times are in seconds, frequencies in Hz and
phases in cycles. Every argument may be a signal, except `max`, `order` and counts. A gate or a trigger is a bool, or
any signal, which then counts as true while it is above 0. `syntone doc NAME` shows one entry.

| Page | Has |
|---|---|
";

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
        } else {
            text += &format!("| `{signature}` | {meaning} |\n");
        }
    }
    text
}

//! `syntone doc`

use anyhow::Result;
use syntone_compiler::diagnostic::{nearest, quoted_list};

use crate::console::{print, usage};
use crate::manual::{self, Entry};

#[derive(clap::Args)]
pub struct Arguments {
    /// A function such as `lowpass`, a keyword such as `ode`, or a code such as `unit-mismatch`
    name: Option<String>,
    /// Print the text of docs/library.md
    #[arg(long, hide = true)]
    markdown: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let entries = manual::entries();
    let Some(name) = &arguments.name else {
        print(if arguments.markdown { markdown(&entries) } else { listing(&entries) });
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

fn markdown(entries: &[Entry]) -> String {
    let mut text = "# The library\n\nEvery patch can use these names, and may hide any of them with its own. Times are in seconds, frequencies in Hz and\n\
        phases in cycles. Every argument may be a signal, except `max`, `order` and counts. A gate or a trigger is a bool, or\n\
        any signal, which then counts as true while it is above 0.\n\n\
        `syntone doc NAME` shows one entry. This page is made from the comments in `stdlib/`, by `syntone doc --markdown`.\n"
        .to_string();
    for topic in topics(entries) {
        text += &format!("\n## {}\n", topic[0].topic);
        if topic[0].text.contains("```") {
            topic.iter().for_each(|entry| {
                text += &format!("\n### {}\n\n`{}`\n\n{}\n", entry.name, entry.signature, entry.text)
            });
        } else {
            text += "\n| Name | Meaning |\n|---|---|\n";
            topic.iter().for_each(|entry| text += &format!("| `{}` | {} |\n", entry.signature, entry.text));
        }
    }
    text.trim_end().into()
}

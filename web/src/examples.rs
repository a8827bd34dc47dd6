//! The menu of examples.

use syntone_store::Document;
use syntone_store::examples::Shelf;

use crate::protocol::{self, Example};

fn describe(example: Document) -> Example {
    // Each begins with a comment that says what it is and how to hear it.
    let comment: Vec<&str> = example.text.lines().map_while(|line| line.strip_prefix("// ")).collect();
    let comment = comment.join(" ");
    let summary = comment.split_inclusive(". ").next().unwrap_or_default().trim();
    let notes = comment.split("--notes \"").nth(1).and_then(|rest| rest.split('"').next());
    let option = |name: &str| comment.rsplit_once(name)?.1.split_whitespace().next();
    Example {
        summary: summary.into(),
        notes: notes.map(Into::into),
        tempo: option("--tempo ").and_then(|tempo| tempo.parse().ok()),
        input: option("--input ").map(Into::into),
        name: example.name,
        text: example.text,
    }
}

pub fn shelves() -> Vec<protocol::Shelf> {
    let describe_shelf = |shelf: Shelf| protocol::Shelf {
        heading: shelf.heading(),
        examples: shelf.documents().map(describe).collect(),
    };
    Shelf::ALL.map(describe_shelf).into()
}

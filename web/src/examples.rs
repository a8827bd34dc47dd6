//! The menu of examples.

use serde_json::{Value, json};
use syntone_store::Document;
use syntone_store::examples::Shelf;

fn describe(example: Document) -> Value {
    // Each begins with a comment that says what it is and how to hear it.
    let comment: Vec<&str> = example.text.lines().map_while(|line| line.strip_prefix("// ")).collect();
    let comment = comment.join(" ");
    let summary = comment.split_inclusive(". ").next().unwrap_or_default().trim();
    let notes = comment.split("--notes \"").nth(1).and_then(|rest| rest.split('"').next());
    let option = |name: &str| comment.rsplit_once(name)?.1.split_whitespace().next();
    json!({
        "name": example.name,
        "text": example.text,
        "summary": summary,
        "notes": notes,
        "tempo": option("--tempo ").and_then(|tempo| tempo.parse::<u32>().ok()),
        "input": option("--input "),
    })
}

pub fn shelves() -> Value {
    let examples = |shelf: Shelf| shelf.documents().map(describe).collect::<Value>();
    Shelf::ALL.map(|shelf| json!({ "heading": shelf.heading(), "examples": examples(shelf) })).into_iter().collect()
}

//! Formatting keeps every token and every letter of the comments, and settles in one pass.

#![no_main]

use syntone_compiler::parse::tokens::tokens;
use syntone_compiler::source::FileId;
use syntone_compiler::tools::format::{format, format_what_parses};

fn words(text: &str) -> Vec<&str> {
    tokens(text, 0..text.len()).iter().map(|token| token.text).collect()
}

fn letters(text: &str) -> String {
    text.chars().filter(|character| character.is_alphanumeric()).collect()
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let file = FileId::default();
    let once = format_what_parses(file, text);
    assert_eq!(letters(&once), letters(text));
    if format(file, text).is_ok() {
        assert_eq!(words(&once), words(text));
        assert_eq!(format(file, &once).ok(), Some(once));
    }
});

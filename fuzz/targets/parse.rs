//! Any text parses, or gives errors that can be shown.

#![no_main]

use syntone_compiler::diagnostic::{Diagnostics, Style};
use syntone_compiler::parse::{ast::Ast, parse};
use syntone_compiler::source::Sources;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (sources, mut diagnostics) = (Sources::default(), Diagnostics::default());
    let file = sources.add("patch.syn".into(), text, false);
    parse(file, text, 0..text.len(), &mut Ast::default(), &mut diagnostics);
    for diagnostic in diagnostics.into_sorted() {
        assert!(text.get(diagnostic.span.range()).is_some());
        assert!(diagnostic.render(&sources, Style { colour: false, width: 80 }).contains("patch.syn"));
    }
});

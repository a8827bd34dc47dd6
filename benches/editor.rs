//! The time from an edit to its diagnostics, through the language server's pipes.

#[path = "../tests/suite/support/editor.rs"]
#[expect(unused, reason = "the tests use the rest")]
mod editor;

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use syntone_compiler::parse::tokens::tokens;

use self::editor::Editor;

/// The median of 15, in milliseconds.
fn time(editor: &mut Editor, path: &Path, text: &str) -> f64 {
    let mut times = [(); 15].map(|()| {
        let start = Instant::now();
        assert!(editor.diagnose(&format!("file://{}", path.display()), text).is_empty());
        start.elapsed().as_secs_f64() * 1e3
    });
    times.sort_by(f64::total_cmp);
    times[7]
}

/// Ten copies, in which every name that is defined at the margin has the copy's number.
fn tenfold(text: &str) -> String {
    let tokens = tokens(text, 0..text.len());
    let name = |pair: &[syntone_compiler::parse::tokens::Token]| pair[usize::from(pair[1].text != "=")].text.to_owned();
    let names: Vec<String> =
        tokens.windows(2).filter(|pair| pair[0].is_unindented && pair[0].text != "}").map(name).collect();
    let copy = |copy: usize| {
        let word = |word: &str| {
            if names.iter().any(|name| name == word) { format!("{word}_{copy} ") } else { format!("{word} ") }
        };
        tokens.iter().map(|token| word(token.text)).collect::<String>() + "\n"
    };
    let parts: Vec<String> = (0..10).map(|copy| format!("process_{copy}")).collect();
    (0..10).map(copy).collect::<String>() + &format!("process = [{}] :> _;", parts.join(", "))
}

fn main() {
    let mut editor = Editor::start(Command::new(env!("CARGO_BIN_EXE_syntone")), serde_json::json!({}));
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let entries = [&examples, &examples.join("discovery")].map(|folder| folder.read_dir().unwrap());
    let paths = entries.into_iter().flatten().map(|entry| entry.unwrap().path());
    let patches = paths.filter(|path| path.extension().is_some_and(|own| own == "syn"));
    let patches: Vec<_> = patches.map(|path| (std::fs::read_to_string(&path).unwrap(), path)).collect();
    let times = patches.iter().map(|(text, path)| (time(&mut editor, path, text), text, path));
    let (worst, _, path) = times.max_by(|first, second| first.0.total_cmp(&second.0)).unwrap();
    let modular = examples.join("modular.syn");
    let large = time(&mut editor, &modular, &tenfold(&std::fs::read_to_string(&modular).unwrap()));
    println!(
        "Edit to diagnostics: {worst:.1} ms for {}, the slowest, and {large:.0} ms for ten of modular.syn",
        path.file_name().unwrap().display()
    );
}

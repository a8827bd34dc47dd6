//! The documentation is true: its patches compile, and its generated page is up to date.

use syntone_compiler::diagnostic::Code;

use crate::support::command::Folder;
use crate::support::*;

/// The fenced blocks of a page with this tag.
fn blocks<'a>(text: &'a str, tag: &str) -> Vec<&'a str> {
    text.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(tag)?.strip_prefix('\n')).collect()
}

fn folder_with_sounds() -> Folder {
    let folder = Folder::new();
    ["whole.wav", "rain.wav"].iter().for_each(|name| folder.write_wav(name, 48_000, &[&tone(440.0, 0.5, 0.2)]));
    folder.write("cut-short.wav", &folder.read("whole.wav")[..20_000]);
    folder
}

/// The diagnostics of a short render.
fn codes(folder: &Folder, source: &str) -> String {
    folder.write("patch.syn", source);
    codes_of(folder, "syntone render patch.syn -o out.wav --seconds 0.1")
}

fn codes_of(folder: &Folder, command: &str) -> String {
    folder
        .run(command)
        .stderr
        .lines()
        .filter_map(|line| line.strip_prefix("error[").or(line.strip_prefix("warning["))?.strip_suffix(']'))
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn every_patch_in_the_docs_plays_without_a_diagnostic() {
    let folder = folder_with_sounds();
    for page in
        files_in("docs", "md").into_iter().chain([project("README.md")]).filter(|page| !page.ends_with("library.md"))
    {
        for source in blocks(&std::fs::read_to_string(&page).unwrap(), "syn") {
            assert_eq!(codes(&folder, source), "", "{}:\n{source}", page.display());
        }
    }
}

#[test]
fn every_code_has_an_example_that_gives_it_and_a_cure() {
    let (folder, page) = (folder_with_sounds(), std::fs::read_to_string(project("docs/errors.md")).unwrap());
    for code in Code::ALL.iter().map(|code| code.name()) {
        let section = page.split("\n## ").find(|section| section.starts_with(&format!("{code}\n"))).expect(code);
        let gives_it = |tag: &str| {
            let rendered = codes(&folder, blocks(section, tag)[0]);
            let given = if code.ends_with("board") {
                codes_of(&folder, "syntone check --board discovery patch.syn")
            } else {
                rendered
            };
            given.split(' ').any(|given| given == code)
        };
        assert!(gives_it("syn,fails") && !gives_it("syn"), "{code}");
        assert_eq!(blocks(section, "syn").len(), 1, "{code}");
    }
}

#[test]
fn the_library_page_is_what_the_comments_give() {
    let is_current = Folder::new().succeed("syntone doc --markdown").stdout
        == std::fs::read_to_string(project("docs/library.md")).unwrap();
    assert!(is_current, "run `cargo run -- doc --markdown > docs/library.md`");
}

//! The documentation is true: its patches compile, and what it shows of the code is up to date.

use std::path::PathBuf;

use syntone_compiler::backend::Backend;
use syntone_compiler::diagnostic::Code;
use syntone_jit::{Jit, Vectors};
use syntone_rust::{Banks, Rust};

use crate::support::command::Folder;
use crate::support::*;

/// The fenced blocks of a page with this tag.
fn blocks<'a>(text: &'a str, tag: &str) -> Vec<&'a str> {
    text.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(tag)?.strip_prefix('\n')).collect()
}

fn read(path: &str) -> String {
    std::fs::read_to_string(project(path)).unwrap()
}

fn pages() -> Vec<PathBuf> {
    files_in("docs", "md").into_iter().chain(["README.md", "runtime/README.md"].map(project)).collect()
}

fn folder_with_sounds() -> Folder {
    let folder = Folder::new();
    folder.write_wav("rain.wav", 48_000, &[&tone(440.0, 0.5, 0.2)]);
    for name in ["samples/bell.wav", "scales/just.scl"] {
        folder.write(name, std::fs::read(project("examples").join(name)).unwrap());
    }
    folder.write("broken.scl", "A scale\n2\n3:2\nE\n");
    folder.write("effects.syn", read("examples/effects.syn"));
    folder.write("cut-short.wav", &folder.read("rain.wav")[..20_000]);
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
    // The library's examples have a test of their own.
    for page in pages().into_iter().filter(|page| !page.starts_with(project("docs/library"))) {
        for source in blocks(&std::fs::read_to_string(&page).unwrap(), "syn") {
            assert_eq!(codes(&folder, source), "", "{}:\n{source}", page.display());
        }
    }
}

#[test]
fn every_code_has_an_example_that_gives_it_and_a_cure() {
    let folder = folder_with_sounds();
    for (code, severity) in Code::ALL.iter().map(|code| (code.name(), code.severity().name())) {
        let page = read(&format!("docs/{severity}s.md"));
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
fn the_librarys_pages_are_what_the_comments_give() {
    let folder = Folder::new();
    folder.succeed("syntone doc --pages .");
    let docs = project("docs").display().to_string();
    let differences = folder.run(&format!("diff library.md '{docs}/library.md'; diff -r library '{docs}/library'"));
    assert_eq!(differences.stdout + &differences.stderr, "", "run `cargo run -- doc --pages docs`");
}

#[test]
fn pages_are_short_and_their_links_lead_somewhere() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        assert!(text.lines().count() <= 500, "{}", page.display());
        let prose: String = text.split("```").step_by(2).flat_map(|part| part.split('`').step_by(2)).collect();
        for link in prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            if link.contains("://") {
                continue;
            }
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_anchor = || {
                let headings = std::fs::read_to_string(&target).unwrap().to_lowercase().replace(' ', "-");
                headings.replace(['`', ',', '\''], "").contains(&format!("#-{anchor}\n"))
            };
            assert!(target.exists() && (anchor.is_empty() || has_anchor()), "{}: {link}", page.display());
        }
    }
}

#[test]
fn the_listings_are_what_the_back_ends_make() {
    let pages = [
        "docs/architecture.md",
        "compiler/src/backend/interpreter.rs",
        "backends/jit/src/lib.rs",
        "backends/rust/src/lib.rs",
    ];
    let unindented = |text: &str| text.lines().map(|line| line.trim().to_owned() + "\n").collect::<String>();
    for page in pages {
        let text = unindented(&read(page).replace("//!", ""));
        let patch = take(blocks(&text, "syn")[0]).patch();
        let program = || patch.program().verify().unwrap();
        let rust = Rust { title: "", banks: &Banks::default(), has_engine: false }.generate(program()).unwrap();
        let assembly = Jit { widest: Vectors::Avx2, ..Jit::default() }.assembly(program()).unwrap();
        let made = unindented(&format!("{}\n{rust}\n{assembly}", patch.program()));

        let mut listings = blocks(&text, "text");
        if cfg!(target_arch = "x86_64") {
            listings.extend(blocks(&text, "asm"));
        }
        assert!(!listings.is_empty() || !cfg!(target_arch = "x86_64"), "{page}");
        for listing in listings {
            assert!(made.contains(listing), "{page} shows\n{listing}\nwhich is not in\n{made}");
        }
    }
}

//! The case files: what each rule of the language gives, and what each fault prints.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syntone_compiler::diagnostic::{Code, Style};
use syntone_compiler::{Goal, Options, compile};
use syntone_files::Disk;

use crate::support::cases::{Case, cases};
use crate::support::on_every_backend;

#[test]
fn every_case_gives_its_samples_on_every_back_end() {
    let cases = cases("tests/cases");
    let takes: Vec<_> = cases.iter().map(|case| (case.take.clone(), case.expected[0].len().max(600))).collect();
    let mut failures = Vec::new();
    for (Case { name, take, expected, .. }, mut got) in cases.into_iter().zip(on_every_backend(&takes)) {
        for channel in &mut got {
            channel.truncate(expected[0].len());
        }
        let warnings = take.patch().warnings().len();
        let is_close = |(got, wanted): (&f32, &f32)| (got - wanted).abs() <= 1e-5 * wanted.abs().max(1.0);
        let same_shape = got.iter().map(Vec::len).eq(expected.iter().map(Vec::len));
        if warnings > 0 || !same_shape || !got.concat().iter().zip(&expected.concat()).all(is_close) {
            failures.push(format!("{name}: {warnings} warnings, got {got:?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn every_fault_is_reported_once_on_its_line() {
    let mut failures = Vec::new();
    let mut messages = BTreeMap::<String, String>::new();
    for mut case in cases("tests/errors") {
        let source: String =
            case.take.source.lines().map(|line| line.split(" // ").next().unwrap().to_owned() + "\n").collect();
        // Tests run in the project's folder, and a relative path keeps the snapshots the same everywhere.
        let compiled = compile(
            Path::new(&format!("tests/errors/{}.syn", case.file)),
            &source,
            &Disk,
            Options::new(48_000, Goal::Patch),
        );
        let text = messages.entry(case.file).or_default();
        *text += &format!("=== {}\n\n", case.name);
        let mut got = Vec::new();
        for diagnostic in &compiled.diagnostics {
            let line = compiled.sources.file(diagnostic.span.file).position(diagnostic.span.start as usize).line;
            got.push((line, format!("{} {}", diagnostic.code.severity().name(), diagnostic.code.name())));
            *text += &(diagnostic.render(&compiled.sources, Style { colour: false, width: 160 }) + "\n");
        }
        got.sort();
        case.diagnostics.sort();
        if got != case.diagnostics {
            failures.push(format!("{}: got {got:?}", case.name));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    for (file, text) in messages {
        insta::with_settings!({ snapshot_path => "../errors", prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(file, text);
        });
    }
}

#[test]
fn every_code_has_a_case() {
    let covered: BTreeSet<String> =
        cases("tests/errors").into_iter().flat_map(|case| case.diagnostics).map(|(_, code)| code).collect();
    // These need a damaged file, a Scala file, a board or a patch that is playing, and have tests of their own.
    let elsewhere = [
        Code::DamagedFile,
        Code::Tuning,
        Code::NotFinite,
        Code::Runaway,
        Code::StepCap,
        Code::NoCrossing,
        Code::TooLarge,
        Code::TooSlow,
    ];
    for code in Code::ALL.iter().filter(|code| !elsewhere.contains(code)) {
        assert!(covered.contains(&format!("{} {}", code.severity().name(), code.name())), "{}", code.name());
    }
}

//! The Faust front end, against Faust itself.
//!
//! The three surveys here take a fixed sample. `SYNTONE_FAUST=all` makes them take every program, as `scripts/check-faust`
//! does, and `SYNTONE_FAUST=WORD` those with that word in their names.

#![cfg(unix)]

mod errors;
mod imports;
mod language;
mod oracle;
mod patches;
mod random;

use std::path::{Path, PathBuf};

use syntone_runtime::{Compiler, Engine, Error, Patch};

use self::oracle::{NEWER_LIBRARIES, Verdict, Version, compare, compare_text, survey};

const EXAMPLES: &str = "/usr/share/faust/examples";
const SAMPLE: [&str; 9] = [
    "reverb/zitaRev",
    "reverb/freeverb",
    "filtering/moogVCF",
    "filtering/multibandFilter",
    "dynamic/compressor",
    "generator/osc",
    "delayEcho/smoothDelay",
    "physicalModeling/clarinetMIDI",
    "phasing/flanger",
];

fn compile(path: &str, text: &str) -> Result<Patch, Error> {
    Compiler::new(48_000).with_disk().compile(path, text)
}

/// Each input and output is interleaved.
fn play(engine: &mut Engine, input: &[f32], frames: usize) -> Vec<f32> {
    let mut output = vec![0.0; frames * engine.patch().outputs()];
    engine.process(input, &mut output);
    output
}

fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let inside = |path: PathBuf| if path.is_dir() { files_in(&path, extension) } else { vec![path] };
    paths.into_iter().flat_map(inside).filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

/// All of a sample must agree, and `percent` of the whole.
fn check<T: Sync>(
    mut programs: Vec<(String, T)>,
    is_in_sample: impl Fn(usize, &str) -> bool,
    percent: usize,
    compare: impl Fn(&T) -> Verdict + Sync,
) {
    let word = std::env::var("SYNTONE_FAUST").ok();
    let mut indices = 0..;
    programs.retain(|(name, _)| match &word {
        Some(word) => word == "all" || name.contains(word),
        None => is_in_sample(indices.next().unwrap(), name),
    });
    let agreeing = survey(&programs, if word.is_some() { percent } else { 100 }, compare);
    assert!(4 * agreeing >= 3 * programs.len(), "too few have a reference");
}

#[test]
fn survey_of_fausts_examples() {
    let named = |path: PathBuf| (path.strip_prefix(EXAMPLES).unwrap().with_extension("").display().to_string(), path);
    let programs = files_in(EXAMPLES.as_ref(), "dsp").into_iter().map(named).collect();
    check(programs, |_, name| SAMPLE.contains(&name), 97, |path| compare(path, Version::Debian));
}

#[test]
fn survey_of_the_tests_in_the_newer_libraries() {
    let mut programs = Vec::new();
    for path in files_in(&NEWER_LIBRARIES, "lib").iter().filter(|path| path.parent() == Some(&NEWER_LIBRARIES)) {
        let text = syntone_files::text::read(path).unwrap().0;
        for block in text.split("#### Test").skip(1).filter_map(|rest| rest.split("```").nth(1)) {
            let lines =
                Vec::from_iter(block.lines().skip(1).map(|line| line.trim_start().trim_start_matches("//").trim()));
            let defined = lines.iter().filter_map(|line| Some(line.split_once('=')?.0.trim()));
            for name in defined.filter(|name| name.ends_with("_test")) {
                let program = format!("{}\nprocess = {name};\n", lines.join("\n"));
                // The package has this library beside the others, and not in a folder.
                let program = program.replace("\"dx7/", "\"");
                programs.push((format!("{} {name}", path.file_name().unwrap().display()), program));
            }
        }
    }
    assert!(programs.len() > 1000);
    check(programs, |index, _| index % 50 == 0, 97, |text| compare_text(text, Version::Newer));
}

#[test]
fn survey_of_random_programs() {
    let programs = (0..2200).map(|seed| (format!("seed {seed}"), random::program(seed))).collect();
    let compare = |text: &String| match compare_text(text, Version::Debian) {
        // Faust 2.54 misjudges the range of some ints, and then drops a delay. The newer Faust decides who is right.
        Verdict::Differs(reason) if compare_text(text, Version::Newer) != Verdict::Agrees => {
            Verdict::Differs(format!("{reason} in {text}"))
        }
        Verdict::Differs(_) => Verdict::NoReference("the two versions of Faust disagree".into()),
        other => other,
    };
    check(programs, |index, _| index < 40, 100, compare);
}

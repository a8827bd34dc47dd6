//! Syntone beside Faust. `scripts/benchmark` runs it, and `docs/performance.md` gives the method and the results.
//!
//! Arguments pick Faust's examples, our patches, and the tables `cliffs` and `scaling`, by a part of their names. `--quick` prints Syntone's
//! own times instead, and `--assembly` the IR and the machine code. These two also take the path of any patch.

mod builds;
mod cliffs;
mod comparison;
mod costs;
mod examples;
mod figures;
mod player;
mod quick;
mod race;
mod scaling;
mod source;
mod twin;

use syntone_jit::Jit;
use syntone_runtime::internal::PatchInternals;

use self::source::{Source, is_path};

const VOICES: &[&str] = &["subtractive", "fm", "organ", "vanderpol", "string", "ladder", "acid", "operators", "scream"];
const EFFECTS: &[&str] =
    &["biquads", "freeverb", "fdn", "fir", "clipper", "plate", "hall", "butterworth", "multiband", "ensemble", "tape"];
/// Effects that use nothing of the library.
const BY_HAND: &[&str] = &["combs", "allpasses", "resonators"];
const TABLES: &[&str] = &["cliffs", "scaling"];

fn print_assembly(name: &str) {
    let patch = Source::named(name).compile();
    let assembly = Jit::default().assembly(patch.program().verify().unwrap()).unwrap();
    println!("{}\n{assembly}", patch.program());
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (flags, words): (Vec<&str>, Vec<&str>) =
        arguments.iter().map(String::as_str).partition(|argument| argument.starts_with("--"));
    let (paths, filters): (Vec<&str>, Vec<&str>) = words.iter().partition(|word| is_path(word));
    let all_examples = examples::names();
    let groups = [&all_examples[..], VOICES, EFFECTS, BY_HAND, TABLES];
    let known = groups.concat();
    for filter in &filters {
        assert!(known.iter().any(|name| name.contains(filter)), "`{filter}` is no part of any of {known:?}");
    }
    let is_wanted = |name: &&str| words.is_empty() || filters.iter().any(|filter| name.contains(filter));
    let [examples, voices, effects, by_hand, tables] =
        groups.map(|group| group.iter().copied().filter(is_wanted).collect::<Vec<&str>>());
    let names = [&voices[..], &effects, &by_hand, &paths].concat();

    if flags.contains(&"--assembly") {
        return names.into_iter().for_each(print_assembly);
    }
    if flags.contains(&"--quick") {
        return quick::report(&names);
    }
    assert!(paths.is_empty(), "a file has no twin, so it needs `--quick` or `--assembly`");
    examples::report(&examples);
    comparison::voices(&voices);
    comparison::effects("Our own effects", &effects);
    comparison::effects("Effects without the library", &by_hand);
    if !names.is_empty() {
        costs::report(&names);
    }
    if tables.contains(&"cliffs") {
        cliffs::report();
    }
    if tables.contains(&"scaling") {
        scaling::report();
    }
}

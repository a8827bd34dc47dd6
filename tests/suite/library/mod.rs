//! What each function of the library does.

mod backends;
mod delays;
mod effects;
mod envelopes;
mod filters;
mod lists;
mod slips;
mod sources;
mod sweeps;

use crate::support::*;

#[test]
fn every_function_has_a_test_and_an_example_that_plays() {
    let tests: String =
        files_in("tests/suite/library", "rs").iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    for function in sweeps::functions() {
        let call = format!("{}(", function.name);
        assert!(
            sweeps::is_measured(function.name)
                || tests
                    .match_indices(&call)
                    .any(|(at, _)| !tests[..at].ends_with(|before: char| before.is_alphanumeric() || before == '_')),
            "{call}"
        );
        assert!(function.example.contains(&call), "{call}");
        let mut playing = take(function.example).notes("A3:0.3").input(claps(&[0.1], 1.0));
        let patch = playing.patch();
        assert!(patch.warnings().is_empty(), "{call}");
        for control in patch.controls().iter().filter(|control| control.step().is_some()) {
            playing = playing.set_at(100, control.name(), *control.range().end());
        }
        let recording = playing.record_patch(&patch, 48_000);
        assert!(
            recording.notices.is_empty() && (0.005..1.5).contains(&peak(&recording.channels[0])),
            "{call} {}",
            peak(&recording.channels[0])
        );
    }
}

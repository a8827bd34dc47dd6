//! A wrong patch ends in a located error or in sound, and never in a panic.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::support::cases::cases;
use crate::support::generator::random_take;
use crate::support::miswire::miswire;
use crate::support::*;

const FRAMES: usize = 40;

/// Whether it plays.
fn try_out(take: &Take) -> bool {
    match take.compile() {
        Ok(patch) => {
            let channels = take.record_patch(&patch, FRAMES).channels;
            assert!(channels.concat().iter().all(|sample| sample.is_finite()));
            true
        }
        Err(error) => {
            assert_eq!(error.reason(), None);
            assert!(error.diagnostics().iter().any(|diagnostic| diagnostic.is_error()));
            for diagnostic in error.diagnostics() {
                let is_in_patch = error.files().iter().any(|file| file == diagnostic.file());
                assert!(is_in_patch, "it is not in the patch: {diagnostic:?}");
                assert!(diagnostic.render(80, false).contains(".syn:"));
            }
            false
        }
    }
}

#[test]
fn each_ends_in_a_located_error_or_in_sound() {
    // `SYNTONE_SEEDS=100000` makes a longer search of it.
    let seeds = std::env::var("SYNTONE_SEEDS").map_or(3000, |seeds| seeds.parse().unwrap());
    let written: Vec<Take> =
        cases("tests/cases").into_iter().chain(cases("tests/released")).map(|case| case.take).collect();
    let mut playing = 0;
    let mut failures = Vec::new();
    for seed in 0..seeds {
        let right = if seed % 2 == 0 {
            random_take(seed, FRAMES as u64)
        } else {
            written[seed as usize / 2 % written.len()].clone()
        };
        let wrong = Take { source: miswire(&right.source, seed), settings: Vec::new(), ..right }.notes("C4+E4");
        match catch_unwind(AssertUnwindSafe(|| try_out(&wrong))) {
            Ok(plays) => playing += u64::from(plays),
            Err(_) => failures.push(wrong.source),
        }
    }
    println!("{playing} of {seeds} played");
    failures.sort_by_key(String::len);
    assert!(
        failures.is_empty(),
        "{} failed. The shortest:\n{}",
        failures.len(),
        failures[..failures.len().min(5)].join("\n\n")
    );
    assert!(
        (seeds / 10..seeds * 9 / 10).contains(&playing),
        "{playing} played, so one of the two ends is hardly tried"
    );
}

//! A released patch sounds as it did. `tests/released` holds patches, and fingerprints that the release made of them.
//!
//! To add a release's fingerprints, add its patches, and run this test with `SYNTONE_RELEASE` set to its binary.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use crate::support::cases::cases;
use crate::support::command::Folder;
use crate::support::*;

const FINGERPRINTS: &str = "tests/released/fingerprints.txt";
/// The folder `examples` of the second release, as it was.
const SECOND_EXAMPLES: &str = "tests/released/second-examples";
const NOTES: &str = "C3+E4:0.3@90 G4:0.3@127";
const SECONDS: f64 = 1.0;
const WINDOWS: usize = 4;
/// As a share of a channel's level.
const ROUNDING: f64 = 2e-4;

/// What a release got wrong, with how far the right sound is from it.
const CORRECTED: &[(&str, f64)] = &[
    // The loss of the loop's filter was not counted in `decay`.
    ("string(x * (n < 240), 110hz, 3s)", 0.02),
    ("pluck(tick, 110hz)", 0.02),
    // Its quick first reading was often wrong. It now stays at 0 for longer.
    ("pitch_tracker(saw(220hz))", 0.8),
    // Peaks between the samples passed the ceiling.
    ("lookahead_limiter(4 * sine(100hz) * held)", 0.005),
    ("second/drum_machine", 0.007),
    // The solver's rounding errors added up to a drift in phase.
    ("van_der_pol(220hz, 3)", 3e-4),
];

/// A sweep from 100 Hz to 12 kHz, in two bursts.
fn input() -> Vec<f32> {
    let sample = |index: usize| {
        let time = index as f64 / RATE;
        let level = if (time * 2.0).fract() < 0.1 { 0.01 } else { 0.5 };
        (level * (TAU * (100.0 * time + 4000.0 * time.powi(3))).sin()) as f32
    };
    (0..frames(SECONDS)).map(sample).collect()
}

fn calls() -> Vec<String> {
    std::fs::read_to_string(project("tests/released/calls.txt")).unwrap().lines().map(Into::into).collect()
}

fn patches() -> Vec<(String, Take)> {
    let call = |call: String| {
        let source = format!(
            "state n = 0; next n = n + 1; tick = n % 7001 == 3; held = n % 14000 > 4000;
            table = [for i in 0..2000 => sin(i * i / 9000)];
            fn process(x) {{ {call} }}"
        );
        (call, take(source))
    };
    calls().into_iter().map(call).chain(examples()).collect()
}

/// As each release had them. The names of the second release's begin with `second/`.
fn examples() -> Vec<(String, Take)> {
    let first = cases("tests/released").into_iter().map(|case| (case.name, case.take.rate(48_000)));
    let second = files_in(SECOND_EXAMPLES, "syn").into_iter().map(|path| {
        let name = path.strip_prefix(project(SECOND_EXAMPLES)).unwrap().with_extension("");
        let name = format!("second/{}", name.to_str().unwrap().replace('\\', "/"));
        (name, Take { path: path.clone(), ..take(std::fs::read_to_string(path).unwrap()) })
    });
    first.chain(second).collect()
}

/// For each window, its level and its likeness to a fixed noise, which shows a change in any sample.
fn fingerprint(channel: &[f32]) -> Vec<f64> {
    let mut bits = 1u32;
    let mut sign = || {
        bits = bits.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        if bits >> 31 == 0 { 1.0 } else { -1.0 }
    };
    let describe = |window: &[f32]| {
        let likeness: f64 = window.iter().map(|&sample| f64::from(sample) * sign()).sum();
        [rms(window), likeness / (window.len() as f64).sqrt()]
    };
    channel.chunks(channel.len() / WINDOWS).flat_map(describe).collect()
}

/// By name, a row for each channel.
fn recorded() -> BTreeMap<String, Vec<Vec<f64>>> {
    let mut recorded = BTreeMap::<String, Vec<Vec<f64>>>::new();
    for line in std::fs::read_to_string(project(FINGERPRINTS)).unwrap().lines() {
        let (name, numbers) = line.split_once('\t').unwrap();
        recorded.entry(name.into()).or_default().push(numbers.split(' ').map(|word| word.parse().unwrap()).collect());
    }
    recorded
}

/// Adds the fingerprints that are missing. Those that are there stay.
fn record_with(binary: &str) {
    let folder = Folder::new();
    let known = recorded();
    let mut text = std::fs::read_to_string(project(FINGERPRINTS)).unwrap();
    folder.write_wav("in.wav", 48_000, &[&input()]);
    for (name, take) in patches().into_iter().filter(|(name, _)| !known.contains_key(name)) {
        folder.write("patch.syn", &take.source);
        let path = if take.path.starts_with(project(SECOND_EXAMPLES)) { &take.path } else { &folder.path("patch.syn") };
        let input = if take.patch().inputs() > 0 { "--input in.wav" } else { "" };
        folder.succeed(&format!(
            "{binary} render '{}' -o out.wav --notes '{NOTES}' --seconds {SECONDS} {input}",
            path.display()
        ));
        for channel in folder.wav("out.wav") {
            let numbers: Vec<String> = fingerprint(&channel).iter().map(|number| format!("{number:.6e}")).collect();
            text += &format!("{name}\t{}\n", numbers.join(" "));
        }
    }
    std::fs::write(project(FINGERPRINTS), text).unwrap();
}

fn assert_as_released(patches: Vec<(String, Take)>) {
    let recorded = recorded();
    let mut failures = Vec::new();
    for (name, take) in patches {
        let allowed = CORRECTED.iter().find(|(corrected, _)| *corrected == name).map_or(ROUNDING, |entry| entry.1);
        // As `--input` does, the one channel goes to every input.
        let patch = take.patch();
        let input = input().into_iter().flat_map(|sample| vec![sample; patch.inputs()]).collect();
        let channels = take.notes(NOTES).input(input).record_patch(&patch, frames(SECONDS)).channels;
        assert_eq!(channels.len(), recorded[&name].len(), "{name}");
        for (channel, wanted) in channels.iter().zip(&recorded[&name]) {
            assert!(rms(channel) > 0.0, "{name} is silent, so it shows nothing");
            let differences = fingerprint(channel).into_iter().zip(wanted).map(|(got, wanted)| (got - wanted).abs());
            let difference = differences.fold(0.0, f64::max) / rms(channel);
            if difference > allowed {
                failures.push(format!("{name} differs by {difference:.1e} of its level"));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn released_patches_and_library_calls_sound_as_they_did() {
    if let Ok(binary) = std::env::var("SYNTONE_RELEASE") {
        record_with(&binary);
    }
    assert_as_released(patches());
}

#[test]
fn the_examples_sound_as_they_were_released() {
    let todays = |(name, _): (String, Take)| (name.clone(), example(name.trim_start_matches("second/")));
    assert_as_released(examples().into_iter().map(todays).collect());
}

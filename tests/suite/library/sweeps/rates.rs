//! Every function and every example has the pitch, the level and the decay that it has at 48 kHz at other rates too.

use std::f64::consts::PI;

use super::arguments::Kind;
use super::functions::Function;
use super::spectrogram::{EDGES, Spectrogram, noise_burst};
use super::{assert_none, functions, lists};
use crate::support::*;

const OTHER_RATES: [u32; 3] = [44_100, 96_000, 192_000];
const SECONDS: f64 = 0.8;
/// A band may be off by this share of how far it is down: a decay's time by as much, or a filter's slope.
const SHARE_OF_FALL: f64 = 0.1;
/// A random function draws other numbers at another rate, so the power of many calls is compared.
const DRAWS: usize = 48;

#[derive(Clone, Copy)]
struct Tolerance {
    cents: f64,
    decibels: f64,
    /// In dB under the loudest band. What is quieter than this is not compared.
    floor: f64,
}

const CLOSE: Tolerance = Tolerance { cents: 3.0, decibels: 1.0, floor: 50.0 };
const LOOSE: Tolerance = Tolerance { cents: 8.0, decibels: 2.5, floor: 40.0 };
/// For a function whose comment says that it aliases.
const ABOVE_ALIASES: Tolerance = Tolerance { floor: 20.0, ..LOOSE };

/// Functions and examples whose loops fall otherwise between the samples at each rate, which moves their resonances.
const RESONANT: &str = "schroeder_reverb flanger string reverb";
/// What these make of noise depends on single samples of it. They are given a slow wave.
const FOR_CONTROLS: &str = "glide slew decimate schmitt_trigger";
/// These take another course at each rate, so their whole spectra are compared.
const CHAOTIC: &str = "rossler lorenz duffing chua";
/// Sampling bends the skirts of its steep top band.
const STEEP: &str = "vocoder";
/// Examples that take another course at each rate, and over how many notes their spectrum is averaged.
const UNREPEATABLE: &[(&str, usize)] = &[
    ("noise granular lorenz rossler attractor chua drums drum_machine clarinet cello", 4),
    ("strings discovery/clap_string discovery/tilt_string", 48),
];

/// In dB, what sampling at 48 kHz takes from a one-pole low-pass in a band: 0.5 at 6 kHz, and 3.3 in the top one.
fn warping(band: usize) -> f64 {
    let angle = PI * (EDGES[band] + EDGES[band + 1]) as f64 / 2.0 / RATE;
    decibels(angle.tan() / angle)
}

/// The worst way in which a sound differs from that at 48 kHz.
fn difference(wanted: &Spectrogram, got: &Spectrogram, tolerance: Tolerance) -> Option<String> {
    if let Some(bins) = wanted.tone() {
        let off = cents(got.pitch(bins.clone()), wanted.pitch(bins));
        if off.is_nan() || off.abs() > tolerance.cents {
            return Some(format!("the pitch is off by {off:.1} cents"));
        }
    }
    let loudest = wanted.windows.iter().flatten().fold(1e-30, |loudest, &power| power.max(loudest));
    let depth = |power: f64| (-10.0 * (power / loudest).log10()).min(tolerance.floor);
    let mut worst = None;
    let mut worst_excess = 0.0;
    for (window, (wanted, got)) in wanted.windows.iter().zip(&got.windows).enumerate() {
        for band in 0..wanted.len() {
            let wanted = depth(wanted[band]);
            let got = depth(got[band]);
            let excess = (got - wanted).abs() - tolerance.decibels - warping(band) - SHARE_OF_FALL * wanted.max(got);
            if excess > worst_excess {
                worst_excess = excess;
                let place = format!("{} to {} Hz at {} ms", EDGES[band], EDGES[band + 1], 50 * (window + 1));
                worst = Some(format!("{place} is {got:.1} dB down, not {wanted:.1}"));
            }
        }
    }
    worst
}

fn faults_of(name: &str, tolerance: Tolerance, measure: impl Fn(u32) -> Spectrogram) -> Vec<String> {
    let wanted = measure(48_000);
    let fault = |&rate: &u32| Some(format!("{name} at {rate}: {}", difference(&wanted, &measure(rate), tolerance)?));
    OTHER_RATES.iter().filter_map(fault).collect()
}

/// A tick lasts a sample at any rate. It is given the area that it has at 48 kHz, so that its timing is compared.
fn weigh_ticks(channel: &mut [f32], rate: u32) {
    let is_logical = channel.iter().all(|&sample| sample == 0.0 || sample == 1.0);
    if is_logical && ticks(channel).len() as f64 <= 1.2 * channel.windows(2).filter(|w| w[0] > w[1]).count() as f64 {
        for sample in channel {
            *sample *= rate as f32 / 48_000.0;
        }
    }
}

fn play(call: &str, copies: usize, rate: u32) -> Vec<Vec<f32>> {
    let source = format!(
        "state n = 0; next n = n + 1;
        fn at(seconds) {{ int(round(seconds * sr)) }}
        held = n >= at(0.05) and n < at(0.4);
        kick = n == at(0.05) or n == at(0.6);
        fn process(input) {{ [for copy in 0..{copies} => {call}] }}"
    );
    take(source).rate(rate).notes("A3+E4:0.7").input(noise_burst(rate)).channels(SECONDS)
}

fn is_random(call: &str) -> bool {
    // A pair of coins may well agree.
    let copies = if call.starts_with("coin") { DRAWS } else { 2 };
    let channels = play(call, copies, 48_000);
    channels.iter().step_by(channels.len() / copies).any(|channel| *channel != channels[0])
}

/// With ordinary arguments, with all of them low, and with all of them high.
fn calls(function: &Function) -> Vec<String> {
    let wave = match function.name {
        "pitch_tracker" => Some("saw(220hz)"),
        name => lists(FOR_CONTROLS, name).then_some("sine(35hz)"),
    };
    let input = Vec::from_iter(wave.map(|wave| ("x", wave.to_string())));
    let all_at = |end: usize| {
        let mut given = input.clone();
        for (name, kind, values) in function.numbers() {
            // Whole samples at every rate, since a fraction dulls the treble, as the comment of `delay` says.
            let is_line = kind == Kind::Delay && function.has("max");
            let value = if is_line { (values[end] * 100.0).ceil() / 100.0 } else { values[end] };
            given.push((name, value.to_string()));
        }
        function.call(&given)
    };
    let mut calls = vec![function.call(&input), all_at(0), all_at(2)];
    calls.dedup();
    calls
}

#[test]
fn every_function_sounds_the_same_at_every_rate_or_says_that_it_does_not() {
    let mut faults = Vec::new();
    for function in functions().iter().filter(|function| !function.prose.contains("defined per sample")) {
        let mut sounds = false;
        for call in calls(function) {
            sounds |= peak(&play(&call, 1, 48_000)[0]) > 0.0;
            let copies = if is_random(&call) { DRAWS } else { 1 };
            let tolerance = if function.prose.contains("It aliases") {
                ABOVE_ALIASES
            } else if copies > 1 || [RESONANT, CHAOTIC, STEEP].iter().any(|names| lists(names, function.name)) {
                LOOSE
            } else {
                CLOSE
            };
            faults.extend(faults_of(&call, tolerance, |rate| {
                let mut channels = play(&call, copies, rate);
                for channel in &mut channels {
                    weigh_ticks(channel, rate);
                }
                let spectrogram = Spectrogram::new(&channels, rate);
                if lists(CHAOTIC, function.name) { spectrogram.averaged() } else { spectrogram }
            }));
        }
        if !sounds {
            faults.push(format!("{} is silent, so it shows nothing", function.name));
        }
    }
    assert_none(&faults);
}

#[test]
fn every_example_sounds_the_same_at_every_rate() {
    let mut faults = Vec::new();
    for path in files_in("examples", "syn") {
        let name = path.strip_prefix(project("examples")).unwrap().with_extension("");
        let name = name.to_str().unwrap().replace('\\', "/");
        let rounds = UNREPEATABLE.iter().find(|(names, _)| lists(names, &name)).map_or(1, |&(_, rounds)| rounds);
        let repeats = rounds == 1;
        let tolerance = if repeats && !lists(RESONANT, &name) { CLOSE } else { LOOSE };
        faults.extend(faults_of(&name, tolerance, |rate| {
            // Each round is a note, and a sudden sound after a silence.
            let mut input = vec![0.0; rate as usize / 10];
            input.extend(noise_burst(rate).split_off(rate as usize / 20));
            input.resize(rate as usize / 2, 0.0);
            let playing = example(&name).rate(rate).notes(&"A3:0.3 -:0.2 ".repeat(rounds)).input(input.repeat(rounds));
            let channels = playing.channels(0.5 * rounds as f64 + 0.5);
            assert!(peak(&channels[0]) > 0.01, "{name} is silent, so it shows nothing");
            let spectrogram = Spectrogram::new(&channels, rate);
            if repeats { spectrogram } else { spectrogram.averaged() }
        }));
    }
    assert_none(&faults);
}

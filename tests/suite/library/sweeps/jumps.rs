//! When a time, a frequency or a gain jumps, the output has no step that the jump does not explain.

use std::f64::consts::TAU;

use super::arguments::Kind;
use super::functions::Function;
use super::{assert_none, functions, lists};
use crate::support::*;

const LENGTH: usize = 24_000;
/// The frame on which the gate closes, and the step among the inputs ends.
const RELEASE: usize = 14_400;
/// In and after the attack, the decay and the release, and off the beat of every clock.
const MOMENTS: [usize; 5] = [251, 2617, 10_037, 14_639, 21_011];
/// A step shows what settles, a tone what rings, and a slow wave how far a line's tap has moved.
const INPUTS: [&str; 3] = ["(n > 0 and held)", "sine(453hz)", "sine(1hz)"];
const LEVEL: f64 = 0.8;
/// The frames from a jump on that are held to the output's own pace at that moment.
const NEAR: usize = 4;
/// As a share of the peak.
const ROUNDING: f64 = 1e-4;

/// Frequencies that act at once, as a gain does: they are the result itself, or set the gains of taps.
const AT_ONCE: &str =
    "hz_to_midi.freq vibrato.freq fir_bandpass.centre fir_bandpass.width fir_lowpass.cutoff fir_highpass.cutoff";
/// These set the gain or the length of a loop that is full of sound. It may step by as much as the loop holds.
const OF_A_LOOP: &str = "string.freq string.decay pluck.freq pluck.decay schroeder_reverb.decay fdn_reverb.decay \
    plate_reverb.decay hall_reverb.decay spring_reverb.decay shimmer_reverb.decay sympathetic_strings.decay \
    clarinet.freq flute.freq brass.freq bowed_string.freq";
/// These have a state that their jump acts on as a step of the input would.
const AS_AN_INPUT: &str = "triode.drive tape_saturation.drive clean_fold.drive";
/// Steep high-passes hold far more of a slow wave than they let out.
const HOLD_THEIR_INPUT: &str = "butterworth_highpass.cutoff chebyshev_highpass.cutoff crossover.cutoff";
/// Their partials, which go on ringing, move many times as far as the fundamental.
const WITH_PARTIALS: &str = "piano_string.freq";
/// Their readings move in steps.
const METERS: &str = "peak_hold.hold goertzel.length";
/// Times through which the output stands still although it has not finished.
const WAITS: &str = "dahdsr.wait dahdsr.hold peak_hold.hold goertzel.length";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mover {
    Param,
    GlidingParam,
    Signal,
}

/// An argument and the two values between which it jumps.
struct Subject<'a> {
    function: &'a Function,
    name: &'static str,
    kind: Kind,
    ends: [f64; 2],
}

/// One channel, with the argument held at one value.
struct Steady {
    samples: Vec<f32>,
    peak: f64,
    largest_step: f64,
}

impl Steady {
    fn new(samples: Vec<f32>) -> Self {
        Self { peak: peak(&samples), largest_step: largest_step(&samples), samples }
    }
}

fn distance(first: &[f32], second: &[f32]) -> f64 {
    first.iter().zip(second).fold(0.0, |largest, (a, b)| f64::from(a - b).abs().max(largest))
}

impl Subject<'_> {
    fn is_among(&self, keys: &str) -> bool {
        lists(keys, &format!("{}.{}", self.function.name, self.name))
    }

    fn take(&self, mover: Mover) -> Take {
        let [low, high] = self.ends;
        let glide = if mover == Mover::GlidingParam { "10ms" } else { "0" };
        // The same values, but the compiler must allow for a new one in every sample.
        let moved = if mover == Mover::Signal { format!("if n == -1 then {low} else knob") } else { "knob".into() };
        take(format!(
            "param knob = {low} in {low}..{high} with glide = {glide};
            param choice = 0 in 0..2 with step = 1;
            state n = 0; next n = n + 1;
            held = n < {RELEASE}; kick = n == 0; input = {LEVEL} * [{}][choice];
            moved = {moved};
            process = {};",
            INPUTS.join(", "),
            self.function.call(&[(self.name, "moved".into())])
        ))
    }

    /// The step that the jump accounts for, beyond those that the output takes anyway.
    fn explained(&self, before: &Steady, after: &Steady) -> f64 {
        let [low, high] = self.ends;
        let peak = before.peak.max(after.peak);
        let fastest = before.largest_step.max(after.largest_step);
        let difference = distance(&before.samples, &after.samples);
        match self.kind {
            _ if self.is_among(AT_ONCE) => difference,
            _ if self.is_among(OF_A_LOOP) => 2.0 * peak.max(LEVEL),
            _ if self.is_among(METERS) => peak,
            _ if self.is_among(AS_AN_INPUT) => (high - low) * LEVEL,
            _ if self.is_among(HOLD_THEIR_INPUT) => 3.0 * LEVEL * TAU * high / RATE,
            _ if self.is_among(WITH_PARTIALS) => 8.0 * peak * TAU * high / RATE,
            // A fall of 60 dB is the fastest thing that is done in a stated time.
            Kind::Time => (peak * 1000f64.ln() / (low * RATE)).max(fastest),
            // The slope of a sine that spans the output's whole range.
            Kind::Frequency => 2.0 * peak * TAU * high / RATE,
            // The line of an allpass holds twice what comes out.
            Kind::Delay => 2.0 * fastest * (high - low) * RATE,
            // A gain in a loop multiplies what the loop holds, which an allpass does not show.
            Kind::Gain if self.is_among("allpass.gain") => (high - low) * LEVEL / (1.0 - high),
            Kind::Gain if self.name == "feedback" => difference.max((high - low) * peak),
            Kind::Gain if self.name == "gain" => difference.max((high - low) * LEVEL),
            Kind::Gain | Kind::Shape => difference,
        }
    }

    fn fault(&self, jumped: &[f32], at: usize, before: &Steady, after: &Steady, explained: f64) -> Option<String> {
        if !jumped.iter().all(|sample| sample.is_finite()) {
            return Some("it is not finite".into());
        }
        let rounding = ROUNDING * before.peak.max(after.peak);
        let near = at - 1..at + NEAR;
        let pace = largest_step(&before.samples[near.clone()]).max(largest_step(&after.samples[near.clone()]));
        let fastest = before.largest_step.max(after.largest_step);
        // An input's own step may pass, but a gate's may not.
        let cut = if self.function.has("gate") { at } else { RELEASE.max(at) };
        let later = largest_step(&jumped[at..cut]).max(largest_step(&jumped[cut..]));
        for (place, step, own) in [("there", largest_step(&jumped[near]), pace), ("later", later, fastest)] {
            let allowed = 2.0 * own + explained + rounding;
            if step > allowed {
                return Some(format!("it steps by {step:.4} {place}, of which {allowed:.4} is explained"));
            }
        }
        let rest = at - 1..if at < RELEASE { RELEASE } else { LENGTH };
        let drift = |samples: &[f32]| distance(&samples[rest.clone()], &vec![samples[rest.start]; rest.len()]);
        let has_finished = self.kind == Kind::Time
            && !self.is_among(OF_A_LOOP)
            && !self.is_among(WAITS)
            && drift(&before.samples) <= rounding / 10.0;
        (has_finished && drift(jumped) > rounding)
            .then(|| format!("it had finished, and moves by {:.4}", drift(jumped)))
    }

    /// The first fault, since the others would mostly repeat it.
    fn sweep(&self, mover: Mover) -> Option<String> {
        let take = self.take(mover);
        let patch = take.patch();
        let has_input = self.function.call(&[]).contains("input");
        for (choice, input) in INPUTS.iter().enumerate().take(if has_input { INPUTS.len() } else { 1 }) {
            let from = |value: f64| take.clone().set("choice", choice as f32).set("knob", value as f32);
            let play = |take: Take| {
                let recording = take.record_patch(&patch, LENGTH);
                assert!(recording.notices.is_empty(), "{:?}\n{}", recording.notices, take.source);
                recording.channels
            };
            let steady = self.ends.map(|value| play(from(value)).into_iter().map(Steady::new).collect::<Vec<_>>());
            let explained: Vec<f64> = steady[0].iter().zip(&steady[1]).map(|(a, b)| self.explained(a, b)).collect();
            for (old, new) in [(0, 1), (1, 0)] {
                for at in MOMENTS {
                    let jumped = play(from(self.ends[old]).set_at(at as u64, "knob", self.ends[new] as f32));
                    let fault = |side: usize| {
                        self.fault(&jumped[side], at, &steady[old][side], &steady[new][side], explained[side])
                    };
                    if let Some(fault) = (0..jumped.len()).find_map(fault) {
                        return Some(format!(
                            "{}.{} ({mover:?}) from {} to {} at frame {at}, with {input}: {fault}",
                            self.function.name, self.name, self.ends[old], self.ends[new]
                        ));
                    }
                }
            }
        }
        None
    }
}

fn sweep(kinds: &[Kind]) {
    let mut faults = Vec::new();
    let mut count = 0;
    for function in &functions() {
        for (name, kind, [low, middle, high]) in function.numbers().into_iter().filter(|row| kinds.contains(&row.1)) {
            // A high frequency or a long line would explain any step.
            let top = if matches!(kind, Kind::Frequency | Kind::Delay) { middle } else { high };
            let subject = Subject { function, name, kind, ends: [low, top] };
            faults
                .extend([Mover::Param, Mover::GlidingParam, Mover::Signal].iter().filter_map(|&by| subject.sweep(by)));
            count += 1;
        }
    }
    println!("{count} arguments");
    assert!(count >= 30);
    assert_none(&faults);
}

#[test]
fn a_time_that_jumps_leaves_no_step() {
    sweep(&[Kind::Time, Kind::Delay]);
}

#[test]
fn a_frequency_that_jumps_leaves_no_step() {
    sweep(&[Kind::Frequency]);
}

#[test]
fn a_gain_that_jumps_leaves_no_step_but_its_own() {
    sweep(&[Kind::Gain]);
}

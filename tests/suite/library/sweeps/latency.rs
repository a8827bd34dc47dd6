//! The latency that a function declares is the one that it has.

use super::arguments::Kind;
use super::{assert_none, functions, lists};
use crate::support::*;

/// To be late is what they are for.
const EFFECTS: &str = "schroeder_reverb freeverb fdn_reverb plate_reverb hall_reverb spring_reverb shimmer_reverb \
    ensemble doppler rotary_speaker";
/// Their readings come at the end of each stretch that they measure.
const METERS: &str = "goertzel loudness";
/// A response that begins within this many samples is not late.
const PROMPT: usize = 2;

#[test]
fn every_function_declares_its_latency() {
    let mut faults = Vec::new();
    let mut declaring = Vec::new();
    for function in functions().iter().filter(|own| !own.inputs().is_empty() && !lists(METERS, own.name)) {
        let is_delay = function.numbers().iter().any(|row| row.1 == Kind::Delay) || lists(EFFECTS, function.name);
        let neutral = Vec::from_iter(function.has("semitones").then(|| ("semitones", "0".to_string())));
        for rate in [44_100, 96_000] {
            let call = function.call(&neutral);
            let take = take(format!("held = true; kick = not true'; fn process(input) {{ {call} }}")).rate(rate);
            let patch = take.patch();
            // What the impulse changes, so that a function's own sound does not count.
            let [quiet, struck] =
                [0.0, 0.05].map(|size| take.clone().input(vec![size]).record_patch(&patch, 9600).channels.remove(0));
            let response: Vec<f32> = struck.iter().zip(quiet).map(|(struck, quiet)| struck - quiet).collect();
            let Some(&onset) = ticks(&response).first() else { continue };
            let top = response.iter().position(|sample| f64::from(sample.abs()) == peak(&response)).unwrap();
            let is_linear_phase = top > PROMPT
                && (1..=top.min(9599 - top))
                    .all(|away| f64::from(response[top - away] - response[top + away]).abs() < 0.01 * peak(&response));
            let is_late = !is_delay && (onset > PROMPT || is_linear_phase);
            let measured = if is_late || patch.latency() > 0 { top } else { 0 };
            if patch.latency() as usize != measured {
                faults.push(format!("{call} at {rate} declares {}, and peaks at {top}", patch.latency()));
            }
            declaring.extend((measured > 0).then_some(function.name));
        }
    }
    assert_none(&faults);
    assert!(["lookahead_limiter", "pitch_shift", "fir_highpass"].iter().all(|name| declaring.contains(name)));
}

//! A frequency that modulation takes through 0, or far past the top, makes nothing run away.

use super::arguments::Kind;
use super::{assert_none, functions};
use crate::support::*;

#[test]
fn no_frequency_makes_a_function_run_away() {
    let mut faults = Vec::new();
    // Its result is the frequency itself, or its logarithm.
    for function in functions().iter().filter(|function| !["vibrato", "hz_to_midi"].contains(&function.name)) {
        for (name, ..) in function.numbers().into_iter().filter(|row| row.1 == Kind::Frequency) {
            let call = function.call(&[(name, "swept".into())]);
            let source = format!(
                "swept = [440, 0, -440, 100000, 440][int(10 * time)]; kick = metronome(10hz); held = true;
                input = 0.5 * saw(110hz); process = {call};"
            );
            let recording = take(source).record(24_000);
            let most = peak(&recording.channels.concat());
            if !recording.notices.is_empty() || most > 30.0 {
                faults.push(format!("{call} peaks at {most}: {:?}", recording.notices));
            }
        }
    }
    assert_none(&faults);
}

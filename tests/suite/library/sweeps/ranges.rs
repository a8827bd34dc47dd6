//! A constant that a function holds at a limit gets a warning.

use syntone_runtime::Patch;

use super::arguments::{Kind, PULSE};
use super::{assert_none, functions, lists};
use crate::support::*;

/// Arguments that have no limit, although extreme values sound alike here.
const UNLIMITED: &str = "threshold ceiling hard_clip.level schmitt_trigger.low schmitt_trigger.high expander.ratio \
    swing.count every.count dahdsr.sustain db_to_gain.decibels";
/// To stop at the end of its list is what it is for.
const CLAMPS: &str = "interpolate.position";

#[test]
fn no_function_limits_a_constant_in_silence() {
    let mut faults = Vec::new();
    let mut count = 0;
    for function in &functions() {
        for (name, kind, [low, middle, high]) in function.numbers() {
            let key = format!("{}.{name}", function.name);
            let is_exempt = lists(UNLIMITED, name) || lists(UNLIMITED, &key) || lists(CLAMPS, &key);
            // Frequencies and times end where the sample rate has them end.
            if is_exempt || !matches!(kind, Kind::Gain | Kind::Shape) {
                continue;
            }
            let playing = |value: f64| {
                let call = function.call(&[(name, value.to_string())]);
                take(format!("{PULSE} input = 0.5 * saw(110hz); process = {call};"))
            };
            let is_reported = |value: f64, codes: &str| {
                let warns = |patch: Patch| patch.warnings().iter().any(|warning| lists(codes, warning.code()));
                playing(value).compile().map_or(true, warns)
            };
            if is_reported(middle, "argument-outside-range") {
                faults.push(format!("{key} has a warning at {middle}"));
            }
            for (edge, step) in [(high, high - low), (low, low - high)] {
                let [far, farther] = [10.3, 17.9].map(|steps| edge + steps * step);
                if is_reported(farther, "argument-outside-range doubtful-argument") {
                    count += 1;
                } else if playing(far).channels(0.2) == playing(farther).channels(0.2) {
                    faults.push(format!("{key} is the same at {far:.2} and {farther:.2}"));
                }
            }
        }
    }
    assert!(count > 100, "{count}");
    assert_none(&faults);
}

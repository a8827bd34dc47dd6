//! After one NaN, infinity or huge sample in any argument, a function comes back to its level.

use super::arguments::{Kind, PULSE};
use super::functions::Function;
use super::{assert_none, functions};
use crate::support::*;

const SPIKES: [&str; 4] = ["0 / 0", "1 / 0", "-1 / 0", "1e20"];
const SECONDS: f64 = 10.0;

/// The levels of the last second.
fn levels(take: &Take, patch: &syntone_runtime::Patch, spike: usize) -> Vec<f64> {
    let channels = take.clone().set("choice", spike as f32).record_patch(patch, frames(SECONDS)).channels;
    channels.iter().map(|channel| rms(between(channel, SECONDS - 1.0, SECONDS))).collect()
}

fn fault(function: &Function, name: &str, value: &str) -> Option<String> {
    // A short decay, since a huge sample takes seven times the decay to die away.
    let times = function.numbers().into_iter().filter(|row| row.1 == Kind::Time && row.0 != name);
    let mut given: Vec<_> = times.map(|(time, _, values)| (time, values[1].to_string())).collect();
    given.push((name, format!("({value} + spike)")));
    // The clamp keeps the fault from the output, where it would be easy to see.
    let take = take(format!(
        "{PULSE} param choice = 0 in 0..4 with step = 1; input = 0.5 * saw(113hz);
        spike = if abs(time - 0.2) < 0.5 / sr then [0, {}][choice] else 0; process = clamp({}, -1e6, 1e6);",
        SPIKES.join(", "),
        function.call(&given)
    ));
    let patch = take.patch();
    let wanted = levels(&take, &patch, 0);
    SPIKES.iter().enumerate().find_map(|(index, spike)| {
        let got = levels(&take, &patch, index + 1);
        let is_off = got.iter().zip(&wanted).any(|(got, wanted)| (got - wanted).abs() > 0.3 * wanted + 1e-3);
        is_off.then(|| format!("{}.{name} after {spike} has the levels {got:.3?}, not {wanted:.3?}", function.name))
    })
}

#[test]
fn every_function_recovers_from_a_wild_sample() {
    let mut faults = Vec::new();
    for function in &functions() {
        let inputs = function.inputs().into_iter().map(|name| (name, "input".to_string()));
        let numbers = function.numbers().into_iter().map(|(name, _, values)| (name, values[1].to_string()));
        faults.extend(inputs.chain(numbers).filter_map(|(name, value)| fault(function, name, &value)));
    }
    assert_none(&faults);
}

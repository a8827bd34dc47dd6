//! After an argument has moved away and back, a function sounds as if it had never moved. Only its phase may differ.

use super::arguments::PULSE;
use super::functions::Function;
use super::spectrogram::{EDGES, Spectrogram};
use super::{assert_none, functions, lists};
use crate::support::*;

const SECONDS: f64 = 6.0;
/// Another phase alone moves a band by nearly this much. A comb filter takes off 3 dB.
const TOLERANCE_DB: f64 = 2.0;
/// A band with less of the power than this is not compared.
const FAINT: f64 = 1e-3;

/// It goes on from wherever it got to.
const WANDERS: &str = "random_walk";

fn faults_of(function: &Function, name: &str, [low, middle, high]: [f64; 3]) -> Vec<String> {
    let take = take(format!(
        "{PULSE} param knob = {middle} in {low}..{high}; input = 0.5 * noise(); process = {};",
        function.call(&[(name, "knob".into())])
    ));
    let patch = take.patch();
    let bands = |take: Take| {
        let mut channels = take.record_patch(&patch, frames(SECONDS)).channels;
        channels.iter_mut().for_each(|channel| drop(channel.drain(..frames(SECONDS - 2.0))));
        Spectrogram::new(&channels, 48_000).averaged().windows[0]
    };
    let mut faults = Vec::new();
    // A setting of 0 often means that the sound is left alone.
    for home in [middle].into_iter().chain((low <= 0.0).then_some(0.0)) {
        let still = take.clone().set("knob", home as f32);
        let wanted = bands(still.clone());
        let moved = still.set_at(5000, "knob", high as f32).set_at(12_345, "knob", low as f32);
        let got = bands(moved.set_at(23_456, "knob", home as f32));
        let floor = FAINT * wanted.iter().sum::<f64>() + 1e-10;
        let off = |band: usize| 10.0 * ((got[band] + floor) / (wanted[band] + floor)).log10();
        if let Some(band) = (0..wanted.len()).find(|&band| off(band).abs() > TOLERANCE_DB) {
            faults.push(format!("{}.{name}, back at {home}: {:.1} dB at {} Hz", function.name, off(band), EDGES[band]));
        }
    }
    faults
}

#[test]
fn every_function_forgets_that_an_argument_moved() {
    let mut faults = Vec::new();
    for function in functions().iter().filter(|function| !lists(WANDERS, function.name)) {
        faults.extend(function.numbers().into_iter().flat_map(|(name, _, values)| faults_of(function, name, values)));
    }
    assert_none(&faults);
}

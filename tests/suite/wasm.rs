//! The WebAssembly back end with subnormals, as a browser has them. The other tests run it with the rest.

use std::sync::Arc;

use crate::examples::{lively, names};
use crate::support::wasm::InWasmi;
use crate::support::*;

/// The limit of `docs/language.md`.
const LEAST_EXACT: f32 = 1e-25;

fn as_in_a_browser(take: &Take, frames: usize) -> Vec<Vec<f32>> {
    take.clone().backend(Arc::new(InWasmi { has_subnormals: true })).record(frames).channels
}

#[test]
fn the_examples_keep_their_bits_but_for_the_tiniest_values() {
    for name in names() {
        let take = lively(&name).notes("C5:0.05");
        let audible = |mut channels: Vec<Vec<f32>>| {
            for sample in channels.iter_mut().flatten().filter(|sample| sample.abs() < LEAST_EXACT) {
                *sample = 0.0;
            }
            channels
        };
        assert_same_bits(&audible(as_in_a_browser(&take, 9000)), &audible(take.record(9000).channels), &name);
    }
}

#[test]
fn what_decays_in_a_cell_a_line_or_a_tape_reaches_zero_and_keeps_its_sign() {
    for (state, period) in [
        ("y = 0.5 * y' - (time == 0); old = y';", 1),
        ("y = 0.5 * (y @ 3) - (time == 0); old = y @ 3;", 3),
        ("state t = zeros(2); i = int(time); old = t[i]; next t[i] = 0.5 * old - (time == 0);", 1),
    ] {
        let heard = as_in_a_browser(&take(format!("{state} process = old * 1e30;")), 400).remove(0);
        // The value that is read after n periods is -2^(1 - n), and 2^-126 is the least that is normal.
        assert_eq!(heard[127 * period], -f32::MIN_POSITIVE * 1e30, "{state}");
        assert_eq!(heard[128 * period].to_bits(), (-0f32).to_bits(), "{state}");
    }
}

//! Envelopes, triggers and sequences.

use crate::support::*;

/// At 1000 Hz, so that a millisecond is a sample. `n` counts them from 0.
#[track_caller]
pub(super) fn check(expression: &str, wanted: &[f64]) {
    let sound = take(format!("state n = 0; next n = n + 1; process = {expression};"))
        .rate(1000)
        .everywhere(wanted.len())
        .swap_remove(0);
    assert_follows(&sound, 1e-4, |index| wanted[index]);
}

#[test]
fn bursts_and_beats_are_timed() {
    check("burst(n == 1 or n == 6 or n == 7, 2.6ms)", &[0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.0]);
    check("beats(3, 90)", &[2.0]);
}

#[test]
fn glide_is_a_straight_line() {
    check("glide(if n < 2 then 60 else 64, 4ms)", &[60.0, 60.0, 61.0, 62.0, 63.0, 64.0, 64.0]);
}

#[test]
fn triggers_and_sequences() {
    check("sequencer(metronome(500), [5, 7, 9])", &[5.0, 5.0, 7.0, 7.0, 9.0, 9.0, 5.0]);
    check("euclidean(true, 3, 8)", &[1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 1.0]);
    check("changed(5 + div(n, 2))", &[0.0, 0.0, 1.0, 0.0, 1.0]);
    check("toggle(n % 2 == 1)", &[0.0, 1.0, 1.0, 0.0, 0.0, 1.0]);
}

//! Envelopes, triggers and sequences.

use crate::support::*;

/// At 1000 Hz, so that a millisecond is a sample. `n` counts them from 0.
#[track_caller]
fn check(expression: &str, wanted: &[f64]) {
    let sound = take(format!("state n = 0; next n = n + 1; process = {expression};"))
        .rate(1000)
        .everywhere(wanted.len())
        .swap_remove(0);
    assert_follows(&sound, 1e-4, |index| wanted[index]);
}

#[test]
fn adsr_has_straight_segments_of_the_stated_lengths() {
    check(
        "adsr(n >= 1 and n < 10, 4ms, 2ms, 0.5, 2ms, peak = 2)",
        &[0.0, 0.0, 0.5, 1.0, 1.5, 2.0, 1.25, 0.5, 0.5, 0.5, 0.5, 0.25, 0.0, 0.0],
    );
    check("adsr(n < 2, 0, 0, 0.5, 0)", &[0.5, 0.5, 0.0]);
    check("adsr(n < 4, 0, 2ms, 0.5, 0)", &[1.0, 0.75, 0.5, 0.5, 0.0]);
    check(
        "attack_release(n < 3 or n >= 5, 4ms, 4ms)",
        &[0.0, 0.25, 0.5, 0.5, 0.375, 0.375, 0.53125, 0.6875, 0.84375, 1.0, 1.0],
    );
}

#[test]
fn exponential_envelopes_fall_60_db_in_their_time() {
    check("exponential_decay(n == 1 or n == 5, 3ms)", &[0.0, 1.0, 0.1, 0.01, 0.001, 1.0]);
    check("percussion(n == 1, 2ms, 3ms)", &[0.0, 0.5, 1.0, 0.1, 0.01]);
    let level = sound("exponential_adsr(time < 0.5, 20ms, 100ms, 0.4, 200ms)", 1.0);
    assert_near(level.iter().position(|&level| level == 1.0).unwrap() as f64, 960.0, 2.0);
    assert_near(level[frames(0.12)], 0.4006, 1e-4);
    assert_near(level[frames(0.7)], 0.0004, 1e-5);
}

#[test]
fn ramps_and_bursts_are_timed() {
    check("ramp(n == 2, 2ms)", &[0.0, 0.0, 0.0, 0.5, 1.0, 1.0]);
    check("burst(n == 1 or n == 6 or n == 7, 2.6ms)", &[0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.0]);
    check("1000 * timer(n == 1 or n == 4)", &[0.0, 0.0, 1.0, 2.0, 0.0, 1.0]);
    check("beats(3, 90)", &[2.0]);
}

#[test]
fn followers_of_a_step() {
    check("glide(if n < 2 then 60 else 64, 4ms)", &[60.0, 60.0, 61.0, 62.0, 63.0, 64.0, 64.0]);
    check("slew(n < 3, 2ms, 4ms)", &[0.5, 1.0, 1.0, 0.75, 0.5, 0.25, 0.0]);
    check("smooth(5 + (n > 0), 2ms)", &[0.0, 1.0, 2.0, 3.0f64].map(|n| 6.0 - (-n / 2.0).exp()));
}

#[test]
fn triggers_and_sequences() {
    assert_eq!(
        ticks(&sound("metronome(7)", 1.0)),
        (0..7).map(|tick| (f64::from(tick) * RATE / 7.0).round() as usize).collect::<Vec<_>>()
    );
    check("counter(n % 2 == 1, 3)", &[0.0, 0.0, 0.0, 1.0, 1.0, 2.0, 2.0, 0.0]);
    check("sequencer(metronome(500), [5, 7, 9])", &[5.0, 5.0, 7.0, 7.0, 9.0, 9.0, 5.0]);
    check("euclidean(true, 3, 8)", &[1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 1.0]);
    check("sample_and_hold(n, n % 3 == 1)", &[0.0, 1.0, 1.0, 1.0, 4.0]);
    check("rising(n % 4 < 2)", &[1.0, 0.0, 0.0, 0.0, 1.0]);
    check("changed(5 + div(n, 2))", &[0.0, 0.0, 1.0, 0.0, 1.0]);
    check("toggle(n % 2 == 1)", &[0.0, 1.0, 1.0, 0.0, 0.0, 1.0]);
}

//! Memory that holds a NaN or an infinity is found and reset, whatever comes after it.

use super::{Row, assert_right_everywhere, row};
use crate::support::*;

/// It is low, since these take seconds.
const SLOW_RATE: u32 = 8000;
const FEEDBACK: &str = "param fb = 0.5 in 0..4;";
const ECHO: &str = "echo(0.1 * sine(200hz), 5ms, fb)";

fn running_away(source: &str) -> Take {
    let source = format!("{FEEDBACK} {}", source.replace("ECHO", ECHO));
    take(source).rate(SLOW_RATE).set_at(800, "fb", 4.0).set_at(8000, "fb", 0.5)
}

fn hidden() -> Vec<Take> {
    vec![
        running_away("process = limiter(ECHO, 1, 20ms);"),
        running_away("process = clamp(ECHO, -1, 1);"),
        running_away("process = 0.2 * tanh(ECHO) / tanh(0.2);"),
        running_away("process = oversample(2, clamp(ECHO, -1, 1));"),
        running_away("process = when true { clamp(ECHO, -1, 1) };"),
        running_away("voice v { clamp(ECHO, -1, 1) } process = v;").notes("C4:1.5 C4:9"),
        running_away("y = 0.2 + fb * (y' - 0.2) + (fb > 1); process = clamp(y, -1, 1) * sine(200hz);"),
    ]
}

/// The tone repeats with the echo, so it is 0.1 / (1 - 0.5) strong.
fn recovers(take: Take) -> Row {
    let source = take.source.clone();
    row(take, 2.5, move |channels| {
        let end = &channels[0][18_000..];
        assert!((peak(end) - 0.2).abs() < 0.005 && mean(end).abs() < 1e-3, "{}: {source}", peak(end));
    })
}

#[test]
fn a_hidden_runaway_ends_on_every_back_end() {
    let detector = take("process = limiter(0.3 * sine(200hz) / (time != 0.5), 0.2, 20ms);").rate(SLOW_RATE);
    assert_right_everywhere(hidden().into_iter().chain([detector]).map(recovers).collect());
}

#[test]
fn a_hidden_runaway_is_reported() {
    for take in hidden() {
        let notices = take.record(16_000).notices;
        assert!(notices.iter().any(|notice| notice.code() == "not-finite"), "{notices:?}: {}", take.source);
    }
}

#[test]
fn an_infinity_that_a_patch_means_is_left_alone() {
    for source in [
        "state least = 1 / 0; next least = if time > 0.5 then min(least, 1) else least; process = min(least, 2);",
        "level = log(max(sine(3hz), 0)); process = max(level', -9) + max(level @ 100, -9);",
    ] {
        assert!(take(source).record(96_000).notices.is_empty(), "{source}");
    }
}

//! Slow equations, exact powers, and what `oversample` reads from outside.

use super::{Row, assert_right_everywhere, passes_through, row};
use crate::support::*;

fn slow_equations() -> Vec<Row> {
    // Each step is under half of the last bit of 3.7.
    let wanted = [(0.25, 0.1 * (1.0 - (-0.25f64 / 30.0).exp()))];
    let mut rows = Vec::new();
    for method in ["euler", "heun", "rk4", "symplectic", "trapezoid"] {
        let body = format!("state v = 3.7; ode with method = {method}, substeps = 1 {{ dv/dt = (3.8 - v) / 30; }}");
        rows.push(passes_through(take(format!("{body} process = v - 3.7;")), 2e-6, &wanted));
        rows.push(passes_through(take(format!("process = oversample(8, {{ {body} v - 3.7 }});")), 4e-6, &wanted));
        rows.push(passes_through(
            take(format!("voice a {{ {body} v - 3.7 }} process = a;")).notes("C4"),
            2e-6,
            &wanted,
        ));
    }
    // It is coupled to an oscillator, whose own states move too far to need the care.
    let coupled = "voice k { state x = 1; state y = 0; state v = 3.7;
        ode with speed = tau * freq { dx/dt = y; dy/dt = 0.001 * v - x; dv/dt = (3.8 - v) / (30 * tau * 110) + 1e-9 * x; }
        v - 3.7 } process = k;";
    rows.push(passes_through(take(coupled).notes("A2"), 2e-6, &wanted));
    rows
}

fn powers() -> Vec<Row> {
    let gives = |expression: &str, count: usize, wanted: fn(usize) -> Option<f64>| {
        let source = format!("state n = 0; next n = n + 1; process = {expression};");
        row(take(&source), count as f64 / RATE, move |channels| {
            for (index, &got) in channels[0].iter().enumerate() {
                assert!(wanted(index).is_none_or(|wanted| wanted == f64::from(got)), "{got} at {index}: {source}");
            }
        })
    };
    fn power(index: usize) -> Option<f64> {
        Some(((index % 300 + 2) as f64).powi((index / 300) as i32)).filter(|&power| power <= 16_777_216.0)
    }
    vec![
        passes_through(take("param k = 4 in 0..20; process = int(5^k);"), 0.0, &[(0.0, 625.0)]),
        gives("min(float(n % 300 + 2)^float(div(n, 300)), 1e9)", 7500, power),
        gives("log10(10^float(n))", 11, |index| Some(index as f64)),
        gives("log2(2^float(n))", 40, |index| Some(index as f64)),
        gives("float(n * n)^0.5", 3000, |index| Some(index as f64)),
        gives("float(n * n * n)^(1 / 3)", 250, |index| Some(index as f64)),
    ]
}

fn oversampling() -> Vec<Row> {
    let is_clean = |source: &str| {
        row(take(source).input(tone(5000.0, 0.5, 0.25)), 0.25, |channels| {
            assert!(decibels(amplitude(&channels[0][2400..], 13_000.0)) < -100.0);
        })
    };
    let pair = "fn process(x) { [oversample(4, tanh(x * 8)), x : oversample(4, tanh(_ * 8))] }";
    // Held, a count is never between two whole numbers.
    let count = "state n = 0; next n = n + 1; process = oversample(4, fract(float(n % 7)));";
    // The interpolation rings, and must not take an envelope under 0.
    let root = "e = 1.0 * (time > 0.01 and time < 0.02); process = oversample(4, sqrt(e));";
    let has_one_tone = |source: &str| {
        row(take(source), 0.15, |channels| assert!(decibels(amplitude(&channels[0][2400..], 2200.0)) < -100.0))
    };
    let counts = |gate: &str| {
        let source = format!("g = {gate}; process = oversample(2, counter(rising(g), 99));");
        passes_through(take(source), 1e-3, &[(0.09, 3.0)])
    };
    vec![
        row(take("s = saw(99hz); process = [oversample(4, s), s : oversample(4, _)];"), 0.02, |channels| {
            assert_eq!(channels[0], channels[1]);
        }),
        is_clean("fn process(x) { oversample(4, tanh(x * 8)) }"),
        is_clean("fn drive(x) { oversample(4, tanh(x * 8)) } process = drive(_);"),
        is_clean("s = 0.5 * sine(5khz); process = oversample(4, tanh(s * 8));"),
        row(take(pair).input(white_noise(1.0, 0.05, 1)), 0.05, |channels| assert_eq!(channels[0], channels[1])),
        row(take(count), 0.01, |channels| assert_eq!(peak(&channels[0]), 0.0)),
        has_one_tone("p = phasor(220hz); process = oversample(4, sin(tau * p));"),
        has_one_tone(
            "state p = 0.0; next p = fract(p + 220hz / sr); q = tau * p + 1; process = oversample(4, sin(q));",
        ),
        counts("float(phasor(40hz) < 0.5)"),
        counts("0.8 * metronome(40hz)"),
        counts("sequencer(metronome(80hz), [0.7, 0])"),
        passes_through(take(root), 1e-3, &[(0.016, 1.0), (0.03, 0.0)]),
    ]
}

#[test]
fn numbers_are_right_on_every_back_end() {
    assert_right_everywhere([slow_equations(), powers(), oversampling()].into_iter().flatten().collect());
}

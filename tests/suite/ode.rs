//! Solvers against closed forms, and the faster clock.

use std::f64::consts::TAU;

use crate::support::*;

#[test]
fn each_method_has_its_order_of_convergence() {
    for (method, order, coarse) in
        [("euler", 1.0, 64), ("symplectic", 1.0, 64), ("heun", 2.0, 16), ("trapezoid", 2.0, 16), ("rk4", 4.0, 4)]
    {
        // x = cos t, and u = 1 / (1 + t), over one unit of time.
        let error = |substeps: u32| {
            let source = format!(
                "state x = 1; state v = 0; state u = 1;
                ode with method = {method}, speed = sr, substeps = {substeps} {{ dv/dt = -x; dx/dt = v; du/dt = -u^2; }}
                process = [x, v, u];"
            );
            let channels = take(source).everywhere(2);
            [1f64.cos(), -1f64.sin(), 0.5]
                .iter()
                .zip(channels)
                .map(|(wanted, channel)| (f64::from(channel[1]) - wanted).abs())
                .sum::<f64>()
        };
        assert_near((error(coarse) / error(2 * coarse)).log2(), order, 0.2);
    }
}

#[test]
fn trapezoid_stays_accurate_where_rk4_explodes() {
    // x = cos t solves this, and any error is pulled back 1000 times as fast, through a cube.
    let stiff = |method: &str| {
        take(format!(
            "state x = 1; state t = 0;
            ode with method = {method}, speed = sr / 20, substeps = 1 {{ dx/dt = -1000 * (x + x^3 - cos(t) - cos(t)^3) - sin(t); dt/dt = 1; }}
            process = x;"
        ))
    };
    assert_follows(&stiff("trapezoid").everywhere(200)[0], 1e-3, |index| (index as f64 / 20.0).cos());
    assert!(stiff("trapezoid").record(200).notices.is_empty());
    let exploding = stiff("rk4");
    let [warning] = &exploding.record(200).notices[..] else { panic!("there must be one notice") };
    assert_eq!(warning.code(), "ode-runaway");
    assert_eq!(&exploding.source[warning.range()], "ode");
    assert!(warning.help().unwrap().contains("trapezoid"));
}

#[test]
fn the_jacobian_is_right_for_every_function() {
    type Reference = fn(f64) -> f64;
    // Stiff enough that Newton's method gets nowhere with a wrong slope.
    let curves: [(&str, Reference); 16] = [
        ("sin(x)", f64::sin),
        ("-cos(x)", |x| -x.cos()),
        ("tan(x)", f64::tan),
        ("asin(x)", f64::asin),
        ("-acos(x)", |x| -x.acos()),
        ("atan(x)", f64::atan),
        ("atan2(x, 2 - x)", |x| x.atan2(2.0 - x)),
        ("tanh(x)", f64::tanh),
        ("exp(x) + exp2(x)", |x| x.exp() + x.exp2()),
        ("log(x) + log2(x) + log10(x)", |x| x.ln() + x.log2() + x.log10()),
        ("sqrt(x) - 1 / x", |x| x.sqrt() - 1.0 / x),
        ("x^1.5 + 3^x", |x| x.powf(1.5) + 3f64.powf(x)),
        ("-abs(x - 2) + fract(x) + x % 3", |x| 3.0 * x - 2.0),
        ("min(x, 5) * max(x, -5) + clamp(x, -5, 5)", |x| x * x + x),
        ("(if x > 0 then x else 0) + [0, 2 * x][x > 0]", |x| 3.0 * x),
        ("sine_wave(x / 8)", |x| (TAU * x / 8.0).sin()),
    ];
    for (curve, reference) in curves {
        let source = format!(
            "fn f(x) {{ {curve} }} state x = 0.6; ode with method = trapezoid, speed = sr, substeps = 1 {{ dx/dt = -200 * (f(x) - f(0.5)); }} process = x;"
        );
        let residual = |x: f64| x - 0.6 + 100.0 * (reference(x) + reference(0.6) - 2.0 * reference(0.5));
        let (low, _) = (0..50).fold((0.2, 0.6), |(low, high), _| {
            if residual((low + high) / 2.0) < 0.0 { ((low + high) / 2.0, high) } else { (low, (low + high) / 2.0) }
        });
        assert!((f64::from(take(source).everywhere(2)[0][1]) - low).abs() < 5e-6, "{curve}");
    }
}

#[test]
fn the_step_cap_gets_a_warning() {
    let notices = |speed: u32| {
        take(format!(
            "voice v {{ state x = 1; ode with speed = {speed} * sr, step = 1 {{ dx/dt = -x / 1000; }} x }} process = v;"
        ))
        .notes("60")
        .record(10)
        .notices
    };
    assert!(notices(256).is_empty());
    assert!(matches!(&notices(257)[..], [warning] if warning.code() == "ode-step-cap"));
}

#[test]
fn pitch_measures_the_period_at_its_section() {
    // The true period is pi, and x never crosses 0.
    let source = "state x = 4; state v = 0; ode with pitch = 440hz, section = x - 3, period = 10 { dx/dt = v; dv/dt = -4 * (x - 3); } process = x - 3;";
    let sound = &take(source).everywhere(24_000)[0];
    assert_near(cents(crossing_rate(&sound[1000..]), 440.0), 0.0, 0.05);
    assert_follows(&sound[..50], 1e-3, |index| (2.0 * 10.0 * 440.0 * index as f64 / RATE).cos());
}

#[test]
fn oversampling_lowers_aliases_by_40_db() {
    let aliases = |block: &str| worst_alias(&sound(&format!("sine(5khz) : {block}"), 1.1)[4800..], 5000.0, 24_000.0);
    assert!(decibels(aliases("tanh(_ * 4)") / aliases("oversample(8, tanh(_ * 4))")) > 40.0);
}

#[test]
fn oversampling_is_flat_to_18_khz_and_32_samples_late() {
    for factor in [2, 4, 8] {
        let impulse = &take(format!("process = 1.0 - 1' : oversample({factor}, _);")).everywhere(100)[0];
        for frequency in (0..=36).map(|step| 500.0 * f64::from(step)) {
            let response = response(impulse, frequency);
            assert_near(decibels(response.norm()), 0.0, 0.1);
            assert_near((response.arg() + TAU * frequency * 32.0 / RATE).sin(), 0.0, 1e-4);
        }
    }
}

#[test]
fn oversampling_works_in_a_voice() {
    let source = "voice v { sine(freq) : oversample(4, lowpass(_, 1khz)) } process = v;";
    let sound = &take(source).notes("83:1").everywhere(9600)[0];
    // A Butterworth filter, with next to no warping at 192 kHz.
    assert_near(
        amplitude(&sound[4800..], key_frequency(83)),
        (1.0 + (key_frequency(83) / 1000.0).powi(4)).powf(-0.5),
        0.002,
    );
}

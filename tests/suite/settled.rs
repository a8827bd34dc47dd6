//! The code for settled controls must begin and end on the right sample. `tests/plans` shows that it is made.

use syntone_runtime::{Engine, Reload};

use crate::support::*;

const SMOOTHED: &str = "
    param knob = 0.5 in 0..1 with glide = 0;
    smooth = 0.1 * knob + 0.9 * smooth';
    process = sin(smooth);";

#[test]
fn a_smoother_follows_each_change_after_it_has_settled() {
    let playing = take(SMOOTHED).set_at(1000, "knob", 1.0).set_at(2003, "knob", 0.0).set_at(4000, "knob", 0.25);
    let mut smooth = 0.0;
    assert_follows(&playing.everywhere(5000)[0], 2e-6, |frame| {
        let knob = match frame {
            ..1000 => 0.5,
            1000..2003 => 1.0,
            2003..4000 => 0.0,
            _ => 0.25,
        };
        smooth = 0.1 * knob + 0.9 * smooth;
        f64::sin(smooth)
    });
}

/// Its state is the same after every even number of frames, and so after most runs.
#[test]
fn a_loop_that_alternates_has_not_settled() {
    let playing = take("param pole = -0.5 in -0.5..0 with glide = 0; y = 1 + (pole - 0.5) * y'; process = y;");
    assert_follows(&playing.everywhere(1024)[0], 0.0, |frame| f64::from(frame % 2 == 0));
}

#[test]
fn a_delay_in_feedback_may_shrink_to_nothing() {
    let text =
        "param length = 50 in 0..100 with glide = 0; n = n' + 1; y = (n % 7 + 0.5 * y') @ int(length); process = y;";
    let lengths = [50, 0, 100, 1, 4, 3, 5, 0, 17];
    let change = |playing: Take, (turn, length)| playing.set_at(500 * turn as u64, "length", length as f32);
    let playing = lengths.into_iter().enumerate().skip(1).fold(take(text), change);
    let (mut pushed, mut last) = (Vec::new(), 0.0);
    assert_follows(&playing.everywhere(4500)[0], 1e-5, |frame| {
        pushed.push(((frame + 1) % 7) as f64 + 0.5 * last);
        last = frame.checked_sub(lengths[frame / 500]).map_or(0.0, |earlier| pushed[earlier]);
        last
    });
}

#[test]
fn a_reload_finds_the_constants_again() {
    let [old, new] = [SMOOTHED, &SMOOTHED.replace("sin(", "cos(")].map(|text| take(text).patch());
    let mut engine = Engine::new(&old);
    let mut output = vec![0.0; 1000];
    engine.process(&[], &mut output);
    engine.reload_at_once(Reload::new(&new, &old));
    engine.process(&[], &mut output);
    assert_follows(&output, 2e-6, |_| 0.5f64.cos());
}

/// Smoothers of controls and of each other, which set the filters, branches and delays of a feedback loop.
fn random_take(seed: u64) -> Take {
    let mut random = fastrand::Rng::with_seed(seed);
    let glide = ["0", "2ms"][random.usize(..2)];
    let mut text = format!("param s0 = 0.5 in 0..1 with glide = {glide}; param s1 = 0.2 in 0..1 with glide = 0;");
    for index in 2..7 {
        let [own, first, second] = [index, random.usize(..index), random.usize(..index)].map(|own| format!("s{own}"));
        let signal = match random.usize(..7) {
            0 => format!("0.2 * {first} + 0.8 * {own}'"),
            1 => format!("{own}' + (0.1 + {second} / 2) * ({first} - {own}')"),
            2 => format!("min({first}, {own}' + 0.01)"),
            3 => format!("{first}''"),
            4 => format!("if {first} > 0.4 then {second} else 0.7 * {own}'"),
            5 => format!("abs(sin({first} * {second}))"),
            _ => format!("clamp({first} - 0.5 * {own}', 0, 1)"),
        };
        text += &format!("{own} = {signal};");
    }
    let [a, b, c, d] = [0; 4].map(|_| format!("s{}", random.usize(..7)));
    text += &format!(
        "y = (noise() + 0.6 * z') @ clamp(40 * {a} - 4, 0, 40);
        z = z' + {b} * ((y @ int(clamp(20 * {c}, 0, 20))) - z');
        process = [z, s6, when {d} > 0.3 {{ y * s5 }}];"
    );
    (1..5).fold(take(text), |playing, turn| {
        let value = [0.0, 1.0, random.f32()][random.usize(..3)];
        playing.set_at(700 * turn + random.u64(..200), ["s0", "s1"][random.usize(..2)], value)
    })
}

#[test]
fn random_smoothers_give_the_same_bits_everywhere() {
    for seed in 0..60 {
        random_take(seed).everywhere(3600);
    }
}

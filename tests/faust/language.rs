//! Each construct, and each foreign function, against Faust.

use crate::oracle::{Verdict, Version, compare_text};

const COMMON: &str = r#"n = +(1) ~ _; f = hslider("f", 0.3, 0, 1, 0.01);"#;

fn assert_agrees(program: &str, version: Version) {
    assert_eq!(compare_text(&format!("{COMMON}\n{program}"), version), Verdict::Agrees, "{program}");
}

#[test]
fn each_construct_means_what_it_does_in_faust() {
    for program in [
        "process = _, _ <: +, -, *, (_, ! : mem), (!, _ @ 3) :> _;",
        "process = (n - 9) % 4, fmod(n - 9, 2.5), int(0 - n / 3), remainder(n, 4), rint(n / 2), (n - 5) ^ 3 / 1e9;",
        "process = (n * 1103515245) & 255, (0 - n) >> 2, n xor 5, (n & 7) << 2 | 1, n / 2 & 3;",
        "process = 1 + 2 * _ ^ 2 @ 1 - _' < 1.1, -(1), /(2), min(0.1), pow(2), -f;",
        "process = select2(n & 1, _, 0.5), select3(n % 3, 1, 2, 3), prefix(7, n % 5), _ @ (f * 9);",
        "len((x, xs)) = 1 + len(xs); len(x) = 1; fact(0) = 1; fact(k) = k * fact(k - 1); process = len((3, 4, 5)), fact(4);",
        "swap = case { (a : b) => b : a; (a) => a; }; process = swap(abs : -(0.25)), \\(a, b).(b - a);",
        "process = par(i, 3, *(i)), seq(i, 3, +(i)), sum(i, 4, i * f), prod(i, 3, i + f), inputs(+), outputs((_, _));",
        "process = x, y letrec { 'x = y + 0.5; 'y = k - x / 2; where k = 0.25; };",
        "e = environment { a = 2; b = a * f; }; process = e.b, e[a = 3;].b, (g with { g = e.a; });",
        "process = (*(g) with { g = 0.5; } <: _, _), (+ : *(a) with { a = 0.5; } ~ _), (x letrec { 'x = f - x; }, 2), route(1, 1);",
        "process = route(3, 3, (1, 2), (2, 1), (3, 1), (9, 3));",
        "process = (waveform{1, -2, 3.5} : !, _), (waveform{4, 5}, n % 2 : rdtable), rdtable(8, sin(n), n & 7);",
        "process = rwtable(8, 0.5, n & 7, _, (n * 3) & 7);",
        r#"process = par(i, 2, hgroup("g%i", hslider("v %i [unit:Hz]", i, 0, 9, 0.1))), attach(_, f : hbargraph("m", 0, 1));"#,
        r#"import("stdfaust.lib"); process = _ <: ma.tanh, ma.sinh, ma.cosh, ma.asinh, ma.atanh, ma.acosh(_ + 2), *(ma.SR / 1e5);"#,
        "process = control(_ + (+(0.001) ~ _), n % 7 < 3), enable(mem, n % 5), control(control(n / 999, n & 1) + n', n & 2);",
        "process = control(+(0.01) : sin, n & 4) ~ _, control(_, 1), control(_, 0);",
        "singleprecision a = 1; doubleprecision a = 1; quadprecision a = 2; <mdoc> b = ; </mdoc> process = a;",
        r#"process = _ * hslider("w[style:menu{'a':0.5;'b':4}]", 4, 0, 9, 1), nentry("v[style:radio{'a':1}]", 2, 0, 9, 1);"#,
        r#"process = (n > 300), n % 120 - 9 : soundfile("s[url:{'tests/assets/silence.wav'}]", 3) : /(1e3), /(1e5), _, _, _;"#,
    ] {
        // Only the later Faust clamps the index of a sound.
        assert_agrees(program, if program.contains("soundfile") { Version::Newer } else { Version::Debian });
    }
}

#[test]
fn widgets_can_be_modulated() {
    let common = r#"e = hgroup("g", vgroup("k", hslider("a[unit:x]", 1, 0, 5, 0.1))) + button("b") * _;"#;
    for program in [
        r#"process = ["g/a": -, "b" -> e], ["a": 2 -> e], ["a": sin -> e], ["k/g/a": 7 -> e], ["k": 9 -> e], ["z" -> e];"#,
        r#"process = ["a": \(old, new).(new / old) -> e : e], par(i, 2, ["v%i": f -> hslider("v1", 2, 0, 9, 1)]);"#,
        "process = round(n / 2 - 9) / 999, round(_ * 9);",
    ] {
        assert_agrees(&format!("{common}\n{program}"), Version::Newer);
    }
}

#[test]
fn each_foreign_function_agrees_over_its_range() {
    // `t` sweeps from 0 to 1.
    let calls = "cbrt(t * 20 - 9); expm1(t * 4 - 2); expm1(t / 1e6); log1p(t * 3 - 0.5); log1p(t / 1e6); hypot(t, 1 - t);
        ldexp(t, n % 9 - 4); scalb(t, 3); logb(n / 64); ilogb(n); erf(t * 8 - 4); erfc(t * 6 - 3); erfc(t + 1.4); erfc(t + 4);
        gamma(t * 5 + 0.1); gamma(t * 0.8 - 0.9); lgamma(t * 30 + 0.1); J0(t * 90 - 45); J1(t * 90 - 45); Jn(n % 6, t * 60);
        Y0(t * 60 + 0.1); Y1(t * 60 + 0.5); Yn(n % 4, t * 40 + 3); sinh(t * 9 - 4); asinh(t * 99 - 50); asinh(t / 1e6);
        acosh(t * 9 + 1.1); atanh(t * 1.9 - 0.95); copysign(t, 0.5 - t); nextafter(t, 9); isnan(sqrt(t - 0.5));
        isinf(1 / (n % 3)); BS";
    for call in calls.split(';') {
        let program = format!(r#"ma = library("maths.lib"); t = n / 4801; process = ma.{};"#, call.trim());
        assert_agrees(&program, Version::Debian);
    }
}

//! What a wrong or hostile program is told.

use crate::compile;

#[test]
fn a_wrong_program_gets_an_error_in_its_own_file() {
    let deep = format!("process = {}1{};", "(".repeat(10_000), ")".repeat(10_000));
    for (text, code, words) in [
        ("process = _ *", "bad-syntax", "the end of the file"),
        ("process = _, _ : sin;", "wiring-mismatch", "2 outputs cannot feed 1 input"),
        ("gain = 1; process = *(gian);", "unknown-name", "`gian`"),
        ("a = 1; a = 2; process = a;", "defined-twice", "`a`"),
        ("a = a + 1; process = a;", "cycle-without-delay", "`a`"),
        ("f(0) = 1; process = f(1);", "bad-arguments", "no rule of `f`"),
        ("f(n) = f(n + 1); process = f(0);", "over-limit", "nested"),
        ("f(x) = f; process = f;", "over-limit", "more than"),
        ("process = par(i, 2000000000, _);", "over-limit", "steps"),
        ("process = par(i, _, 1);", "not-constant", "count"),
        ("process = _ @ _;", "unbounded-delay", "delay"),
        ("process = rdtable(1000000000, 1, 0);", "over-limit", "memory"),
        ("process = rdtable(4, _, 0);", "not-constant", "compile time"),
        ("process = !;", "wrong-shape", "no output"),
        (r#"import("absent.lib"); process = 1;"#, "unreadable-file", "absent.lib"),
        (r#"import("stdfaust.lib"); process = si.bus(3) : fi.dcblocker;"#, "wiring-mismatch", "3 outputs"),
        (r#"import("stdfaust.lib"); process = fi.lowpas(2, 1000);"#, "unknown-name", "`lowpas`"),
        (r#"process = ffunction(float own(float), "own.h", "");"#, "unknown-name", "`own`"),
        (&deep, "over-limit", "nested"),
        ("sum = 1;", "bad-syntax", "reserved"),
        ("process = par(i, 2);", "bad-syntax", "expected `,`"),
        ("process = sin();", "bad-syntax", "expected an expression"),
        ("process = hslider(a, 1, 0, 1, 1);", "bad-arguments", "`hslider`"),
        ("process = (rdtable(4, _, 0) + 1) ~ _;", "not-constant", "itself"),
        ("process = sum(i, 1000000, i);", "over-limit", "steps"),
        ("a = 1\nprocess = a;", "bad-syntax", "expected `;`"),
        ("process = 1; /* to the end", "bad-syntax", "never closed"),
        ("process = é;", "bad-syntax", "`é`"),
        ("process = os.osc(440);", "unknown-name", "`os`"),
        (r#"process = hslider("a", 1);"#, "bad-arguments", "`hslider`"),
        (r#"process = hslider("a", 0, -3e38, 3e38, 1);"#, "bad-param", "finite"),
        (r#"process = ["a": (_, _) -> 1];"#, "wiring-mismatch", "2 outputs"),
        (r#"process = 0, 0 : soundfile("absent.wav", 1);"#, "unreadable-file", "absent.wav"),
        (r#"declare options "[nvoices:many]"; process = 1;"#, "out-of-range", "nvoices"),
        (r#"declare nvoices "2"; process = 1, 2; effect = _, _, _;"#, "wiring-mismatch", "2 channels"),
        (r#"import("stdfaust.lib"); process = fi.lowpass(_, 1000);"#, "over-limit", ""),
        (r#"import("stdfaust.lib"); process = de.delay(_, _, _);"#, "unbounded-delay", "delay"),
        ("f(0, x) = x; f(n, x) = f(n - 1, (x, x)); process = f(40, 1) :> _;", "over-limit", "outputs"),
        ("f(0) = mem; f(n) = f(n - 1) : f(n - 1); process = f(40);", "over-limit", "more than"),
    ] {
        let error = compile("patch.dsp", &format!("// A program.\n{text}")).err().unwrap_or_else(|| panic!("{text}"));
        let first = &error.diagnostics()[0];
        assert_eq!((first.code(), first.file(), first.line()), (code, "patch.dsp".as_ref(), 2), "{error}");
        assert!(first.message().contains(words), "{error}");
    }
}

#[test]
fn an_error_shows_the_chain_of_calls() {
    let text =
        "import(\"stdfaust.lib\");\nside(n) = ro.hadamard(n);\nboth(n) = side(n), side(4);\nprocess = both(3);\n";
    let error = compile("patch.dsp", text).unwrap_err().to_string();
    for words in [
        "patch.dsp:2:11",
        "in this call of `hadamard`",
        "in this call of `side`",
        "in this call of `both`",
        "routes.lib",
    ] {
        assert!(error.contains(words), "{words} in {error}");
    }
}

#[test]
fn equal_work_is_shared_however_far_it_would_expand() {
    let patch = compile("patch.dsp", "f(0) = _; f(n) = _ <: f(n - 1), f(n - 1) :> /(2); process = f(60);").unwrap();
    assert_eq!(crate::play(&mut syntone_runtime::Engine::new(&patch), &[0.75], 1), [0.75]);
}

/// Each is a random program with a few of its characters changed.
#[test]
fn no_damaged_program_makes_the_compiler_panic() {
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut text = crate::random::program(seed).into_bytes();
        for _ in 0..random.usize(1..3) {
            let place = random.usize(..text.len());
            text[place] = *random.choice(b" _!,:~0199'@-").unwrap();
        }
        let text = String::from_utf8(text).unwrap();
        if let Err(error) = syntone_runtime::Compiler::new(48_000).interpreted().compile("patch.dsp", &text) {
            assert!(error.reason().is_none() && !error.diagnostics().is_empty(), "{error} in {text}");
        }
    }
}

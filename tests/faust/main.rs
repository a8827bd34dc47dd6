//! The Faust front end, against Faust itself. `SYNTONE_FAUST=all` compares all of Debian's examples, and `SYNTONE_FAUST=WORD`
//! those with that word in their paths.

mod oracle;

use std::path::{Path, PathBuf};

use syntone_runtime::{Compiler, Engine, Patch, Reload};

use self::oracle::{Verdict, compare};

const EXAMPLES: &str = "/usr/share/faust/examples";
const SAMPLE: [&str; 9] = [
    "reverb/zitaRev",
    "reverb/freeverb",
    "filtering/moogVCF",
    "filtering/multibandFilter",
    "dynamic/compressor",
    "generator/osc",
    "delayEcho/smoothDelay",
    "physicalModeling/clarinetMIDI",
    "phasing/flanger",
];

fn programs_in(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let inside = |path: PathBuf| if path.is_dir() { programs_in(&path) } else { vec![path] };
    paths.into_iter().flat_map(inside).filter(|path| path.extension().is_some_and(|own| own == "dsp")).collect()
}

#[test]
fn fausts_examples_agree() {
    let programs = match std::env::var("SYNTONE_FAUST") {
        Ok(word) => {
            let mut all = programs_in(EXAMPLES.as_ref());
            all.retain(|path| word == "all" || path.to_str().unwrap().contains(&word));
            all
        }
        Err(_) => SAMPLE.map(|name| Path::new(EXAMPLES).join(name).with_extension("dsp")).into(),
    };
    let compare_some = |first: usize| {
        let compare_one = |path: &PathBuf| {
            let verdict = compare(path);
            println!("{}: {verdict:?}", path.strip_prefix(EXAMPLES).unwrap().display());
            verdict
        };
        programs.iter().skip(first).step_by(2).map(compare_one).collect::<Vec<_>>()
    };
    let verdicts: Vec<Verdict> = std::thread::scope(|scope| {
        [0, 1]
            .map(|first| scope.spawn(move || compare_some(first)))
            .into_iter()
            .flat_map(|thread| thread.join().unwrap())
            .collect()
    });
    let count = |is_such: fn(&Verdict) -> bool| verdicts.iter().filter(|verdict| is_such(verdict)).count();
    let (agreeing, differing) = (count(|own| *own == Verdict::Agrees), count(|own| matches!(own, Verdict::Differs(_))));
    println!("Of {}, {agreeing} agree and {differing} differ.", verdicts.len());
    assert!(
        agreeing == verdicts.len() || verdicts.len() > SAMPLE.len() && 100 * agreeing >= 97 * (agreeing + differing)
    );
}

#[test]
fn each_construct_means_what_it_does_in_faust() {
    let common = r#"n = +(1) ~ _; f = hslider("f", 0.3, 0, 1, 0.01);"#;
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
        "process = route(3, 3, (1, 2), (2, 1), (3, 1), (9, 3));",
        "process = (waveform{1, -2, 3.5} : !, _), (waveform{4, 5}, n % 2 : rdtable), rdtable(8, sin(n), n & 7);",
        "process = rwtable(8, 0.5, n & 7, _, (n * 3) & 7);",
        r#"process = par(i, 2, hgroup("g%i", hslider("v %i [unit:Hz]", i, 0, 9, 0.1))), attach(_, f : hbargraph("m", 0, 1));"#,
        r#"import("stdfaust.lib"); process = _ <: ma.tanh, ma.sinh, ma.cosh, ma.asinh, ma.atanh, ma.acosh(_ + 2), *(ma.SR / 1e5);"#,
    ] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("program.dsp");
        std::fs::write(&path, format!("{common}\n{program}")).unwrap();
        assert_eq!(compare(&path), Verdict::Agrees, "{program}");
    }
}

fn compile(text: &str) -> Result<Patch, syntone_runtime::Error> {
    Compiler::new(48_000).with_disk().compile("patch.dsp", text)
}

#[test]
fn a_wrong_program_gets_an_error_in_its_own_file() {
    let deep = format!("process = {}1{};", "(".repeat(10_000), ")".repeat(10_000));
    for (text, code, words) in [
        ("process = _ *", "bad-syntax", "the end of the file"),
        ("process = _, _ : sin;", "wiring-mismatch", "2 outputs cannot be wired to 1 input"),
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
    ] {
        let error = compile(&format!("// A program.\n{text}")).err().unwrap_or_else(|| panic!("{text}"));
        let first = &error.diagnostics()[0];
        assert_eq!((first.code(), first.file(), first.line()), (code, "patch.dsp".as_ref(), 2), "{error}");
        assert!(first.message().contains(words), "{error}");
    }
}

#[test]
fn controls_are_named_by_their_labels_with_groups_where_those_clash() {
    let text = r#"level = hslider("[2] level [unit:dB]", 0, -9, 9, 0.1);
        process = vgroup("left", level), vgroup("right", level), nentry("h:Amp/[1]drive", 1, 0, 4, 1);"#;
    let patch = compile(text).unwrap();
    let names = Vec::from_iter(patch.controls().iter().map(|control| (control.name(), control.unit())));
    assert_eq!(names, [("drive", None), ("left.level", Some("dB")), ("right.level", Some("dB"))]);
}

#[test]
fn an_echo_keeps_its_tail_through_an_edit() {
    let [old, new] =
        ["0.5", "0.25"].map(|gain| compile(&format!("echo = + ~ (@(1999) : *({gain})); process = echo;")).unwrap());
    let mut engine = Engine::new(&old);
    engine.process(&[1.0], &mut [0.0]);
    assert!(engine.reload(Reload::new(&new, &old)).is_ok());
    let mut output = [0.0; 4000];
    engine.process(&[0.0; 4000], &mut output);
    assert_eq!([output[1999], output[3999]], [0.25, 0.0625]);
}

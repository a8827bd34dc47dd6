//! Patches that are far too large end in a result or in a short, located error.

use crate::support::command::Folder;
use crate::support::jack::Studio;

/// Each with the words of its error, or none if it must work.
pub fn monsters() -> Vec<(&'static str, String, Option<&'static str>)> {
    let process = |expression: String| format!("process = {expression};");
    let nested =
        |open: &str, close: &str, depth: usize| process(format!("{}1{}", open.repeat(depth), close.repeat(depth)));
    let chain = |first: &str, link: &str, length: usize| {
        let links =
            (1..=length).map(|index| format!("a{index} = {};\n", link.replace('#', &format!("a{}", index - 1))));
        format!("a0 = {first};\n{}process = a{length};", links.collect::<String>())
    };
    vec![
        ("brackets at the limit", nested("(", ")", 200), None),
        ("bodies at the limit", nested("{ a = ", "; a }", 200), None),
        ("deep brackets", nested("(", ")", 100_000), Some("200 deep")),
        ("deep lists", nested("[", "]", 201), Some("200 deep")),
        ("unclosed braces", nested("{", "", 100_000), Some("200 deep")),
        ("deep conditions", nested("if ", " then 1 else 0", 50_000), Some("200 deep")),
        ("a long sum of constants", process(format!("0{}", " + 1".repeat(300_000))), None),
        ("a long sum of signals", process(format!("0{}", " + time".repeat(300_000))), Some("200,000 operations")),
        ("a run of signs", nested("-", "", 300_000), None),
        ("a run of powers", nested("1^", "", 100_000), None),
        ("a run of primes", nested("", "'", 300_000), Some("200,000 operations")),
        ("a run of else ifs", nested("if false then 0 else ", "", 100_000), None),
        ("a run of wires", process(format!("_{}", " : _".repeat(100_000))), None),
        ("a chain of definitions", chain("1", "# + 1", 100_000), None),
        ("nearly too many sines", process("sum(sine([for i in 0..9000 => i]))".into()), None),
        ("endless recursion", "fn f(x) { f(x) } process = f(1);".into(), Some("1000 deep")),
        ("recursion through a block", "fn f(x) { x : b } b = f(_); process = 1 : b;".into(), Some("1000 deep")),
        (
            "doubling recursion",
            "fn f(n) { if n == 0 then 1 else f(n - 1) + f(n - 1) } process = f(60);".into(),
            Some("10 million steps"),
        ),
        ("doubling lists", chain("[1, 1]", "[#, #]", 60), Some("10 million steps")),
        ("doubling blocks", chain("_", "# : #", 60), Some("10 million steps")),
        ("doubling inputs", chain("_", "[#, #]", 100), Some("10 million steps")),
        ("a list that holds itself", "a = [a, a]; process = a;".into(), Some("1000 deep")),
        ("a huge for", process("sum([for i in 0..2000000000 => i])".into()), Some("GiB")),
        ("a huge for of signals", process("sum([for i in 0..2000000000 => noise()])".into()), Some("10 million steps")),
        (
            "a huge product of lists",
            process("sum([for i in 0..3000 => sum([for j in 0..3000 => 1.1^(i / (j + 1))])])".into()),
            Some("10 million steps"),
        ),
        ("huge zeros", process("zeros(2000000000)[0]".into()), Some("1 GiB")),
        ("a huge delay", process("noise() @ 1e30".into()), Some("1 GiB")),
        ("a delay in many notes", "voice v with count = 256 { noise() @ 2000000 } process = v;".into(), Some("1 GiB")),
        ("many sines", process("sum(sine([for i in 0..50000 => i]))".into()), Some("200,000 operations")),
        (
            "a huge implicit system",
            "state x = zeros(5000); ode with method = trapezoid { dx/dt = sum(x) - x; } process = x[0];".into(),
            Some("200,000 operations"),
        ),
        ("nested oversampling", nested("oversample(8, ", ")", 20), Some("64 times")),
        ("an import cycle", "import \"patch.syn\"; process = 1;".into(), Some("import-cycle")),
        ("a huge file", format!("// {}\nprocess = 1;", "x".repeat(5 << 20)), Some("4 MiB")),
        ("rubbish", "?? ;\n".repeat(500_000), Some("bad-syntax")),
        ("a longer run of signs", nested("-", "", 600_000), Some("500000 expressions")),
        ("unknown names", (0..100_000).map(|index| format!("a{index} = b{index};\n")).collect(), Some("not defined")),
    ]
}

#[test]
fn every_limit_holds_in_2_gib_and_a_small_stack() {
    for (name, source, error) in monsters() {
        let command = if error.is_some() { "check patch.syn" } else { "render patch.syn -o out.wav --seconds 0.001" };
        let outcome = Folder::with_patch(&source)
            .run(&format!("ulimit -v 2097152; ulimit -s 1024; ulimit -t 60; syntone {command}"));
        let shown: String = outcome.stderr.chars().take(600).collect();
        assert_eq!(outcome.status, i32::from(error.is_some()), "{name}: {shown}");
        if let Some(error) = error {
            assert!(outcome.stderr.contains(error) && outcome.stderr.contains("[patch.syn:"), "{name}: {shown}");
            assert!(
                outcome.stderr.len() < 60_000 && outcome.stderr.lines().all(|line| line.chars().count() < 500),
                "{name}"
            );
        }
    }
}

#[test]
fn play_outlives_every_monster_that_is_saved_over_its_patch() {
    let studio = Studio::new("process = 0.25;");
    let player = studio.play("");
    let mut reloads = 0;
    let mut refusals = 0;
    let mut save = |name: &str, source: &str, error: Option<&str>| {
        let seen = studio.folder.text("play.log").len();
        studio.folder.write("new", source);
        std::fs::rename(studio.folder.path("new"), studio.folder.path("patch.syn")).unwrap();
        let (count, words) =
            if error.is_some() { (&mut refusals, "Not reloaded") } else { (&mut reloads, "Reloaded in") };
        *count += 1;
        studio.wait_for_log(words, *count);
        assert!(studio.folder.text("play.log")[seen..].contains(error.unwrap_or(words)), "{name}");
    };
    for (name, source, error) in monsters() {
        save(name, &source, error);
    }
    // How far the monsters left the limiter down depends on timing, so it is put as far down as it goes.
    save("the loudest", "process = 1e30;", None);
    studio.let_play(0.1);
    save("the last", "process = 0.125;", None);
    // It holds for 0.05 s and then rises 80 dB at 60 dB a second. The last 0.1 s is kept clear of the fade-out.
    studio.let_play(0.05 + 80.0 / 60.0 + 0.2);
    let status = std::fs::read_to_string(format!("/proc/{}/status", player.0.id())).unwrap();
    let peak = status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap();
    assert!(peak.parse::<u64>().unwrap() < 2 << 20, "{peak} kB");
    let sound = &studio.stop(player)[0];
    assert_eq!(sound[sound.len() - 4800], 0.125);
}

//! File tests of the vectoriser. Each file in `tests/plans` is a patch, followed by the loops that it must get.
//!
//! After `// plan:` comes a summary. After `// plan in full:` come the loops with their instructions, and the vector code.
//! To add a test, write the patch and one of those lines, and run this with `BLESS=1`. Then read what it wrote.

use syntone_jit::{Jit, Vectors};
use syntone_plan::Target;
use syntone_plan::outline::{self, Function, Strategy};

use crate::support::command::Folder;
use crate::support::*;

/// AVX2, whatever this machine has.
fn target() -> Target {
    Target { registers: 15, lanes: 8, ..Jit { widest: Vectors::Narrow, is_eager: false }.target() }
}

#[test]
fn each_patch_gets_its_plan() {
    for path in files_in("tests/plans", "syn") {
        let text = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
        let (source, rest) = text.split_once("// plan").unwrap();
        let heading = rest.lines().next().unwrap();
        let patch = take(source).patch();
        let functions = outline::functions(patch.program(), target()).unwrap();
        let has_work = |own: &&Function| own.outline.strategy != Strategy::General && !own.outline.loops.is_empty();
        let print = |Function { outline, code }: &Function| match heading {
            " in full:" => format!("{outline:#}\n{code}"),
            _ => outline.to_string(),
        };
        let plan: String = functions.iter().filter(has_work).map(print).collect();
        let comments: String = plan.lines().map(|line| format!("// {line}").trim_end().to_owned() + "\n").collect();
        assert_file_is(&path, &format!("{source}// plan{heading}\n{comments}"));
    }
}

#[test]
fn check_explains_each_line() {
    let folder = Folder::with_patch(
        "fn process(x) {
            bank = sum(lowpass(x, [300hz, 600hz, 900hz, 1200hz]));
            peak = max(abs(bank), 0.999 * peak');
            tanh(bank) / (1 + peak)
        }",
    );
    let text = folder.succeed("syntone check --explain patch.syn").stdout;
    let under = |line: usize| text.split("patch.syn:").find(|part| part.starts_with(&format!("{line} "))).unwrap();
    assert!(under(2).contains("SIMD, 4 feedback loops side by side (lowpass)"), "{text}");
    assert!(under(3).contains("scalar, a single feedback loop"), "{text}");
    assert!(under(4).contains("frames at a time") && text.contains("each sample needs one just before it"), "{text}");
    let shares = text.lines().filter_map(|line| line.split_once('%')?.0.trim().parse::<f64>().ok());
    assert_near(shares.sum::<f64>(), 100.0, 3.0);

    for (source, expected) in [
        ("voice keys { lowpass(saw(freq), 1khz) * gate } process = keys;", "Voice `keys`, for "),
        ("process = _;", "Nothing is computed"),
        ("fn process(x) { y = x + 0.5 * y @ 4; y }", "4 frames at a time"),
        (
            "process = when noise() > 0.99 { sum([for i in 1..100 => sin(i * noise())]) };",
            "more, in a sample that needs them",
        ),
        ("process = sum([for i in 1..2000 => sine(i * 10hz) / i]);", "scalar, not optimised (sine)"),
        (
            "state heard = zeros(8); n = n' + 1; next heard[n % 8] = noise; voice keys { gate * heard[note % 8] } process = keys;",
            "take turns in every frame",
        ),
    ] {
        folder.write("patch.syn", source);
        assert!(folder.succeed("syntone check --explain patch.syn").stdout.contains(expected), "{source}");
    }
}

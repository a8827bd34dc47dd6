//! The formatter.

use syntone_compiler::parse::tokens::tokens;
use syntone_compiler::source::FileId;
use syntone_compiler::tools::format::format;

use crate::files::savings;
use crate::support::cases::cases;
use crate::support::command::Folder;
use crate::support::generator::random_take;
use crate::support::*;

fn formatted(text: &str) -> String {
    format(FileId::default(), text).unwrap_or_else(|faults| panic!("{faults:?}\n{text}"))
}

fn words(text: &str) -> Vec<&str> {
    tokens(text, 0..text.len()).iter().map(|token| token.text).collect()
}

#[test]
fn the_style_is_as_documented() {
    let text = "\n\nparam a=1in_ ;".replace("1in_ ", "1 in 0. .. 2 with cc=1")
        + "// Stays.  \n\n\n fn f( x:hz,y=-1 ){-x ^ 2--y}voice v{state x=1;ode{dx /dt=[ x ][0] ' ;}\n/* Own line. */\nf (x)}"
        + &format!("process=_:f(_,{})<:[!,_];", ["1000000"; 16].join("+"));
    let long = format!("{}\n    {}", ["1000000"; 12].join(" + "), ["+ 1000000"; 4].join(" "));
    let wanted = "param a = 1 in 0. ..2 with cc = 1; // Stays.\n\nfn f(x: hz, y = -1) { -x^2 - -y }\nvoice v {\n    state x = 1;\n    ode {\n        dx/dt = [x][0]';\n    }\n    /* Own line. */\n    f(x)\n}\n";
    let wanted = format!(
        "{wanted}process = _ : f(\n    _,\n    {}\n) <: [!, _];\n",
        long.replacen(" + 1000000\n    ", "\n    + 1000000 ", 1)
    );
    assert_eq!(formatted(&text), wanted);
}

#[test]
fn it_keeps_every_token_and_comment_and_settles_in_one_pass() {
    let mut random = fastrand::Rng::with_seed(3);
    let sources = cases("tests/cases").into_iter().map(|case| case.take.source);
    for source in sources.chain((0..60).map(|seed| random_take(seed, 12).source)) {
        let mut spread = |gaps: &[&str]| {
            words(&source).iter().map(|word| format!("{word}{}", gaps[random.usize(..gaps.len())])).collect::<String>()
        };
        assert_eq!(formatted(&spread(&[" ", "\n", "\t "])), formatted(&spread(&[" "])), "the layout has a say");
        let commented = spread(&[" ", " ", " ", " ", "\n", "\n\n", " // §\n", "\n// §\n", " /* § */ ", "\n/* §\n */"]);
        for text in [&source, &commented] {
            let once = formatted(text);
            assert!(words(&once) == words(text) && once.matches('§').count() == text.matches('§').count(), "{once}");
            assert_eq!(formatted(&once), once);
        }
    }
}

#[test]
fn the_library_and_the_examples_are_formatted() {
    for path in ["stdlib", "examples", "benches"].into_iter().flat_map(|folder| files_in(folder, "syn")) {
        let text = std::fs::read_to_string(&path).unwrap();
        assert!(formatted(&text) == text, "run `syntone fmt {}`", path.display());
    }
}

#[test]
fn the_command_keeps_encodings_and_line_endings_and_spares_what_does_not_parse() {
    let folder = Folder::new();
    for ((name, before), (_, after)) in savings("// été\nprocess=1;").into_iter().zip(savings("// été\nprocess = 1;\n"))
    {
        folder.write("patch.syn", &before);
        folder.fail("syntone fmt --check patch.syn", 1, "is not formatted");
        assert_eq!(folder.read("patch.syn"), before);
        folder.succeed("syntone fmt patch.syn && syntone fmt --check patch.syn");
        assert_eq!(folder.read("patch.syn"), after, "{name}");
    }
    for (bytes, reason) in [(&b"a=1;b=(;"[..], "patch.syn:1:"), (b"\xef\xbb\xbfa=1;//\xff", "not text")] {
        folder.write("patch.syn", bytes);
        folder.write("good.syn", "a=1;");
        folder.fail("syntone fmt patch.syn good.syn", 1, reason);
        assert!(folder.read("patch.syn") == bytes && folder.text("good.syn") == "a = 1;\n");
    }
}

#[test]
fn a_long_heading_after_a_body_stays_at_the_margin() {
    let parameters: Vec<String> = (0..9).map(|index| format!("parameter{index}")).collect();
    let folder = Folder::with_patch(&format!("fn a() {{ 1 }}\nfn a_long_name({}) {{ 2 }}\n", parameters.join(", ")));
    folder.succeed("syntone fmt patch.syn");
    assert!(folder.text("patch.syn").contains("\nfn a_long_name(\n"));
}

//! The names of controls, and how they are shown and typed.

use syntone_runtime::{Compiler, Control, Patch};

use crate::reload::reloaded;
use crate::support::command::Folder;
use crate::support::*;

const EFFECTS: &str = "param trim = 1 in 0..2;
    fn drive(x) { param wet = 1 in 0..1; param amount = 1 in 0..9; trim * amount * wet * x }
    stage = drive(1);";

fn compile(text: &str) -> Patch {
    let text = format!("fn space(x) {{ param wet = 0.3 in 0..1; wet * x }} {text}");
    Compiler::new(8000)
        .file("effects.syn", EFFECTS)
        .compile("patch.syn", &text)
        .unwrap_or_else(|error| panic!("{error}"))
}

fn names(text: &str) -> String {
    compile(text).controls().iter().map(Control::name).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_name_has_its_holder_then_its_functions_and_then_a_count() {
    let named = [
        ("hall = space(1); room = space(2); process = room + hall;", "hall.wet room.wet"),
        ("voice keys { param cutoff = 1 in 0..1; space(cutoff) } process = keys;", "keys.cutoff keys.wet"),
        ("voice keys { param wet = 1 in 0..1; space(wet) } process = keys;", "keys.wet keys.space.wet"),
        ("process = space(1);", "space.wet"),
        ("fn process(x) { param wet = 1 in 0..1; space(wet * x) }", "wet space.wet"),
        ("param wet = 1 in 0..1; fn process(x) { param wet = 0 in 0..1; wet }", "wet process.wet"),
        ("hall = space(1) + space(2); process = hall;", "hall.space.wet hall.space.2.wet"),
        ("fn rack(x) { space(x) } hall = rack(1); process = hall + rack(2);", "hall.wet rack.space.wet"),
        ("block = space(_); process = [1, 2] : [block, block];", "block.wet"),
        ("state s = 0; next s = space(s); process = s;", "s.wet"),
        ("process = oversample(2, space) : (_ + _) ~ space;", "space.wet space.2.wet"),
        ("spare = space(1); fn unread(x) { param p = 0 in 0..1; x } process = unread(1);", "unread.p"),
        (
            r#"import "effects.syn" as fx; hall = space(fx.drive(1)); process = hall + fx.stage;"#,
            "fx.trim fx.stage.wet fx.stage.amount hall.space.wet hall.fx.drive.wet hall.amount",
        ),
    ];
    for (text, wanted) in named {
        assert_eq!(names(text), wanted, "{text}");
    }
}

#[test]
fn a_count_follows_the_text_and_not_the_order_of_evaluation() {
    for result in ["[a, b]", "reverse([b, a])"] {
        let text = format!(
            "fn space(x) {{ param wet = 0 in 0..1; wet * x }} hall = {{ a = space(1); b = space(2); {result} }}; process = hall;"
        );
        assert_eq!(take(text).set("hall.space.2.wet", 1.0).record(1).channels, [[0.0], [2.0]]);
    }
}

#[test]
fn a_modules_controls_are_grouped_under_its_name_unless_they_say_otherwise() {
    let patch = compile(
        r#"import "effects.syn" as fx; hall = space(fx.trim);
        voice keys { param q = 1 in 0..2 with label = "Q!", group = "Filter"; param r = 1 in 0..2 with group = ""; q * r }
        param level = 1 in 0..1; process = level * (hall + keys);"#,
    );
    let shown: Vec<_> = patch.controls().iter().map(|control| (control.group(), control.label())).collect();
    assert_eq!(
        shown,
        [(Some("fx"), "trim"), (Some("hall"), "wet"), (Some("Filter"), "Q!"), (None, "r"), (None, "level")]
    );
}

#[test]
fn values_are_shown_and_typed_in_their_units() {
    let patch = take(
        r#"param f = 1khz in 0..20khz; param t = 10ms in 0..9; param g = -6dB in 0..6dB; param w = "a b" in ["x", "a b"];
        param d = 0 in -24..24 with unit = "dB"; param n = 2 in 0..9 with step = 1, unit = "st"; process = [f, t, g, w, d, n];"#,
    )
    .patch();
    let shown = [
        (0, 1200.0, "1.20 kHz"),
        (0, 999.9, "1.00 kHz"),
        (0, 440.0, "440 Hz"),
        (1, 0.25, "250 ms"),
        (1, 1.5, "1.50 s"),
        (2, 10f32.powf(-0.3), "-6.0 dB"),
        (2, 1.0, "0.0 dB"),
        (2, 0.0, "-inf dB"),
        (3, 1.0, "a b"),
        (4, -6.0, "-6.00 dB"),
        (5, 7.0, "7 st"),
    ];
    for (index, value, text) in shown {
        let control = &patch.controls()[index];
        assert_eq!(control.format(value), text);
        assert_near(control.parse(text).unwrap(), value, 2e-4 * f64::from(value.abs()));
    }
    let mut random = fastrand::Rng::with_seed(1);
    for control in patch.controls() {
        for value in [(); 200].map(|()| control.at_position(random.f32())) {
            assert_eq!(control.parse(&control.format_exactly(value)), Ok(value), "{}", control.name());
        }
    }
    assert_eq!(patch.controls()[2].parse("0.5"), Ok(0.5));
}

#[test]
fn set_takes_choices_and_the_names_of_modules() {
    let folder = Folder::with_patch(
        r#"fn tone() { param wave = "saw" in ["sine", "saw", "a@b"]; wave / 4 } lead = tone(); process = lead;"#,
    );
    let sound =
        folder.render("--rate 1000 --seconds 0.003 --set lead.wave=SINE --set lead.wave=a@b@1ms --set lead.wave=1@2ms");
    assert_eq!(sound, [[0.0, 0.5, 0.25]]);
    folder.fail("syntone render patch.syn -o out.wav --set lead.wave=sawe", 2, "did you mean `saw`?");
    folder.fail("syntone render patch.syn -o out.wav --set wave=saw", 2, "did you mean `lead.wave`?");
}

#[test]
fn a_reload_keeps_a_modules_controls_and_a_menus_choice() {
    let source = |choices: &str, more: &str| {
        format!(
            r#"fn pick() {{ param wave = "a" in [{choices}]; param level = 1 in 0..9; [wave == "b", level] }}
            {more} hall = pick(); process = hall;"#
        )
    };
    let playing = take(source(r#""a", "b""#, "")).set("hall.wave", 1.0).set("hall.level", 5.0);
    let edited = source(r#""b", "c", "a""#, "room = pick(); probe other = room;");
    assert_eq!(reloaded(&playing, &edited).iter().map(|channel| channel[0]).collect::<Vec<_>>(), [1.0, 5.0]);
}

#[test]
fn modules_that_multiply_and_calls_that_multiply_meet_a_limit() {
    let mut compiler = Compiler::new(8000).file("40.syn", "");
    for depth in 0..40 {
        let text = format!(r#"import "{0}.syn" as a; import "{0}.syn" as b; process = 0;"#, depth + 1);
        compiler = compiler.file(format!("{depth}.syn"), text);
    }
    let doubling = "fn f(n) { param p = 0 in 0..1; if n == 0 then p else f(n - 1) + f(n - 1) } process = f(14);";
    for error in [compiler.load("0.syn"), compiler.compile("patch.syn", doubling)].map(Result::unwrap_err) {
        assert!(error.diagnostics().iter().any(|diagnostic| diagnostic.code() == "over-limit"), "{error}");
    }
}

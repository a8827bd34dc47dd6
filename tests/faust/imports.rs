//! Faust's definitions in a `.syn` patch.

use syntone_runtime::{Compiler, Engine, Error, Event, Patch, Reload};

use crate::oracle::{error, peak};
use crate::play;

const OWN: &str = r#"
    square(x) = x * x;
    twice(f) = f : f;
    looped(f) = + ~ f;
    second((a, rest)) = first(rest); first((a, rest)) = a; first(a) = a;
    tools = environment { deeper = environment { three = 3; }; pair = 1, 2; };
    rate = fconstant(int fSamplingFreq, <math.h>);
    bounded = _ @ assertbounds(0, 9, _) + highest(hslider("h", 1, 0, 4, 1) * 2) + lowest(hslider("h", 1, 0, 4, 1) - 1);
    note = hslider("freq", 1, 0, 2, 0.1) * hslider("gain", 1, 0, 1, 0.1) * button("gate");
    broken(x) = x, x : sin;
    process = *(hgroup("amp", hslider("level", 0.5, 0, 1, 0.1)));"#;

fn compile(text: &str) -> Result<Patch, Error> {
    let imports = r#"import "stdfaust.lib" as faust; import "own.dsp" as own;"#;
    Compiler::new(48_000).with_disk().file("own.dsp", OWN).compile("patch.syn", &format!("{imports}\n{text}"))
}

fn sound(text: &str) -> Vec<f32> {
    let patch = compile(text).unwrap_or_else(|error| panic!("{error}"));
    let mut engine = Engine::new(&patch);
    engine.send(Event::Midi([0x90, 69, 127]));
    let input = Vec::from_iter((0..500 * patch.inputs()).map(|index| (index as f32).sin()));
    play(&mut engine, &input, 500)
}

#[test]
fn each_use_gives_what_the_same_formula_does() {
    for (with_faust, without) in [
        ("process = own.square;", "process = _ ^ 2;"),
        ("process = own.square(_);", "process = _ ^ 2;"),
        ("process = own.square(time * 9) + own.tools.deeper.three;", "process = (time * 9) ^ 2 + 3;"),
        ("process = own.tools.pair[1] + len(own.tools.pair);", "process = 4;"),
        ("process = own.second([1, time, 3]);", "process = time;"),
        ("process = own.twice(lowpass(_, 2khz));", "process = lowpass(lowpass(_, 2khz), 2khz);"),
        ("process = own.twice(own.square);", "process = _ ^ 4;"),
        ("process = own.looped(0.5 * _');", "fn process(x) { y = x + 0.5 * y''; y }"),
        ("process = faust.fi.fir([0.5, 0.25, 2]);", "fn process(x) { 0.5 * x + 0.25 * x' + 2 * x'' }"),
        ("process = faust.ba.take(2)([4, 5, 6]);", "process = 5;"),
        ("process = [_, _] : faust.fi.pole(0.5);", "fn pole(x) { y = x + 0.5 * y'; y } process = pole([_, _]);"),
        (
            "fn process(x) { y = faust.fi.zero(0.5, x + 0.1 * y'); y }",
            "fn process(x) { u = x + 0.1 * y'; y = u - 0.5 * u'; y }",
        ),
        ("process = oversample(2, own.rate / 1e5);", "process = oversample(2, sr / 1e5);"),
        (
            "process = when time > 1ms { faust.ba.time / 1e3 };",
            "process = when time > 1ms { n = n' + 1; (n - 1) / 1e3 };",
        ),
        ("fn process(x) { own.bounded(x, 3) }", "process = _ @ 3 + 7;"),
        ("voice v { own.note } process = v;", "process = 440;"),
    ] {
        let wanted = sound(without);
        assert!(error(&sound(with_faust), &wanted) < 1e-5 * peak(wanted.iter().copied()), "{with_faust}");
    }
}

#[test]
fn each_import_has_its_own_controls_which_all_its_uses_share() {
    let text = r#"import "own.dsp" as other; param wet = 1 in 0..1; fn _spare(x) { own.bounded(x, 1) }
        process = wet : own.process : own.process : faust.ba.bypass1(0, other.process);"#;
    let patch = compile(text).unwrap();
    let controls = Vec::from_iter(patch.controls().iter().map(|control| (control.name(), control.group())));
    assert_eq!(controls, [("wet", None), ("other.level", Some("other: amp")), ("own.level", Some("own: amp"))]);
    assert_eq!(play(&mut Engine::new(&patch), &[], 1), [0.125]);
}

#[test]
fn an_imported_echo_keeps_its_tail_through_an_edit() {
    let texts = ["process = faust.ef.echo(1, 0.05, 0.5);", "process = faust.ef.echo(1, 0.05, 0.25) : _ * 2;"];
    let [old, new] = texts.map(|text| compile(text).unwrap());
    let mut engine = Engine::new(&old);
    engine.process(&[1.0], &mut [0.0]);
    assert!(engine.reload(Reload::new(&new, &old)).is_ok());
    assert_eq!(peak(play(&mut engine, &[0.0; 3000], 3000).into_iter()), 0.5);
}

#[test]
fn a_wrong_use_gets_a_located_error() {
    for (text, code, file, words) in [
        ("process = faust.fi.lowpas(2, 99);", "unknown-name", "patch.syn", "did you mean `lowpass`"),
        ("process = faust.fi;", "wrong-shape", "patch.syn", "environment"),
        ("process = faust;", "wrong-shape", "patch.syn", "module"),
        ("process = own.square(x = 1);", "bad-arguments", "patch.syn", "no names"),
        (r#"process = own.square("a");"#, "wrong-type", "patch.syn", "string"),
        ("process = own.square(1, 2);", "bad-arguments", "patch.syn", "1 signal too many"),
        ("process = [1, 2, 3] : faust.ro.cross(2);", "wiring-mismatch", "patch.syn", "3 outputs cannot feed 2 inputs"),
        ("process = faust.ro.hadamard(int(time));", "not-constant", "patch.syn", "constant"),
        ("process = own.broken(1);", "wiring-mismatch", "own.dsp", "patch.syn:2"),
        ("process = os.osc(440);", "faust-spelling", "patch.syn", "`faust.os.osc`"),
        (r#"import "absent.lib" as a; process = a.b;"#, "unreadable-file", "patch.syn", "faust-common"),
        (r#"import "filters.lib"; process = 1;"#, "bad-syntax", "patch.syn", "as faust"),
    ] {
        let error = compile(text).err().unwrap_or_else(|| panic!("{text}"));
        let errors = Vec::from_iter(error.diagnostics().iter().filter(|own| own.is_error()));
        assert_eq!(
            Vec::from_iter(errors.iter().map(|own| (own.code(), own.file()))),
            [(code, file.as_ref())],
            "{error}"
        );
        assert!(error.to_string().contains(words), "{error}");
    }
}

//! A Faust program through the commands and the back ends. `tests/faust` compares what it means with Faust.

use crate::support::backends::on_every_backend;
use crate::support::command::Folder;
use crate::support::*;

const HALF: &str = r#"import("stdfaust.lib");
half(x) = x / 2;
process = hslider("level <\ */ %", 1, 0, 1, 0.01) : ba.selector(0, 1) : half : hbargraph("a&b", 0, 1);"#;

#[test]
fn a_faust_program_is_a_patch() {
    let folder = Folder::new();
    folder.write("half.dsp", HALF);
    folder.succeed("syntone check --explain half.dsp && syntone emit half.dsp -o half.rs");
    folder.succeed("rustc --crate-type lib --edition 2021 --emit metadata half.rs");
    folder.succeed(r"syntone render half.dsp --set 'level <\ */ %=0.25' --seconds 0.001 -o out.wav");
    assert_eq!(folder.wav("out.wav")[0], [0.125; 48]);
    folder.fail("syntone fmt half.dsp", 1, "only .syn");
}

#[test]
fn graph_draws_a_faust_program_and_an_import() {
    let folder = Folder::new();
    folder.write("half.dsp", HALF);
    folder.write("own.syn", r#"import "half.dsp" as own; process = own.half(saw(99hz)) : own.half;"#);
    for (name, labels) in
        [("half.dsp", ["ba.selector(0, 1)", "half", "a&b"]), ("own.syn", ["own.half(•)", "own.half", "saw(99hz)"])]
    {
        folder.succeed(&format!("syntone graph {name} -o out.svg"));
        let text = std::fs::read_to_string(folder.path("out.svg")).unwrap();
        let picture = roxmltree::Document::parse(&text).unwrap();
        for label in labels {
            assert!(picture.descendants().any(|node| node.text() == Some(label)), "{label} in {name}");
        }
    }
}

#[test]
fn a_library_is_found_beside_the_file_and_then_in_faust_lib_path() {
    let folder = Folder::new();
    folder.write("patch.dsp", r#"process = library("own.lib").level;"#);
    folder.fail("syntone check patch.dsp", 1, "faust-common");
    for (path, level) in [("elsewhere/own.lib", 0.25), ("own.lib", 0.5)] {
        folder.write(path, format!("\u{feff}// Saved on Windows.\r\nlevel = {level};\r\n"));
        folder.succeed("FAUST_LIB_PATH=/absent:elsewhere syntone render patch.dsp --seconds 0.001 -o out.wav");
        assert_eq!(folder.wav("out.wav")[0], [level; 48]);
    }
    folder.write("own.lib", "unused = 1\nlevel = 1;");
    folder.fail("syntone check patch.dsp", 1, "own.lib:1:11");
}

#[test]
fn every_back_end_gives_the_same_bits() {
    let synth = r#"declare options "[nvoices:4]"; n = +(1) ~ _;
        wave = nentry("wave[style:menu{'a':0;'b':3}]", 3, 0, 3, 1) * (hslider("bend[midi:pitchwheel]", 1, 0, 2, 0.1) : si.smoo);
        process = os.lf_saw(hslider("freq", 1, 1, 9, 1)) * button("gate") * wave : rwtable(8, 0.0, n & 7, _, n * 3 & 7) : hbargraph("m", 0, 1);
        effect = _ <: control(fi.pole(0.5), n & 4), ma.erf;"#;
    let effect = "process = fi.lowpass(3, 900) : ef.cubicnl(0.5, 0) : ef.echo(0.01, 0.005, 0.5) <: _, ma.J0;";
    let program =
        |text: &str| Take { path: project("tests/patch.dsp"), ..take(format!(r#"import("stdfaust.lib"); {text}"#)) };
    let import = r#"import "stdfaust.lib" as faust; voice v { gate * saw(freq) : faust.ve.moog_vcf(0.7, 4 * freq) } process = v;"#;
    let takes = [
        program(synth).notes("A3:0.01 E4:0.01").at(300, &[0xe0, 0, 100]),
        program(effect).input(measure::white_noise(0.5, 0.05, 1)),
        take(import).notes("A3:0.02"),
    ];
    for channels in on_every_backend(&takes.map(|take| (take, 2400))) {
        assert!(measure::peak(&channels[0]) > 0.01);
    }
}

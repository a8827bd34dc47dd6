//! `syntone plugin`

use syntone_store::bundle::{Bundle, Format, System};
use syntone_store::export::Export;

use crate::command::{Folder, python_with};
use crate::host::*;
use crate::*;

#[test]
fn a_new_export_replaces_the_old_in_a_song_with_its_controls_matched_by_name() {
    let folder =
        studio(r#"param a = 0 in 0..1; param b = 0 in 0..1; param w = "x" in ["x", "y"]; process = a + b + w;"#);
    let command = export("patch.syn -o out --name 'Böse 1 & co' --vendor 'A $(B)'");
    folder.succeed(&command);
    let path = folder.path("out/Böse 1 & co.clap");
    let mut old = Track::first_in(&path);
    let [a, w] = ["a", "w"].map(|name| old.id(name));
    old.flush(a, 0.5);
    old.flush(w, 1.0);
    let song = old.save();
    drop(old);

    folder.write("lib.syn", "param c = 3 in 0..9;");
    folder.write(
        "patch.syn",
        r#"import "lib.syn"; param w = "x" in ["y", "z", "x"]; param a = 0 in 0..1; process = a + c + 4 * w;"#,
    );
    folder.succeed(&format!("{command} && mkdir new && mv out/*.clap new/moved.clap && rm *.syn"));
    let entry = open(&folder.path("new/moved.clap"));
    let mut new = Track::new(&entry, "syntone.export.A-20-24-28B-29.B-c3-b6se-201-20-26-20co");
    new.load(&song);
    assert_eq!((new.activate(48_000.0).play(1), new.id("a"), new.parameter_count()), (vec![3.5], a, 3 + 1));
}

#[test]
fn exports_load_side_by_side_and_one_with_inputs_is_an_effect() {
    let folder = studio("process = 1;");
    folder.write("half.syn", "process = _ / 2;");
    folder.succeed(&format!("{} && {}", export("patch.syn --install"), export("half.syn --install")));
    assert!(folder.path(&format!("home/.vst3/half.vst3/Contents/{}-linux/half.so", std::env::consts::ARCH)).is_file());
    let [mut one, mut half] =
        ["patch", "half"].map(|name| Track::first_in(&folder.path(&format!("home/.clap/{name}.clap"))));
    half.activate(48_000.0).inputs[0] = vec![vec![3.0]; 2];
    assert!(one.activate(48_000.0).inputs.is_empty());
    assert_eq!([one.audio().play(1), half.audio().play(1)], [[1.0], [1.5]]);
}

#[test]
fn bad_input_gets_a_reason_and_nothing_is_written_or_replaced() {
    let folder = studio("process = 1;");
    folder.write("broken.syn", "process = sinee(1);");
    folder.fail(&export("broken.syn -o out"), 1, "did you mean `sine`?");
    folder.fail(&export("patch.syn -o out --name ../up"), 2, "cannot hold '/'");
    folder.fail(&export("patch.syn -o out --vendor ''"), 2, "cannot be empty");
    folder.fail(&export("patch.syn"), 2, "--output");
    folder.fail(&export("patch.syn --install --name Syntone"), 1, "is another plug-in");
    folder.fail(&export("patch.syn -o patch.syn"), 1, "cannot write");
    folder.write("taken/patch.vst3/theirs", "");
    folder.fail(&export("patch.syn -o taken"), 1, "is another plug-in");
    assert!(!folder.path("out").exists() && !folder.path("taken/patch.clap").exists());

    folder.succeed(&export("patch.syn -o out --vendor One"));
    folder.fail(&export("patch.syn -o out --vendor Two"), 1, "is from the vendor \"One\"");
    Folder::with_patch("process = 1;").fail(&export("patch.syn -o out"), 1, "run `scripts/install`");
}

#[test]
fn a_bundle_for_macos_keeps_names_as_text_and_its_patch_beside_the_library_and_is_signed() {
    let document = Document::new("a.syn", "process = 1;");
    let export = Export { name: "A & B".into(), vendor: "</string>".into(), is_effect: false, document };
    let bundle = Bundle { system: System::Mac, format: Format::Vst3, export: Some(&export) };
    let folder = Folder::new();
    for (path, bytes) in bundle.files(b"code") {
        folder.write(path.to_str().unwrap(), bytes);
    }
    assert_eq!(folder.read("A & B.vst3/Contents/MacOS/A & B"), b"code");
    assert_eq!(Export::find(&folder.path("A & B.vst3")).unwrap().as_ref(), Some(&export));
    let read = "import plistlib, sys; print(plistlib.load(sys.stdin.buffer)['CFBundleExecutable'])";
    let name = folder.succeed(&format!("python3 -c \"{read}\" < 'A & B.vst3/Contents/Info.plist'")).stdout;
    assert_eq!(name, "A & B\n");

    let signing = bundle.signing(Path::new("-out")).unwrap();
    assert_eq!(signing.get_program(), "codesign");
    assert_eq!(Vec::from_iter(signing.get_args()), ["--force", "--sign", "-", "./-out/A & B.vst3"]);
    assert!(Bundle { system: System::Linux, ..bundle }.signing(Path::new("out")).is_none());
}

#[test]
fn an_export_that_cannot_run_at_a_high_rate_is_refused() {
    let folder = studio("process = _ @ int(2000 * sr);");
    folder.fail(&export("patch.syn -o out"), 1, "176400");
    assert!(!folder.path("out").exists());
}

#[test]
fn a_polyphonic_faust_synth_carries_its_libraries_and_their_licences_and_plays_in_pedalboard() {
    let folder = studio("");
    folder.write("libraries/own.lib", r#"declare license "Own-1.0"; declare quiet licence "Quiet-2.0"; quiet = /(4);"#);
    folder.write(
        "synth.dsp",
        r#"declare options "[nvoices:8]"; import("stdfaust.lib"); effect = library("own.lib").quiet <: _, _;
        process = os.osc(hslider("freq", 440, 20, 2000, 1)) * hslider("gain", 1, 0, 1, 0.1) * en.asr(0.001, 1, 0.01, button("gate"));"#,
    );
    folder.succeed(&format!(
        "export FAUST_LIB_PATH=libraries; {} && rm -r libraries synth.dsp",
        export("synth.dsp -o out")
    ));
    let notices = std::fs::read_to_string(folder.path("out/synth-notices.txt")).unwrap();
    for words in ["own.lib: Own-1.0, for the file", "own.lib: Quiet-2.0, for quiet", "maths.lib: LGPL"] {
        assert!(notices.contains(words), "{words}");
    }
    folder.write(
        "host.py",
        "import numpy, pedalboard
chord = [(bytes([0x90, key, 127]), 0) for key in (57, 69, 81)]
sound = pedalboard.load_plugin('out/synth.vst3')(chord, duration=1.5, sample_rate=48000)
levels = abs(numpy.fft.rfft(sound[1][24000:])) / 24000
print(*(f'{levels[hertz]:.2f}' for hertz in (220, 330, 440, 880)))",
    );
    let report = folder.succeed(&format!("{} host.py", python_with(&[PEDALBOARD]))).stdout;
    assert!(report.contains("0.25 0.00 0.25 0.25"), "{report}");
}

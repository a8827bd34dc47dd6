//! The emitted Rust, as its users meet it.

use crate::support::command::Folder;
use crate::support::*;

#[test]
fn the_module_builds_alone_without_a_warning_and_its_api_works() {
    let folder = Folder::new();
    let source = "param self = 1 in 0..4 with glide = 0; param größe = 0 in 0..8 with glide = 0;
        voice match { state type = 0; next type = type + 1; (type + note) * gate }
        probe Self = [self, größe]; loop = pcm16(_) @ 2000000; process = [match * self, loop];";
    folder.write("a\"\n*/{\u{202e}.syn".replace('/', "").as_str(), source);
    folder.succeed("syntone emit *.syn -o synth.rs --rate 8000");
    folder.write("lib.rs", "#![no_std]\n#![deny(warnings, missing_docs)]\n//! A crate.\nmod synth;");
    folder.write(
        "main.rs",
        r#"#![deny(warnings)]
        mod synth;
        static PATCH: std::sync::Mutex<synth::Patch> = std::sync::Mutex::new(synth::Patch::new());
        fn main() {
            let (mut patch, mut output) = (PATCH.lock().unwrap(), [9.0; 5]);
            let known = [patch.set("self", 2.0), patch.slide("größe", 0.25), patch.set("nothing", 0.0)];
            patch.send_midi(&[0x90, 60]);
            patch.send_midi(&[100]);
            patch.process(&[], &mut output);
            let probes = [patch.probe("Self", 1), patch.probe("Self", 2)];
            print!("{known:?} {output:?} {probes:?} {:?}", (synth::SAMPLE_RATE, synth::INPUTS, synth::OUTPUTS));
            print!(" {}", size_of::<synth::Patch>() / 100_000);
        }"#,
    );
    // Unoptimised, with a stack that is far smaller than the patch.
    let printed = folder.succeed(
        "rustc --edition 2021 --crate-type lib lib.rs && rustc --edition 2024 main.rs && ulimit -s 128 && ./main",
    );
    assert_eq!(printed.stdout, "[true, true, false] [120.0, 0.0, 122.0, 0.0, 9.0] [Some(2.0), None] (8000, 1, 2) 40");
    assert_eq!(folder.text("synth.rs").matches("unsafe {").count(), 1);
}

#[test]
fn render_gives_the_same_files_on_every_back_end() {
    let folder = Folder::with_patch(
        "param g = 1 in 0..2; probe p = g; voice v { saw(freq) * gate } process = [v * g, sqrt(abs(_))] / 4;",
    );
    folder.write_wav("in.wav", 44_100, &[&white_noise(0.5, 0.3, 1)]);
    let render = |backend: &str| {
        let options = "--notes 'C4:0.1 E4:0.1' --input in.wav --set g=0.5 --set g=2@0.15 --probe p=p.wav";
        let messages =
            folder.succeed(&format!("syntone render patch.syn -o out.wav {options} --backend {backend}")).stderr;
        assert_eq!(messages.contains("instructions per sample"), backend == "cortex-m4");
        [folder.read("out.wav"), folder.read("p.wav")]
    };
    assert!(["rust", "cortex-m4"].map(render) == [render("jit"), render("jit")]);
    folder.write("patch.syn", "process = noise() @ 100000;");
    folder.fail("syntone render patch.syn -o out.wav --backend cortex-m4", 1, "192 KiB");
}

#[test]
fn input_may_end_inside_a_frame_and_loses_its_subnormals() {
    let folder = Folder::with_patch("fn process(left, right) { [right, left] }");
    folder.succeed("syntone emit patch.syn -o synth.rs");
    folder.write(
        "main.rs",
        r#"mod synth;
        fn main() {
            let (mut patch, mut output) = (synth::Patch::new(), [9.0; 140]);
            patch.process(&[3e38; 140], &mut output);
            assert_eq!(output, [3e38; 140]);
            patch.process(&[&[1.0; 128][..], &[2.0, -1e-40, 3.0]].concat(), &mut output);
            print!("{:?}", &output[127..134]);
        }"#,
    );
    assert_eq!(folder.succeed("rustc --edition 2024 main.rs && ./main").stdout, "[1.0, -0.0, 2.0, 0.0, 3.0, 0.0, 0.0]");
}

#[test]
fn loops_that_are_cut_and_unrolled_give_the_same_bits_around_events() {
    let filters =
        "fn section(x, i) { biquad(x, 0.3 + i / 50, 0.2 - i / 70, 0.1 + i / 90, -0.4 + i / 30, 0.2 + i / 110) }
        fn filters(x) { chain([for i in 0..7 => section(_, i)])(x) }";
    let bodies = [
        "process = filters(noise());",
        "n = noise(); is_high = n > 0; k = int(9 * n); y = filters(n); process = [y * is_high', y + k + k'];",
        "param g = 0.5 in 0..1 with cc = 1, glide = 1ms; process = filters(noise() * g) * g + sine(90) @ 70;",
        "voice v with count = 1 { n = noise(); filters(n + n @ 150 + gate') * gate } process = v;",
    ];
    let play = |body: &&str| {
        let take = take(format!("{filters}\n{body}")).at(3, &[0x90, 60, 100]).at(101, &[0xb0, 1, 100]);
        (take.at(130, &[0x90, 64, 90]).at(531, &[0x90, 67, 80]).at(790, &[0x80, 67, 0]), 900)
    };
    let takes: Vec<_> = bodies.iter().map(play).collect();
    let emit = |(take, _): &(Take, usize)| {
        let folder = Folder::with_patch(&take.source);
        folder.succeed("syntone emit patch.syn -o synth.rs");
        folder.text("synth.rs")
    };
    let modules: Vec<String> = takes.iter().map(emit).collect();
    assert!(modules.iter().all(|module| module.matches("while frame < frames.end").count() > 1), "one is not cut");
    assert!(modules.iter().any(|module| module.contains("let mut echo_")));
    assert!(on_every_backend(&takes).iter().all(|channels| rms(&channels[0]) > 0.0));
}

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

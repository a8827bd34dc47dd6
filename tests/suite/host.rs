//! The documented API, as a host uses it.

use syntone_runtime::{Compiler, Engine, Event, Patch, Reload};

use crate::support::allocator::without_allocating;

use crate::support::command::Folder;
use crate::support::{assert_follows, deinterleave};

fn compile(text: &str) -> Patch {
    Compiler::new(8000).compile("patch.syn", text).unwrap()
}

fn play<const SAMPLES: usize>(engine: &mut Engine, input: &[f32]) -> [f32; SAMPLES] {
    let mut output = [f32::NAN; SAMPLES];
    without_allocating(|| engine.process(input, &mut output));
    output
}

#[test]
fn imports_and_samples_come_from_memory_and_the_disk_only_when_allowed() {
    let folder = Folder::new();
    folder.write_wav("hit.wav", 8000, &[&[0.5, -0.25]]);
    let compiler = Compiler::new(8000)
        .file("kit/tools.syn", r#"import "../base.syn"; hit = sample("./hit.wav") * gain;"#)
        .file("base.syn", b"gain = 2; // caf\xe9")
        .file("kit/hit.wav", folder.read("hit.wav"));
    let patch = compiler.compile("patch.syn", r#"import "kit/tools.syn"; process = hit;"#).unwrap();
    assert_eq!(play(&mut Engine::new(&patch), &[]), [1.0, -0.5]);
    assert_eq!(patch.files(), ["patch.syn", "kit/tools.syn", "base.syn", "kit/hit.wav"].map(std::path::Path::new));

    let on_disk = r#"process = sample("hit.wav");"#;
    let refused = compiler.compile(folder.path("patch.syn"), on_disk).unwrap_err();
    assert_eq!(refused.diagnostics()[0].code(), "unreadable-file");
    assert!(refused.files().contains(&folder.path("hit.wav")));
    assert_eq!(compiler.with_disk().compile(folder.path("patch.syn"), on_disk).unwrap().outputs(), 2);
}

#[test]
fn a_diagnostic_gives_its_file_and_place() {
    let text = "// größe\nfn f(größe) { größe + nothing }";
    let error =
        Compiler::new(8000).file("tools.syn", text).compile("patch.syn", "import \"tools.syn\"; process = f(1);");
    let error = error.unwrap_err();
    let [diagnostic] = error.diagnostics() else { panic!("{error}") };
    assert!(diagnostic.is_error() && diagnostic.file().ends_with("tools.syn"));
    assert_eq!((diagnostic.code(), diagnostic.line(), diagnostic.column()), ("unknown-name", 2, 23));
    assert_eq!(&text[diagnostic.range()], "nothing");
    assert!(Compiler::new(0).compile("patch.syn", "process = 0;").unwrap_err().reason().unwrap().contains("rate"));
    assert_eq!(compile("spare = 1; process = 0;").warnings()[0].code(), "unused-definition");
}

#[test]
fn controls_are_the_params_alone() {
    let patch =
        compile("wheel = cc(1); param cutoff = 1khz in 100hz..3khz; param on = true; process = [wheel, cutoff, on];");
    let [cutoff, on] = patch.controls() else { panic!("{:?}", patch.controls()) };
    assert_eq!((cutoff.name(), cutoff.default(), cutoff.range()), ("cutoff", 1000.0, 100.0..=3000.0));
    assert_eq!((cutoff.format(1200.0), cutoff.parse("2 kHz")), ("1.20 kHz".into(), Ok(2000.0)));
    assert!(on.is_switch() && cutoff.parse("3ms").is_err());

    let mut engine = Engine::new(&patch);
    engine.send(Event::Jump { control: 0, value: 1e9 });
    engine.send(Event::Jump { control: 1, value: 0.0 });
    engine.send(Event::Jump { control: 2, value: 1.0 });
    assert_eq!(play(&mut engine, &[]), [0.0, 3000.0, 0.0]);
    assert!(engine.values().eq([3000.0, 0.0]));
}

#[test]
fn events_that_are_late_or_past_the_end_are_still_sent() {
    let mut engine = Engine::new(&compile("param x = 0 in 0..9; process = x;"));
    let jump = |frame: usize, value: f32| (frame, Event::Jump { control: 0, value });
    let mut output = [0.0; 4];
    let events =
        [jump(1, 1.0), jump(3, 2.0), jump(0, 3.0), (3, Event::Midi([0x12, 0xff, 0xff])), jump(usize::MAX, 4.0)];
    without_allocating(|| engine.play(&[], &mut output, events, |_| {}));
    assert_eq!(output, [0.0, 1.0, 1.0, 3.0]);
    assert_eq!(play(&mut engine, &[]), [4.0]);
}

#[test]
fn the_hosts_channels_need_not_be_the_patchs() {
    let routed = |text: &str, inputs: usize, outputs: usize, input: &[f32]| {
        let mut engine = Engine::new(&compile(text));
        engine.set_channels(inputs, outputs);
        play::<3>(&mut engine, input)[..outputs].to_vec()
    };
    assert_eq!(routed("process = _;", 2, 3, &[1.0, 2.0]), [1.5, 1.5, 0.0]);
    assert_eq!(routed("process = [_, _ * 2];", 1, 2, &[1.0]), [1.0, 2.0]);
    assert_eq!(routed("process = [_, _];", 3, 1, &[1.0, 2.0, 9.0]), [1.5]);
    assert_eq!(routed("process = [_ + 1, _];", 0, 2, &[7.0]), [1.0, 0.0]);
}

#[test]
fn planar_buffers_give_what_interleaved_ones_do() {
    const FRAMES: usize = 700;
    let mut random = fastrand::Rng::with_seed(1);
    for text in ["process = _';", "process = [_, _ * 2];", "process = [_, 0.25, _', _];", "process = 0.5;"] {
        let [old, new] = [text, &text.replace(';', " : _ * 3;")].map(compile);
        for (inputs, outputs) in (0..4).flat_map(|inputs| (1..5).map(move |outputs| (inputs, outputs))) {
            // The input ends early, and a cross-fade is under way.
            let input: Vec<f32> = (0..inputs * (FRAMES - 30)).map(|_| random.f32()).collect();
            let [mut interleaved, mut planar] = [0; 2].map(|_| Engine::new(&old));
            for engine in [&mut interleaved, &mut planar] {
                assert!(engine.reload(Reload::new(&new, &old)).is_ok());
            }
            let mut expected = vec![0.0; outputs * FRAMES];
            interleaved.set_channels(inputs, outputs);
            interleaved.process(&input, &mut expected);

            let sources = deinterleave(&input, inputs);
            let mut got = vec![[f32::NAN; FRAMES]; outputs];
            without_allocating(|| planar.process_planar(&sources, &mut got));
            assert_eq!(deinterleave(&expected, outputs), got, "{text}, {inputs} inputs, {outputs} outputs");
        }
    }
}

#[test]
fn a_planar_block_is_as_long_as_its_shortest_output() {
    let mut engine = Engine::new(&compile("param level = 1 in 0..2 with glide = 0; process = [_ * level, _];"));
    let (mut left, mut right) = ([9.0; 4], [9.0; 3]);
    let events = [(1, Event::Jump { control: 0, value: 2.0 })];
    engine.play_planar(&[&[1.0, 2.0, 3.0][..], &[4.0]], &mut [&mut left[..], &mut right], events, |_| {});
    assert_eq!((left, right), ([1.0, 4.0, 6.0, 9.0], [4.0, 0.0, 0.0]));
}

#[test]
fn a_reload_allocates_nothing_and_cross_fades_in_10_ms() {
    let text = "voice v { n = n' + 1; gate * (n @ 100) } process = v * 1;";
    let old = compile(text);
    let new = compile(&text.replace("* 1", "* 3"));
    let mut engine = Engine::new(&old);
    engine.send_midi(&[0x90, 60, 100]);
    play::<200>(&mut engine, &[]);

    let reload = Reload::new(&new, &old);
    let next = Reload::new(&old, &new);
    // The engine then holds the last of it, which it must not free.
    drop(old);
    let next = without_allocating(|| {
        assert!(engine.reload(reload).is_ok() && engine.take_retired().is_none());
        engine.reload(next).unwrap_err()
    });
    let gain = |frame: usize| 1.0 + 2.0 * ((frame + 1) as f64 / 80.0).min(1.0);
    assert_follows(&play::<100>(&mut engine, &[]), 1e-4, |frame| (101 + frame) as f64 * gain(frame));

    let retired = without_allocating(|| engine.take_retired());
    assert!(retired.is_some() && without_allocating(|| engine.reload(next)).is_ok());
    assert_eq!(play::<100>(&mut engine, &[])[99], 300.0);
}

#[test]
fn a_reload_that_was_made_for_another_patch_starts_afresh_with_the_held_keys() {
    let text = "voice v { n = n' + 1; note * 1000 + n } process = v;";
    let mut engine = Engine::new(&compile(text));
    engine.send_midi(&[0x90, 60, 100]);
    play::<500>(&mut engine, &[]);
    let reload = Reload::new(&compile(text), &compile("process = noise() @ 900;"));
    assert!(without_allocating(|| engine.reload(reload)).is_ok());
    assert_eq!(play::<100>(&mut engine, &[])[99], 60_100.0);
}

#[test]
fn bytes_beyond_a_midi_message_are_ignored() {
    let mut engine = Engine::new(&compile("process = playing;"));
    engine.send(Event::Midi([0xf8, 0xfc, 0]));
    assert_eq!(play(&mut engine, &[]), [1.0]);
    engine.send(Event::Midi([0xfc, 0, 0]));
    assert_eq!(play(&mut engine, &[]), [0.0]);
}

#[test]
fn a_name_that_a_module_has_is_suggested_and_a_key_map_is_no_scale() {
    let compiler =
        Compiler::new(48_000).file("a.syn", "fn space(x) { x }").file("a.kbm", "0\n0\n127\n60\n69\n440.0\n0\n");
    let error = compiler.compile("patch.syn", "import \"a.syn\" as fx; process = space(1);").unwrap_err();
    assert!(error.to_string().contains("did you mean `fx.space`?"), "{error}");
    let error = compiler.compile("patch.syn", "process = scala(\"a.kbm\")[0];").unwrap_err();
    assert_eq!(error.diagnostics()[0].message(), "this is a key map, not a scale");
}

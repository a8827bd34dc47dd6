//! A program that uses all that was documented of `syntone-runtime` in its first release. It must never be edited.

use std::path::Path;

use syntone_runtime::{Engine, Error, Patch};

fn is_shared<T: Send + Sync + 'static>(_: &T) {}

#[test]
fn it_builds_and_plays() -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let source =
        "param gain = 0.2 in 0..1; voice keys { sine(freq) * adsr(gate, 5ms, 0, 1, 50ms) } process = keys * gain;";
    let patch: Patch = Patch::compile(source, 48_000)?.clone();
    let mut engine: Engine = Engine::new(&patch);
    is_shared(&patch);
    is_shared(&engine);

    let is_known: bool = engine.set("gain", 0.5);
    engine.send_midi(&[0x90, 69, 100]);
    let input = vec![0.0; 4800 * patch.inputs()];
    let mut block = vec![0.0; 4800 * patch.outputs()];
    engine.process(&input, &mut block);
    let peak = block.iter().fold(0.0f32, |peak, sample| peak.max(sample.abs()));
    assert!(is_known && (peak - 0.5).abs() < 0.001);

    assert_eq!(Patch::load(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/sine.syn"), 44_100)?.outputs(), 1);
    let error: Error = Patch::compile("process = sinee(1);", 48_000).unwrap_err();
    assert!(error.to_string().contains("unknown-name") && !format!("{error:?} {patch:?}").is_empty());
    Ok(())
}

//! Any bytes can be read as a MIDI file, and can be played as a MIDI stream.

#![no_main]

use std::sync::LazyLock;

use syntone_runtime::{Engine, Patch};

const SOURCE: &str = "param level = 1 in 0..1 with cc = 7;
    voice keys with count = 3 { freq * velocity + pressure + release_velocity }
    voice lead with count = 1, legato = true, channel = 1 { freq * gate }
    probe all = level * (keys + lead);
    process = all;";

static PATCH: LazyLock<Patch> = LazyLock::new(|| Patch::compile(SOURCE, 8000).expect("the patch is right"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok((tune, _)) = syntone_files::midi::parse(bytes) {
        assert!(tune.messages.is_sorted_by(|earlier, later| earlier.0 <= later.0));
        assert!(tune.seconds.is_finite() && tune.messages.iter().all(|timed| (0.0..=tune.seconds).contains(&timed.0)));
    }
    let mut engine = Engine::new(&PATCH);
    for piece in bytes.chunks(16) {
        engine.send_midi(piece);
        engine.process(&[], &mut [0.0; 2]);
        assert!(engine.take_notice().is_none());
    }
});

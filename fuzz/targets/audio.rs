//! Any bytes can be read as an audio file, or are refused.

#![no_main]

use syntone_compiler::audio::Resampling;
use syntone_files::audio::{Reader, decode_table};

/// This also reads the loop points and the root key.
fn as_table(bytes: &[u8]) {
    let Some(audio) = decode_table(bytes.into(), Some(0)).ok().and_then(|mut channels| channels.pop()) else { return };
    for resampling in [Resampling::Once, Resampling::Looped, Resampling::Response] {
        if let Ok(samples) = (audio.resample)(&audio, resampling, 8000) {
            assert!(samples.len() >= audio.length_at(8000));
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mut reader) = Reader::of_bytes(bytes.into(), Some(8000)) {
        let mut block = vec![0.0; 1024 * reader.channels()];
        // A few bytes of FLAC can hold minutes of silence.
        for _ in 0..50 {
            if reader.read(&mut block) != Ok(1024) {
                return as_table(bytes);
            }
        }
    }
});

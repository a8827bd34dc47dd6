//! Any bytes can be read as an audio file, or are refused.

#![no_main]

use syntone_files::audio::Reader;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mut reader) = Reader::of_bytes(bytes.into(), Some(8000)) {
        let mut block = vec![0.0; 1024 * reader.channels()];
        // A few bytes of FLAC can hold minutes of silence.
        for _ in 0..50 {
            if reader.read(&mut block) != Ok(1024) {
                break;
            }
        }
    }
});

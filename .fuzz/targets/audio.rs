//! Any bytes can be read as an audio file, or are refused.

#![no_main]

use syntone_runtime::files::audio::Reader;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = std::env::temp_dir().join(format!("syntone-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes).expect("the temporary folder can be written to");
    if let Ok(mut reader) = Reader::open(&path, 8000) {
        let mut block = vec![0.0; 1024 * reader.channels()];
        // A few bytes of FLAC can hold minutes of silence.
        for _ in 0..50 {
            if reader.read(&mut block) != Ok(1024) {
                break;
            }
        }
    }
    std::fs::remove_file(path).expect("it was just written");
});

//! Any bytes can be read as a plug-in's state, and what is read is written back whole.

#![no_main]

use syntone_store::state::State;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = State::from_bytes(bytes);
    // With its checksum put right, it gets as far as the fields.
    let body = &bytes[..bytes.len().saturating_sub(4)];
    if let Ok(state) = State::from_bytes(&[body, &crc32fast::hash(body).to_le_bytes()].concat()) {
        let saved = state.to_bytes();
        assert_eq!(State::from_bytes(&saved).map(|state| state.to_bytes()), Ok(saved));
    }
});

//! The JIT gives the interpreter's bits for a random patch, whatever values reach its indices and delays.

#![no_main]

#[path = "../../tests/suite/support/backends.rs"]
pub mod backends;
#[path = "../../tests/suite/support/generator.rs"]
pub mod generator;
#[path = "../../tests/suite/support/structures.rs"]
mod structures;
#[path = "../../tests/suite/support/take.rs"]
pub mod take;
#[path = "../../tests/suite/support/wasm.rs"]
pub mod wasm;

use self::take::{Take, take};

const FRAMES: usize = 600;
const EXTREMES: [f32; 8] = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, -2147483648.0, 4e9, 1e-38, -0.0];

libfuzzer_sys::fuzz_target!(|input: (u64, Vec<(u16, u8, f32)>)| {
    let mut take = generator::random_take(input.0, FRAMES as u64);
    for (place, kind, any) in input.1 {
        let (place, value) = (usize::from(place) % take.input.len(), EXTREMES.get(usize::from(kind % 16)));
        let value = value.copied().unwrap_or(any);
        match kind / 16 {
            0 => take = take.set_at(place as u64 / 2, "level", value),
            1 => take = take.set_at(place as u64 / 2, "steps", value),
            2 => take = take.at(place as u64 / 2, &any.to_le_bytes()),
            _ => take.input[place] = value,
        }
    }
    take.everywhere(FRAMES);
});

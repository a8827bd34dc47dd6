//! What the tests share.

pub mod allocator;
pub mod backends;
pub mod board;
pub mod cases;
pub mod command;
pub mod editor;
pub mod generator;
pub mod jack;
pub mod measure;
pub mod miswire;
pub mod structures;
pub mod tagged;
mod take;
pub mod wasm;

pub use syntone_runtime::internal::{EngineInternals, PatchInternals};

pub use self::backends::*;
pub use self::measure::*;
pub use self::take::*;

#[track_caller]
pub fn assert_near(got: impl Into<f64>, wanted: impl Into<f64>, tolerance: f64) {
    let got = got.into();
    let wanted = wanted.into();
    assert!((got - wanted).abs() <= tolerance, "got {got}, wanted {wanted} within {tolerance}");
}

/// Compares every sample with a formula of its index.
#[track_caller]
pub fn assert_follows(samples: &[f32], tolerance: f64, mut formula: impl FnMut(usize) -> f64) {
    assert!(!samples.is_empty());
    for (index, &sample) in samples.iter().enumerate() {
        let wanted = formula(index);
        assert!((f64::from(sample) - wanted).abs() <= tolerance, "sample {index} is {sample}, wanted {wanted}");
    }
}

/// Waits for another process. The limit only keeps a failure from being a hang.
#[track_caller]
pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !is_so() {
        assert!(start.elapsed().as_secs() < 60, "waited in vain for {what}");
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}

/// With `BLESS=1` in the environment, it writes the file instead. Read the difference before you commit it.
pub fn assert_file_is(path: &std::path::Path, text: &str) {
    if std::env::var_os("BLESS").is_some() {
        std::fs::write(path, text).unwrap();
    }
    let stored = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(stored == text, "{} should be as follows. `BLESS=1` writes that.\n\n{text}", path.display());
}

//! Properties of the whole library. The tests are made from the list of functions, so they cover a new one too.

mod arguments;
mod claims;
mod functions;
mod jumps;
mod latency;
mod pairs;
mod ranges;
mod rates;
mod recovery;
mod returns;
mod spectrogram;
mod targets;
mod wild;

pub use self::claims::is_measured;
pub use self::functions::functions;

/// Whether a name is among some that have spaces between them.
fn lists(names: &str, name: &str) -> bool {
    names.split(' ').any(|own| own == name)
}

/// A sweep goes on to its end, since a fault seldom comes alone.
#[track_caller]
fn assert_none(faults: &[String]) {
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

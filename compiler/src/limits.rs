//! The limits of the language. Past one there is a located error, never a crash or a long wait.

use crate::diagnostic::{Code, Diagnostic};
use crate::source::Span;

/// In a patch that has a `param` in a function or a voice.
pub const CONTROLS: usize = 4096;
pub const SAMPLE_RATES: std::ops::RangeInclusive<u32> = 1..=768_000;
pub const SOURCE_BYTES: usize = 4 << 20;
pub const NESTING: usize = 200;
pub const CALL_DEPTH: u32 = 1_000;
/// Expressions that each wait for the next.
pub const CHAIN: u32 = 500_000;
pub const STEPS: u64 = 10_000_000;
/// An operation on one item of a long table is this much quicker than a step.
pub const BULK_OPERATIONS_IN_A_STEP: u64 = 512;
pub const OPERATIONS: usize = 200_000;
pub const MEMORY_BYTES: u64 = 1 << 30;
/// For all the delays whose `max` is taken from the range of their time.
pub const SPARE_LINE_BYTES: u64 = 128 << 20;
pub const CHANNELS: usize = syntone_core::routing::CHANNELS;
pub const NOTES: i32 = 256;
/// Of all the `oversample`s around a signal, multiplied.
pub const OVERSAMPLING: u32 = 64;
/// The most solver steps in one sample.
pub const ODE_STEPS: i32 = 256;
/// The most terms that the library's `sum_over` adds in one sample.
pub const TERMS: i32 = 256;

pub(crate) fn too_long(span: Span) -> Diagnostic {
    Diagnostic::new(Code::Limit, span, format!("a source file may be {} MiB at most", SOURCE_BYTES >> 20))
        .help("keep long tables in audio files, and read them with `sample`")
}

/// `function` is the library's, in whose call the limit was passed.
pub(crate) fn fewer_operations(function: Option<&str>) -> &'static str {
    match function {
        Some("fir") => {
            "`fir` works out every tap in every sample, so only a few thousand can play live; keep the first ones, as in `[for i in 0..2048 => taps[i]]`, and use `fdn_reverb` for a long tail"
        }
        Some("fir_lowpass" | "fir_highpass" | "fir_bandpass") => "lower the `order`; a few hundred is already steep",
        _ => "a sine or a filter is about 20 operations; use fewer of them, or shorter lists",
    }
}

pub(crate) fn too_many_operations() -> String {
    format!("the patch expands to more than {},000 operations", OPERATIONS / 1000)
}

pub(crate) fn too_much_memory(bytes: u64) -> String {
    format!(
        "the patch needs {:.2} GiB of memory or more, and the limit is {} GiB",
        bytes as f64 / f64::from(1 << 30),
        MEMORY_BYTES >> 30
    )
}

/// Runs one level of a recursion whose depth the patch decides.
pub(crate) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    with_stack_of(256 << 10, work)
}

/// Runs some work with at least so many bytes of stack.
#[cfg(not(target_family = "wasm"))]
pub fn with_stack_of<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(bytes, bytes + (8 << 20), work)
}

/// A WebAssembly module cannot grow its call stack. Past its end the module traps, and its host must catch that.
#[cfg(target_family = "wasm")]
pub fn with_stack_of<T>(_: usize, work: impl FnOnce() -> T) -> T {
    work()
}

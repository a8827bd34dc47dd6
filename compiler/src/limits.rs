//! The limits of the language. Past one there is a located error, never a crash or a long wait.

use crate::diagnostic::{Code, Diagnostic};
use crate::source::Span;

pub const SOURCE_BYTES: usize = 4 << 20;
pub const NESTING: usize = 200;
pub const CALL_DEPTH: u32 = 1_000;
/// Expressions that each wait for the next.
pub const CHAIN: u32 = 500_000;
pub const STEPS: u64 = 10_000_000;
pub const OPERATIONS: usize = 200_000;
pub const MEMORY_BYTES: u64 = 1 << 30;
/// For all the delays whose `max` is taken from the range of their time.
pub const SPARE_LINE_BYTES: u64 = 128 << 20;
pub const CHANNELS: usize = 64;
pub const NOTES: i32 = 256;
/// Of all the `oversample`s around a signal, multiplied.
pub const OVERSAMPLING: u32 = 64;
/// The most solver steps in one sample.
pub const ODE_STEPS: i32 = 256;

pub(crate) fn too_long(span: Span) -> Diagnostic {
    Diagnostic::new(Code::Limit, span, format!("a source file may be {} MiB at most", SOURCE_BYTES >> 20))
        .help("keep long tables in audio files, and read them with `sample`")
}

/// Runs one level of a recursion whose depth the patch decides.
pub(crate) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, work)
}

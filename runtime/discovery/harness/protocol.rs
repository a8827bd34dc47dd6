//! A request is three little-endian words: one of these, and two arguments.

/// The index of a patch.
pub const OPEN: u32 = 0;
/// A control, and the bits of its value.
pub const JUMP: u32 = 1;
pub const GLIDE: u32 = 2;
/// One message, in the first three bytes.
pub const MIDI: u32 = 3;
/// A number of frames, whose input follows. The reply has each frame's outputs and probes.
pub const PLAY: u32 = 4;
/// The reply has the notes that sound, the new faults, and the low and the high word of the instructions so far.
pub const REPORT: u32 = 5;
/// The low and the high word of an `f64`.
pub const TEMPO: u32 = 6;
pub const POSITION: u32 = 7;
/// 0 or 1.
pub const PLAYING: u32 = 8;

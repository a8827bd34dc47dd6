//! The bits that tell compiled code which of its slow inputs have changed.

/// A note, or the patch, begins.
pub const START: u32 = 1;
/// `note` or `bend`.
pub const PITCH: u32 = 1 << 1;
/// `gate` or `release_velocity`.
pub const GATE: u32 = 1 << 2;
/// `pressure` or `timbre`.
pub const PRESSURE: u32 = 1 << 3;
/// Everything must be worked out afresh.
pub const ALL: u32 = u32::MAX;

const FIRST_CONTROL: usize = 4;

/// The bit of a control. In a large patch several share one, which only costs a needless update.
pub const fn control(index: usize) -> u32 {
    1 << (FIRST_CONTROL + index % (32 - FIRST_CONTROL))
}

/// What differs in one run of frames from the run before.
#[derive(Clone, Copy, Debug, Default)]
pub struct Changes {
    /// Inputs with a new value on the first frame. Includes `moving`.
    pub changed: u32,
    /// Inputs with a new value on every frame.
    pub moving: u32,
}

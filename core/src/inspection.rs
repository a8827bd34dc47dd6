//! The search of a patch's memory for NaN and infinity. A clipper could hide them from the output for ever.
//!
//! Every cell is searched at each inspection. A line is too long for that, so its search is spread over a *round* of at
//! most half a second. Each inspection looks at the values that have come since the last one, unless they will have left
//! the line when the round ends. So at the end of a round, all that the line holds has been seen.

/// Inspections come at multiples of this many samples. Runs end there, so the block size has no effect.
pub const INSPECTION_PERIOD: u64 = 256;

/// The values that a piece of memory must not hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spoiler {
    Nan,
    NotFinite,
}

impl Spoiler {
    #[inline]
    pub fn matches(self, bits: u32) -> bool {
        let most = if self == Self::Nan { f32::INFINITY } else { f32::MAX };
        (bits & 0x7fff_ffff) as i32 > most.to_bits() as i32
    }
}

#[derive(Clone, Copy, Debug)]
pub struct LineSearch {
    /// The most frames for which a value stays in the line.
    pub span: u32,
    /// How many of its newest values one inspection looks at.
    pub count: usize,
    pub spoiler: Spoiler,
}

impl LineSearch {
    /// Whether its newest values will outlast the round.
    #[inline]
    pub fn is_due(&self, rest_of_round: u32) -> bool {
        self.span > rest_of_round
    }
}

/// The frames from an inspection to the end of its round, whose length is a power of two.
#[inline]
pub fn rest_of_round(position: u64, sample_rate: u32) -> u32 {
    let round = 1 << (sample_rate / 2).max(INSPECTION_PERIOD as u32).ilog2();
    (position as u32).wrapping_neg() % round
}

/// What a look at a note's memory shows.
#[derive(Clone, Copy, Debug)]
pub struct Inspection {
    pub is_spoilt: bool,
    /// The present sum of the amounts of its delays.
    pub tail: u32,
}

//! The tempo, and the song's position in beats.
//!
//! The position is a fixed-point number, so that it is as exact after a day as at the start.

use super::midi_clock::{Follower, Heard, TICKS_PER_BEAT};

pub const DEFAULT_TEMPO: f64 = 120.0;
/// The range of `tempo`. The position follows a tempo outside it too.
pub const SLOWEST: f32 = 20.0;
pub const FASTEST: f32 = 999.0;

/// The rows of ints that tell compiled code where the song is. A fraction counts 2^-32 of a beat.
///
/// | Row | Holds |
/// |---|---|
/// | 0, 1 | The whole beats and the fraction, on the frame |
/// | 2, 3 | The same, half a frame later. A beat up to there is nearer to this frame than to the next. |
/// | 4 | How far that is past where it was for the frame before, as a fraction |
pub const BEAT_ROWS: usize = 5;

const BEAT: i128 = 1 << 64;
/// A host's position that is this near differs only by rounding.
const ROUNDING: i128 = BEAT >> 28;
/// A smaller move makes up for drift, so no beat may be skipped or repeated for it.
const SMALLEST_JUMP: i128 = BEAT / 64;
/// In fractions. It keeps rounding from moving a beat that falls on a frame, or just between two.
const BIAS: i64 = 2;

#[derive(Clone, Copy, Debug)]
pub struct Transport {
    /// Quarter notes a minute.
    pub tempo: f32,
    pub is_playing: bool,
    /// Whether MIDI clock is heard.
    pub follows_clock: bool,
    sample_rate: u32,
    position: i128,
    step: i128,
    /// In fractions: every beat up to here has had its frame.
    covered: i64,
    /// Whether no frame has been played since the start, so that any new position is a jump.
    is_starting: bool,
    clock: Follower,
    /// It is added to the step for so many frames, to catch up with the clock.
    correction: i128,
    correcting: u32,
}

const fn fractions(position: i128) -> i64 {
    (position >> 32) as i64
}

const fn step(tempo: f64, sample_rate: u32) -> i128 {
    (tempo / (60.0 * sample_rate as f64) * BEAT as f64) as i128
}

impl Transport {
    pub const fn new(sample_rate: u32) -> Self {
        Self {
            tempo: DEFAULT_TEMPO as f32,
            is_playing: true,
            follows_clock: true,
            sample_rate,
            position: 0,
            step: step(DEFAULT_TEMPO, sample_rate),
            covered: -BIAS - 1,
            is_starting: true,
            clock: Follower::NEW,
            correction: 0,
            correcting: 0,
        }
    }

    /// Goes on from the transport of the patch as it was before an edit.
    pub fn take_over(&mut self, old: &Self) {
        let sample_rate = self.sample_rate;
        *self = Self { sample_rate, ..*old };
        if sample_rate != old.sample_rate {
            self.step = old.step * i128::from(old.sample_rate) / i128::from(sample_rate);
            self.clock = Follower::NEW;
            self.correcting = 0;
        }
    }

    /// What cannot be a tempo is ignored.
    pub fn set_tempo(&mut self, tempo: f64) {
        if tempo > 0.0 && tempo < 1e9 {
            self.tempo = tempo as f32;
            self.step = step(tempo, self.sample_rate);
        }
    }

    pub fn set_playing(&mut self, is_playing: bool) {
        self.is_starting |= is_playing && !self.is_playing;
        self.is_playing = is_playing;
    }

    /// Puts the next frame at a position. What cannot be one is ignored.
    pub fn set_position(&mut self, beats: f64) {
        if beats.abs() < 1e9 {
            self.move_to((beats * BEAT as f64) as i128);
        }
    }

    fn move_to(&mut self, position: i128) {
        let distance = (position - self.position).abs();
        if distance < ROUNDING && !self.is_starting {
            return;
        }
        self.position = position;
        self.correcting = 0;
        if distance >= SMALLEST_JUMP || self.is_starting {
            self.covered = fractions(position - self.step / 2).wrapping_sub(BIAS);
        }
    }

    /// Takes any byte of a MIDI stream. `now` counts frames.
    pub fn hear(&mut self, byte: u8, now: u64) {
        if !self.follows_clock {
            return;
        }
        let nearest_tick = ((self.position * i128::from(TICKS_PER_BEAT) + BEAT / 2) >> 64) as i64;
        let tick = match self.clock.hear(byte, now, nearest_tick, self.sample_rate) {
            Heard::Nothing => return,
            Heard::Stop => return self.set_playing(false),
            Heard::Tick(tick) => tick,
        };
        if let Some(period) = tick.period {
            let shown = self.tempo;
            self.set_tempo(60.0 * f64::from(self.sample_rate) / f64::from(TICKS_PER_BEAT) / period);
            // A tempo that trembled would shake every delay that follows it.
            if tick.is_settled && (self.tempo - shown).abs() < 2e-4 * shown {
                self.tempo = shown;
            }
        }
        let wanted = i128::from(tick.index) * BEAT / i128::from(TICKS_PER_BEAT);
        if tick.starts {
            self.is_playing = true;
            self.is_starting = true;
            self.move_to(wanted);
        } else if let Some(period) = tick.period {
            let gap = (wanted - self.position) as f64 + tick.lateness * self.step as f64;
            self.correction = ((gap / period) as i128).clamp(-self.step, 2 * self.step);
            self.correcting = period as u32;
        }
    }

    /// Moves on by some frames, and writes them to the [`BEAT_ROWS`].
    pub fn advance(&mut self, rows: &mut [f32], stride: usize, frames: usize) {
        for frame in 0..frames {
            let mut step = self.step;
            if self.correcting > 0 {
                self.correcting -= 1;
                step += self.correction;
            }
            let here = fractions(self.position).wrapping_add(BIAS);
            let ahead = fractions(self.position + step / 2).wrapping_sub(BIAS);
            let new = ahead.wrapping_sub(self.covered).max(0);
            let words = [here >> 32, here, ahead >> 32, ahead, new.min(u32::MAX.into())];
            for (row, word) in words.into_iter().enumerate() {
                rows[row * stride + frame] = f32::from_bits(word as u32);
            }
            self.covered = self.covered.wrapping_add(new);
            self.position += step;
        }
        self.is_starting = false;
    }

    /// Moves on by some frames that nothing reads.
    pub fn skip(&mut self, frames: usize) {
        let corrected = self.correcting.min(frames as u32);
        self.correcting -= corrected;
        self.position += self.step * frames as i128 + self.correction * i128::from(corrected);
        self.covered = fractions(self.position - self.step / 2).wrapping_sub(BIAS);
        self.is_starting = false;
    }
}

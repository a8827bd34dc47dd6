//! Follows MIDI clock, with start, stop and song position.
//!
//! Ticks come with jitter, so a straight line is fitted through the latest of them: an alpha-beta filter whose memory
//! grows while they keep to the line, and shrinks when the tempo changes.

pub const TICKS_PER_BEAT: u8 = 24;

pub const SONG_POSITION: u8 = 0xf2;
const TICK: u8 = 0xf8;
const START: u8 = 0xfa;
const CONTINUE: u8 = 0xfb;
const STOP: u8 = 0xfc;

/// In ticks.
const LONGEST_MEMORY: u32 = 96;
/// In seconds: 2,500 and 10 beats a minute. After a longer gap, the clock begins afresh.
const SHORTEST_PERIOD: f64 = 0.001;
const LONGEST_PERIOD: f64 = 0.25;
/// In seconds. A tick that misses the line by this, and by several times the usual jitter, shows a new tempo.
const TOLERANCE: f64 = 0.0005;

/// Picks the clock's messages out of a stream.
#[derive(Clone, Copy, Debug, Default)]
pub struct ClockParser {
    /// While a song position is coming, its first byte if that has come.
    partial: Option<Option<u8>>,
}

impl ClockParser {
    /// Takes one byte, and gives the message that it completes. Spare bytes are 0.
    pub fn push(&mut self, byte: u8) -> Option<[u8; 3]> {
        match (byte, self.partial) {
            (TICK | START | CONTINUE | STOP, _) => return Some([byte, 0, 0]),
            // Real-time bytes may stand in the middle of any message.
            (TICK.., _) | (..0x80, None) => {}
            (0x80.., _) => self.partial = (byte == SONG_POSITION).then_some(None),
            (low, Some(None)) => self.partial = Some(Some(low)),
            (high, Some(Some(low))) => {
                self.partial = None;
                return Some([SONG_POSITION, low, high]);
            }
        }
        None
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Follower {
    /// The frame of the last tick.
    last: u64,
    /// How many ticks the line goes through.
    memory: u32,
    // These three are in frames.
    period: f64,
    lateness: f64,
    jitter: f64,
    /// The place of the next tick, in ticks.
    index: i64,
    /// Where `CONTINUE` goes on from.
    song: i64,
    is_rolling: bool,
    /// The song starts with the tick after `START` or `CONTINUE`.
    is_due_to_start: bool,
    parser: ClockParser,
}

pub enum Heard {
    Nothing,
    Stop,
    Tick(Tick),
}

pub struct Tick {
    pub index: i64,
    pub starts: bool,
    /// In frames. A first tick has none.
    pub period: Option<f64>,
    /// How many frames after the line it came.
    pub lateness: f64,
    pub is_settled: bool,
}

impl Follower {
    pub const NEW: Self = Self {
        last: 0,
        memory: 0,
        period: 0.0,
        lateness: 0.0,
        jitter: 0.0,
        index: 0,
        song: 0,
        is_rolling: false,
        is_due_to_start: false,
        parser: ClockParser { partial: None },
    };

    /// A clock that joins in without a start takes up the count at `nearest_tick`.
    pub fn hear(&mut self, byte: u8, now: u64, nearest_tick: i64, sample_rate: u32) -> Heard {
        let Some([status, low, high]) = self.parser.push(byte) else { return Heard::Nothing };
        match status {
            TICK => return Heard::Tick(self.tick(now, nearest_tick, sample_rate.into())),
            START => {
                self.song = 0;
                self.is_rolling = true;
                self.is_due_to_start = true;
            }
            CONTINUE => {
                self.is_due_to_start |= !self.is_rolling;
                self.is_rolling = true;
            }
            STOP => {
                if self.is_rolling && !self.is_due_to_start {
                    self.song = self.index;
                }
                self.is_rolling = false;
                self.is_due_to_start = false;
                return Heard::Stop;
            }
            _ => {
                let sixteenths = i64::from(high) << 7 | i64::from(low);
                self.song = sixteenths * i64::from(TICKS_PER_BEAT / 4);
                self.is_due_to_start = self.is_rolling;
            }
        }
        Heard::Nothing
    }

    fn tick(&mut self, now: u64, nearest_tick: i64, rate: f64) -> Tick {
        let interval = now.wrapping_sub(core::mem::replace(&mut self.last, now)) as f64;
        if self.memory == 0 || interval > LONGEST_PERIOD * rate {
            self.memory = 1;
            self.lateness = 0.0;
            self.jitter = TOLERANCE * rate;
            self.index = nearest_tick;
        } else {
            self.fit(interval, rate);
        }
        let starts = core::mem::take(&mut self.is_due_to_start);
        let index = if starts { self.song } else { self.index };
        self.index = index + 1;
        let period = (self.memory > 1).then_some(self.period);
        Tick { index, starts, period, lateness: self.lateness, is_settled: self.memory == LONGEST_MEMORY }
    }

    fn fit(&mut self, interval: f64, rate: f64) {
        let error = interval + self.lateness - self.period;
        let allowed = TOLERANCE * rate + 4.0 * self.jitter;
        if self.memory > 1 {
            self.jitter += (error.abs().min(allowed) - self.jitter) / 32.0;
        }
        self.memory = if error.abs() > allowed { self.memory / 8 } else { self.memory + 1 }.clamp(2, LONGEST_MEMORY);

        // The gains of a least-squares line through so many points.
        let points = f64::from(self.memory);
        let alpha = (4.0 * points - 2.0) / (points * (points + 1.0));
        let beta = 6.0 / (points * (points + 1.0));
        self.period = (self.period + beta * error).max(SHORTEST_PERIOD * rate);
        self.lateness = (1.0 - alpha) * error;
    }
}

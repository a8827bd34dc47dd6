//! Reads JACK's transport.
//!
//! Every server has one, which stands still until some client uses it. Until then it is taken for none.

use jack::{TransportBBT, TransportState, TransportStatePosition};

use crate::performer::HostTransport;

#[derive(Default)]
pub struct Follower {
    was_rolling: bool,
    was_known: bool,
    /// The frame and the beat at which the next block should begin.
    expected: Option<(u32, f64)>,
}

/// JACK counts in the beats of the time signature, and Syntone in quarter notes.
fn quarters_in_beat(time: &TransportBBT) -> f64 {
    if time.sig_denom > 0.0 { 4.0 / f64::from(time.sig_denom) } else { 1.0 }
}

fn position(time: &TransportBBT) -> f64 {
    let whole = (time.bar as f64 - 1.0) * f64::from(time.sig_num) + time.beat as f64 - 1.0;
    (whole + time.tick as f64 / time.ticks_per_beat) * quarters_in_beat(time)
}

impl Follower {
    /// With no timebase master, frames become beats at `own_tempo`.
    pub fn follow(
        &mut self,
        now: &TransportStatePosition,
        frames: u32,
        sample_rate: u32,
        own_tempo: f64,
    ) -> Option<HostTransport> {
        let time = now.pos.bbt();
        let is_rolling = now.state == TransportState::Rolling;
        if time.is_none() && !is_rolling && !self.was_known {
            return None;
        }
        let has_changed = !self.was_known || is_rolling != self.was_rolling;
        self.was_known = true;
        self.was_rolling = is_rolling;

        let tempo = time.map(|time| time.bpm * quarters_in_beat(&time));
        let beats_in = |frames: u32| f64::from(frames) / f64::from(sample_rate) * tempo.unwrap_or(own_tempo) / 60.0;
        let frame = now.pos.frame();
        let expected = self.expected.take().filter(|&(expected, _)| expected == frame).map(|(_, beats)| beats);
        let mut beats = None;
        if is_rolling {
            beats = match time {
                Some(time) => {
                    let told = position(&time) + beats_in(now.pos.bbt_offset().unwrap_or(0));
                    // A master gives whole ticks, which are several frames long. Our own count is finer.
                    let tick = quarters_in_beat(&time) / time.ticks_per_beat;
                    Some(told).filter(|told| expected.is_none_or(|expected| (told - expected).abs() > 1.5 * tick))
                }
                None => expected.is_none().then(|| beats_in(frame)),
            };
            self.expected = beats.or(expected).map(|beats| (frame.wrapping_add(frames), beats + beats_in(frames)));
        }
        Some(HostTransport { tempo, is_playing: has_changed.then_some(is_rolling), beats })
    }
}

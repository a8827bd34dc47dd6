//! The host's tempo, position and loop.

use clack_plugin::events::event_types::{TransportEvent, TransportFlags};
use syntone_runtime::{Engine, Event};

/// Some hosts do not cut a block where their loop goes round.
#[derive(Clone, Copy)]
pub struct LoopEnd {
    pub frame: usize,
    /// The position on that frame.
    pub beats: f64,
}

/// Takes what the host says of a frame of the block.
pub fn follow(host: &TransportEvent, frame: usize, engine: &mut Engine) -> Option<LoopEnd> {
    if !engine.patch().reads_transport() {
        return None;
    }
    if host.flags.contains(TransportFlags::HAS_TEMPO) {
        engine.send(Event::Tempo(host.tempo));
    }
    engine.send(Event::Playing(host.flags.contains(TransportFlags::IS_PLAYING)));
    if !host.flags.contains(TransportFlags::IS_PLAYING | TransportFlags::HAS_BEATS_TIMELINE) {
        return None;
    }
    let beats = host.song_pos_beats.to_float();
    engine.send(Event::Position(beats));

    let looped = host.loop_start_beats.to_float()..host.loop_end_beats.to_float();
    let is_looping = host.flags.contains(TransportFlags::IS_LOOP_ACTIVE | TransportFlags::HAS_TEMPO);
    if !is_looping || looped.is_empty() || beats >= looped.end || host.tempo <= 0.0 {
        return None;
    }
    let beats_per_frame = host.tempo / 60.0 / f64::from(engine.patch().sample_rate());
    let frames = ((looped.end - beats) / beats_per_frame).round();
    let overshoot = beats + frames * beats_per_frame - looped.end;
    Some(LoopEnd { frame: frame.saturating_add(frames as usize), beats: looped.start + overshoot })
}

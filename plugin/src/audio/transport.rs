//! The host's tempo, position and loop.

use syntone_runtime::{Engine, Event};

/// What the host does not know is `None`. Positions are in quarter notes.
#[derive(Clone, Copy)]
pub struct Transport {
    pub is_playing: bool,
    pub tempo: Option<f64>,
    pub beats: Option<f64>,
    /// The start and the end of the loop, while that is switched on.
    pub looped: Option<[f64; 2]>,
}

/// Some hosts do not cut a block where their loop goes round.
#[derive(Clone, Copy)]
pub struct LoopEnd {
    pub frame: usize,
    /// The position on that frame.
    pub beats: f64,
}

impl Transport {
    /// Tells the engine what the host says of a frame of the block.
    pub(super) fn follow(self, frame: usize, engine: &mut Engine) -> Option<LoopEnd> {
        if !engine.patch().reads_transport() {
            return None;
        }
        if let Some(tempo) = self.tempo {
            engine.send(Event::Tempo(tempo));
        }
        engine.send(Event::Playing(self.is_playing));
        let beats = self.beats.filter(|_| self.is_playing)?;
        engine.send(Event::Position(beats));

        let [start, end] = self.looped.filter(|&[start, end]| start < end && beats < end)?;
        let tempo = self.tempo.filter(|&tempo| tempo > 0.0)?;
        let beats_per_frame = tempo / 60.0 / f64::from(engine.patch().sample_rate());
        let frames = ((end - beats) / beats_per_frame).round();
        let overshoot = beats + frames * beats_per_frame - end;
        Some(LoopEnd { frame: frame.saturating_add(frames as usize), beats: start + overshoot })
    }
}

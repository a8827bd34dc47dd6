//! Messages and control changes that are known ahead, and their playing on the exact sample.

pub mod notes;
pub mod typed;

use syntone_core::midi::{Kind, Message};

use crate::{Engine, Probes};

/// Messages by their time in seconds, in order.
#[derive(Clone, Debug, Default)]
pub struct Tune {
    pub messages: Vec<(f64, Message)>,
    /// It may end in a rest.
    pub seconds: f64,
}

impl Tune {
    pub fn has_notes(&self) -> bool {
        self.messages.iter().any(|(_, message)| matches!(message.kind, Kind::NoteOn { .. }))
    }
}

pub fn to_frames(seconds: f64, sample_rate: u32) -> u64 {
    // A time that lies just half-way between two frames must not be let down by a rounding error.
    (seconds * f64::from(sample_rate) * (1.0 + 4.0 * f64::EPSILON)).round() as u64
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    Midi(Message),
    Glide { control: usize, value: f32 },
}

impl Event {
    pub fn send_to(self, engine: &mut Engine) {
        match self {
            Self::Midi(message) => engine.send(message),
            Self::Glide { control, value } => engine.glide(control, value),
        }
    }
}

/// Events by frame, with a mark at the next one to be played.
#[derive(Clone, Debug, Default)]
pub struct Score {
    events: Vec<(u64, Event)>,
    next: usize,
}

impl Score {
    /// Events on one frame keep their order.
    pub fn new(events: impl IntoIterator<Item = (f64, Event)>, sample_rate: u32) -> Self {
        let mut events: Vec<(u64, Event)> =
            events.into_iter().map(|(seconds, event)| (to_frames(seconds, sample_rate), event)).collect();
        events.sort_by_key(|&(frame, _)| frame);
        Self { events, next: 0 }
    }

    pub fn of_tune(tune: &Tune, sample_rate: u32) -> Self {
        Self::new(tune.messages.iter().map(|&(seconds, message)| (seconds, Event::Midi(message))), sample_rate)
    }

    /// The next event, if it is due by this frame.
    pub fn take_due(&mut self, frame: u64) -> Option<Event> {
        let &(_, event) = self.events.get(self.next).filter(|&&(due, _)| due <= frame)?;
        self.next += 1;
        Some(event)
    }

    /// The frame of the next event.
    pub fn next_frame(&self) -> Option<u64> {
        self.events.get(self.next).map(|&(frame, _)| frame)
    }

    pub fn rewind(&mut self) {
        self.next = 0;
    }

    /// Like [`Engine::process`], with the block split at each event.
    pub fn play(
        &mut self,
        engine: &mut Engine,
        mut input: &[f32],
        mut output: &mut [f32],
        mut watch: impl FnMut(Probes),
    ) {
        let buffers = engine.program().buffers;
        while output.len() >= buffers.outputs {
            let now = engine.position();
            while let Some(event) = self.take_due(now) {
                event.send_to(engine);
            }
            let frames =
                self.next_frame().map_or(u64::MAX, |next| next - now).min((output.len() / buffers.outputs) as u64)
                    as usize;
            let given = input.split_off(..input.len().min(frames * buffers.inputs)).unwrap_or_default();
            engine.process_watching(
                given,
                output.split_off_mut(..frames * buffers.outputs).unwrap_or_default(),
                &mut watch,
            );
        }
    }
}

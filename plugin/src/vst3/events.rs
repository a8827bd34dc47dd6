//! Merges a block's notes and its queues of parameter changes into one list, in the order of time.

use syntone_core::controller::{REGISTERED, UNREGISTERED_FINE};
use syntone_core::midi::{PLAIN_RELEASE, fraction};
use syntone_runtime::Expression;
use vst3::ComRef;
use vst3::Steinberg::Vst::Event_::EventTypes;
use vst3::Steinberg::Vst::Event_::EventTypes_::{
    kNoteExpressionValueEvent, kNoteOffEvent, kNoteOnEvent, kPolyPressureEvent,
};
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::kResultOk;

use super::expressions::expression;
use super::midi::{MidiMap, MidiParameter, Route};
use crate::audio::{Input, NoteAddress};
use crate::loaded::BYPASS;

/// For one block. If there are more, the queues of parameters are thinned out.
const MOST_INPUTS: usize = 8192;

pub struct Inputs(Vec<(Order, Input)>);

/// VST3 does not say which of the things on one frame came first. They are taken in the order of these fields.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Order {
    frame: u32,
    /// A note starts with the bend and the controls that came with it.
    is_note: bool,
    /// Its place in the list of notes, or among its own queue's points on this frame.
    index: u32,
    /// The choice of an RPN comes before its data, and a controller's coarse half before its fine one.
    rank: u8,
}

fn rank(route: Route) -> u8 {
    if (UNREGISTERED_FINE..=REGISTERED).contains(&route.controller) { 0 } else { route.controller + 1 }
}

impl Default for Inputs {
    fn default() -> Self {
        Self(Vec::with_capacity(MOST_INPUTS))
    }
}

impl Inputs {
    /// # Safety
    /// `data` must be the host's.
    pub unsafe fn read(&mut self, data: &ProcessData, midi: &MidiMap) -> impl Iterator<Item = (usize, Input)> {
        self.0.clear();
        let last_frame = data.numSamples.max(1) - 1;
        // SAFETY: the caller vouches for both, and the indices are within their counts.
        unsafe {
            if let Some(events) = ComRef::from_raw(data.inputEvents) {
                self.read_notes(events, last_frame);
            }
            if let Some(changes) = ComRef::from_raw(data.inputParameterChanges) {
                let count = changes.getParameterCount();
                for index in 0..count {
                    let Some(queue) = ComRef::from_raw(changes.getParameterData(index)) else { continue };
                    let room = (MOST_INPUTS - self.0.len()).div_ceil((count - index) as usize);
                    self.read_queue(queue, room, last_frame, midi);
                }
            }
        }
        self.0.sort_unstable_by_key(|&(order, _)| order);
        self.0.iter().map(|&(order, input)| (order.frame as usize, input))
    }

    fn read_notes(&mut self, events: ComRef<IEventList>, last_frame: i32) {
        // SAFETY: the list is the host's. An event may be all zeros, and the host fills in the part that its type names.
        unsafe {
            for index in 0..events.getEventCount() {
                let mut event: Event = std::mem::zeroed();
                if self.0.len() < MOST_INPUTS
                    && events.getEvent(index, &raw mut event) == kResultOk
                    && let Some(input) = note_input(&event)
                {
                    let frame = event.sampleOffset.clamp(0, last_frame) as u32;
                    self.0.push((Order { frame, is_note: true, index: index as u32, rank: 0 }, input));
                }
            }
        }
    }

    /// Each point ends a straight line from the one before, and the first line starts just before the block.
    /// Two points a frame apart are a jump.
    fn read_queue(&mut self, queue: ComRef<IParamValueQueue>, room: usize, last_frame: i32, midi: &MidiMap) {
        // SAFETY: the queue is the host's.
        let id = unsafe { queue.getParameterId() };
        let route = midi.find(id).and_then(MidiParameter::route);
        let rank = route.map_or(0, rank);
        let mut last_frame_taken: Option<u32> = None;
        // Points that share a frame keep their order.
        let mut index = 0;
        for (frame, position) in points(queue, room) {
            let frame = (frame.clamp(0, last_frame) as u32).max(last_frame_taken.unwrap_or(0));
            index = if last_frame_taken == Some(frame) { index + 1 } else { 0 };
            let line_start = last_frame_taken.map_or(0, |taken| taken + 1);
            let (start, input) = match route {
                Some(route) => (frame, Input::Midi(route.message(position))),
                None if frame <= line_start || id == BYPASS => (frame, Input::Parameter { id, position }),
                None => (line_start, Input::Ramp { id, position, frames: (frame - line_start + 1) as usize }),
            };
            self.0.push((Order { frame: start, is_note: false, index, rank }, input));
            last_frame_taken = Some(frame);
        }
    }
}

/// At most `room` of a queue's frames and positions, evenly spread and with the last among them.
fn points(queue: ComRef<IParamValueQueue>, room: usize) -> impl Iterator<Item = (i32, f64)> {
    // SAFETY: the queue is the host's.
    let count = unsafe { queue.getPointCount() }.max(0) as usize;
    let taken = count.min(room);
    (1..=taken).filter_map(move |number| {
        let index = number * count / taken - 1;
        let (mut frame, mut position) = (0, 0.0);
        // SAFETY: the index is within the count.
        let outcome = unsafe { queue.getPoint(index as i32, &raw mut frame, &raw mut position) };
        (outcome == kResultOk && !position.is_nan()).then_some((frame, position))
    })
}

/// # Safety
/// The part of the union that the event's type names must be filled in.
unsafe fn note_input(event: &Event) -> Option<Input> {
    // SAFETY: each arm reads that part.
    unsafe {
        Some(match EventTypes::from(event.r#type) {
            kNoteOnEvent => {
                let NoteOnEvent { channel, pitch, tuning, velocity, noteId, .. } = event.__field0.noteOn;
                let note = NoteAddress::new(channel, pitch, noteId)?;
                // Some hosts pass on MIDI's other way to end a note.
                if velocity == 0.0 {
                    return Some(Input::NoteOff { note, velocity: fraction(PLAIN_RELEASE).into() });
                }
                Input::NoteOn { note, velocity: velocity.into(), detune: tuning / 100.0 }
            }
            kNoteOffEvent => {
                let NoteOffEvent { channel, pitch, velocity, noteId, .. } = event.__field0.noteOff;
                Input::NoteOff { note: NoteAddress::new(channel, pitch, noteId)?, velocity: velocity.into() }
            }
            kPolyPressureEvent => {
                let PolyPressureEvent { channel, pitch, pressure, noteId } = event.__field0.polyPressure;
                Input::Expression(NoteAddress::new(channel, pitch, noteId)?, Expression::Pressure(pressure))
            }
            kNoteExpressionValueEvent => {
                let event = event.__field0.noteExpressionValue;
                let note = NoteAddress::new(-1, -1, event.noteId).filter(|note| note.id.is_some())?;
                Input::Expression(note, expression(event)?)
            }
            _ => return None,
        })
    }
}

//! Follows the host's lines of automation.
//!
//! A line is straight in a knob's position, so on a logarithmic scale it is a curve in the control's value. The engine's
//! ramps are straight in the value. So a line is cut into pieces that are short enough to hide the difference.

use syntone_runtime::{Engine, Event};

use crate::loaded::{Knob, SLOTS};

/// For a line over a knob's whole travel. Over ten octaves, the value then stays within 0.15% of the curve.
const PIECES: f64 = 64.0;

/// The lines that are under way. None lasts beyond its block.
pub struct Ramps(Vec<Ramp>);

struct Ramp {
    control: usize,
    /// The frame on which the next piece starts, and the position there.
    frame: usize,
    position: f64,
    end_frame: usize,
    end_position: f64,
    end_value: f32,
}

impl Default for Ramps {
    fn default() -> Self {
        Self(Vec::with_capacity(SLOTS))
    }
}

impl Ramps {
    pub fn cancel(&mut self, control: usize) {
        self.0.retain(|ramp| ramp.control != control);
    }

    pub fn is_full(&self) -> bool {
        self.0.len() == self.0.capacity()
    }

    /// `values` are where the control is, and where it goes. It must have no other line, and there must be room.
    pub fn start(&mut self, control: usize, knob: &Knob, frames: std::ops::Range<usize>, values: [f32; 2]) {
        let [position, end_position] = values.map(|value| knob.position_of(value));
        // A switch or a menu has no values between its own, so it waits for the end of the line.
        let frame = if knob.control.step().is_some() { frames.end - 1 } else { frames.start };
        self.0.push(Ramp { control, frame, position, end_frame: frames.end, end_position, end_value: values[1] });
    }

    /// Sends the pieces that start on this frame, and gives the frame on which the next one does.
    pub fn advance(&mut self, frame: usize, knobs: &[Knob], engine: &mut Engine) -> Option<usize> {
        for ramp in self.0.iter_mut().filter(|ramp| ramp.frame <= frame) {
            engine.send(ramp.next_piece(&knobs[ramp.control]));
        }
        self.0.retain(|ramp| ramp.frame < ramp.end_frame);
        self.0.iter().map(|ramp| ramp.frame).min()
    }
}

impl Ramp {
    fn next_piece(&mut self, knob: &Knob) -> Event {
        let frames_left = self.end_frame - self.frame;
        let distance = self.end_position - self.position;
        let pieces_left = (distance.abs() * PIECES).ceil().max(1.0) as usize;
        let frames = frames_left.div_ceil(pieces_left);
        self.frame += frames;
        self.position += distance * frames as f64 / frames_left as f64;
        let value = if frames == frames_left { self.end_value } else { knob.control.at_position(self.position as f32) };
        Event::Ramp { control: self.control, value, frames: frames as u32 }
    }
}

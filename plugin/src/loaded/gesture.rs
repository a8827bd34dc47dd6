//! Tells the host of the user's moves in the window. It records them between a beginning and an end.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::Knob;

/// No parameter has this id.
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub enum Edit {
    Begin { id: u32 },
    Move { id: u32, position: f64 },
    End { id: u32 },
}

/// The id of the parameter whose gesture has begun and not ended. There is one pointer, so there is at most one.
pub struct Gesture(AtomicU32);

impl Default for Gesture {
    fn default() -> Self {
        Self(NONE.into())
    }
}

impl Gesture {
    pub fn report(&self, knobs: &[Knob], mut send: impl FnMut(Edit)) {
        let mut held = NONE;
        for knob in knobs {
            let Some(id) = knob.id else { continue };
            if knob.is_held() {
                held = id;
            }
            if let Some(value) = knob.take_turn_for_host() {
                self.switch_to(id, &mut send);
                send(Edit::Move { id, position: knob.position_of(value) });
            }
        }
        self.switch_to(held, &mut send);
    }

    fn switch_to(&self, id: u32, send: &mut impl FnMut(Edit)) {
        let open = self.0.swap(id, Relaxed);
        if open != id && open != NONE {
            send(Edit::End { id: open });
        }
        if open != id && id != NONE {
            send(Edit::Begin { id });
        }
    }
}

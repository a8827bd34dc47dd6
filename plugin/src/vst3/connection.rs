//! Tells the host what has changed. The component, its window and their timers all share it.
//!
//! VST3 allows these calls only on the host's main thread, and no other thread can wake that. So a timer polls.

use std::sync::{Arc, Mutex};

use vst3::ComPtr;
use vst3::Steinberg::Vst::RestartFlags_::{
    kLatencyChanged, kMidiCCAssignmentChanged, kParamTitlesChanged, kParamValuesChanged,
};
use vst3::Steinberg::Vst::{IComponentHandler, IComponentHandler2, IComponentHandler2Trait, IComponentHandlerTrait};

use super::midi::MidiMap;
use crate::instance::{Instance, Listing};
use crate::loaded::Edit;
use crate::shared::Host;
use crate::sync::lock;

/// No lock is held during a call to the host, which may call back.
pub struct Connection {
    pub instance: Instance,
    pub midi: Arc<MidiMap>,
    pub handler: Mutex<Option<ComPtr<IComponentHandler>>>,
    /// The host's last answer from `getLatencySamples`, until it has been told that this is out of date.
    pub known_latency: Mutex<Option<u32>>,
}

struct Polled;

impl Host for Polled {
    fn request_callback(&self) {}

    fn request_flush(&self) {}
}

impl Connection {
    pub fn new(listing: &Listing) -> Option<Self> {
        let instance = Instance::new(listing, Box::new(Polled))?;
        let midi = MidiMap::new(instance.shared()).into();
        Some(Self { instance, midi, handler: Mutex::default(), known_latency: Mutex::default() })
    }

    pub fn tell_news(&self) {
        let shared = self.instance.shared();
        let Some(handler) = lock(&self.handler).clone() else {
            // A host may load a song, and ask for the MIDI assignments, before it gives its handler.
            self.midi.follow(&shared.song().loaded.patch);
            return;
        };
        shared.report_edits(&shared.song().loaded, |edit| {
            // SAFETY: this holds a reference to the handler.
            unsafe {
                match edit {
                    Edit::Begin { id } => handler.beginEdit(id),
                    Edit::Move { id, position } => handler.performEdit(id, position),
                    Edit::End { id } => handler.endEdit(id),
                }
            };
        });
        let news = self.instance.take_news();
        let changes = self.take_changes(news.has_new_parameters);
        if changes != 0 {
            // SAFETY: as above.
            unsafe { handler.restartComponent(changes) };
        }
        if news.needs_saving
            && let Some(handler) = handler.cast::<IComponentHandler2>()
        {
            // SAFETY: as above.
            unsafe { handler.setDirty(true.into()) };
        }
    }

    /// The flags for `restartComponent`.
    fn take_changes(&self, has_new_parameters: bool) -> i32 {
        let shared = self.instance.shared();
        let mut changes = 0;
        if has_new_parameters {
            changes |= kParamValuesChanged;
        }
        if has_new_parameters && !shared.is_export {
            changes |= kParamTitlesChanged;
        }
        if has_new_parameters && self.midi.follow(&shared.song().loaded.patch) {
            changes |= kMidiCCAssignmentChanged;
        }
        let latency = self.instance.latency();
        if self.instance.is_active() && lock(&self.known_latency).take_if(|known| *known != latency).is_some() {
            changes |= kLatencyChanged;
        }
        changes
    }
}

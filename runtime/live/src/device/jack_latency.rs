//! Adds the patch's latency to what JACK's ports report. The `jack` crate has no safe way to do that.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use jack::{Client, LatencyType, Port, Unowned, jack_sys};

pub struct Latency {
    frames: AtomicU32,
    inputs: Vec<Port<Unowned>>,
    outputs: Vec<Port<Unowned>>,
}

impl Latency {
    /// Call it before the client is activated. The few bytes are never freed, since JACK keeps a pointer to them.
    pub fn register(client: &Client, inputs: Vec<Port<Unowned>>, outputs: Vec<Port<Unowned>>) -> &'static Self {
        let latency: &'static Self = Box::leak(Box::new(Self { frames: AtomicU32::new(0), inputs, outputs }));
        // SAFETY: the client is open, and the pointer stays good for ever.
        unsafe {
            jack_sys::jack_set_latency_callback(
                client.raw(),
                Some(recompute),
                std::ptr::from_ref(latency).cast_mut().cast(),
            )
        };
        latency
    }

    pub fn set(&self, client: &Client, frames: u32) {
        if self.frames.swap(frames, Relaxed) != frames {
            // SAFETY: the client is open.
            unsafe { jack_sys::jack_recompute_total_latencies(client.raw()) };
        }
    }

    fn pass_on(&self, mode: LatencyType, from: &[Port<Unowned>], to: &[Port<Unowned>]) {
        let connected = from.iter().filter(|port| port.connected_count().is_ok_and(|count| count > 0));
        let ranges = connected.map(|port| port.get_latency_range(mode));
        let (least, most) = ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let own = self.frames.load(Relaxed);
        for port in to {
            port.set_latency_range(mode, (least.saturating_add(own), most.saturating_add(own)));
        }
    }
}

unsafe extern "C" fn recompute(mode: jack_sys::jack_latency_callback_mode_t, latency: *mut c_void) {
    // SAFETY: it is the pointer from `register`, and nothing takes a mutable reference to what it points at.
    let latency = unsafe { &*latency.cast::<Latency>() };
    if mode == jack_sys::JackCaptureLatency {
        latency.pass_on(LatencyType::Capture, &latency.inputs, &latency.outputs);
    } else {
        latency.pass_on(LatencyType::Playback, &latency.outputs, &latency.inputs);
    }
}

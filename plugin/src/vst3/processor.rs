//! One block, on the audio thread.

use std::sync::Arc;

use syntone_compiler::backend::FloatMode;
use vst3::ComRef;
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags;
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_::{
    kCycleActive, kCycleValid, kPlaying, kProjectTimeMusicValid, kTempoValid,
};
use vst3::Steinberg::Vst::*;

use super::events::Inputs;
use super::ffi::host_slice;
use super::midi::MidiMap;
use crate::audio::{Input, Output, Player, Ports, Transport};

pub struct Processor {
    player: Player,
    midi: Arc<MidiMap>,
    inputs: Inputs,
}

impl Processor {
    pub fn new(player: Player, midi: Arc<MidiMap>) -> Self {
        Self { player, midi, inputs: Inputs::default() }
    }

    pub fn reset(&mut self) {
        self.player.reset();
    }

    /// # Safety
    /// `data` must be the host's, for 32-bit samples.
    pub unsafe fn process(&mut self, data: &ProcessData, active_inputs: [bool; 2]) {
        let _mode = FloatMode::flushing();
        // SAFETY: the caller vouches for all of these.
        let (mut block, context, inputs, changes) = unsafe {
            let inputs = self.inputs.read(data, &self.midi);
            (
                Block::new(data, active_inputs),
                data.processContext.as_ref(),
                inputs,
                ComRef::from_raw(data.outputParameterChanges),
            )
        };
        let transport = context.map(|context| (0, Input::Transport(transport(context))));
        let last_frame = data.numSamples.max(1) - 1;
        self.player.process(&mut block, transport.into_iter().chain(inputs), |output| {
            if let (Output::Parameter { id, position }, Some(changes)) = (output, changes) {
                add_point(changes, id, last_frame, position);
            }
        });
    }
}

fn transport(context: &ProcessContext) -> Transport {
    let has = |flags: StatesAndFlags| context.state & flags as u32 == flags as u32;
    Transport {
        is_playing: has(kPlaying),
        tempo: has(kTempoValid).then_some(context.tempo),
        beats: has(kProjectTimeMusicValid).then_some(context.projectTimeMusic),
        looped: has(kCycleActive | kCycleValid).then_some([context.cycleStartMusic, context.cycleEndMusic]),
    }
}

fn add_point(changes: ComRef<IParameterChanges>, id: ParamID, frame: i32, position: f64) {
    let mut index = 0;
    // SAFETY: the changes are the host's, and so is the queue that they give.
    unsafe {
        if let Some(queue) = ComRef::from_raw(changes.addParameterData(&raw const id, &raw mut index)) {
            queue.addPoint(frame, position, &raw mut index);
        }
    }
}

/// The channels of each bus. A host may leave out a bus, give it no channels, or give null for an inactive channel.
struct Block<'a> {
    frames: usize,
    inputs: [&'a [*mut f32]; 2],
    outputs: &'a [*mut f32],
}

impl<'a> Block<'a> {
    /// # Safety
    /// `data` must be the host's, for 32-bit samples.
    unsafe fn new(data: &'a ProcessData, active_inputs: [bool; 2]) -> Self {
        // SAFETY: the caller vouches for the buses, and each has as many channels as it says.
        unsafe {
            let channels = |buses: *const AudioBusBuffers, count: i32, index: usize| {
                let bus = host_slice(buses, count).get(index);
                bus.map_or(&[][..], |bus| host_slice(bus.__field0.channelBuffers32, bus.numChannels))
            };
            if data.numOutputs > 0 && !data.outputs.is_null() {
                (*data.outputs).silenceFlags = 0;
            }
            Self {
                frames: data.numSamples.max(0) as usize,
                inputs: [0, 1]
                    .map(|bus| if active_inputs[bus] { channels(data.inputs, data.numInputs, bus) } else { &[] }),
                outputs: channels(data.outputs, data.numOutputs, 0),
            }
        }
    }
}

impl Ports for Block<'_> {
    fn frames(&self) -> usize {
        self.frames
    }

    fn input(&self, port: usize, channel: usize) -> Option<&[f32]> {
        let samples = *self.inputs.get(port)?.get(channel).filter(|samples| !samples.is_null())?;
        // SAFETY: it has a sample for each frame. It may also be an output, but none can be borrowed while this is.
        Some(unsafe { std::slice::from_raw_parts(samples, self.frames) })
    }

    fn output_channels(&mut self) -> usize {
        self.outputs.len()
    }

    fn output(&mut self, channel: usize) -> Option<&mut [f32]> {
        let samples = *self.outputs.get(channel).filter(|samples| !samples.is_null())?;
        // SAFETY: it has a sample for each frame, and no other channel can be borrowed while this is.
        Some(unsafe { std::slice::from_raw_parts_mut(samples, self.frames) })
    }
}

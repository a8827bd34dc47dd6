//! A small VST3 host. It has the habits of real ones that a plug-in is most likely to trip over.

// Each call follows the SDK's contract, on pointers to locals or to objects that the track keeps alive.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn, clippy::undocumented_unsafe_blocks, clippy::unnecessary_cast)]

pub mod objects;

use std::mem::zeroed;
use std::path::Path;
use std::ptr::null_mut;
use std::rc::Rc;

use vst3::Steinberg::Linux::ITimerHandlerTrait;
use vst3::Steinberg::Vst::Event_::EventTypes_::*;
use vst3::Steinberg::Vst::IProcessContextRequirements_::Flags_::*;
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, ComWrapper, Interface};

pub use self::objects::*;

pub const LONGEST_BLOCK: usize = 4096;

pub struct Module {
    pub factory: ComPtr<IPluginFactory3>,
    _library: Option<libloading::Library>,
}

impl Module {
    fn new(factory: *mut IPluginFactory, library: Option<libloading::Library>) -> Rc<Self> {
        Rc::new(Self { factory: unsafe { ComPtr::from_raw(factory) }.unwrap().cast().unwrap(), _library: library })
    }

    /// The plug-in as part of this program, so that its allocator is ours.
    pub fn linked() -> Rc<Self> {
        Self::new(syntone_plugin::GetPluginFactory(), None)
    }

    /// It takes the library, which lies inside the bundle.
    pub fn open(path: &Path) -> Rc<Self> {
        let entry = match std::env::consts::OS {
            "windows" => "InitDll",
            "macos" => "bundleEntry",
            _ => "ModuleEntry",
        };
        unsafe {
            let library = libloading::Library::new(path).unwrap();
            assert!(library.get::<extern "system" fn(*mut std::ffi::c_void) -> bool>(entry).unwrap()(null_mut()));
            let factory = library.get::<extern "system" fn() -> *mut IPluginFactory>("GetPluginFactory").unwrap()();
            Self::new(factory, Some(library))
        }
    }

    pub fn class(&self, index: i32) -> PClassInfoW {
        unsafe { asked(|info| self.factory.getClassInfoUnicode(index, info)) }.unwrap()
    }
}

/// The answer to a call that writes one.
pub fn asked<T>(call: impl FnOnce(*mut T) -> tresult) -> Option<T> {
    let mut answer = unsafe { zeroed() };
    (call(&raw mut answer) == kResultOk).then_some(answer)
}

pub fn text(units: &[u16]) -> String {
    String::from_utf16(&units[..units.iter().position(|&unit| unit == 0).unwrap()]).unwrap()
}

#[derive(Debug, PartialEq)]
pub struct Parameter {
    pub id: ParamID,
    pub name: String,
    pub group: String,
    pub default: f64,
    pub steps: i32,
    pub flags: i32,
}

#[derive(Clone, Copy)]
pub struct Song {
    pub tempo: f64,
    pub beats: f64,
    pub looped: Option<[f64; 2]>,
}

pub struct Track {
    pub component: ComPtr<IComponent>,
    pub processor: ComPtr<IAudioProcessor>,
    pub controller: ComPtr<IEditController>,
    pub daw: ComWrapper<Daw>,
    /// By bus and channel.
    pub inputs: Vec<Vec<Vec<f32>>>,
    pub outputs: Vec<Vec<f32>>,
    /// Whether the outputs are written over the main input.
    pub is_in_place: bool,
    /// For the next block.
    pub events: ComWrapper<Events>,
    pub changes: ComWrapper<Changes>,
    /// It rolls, if there is one.
    pub song: Option<Song>,
    /// What the plug-in sent in the last block.
    pub sent: ComWrapper<Changes>,
    requirements: u32,
    _module: Rc<Module>,
}

impl Track {
    pub fn new(module: &Rc<Module>, class: i32) -> Self {
        Self::in_host(module, module.class(class).cid, Some("Tests"))
    }

    /// A host with no name lends no run loop either, but to a window.
    pub fn in_host(module: &Rc<Module>, class: TUID, name: Option<&'static str>) -> Self {
        let daw = ComWrapper::new(Daw { name: name.unwrap_or_default(), ..Daw::default() });
        let nothing = ComWrapper::new(Events::default());
        unsafe {
            let context = if name.is_some() { lend(&daw) } else { lend(&nothing) };
            let made =
                asked(|made| module.factory.createInstance(class.as_ptr(), IComponent::IID.as_ptr().cast(), made));
            let component = ComPtr::<IComponent>::from_raw(made.unwrap().cast()).unwrap();
            assert_eq!(component.initialize(context), kResultOk);
            let controller = component.cast::<IEditController>().unwrap();
            controller.setComponentHandler(lend(&daw));
            let requirements = component.cast::<IProcessContextRequirements>();
            Self {
                requirements: requirements.map_or(0, |own| own.getProcessContextRequirements()),
                processor: component.cast().unwrap(),
                component,
                controller,
                daw,
                inputs: Vec::new(),
                outputs: Vec::new(),
                is_in_place: false,
                events: nothing,
                changes: ComWrapper::new(Changes::default()),
                song: None,
                sent: ComWrapper::new(Changes::default()),
                _module: module.clone(),
            }
        }
    }

    /// The number of channels of each audio bus, for the inputs and then the outputs.
    pub fn buses(&self) -> [Vec<i32>; 2] {
        [0, 1].map(|direction| unsafe {
            let channels =
                |index| asked(|info| self.component.getBusInfo(0, direction, index, info)).unwrap().channelCount;
            (0..self.component.getBusCount(0, direction)).map(channels).collect()
        })
    }

    pub fn arrange(&self, inputs: &[SpeakerArrangement], output: SpeakerArrangement) -> bool {
        let (mut inputs, mut output) = (inputs.to_vec(), output);
        unsafe {
            self.processor.setBusArrangements(inputs.as_mut_ptr(), inputs.len() as i32, &mut output, 1) == kResultOk
        }
    }

    pub fn set_up(&self, sample_rate: f64) -> bool {
        let mut setup =
            ProcessSetup { maxSamplesPerBlock: LONGEST_BLOCK as i32, sampleRate: sample_rate, ..unsafe { zeroed() } };
        unsafe { self.processor.setupProcessing(&mut setup) == kResultOk }
    }

    pub fn try_activate(&mut self, sample_rate: f64) -> bool {
        if !self.set_up(sample_rate) {
            return false;
        }
        let [inputs, outputs] = self.buses();
        self.inputs = inputs.iter().map(|&channels| vec![vec![0.0; LONGEST_BLOCK]; channels as usize]).collect();
        self.outputs = vec![vec![f32::NAN; LONGEST_BLOCK]; outputs[0] as usize];
        let is_active = unsafe { self.component.setActive(1) } == kResultOk;
        self.set_processing(is_active);
        is_active
    }

    pub fn activate(&mut self, sample_rate: f64) -> &mut Self {
        assert!(self.try_activate(sample_rate));
        self
    }

    pub fn set_processing(&self, is_processing: bool) {
        unsafe { self.processor.setProcessing(is_processing.into()) };
    }

    pub fn deactivate(&self) {
        self.set_processing(false);
        unsafe { self.component.setActive(0) };
    }

    pub fn latency(&self) -> u32 {
        unsafe { self.processor.getLatencySamples() }
    }

    /// What a host's main thread does now and then.
    pub fn idle(&self) {
        for timer in self.daw.timers.borrow().clone() {
            unsafe { timer.onTimer() };
        }
        #[cfg(windows)]
        unsafe {
            use windows_sys::Win32::UI::WindowsAndMessaging::{DispatchMessageW, PM_REMOVE, PeekMessageW};
            let mut message = zeroed();
            while PeekMessageW(&mut message, null_mut(), 0, 0, PM_REMOVE) != 0 {
                DispatchMessageW(&message);
            }
        }
    }

    pub fn save(&self) -> Vec<u8> {
        let stream = ComWrapper::new(Stream::default());
        assert_eq!(unsafe { IComponentTrait::getState(&self.component, lend(&stream)) }, kResultOk);
        stream.bytes.take()
    }

    pub fn try_load(&self, bytes: &[u8]) -> bool {
        let stream = ComWrapper::new(Stream { bytes: bytes.to_vec().into(), ..Stream::default() });
        let is_loaded = unsafe { IComponentTrait::setState(&self.component, lend(&stream)) } == kResultOk;
        stream.place.set(0);
        unsafe { self.controller.setComponentState(lend(&stream)) };
        is_loaded
    }

    pub fn load(&self, bytes: &[u8]) {
        assert!(self.try_load(bytes));
    }

    pub fn parameters(&self) -> Vec<Parameter> {
        unsafe {
            let units = self.controller.cast::<IUnitInfo>().unwrap();
            let units: Vec<_> =
                (0..units.getUnitCount()).map(|index| asked(|info| units.getUnitInfo(index, info)).unwrap()).collect();
            let parameter = |index| {
                let info = asked(|info| self.controller.getParameterInfo(index, info)).unwrap();
                let unit = units.iter().find(|unit| unit.id == info.unitId).unwrap();
                Parameter {
                    id: info.id,
                    name: text(&info.title),
                    group: if unit.id == kRootUnitId { String::new() } else { text(&unit.name) },
                    default: info.defaultNormalizedValue,
                    steps: info.stepCount,
                    flags: info.flags,
                }
            };
            (0..self.controller.getParameterCount()).map(parameter).collect()
        }
    }

    #[track_caller]
    pub fn id(&self, name: &str) -> ParamID {
        self.parameters().iter().find(|parameter| parameter.name == name).unwrap().id
    }

    pub fn value(&self, id: ParamID) -> f64 {
        unsafe { self.controller.getParamNormalized(id) }
    }

    /// Tells only the controller.
    pub fn set_value(&self, id: ParamID, value: f64) {
        unsafe { self.controller.setParamNormalized(id, value) };
    }

    pub fn text(&self, id: ParamID, value: f64) -> Option<String> {
        asked(|place| unsafe { self.controller.getParamStringByValue(id, value, place) }).map(|units| text(&units))
    }

    pub fn parse(&self, id: ParamID, text: &str) -> Option<f64> {
        let mut units: Vec<u16> = text.encode_utf16().chain([0]).collect();
        asked(|place| unsafe { self.controller.getParamValueByString(id, units.as_mut_ptr(), place) })
    }

    pub fn midi_id(&self, channel: i16, controller: i16) -> Option<ParamID> {
        let mapping = self.controller.cast::<IMidiMapping>().unwrap();
        asked(|id| unsafe { mapping.getMidiControllerAssignment(0, channel, controller, id) })
    }

    pub fn view(&self) -> ComPtr<IPlugView> {
        unsafe { ComPtr::from_raw(self.controller.createView(ViewType::kEditor)) }.unwrap()
    }

    /// Adds a point of automation to the next block.
    pub fn point(&self, id: ParamID, frame: i32, value: f64) {
        self.changes.queue(id).points.borrow_mut().push((frame, value));
    }

    fn event(&self, frame: i32, kind: Event_::EventTypes, body: Event__type0) {
        let event = Event { sampleOffset: frame, r#type: kind as u16, __field0: body, ..unsafe { zeroed() } };
        self.events.0.borrow_mut().push(event);
    }

    /// A note is its channel, its key and its id.
    pub fn note_on(&self, frame: i32, (channel, pitch, id): (i16, i16, i32), velocity: f32, cents: f32) {
        let body = NoteOnEvent { channel, pitch, tuning: cents, velocity, length: 0, noteId: id };
        self.event(frame, kNoteOnEvent, Event__type0 { noteOn: body });
    }

    pub fn note_off(&self, frame: i32, (channel, pitch, id): (i16, i16, i32), velocity: f32) {
        let body = NoteOffEvent { channel, pitch, velocity, noteId: id, tuning: 0.0 };
        self.event(frame, kNoteOffEvent, Event__type0 { noteOff: body });
    }

    pub fn pressure(&self, frame: i32, (channel, pitch, id): (i16, i16, i32), pressure: f32) {
        let body = PolyPressureEvent { channel, pitch, pressure, noteId: id };
        self.event(frame, kPolyPressureEvent, Event__type0 { polyPressure: body });
    }

    pub fn expression(&self, frame: i32, id: i32, kind: NoteExpressionTypeID, value: f64) {
        let body = NoteExpressionValueEvent { typeId: kind, noteId: id, value };
        self.event(frame, kNoteExpressionValueEvent, Event__type0 { noteExpressionValue: body });
    }

    /// As JUCE does it: notes have no ids, and a controller's value goes through an `f32`.
    pub fn midi(&self, frame: i32, [status, first, second]: [u8; 3]) {
        let channel = i16::from(status & 15);
        let (note, amount) = ((channel, first.into(), -1), f32::from(second) / 127.0);
        let (controller, value) = match status >> 4 {
            0x8 => return self.note_off(frame, note, amount),
            0x9 => return self.note_on(frame, note, amount, 0.0),
            0xa => return self.pressure(frame, note, amount),
            0xb => (first.into(), amount),
            0xd => (128, f32::from(first) / 127.0),
            0xe => (129, (f32::from(first) + 128.0 * f32::from(second)) / 16383.0),
            _ => return,
        };
        if let Some(id) = self.midi_id(channel, controller) {
            self.point(id, frame, value.into());
        }
    }

    /// It fills in only what the plug-in has asked for.
    fn context(&self) -> ProcessContext {
        let mut context: ProcessContext = unsafe { zeroed() };
        let Some(Song { tempo, beats, looped }) = self.song else { return context };
        let needs = |flag| self.requirements & flag as u32 != 0;
        if needs(kNeedTransportState) {
            context.state |= (kPlaying | if looped.is_some() { kCycleActive } else { 0 }) as u32;
        }
        if needs(kNeedTempo) {
            (context.state, context.tempo) = (context.state | kTempoValid as u32, tempo);
        }
        if needs(kNeedProjectTimeMusic) {
            (context.state, context.projectTimeMusic) = (context.state | kProjectTimeMusicValid as u32, beats);
        }
        if let Some(looped) = looped.filter(|_| needs(kNeedCycleMusic)) {
            context.state |= kCycleValid as u32;
            [context.cycleStartMusic, context.cycleEndMusic] = looped;
        }
        context
    }

    /// It allocates nothing. An empty channel is given as null.
    pub fn process(&mut self, frames: usize) -> bool {
        let pointers = |channels: &mut Vec<Vec<f32>>| {
            let pointer = |channel: &mut Vec<f32>| if channel.is_empty() { null_mut() } else { channel.as_mut_ptr() };
            ([0, 1].map(|index| channels.get_mut(index).map_or(null_mut(), pointer)), channels.len())
        };
        let mut channels = [0, 1].map(|bus| self.inputs.get_mut(bus).map_or(([null_mut(); 2], 0), pointers));
        let mut output = if self.is_in_place { channels[0] } else { pointers(&mut self.outputs) };
        let bus = |(pointers, count): &mut ([*mut f32; 2], usize)| AudioBusBuffers {
            numChannels: *count as i32,
            silenceFlags: 0,
            __field0: AudioBusBuffers__type0 { channelBuffers32: pointers.as_mut_ptr() },
        };
        let (mut inputs, mut output, mut context) = (channels.each_mut().map(bus), bus(&mut output), self.context());
        self.sent.clear();
        let mut data = ProcessData {
            numSamples: frames as i32,
            numInputs: self.inputs.len() as i32,
            numOutputs: 1,
            inputs: inputs.as_mut_ptr(),
            outputs: &mut output,
            inputParameterChanges: lend(&self.changes),
            outputParameterChanges: lend(&self.sent),
            inputEvents: lend(&self.events),
            processContext: &mut context,
            ..unsafe { zeroed() }
        };
        let outcome = unsafe { self.processor.process(&mut data) };
        self.events.0.borrow_mut().clear();
        self.changes.clear();
        outcome == kResultOk
    }

    /// Gives the first channel.
    pub fn play(&mut self, frames: usize) -> Vec<f32> {
        assert!(self.process(frames));
        self.outputs[0][..frames].to_vec()
    }
}

impl Drop for Track {
    fn drop(&mut self) {
        self.deactivate();
        unsafe { self.component.terminate() };
    }
}

//! A small CLAP host.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::CString;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use clack_extensions::latency::{HostLatency, HostLatencyImpl, PluginLatency};
use clack_extensions::params::*;
use clack_extensions::state::{HostState, HostStateImpl, PluginState};
pub use clack_host::events::event_types::*;
pub use clack_host::events::spaces::CoreEventSpace;
pub use clack_host::events::{EventFlags, Match};
use clack_host::extensions::{Extension, PluginExtensionSide};
pub use clack_host::prelude::*;
use clack_host::utils::BeatTime;

pub const INSTRUMENT: &str = "syntone.instrument";
pub const EFFECT: &str = "syntone.effect";
pub const LONGEST_BLOCK: usize = 4096;

/// The plug-in as part of this program, so that its allocator is ours.
pub fn linked() -> PluginEntry {
    PluginEntry::load_from_clack::<syntone_plugin::Library>(c"").unwrap()
}

pub fn open(path: &Path) -> PluginEntry {
    // SAFETY: it is a library that the tests have built.
    unsafe { PluginEntry::load(path) }.unwrap()
}

pub struct Daw;

#[derive(Default)]
pub struct Requests {
    callback: AtomicBool,
    restart: AtomicBool,
}

#[derive(Default)]
pub struct Told {
    pub rescans: Cell<usize>,
    pub is_dirty: Cell<bool>,
    pub latency_changes: Cell<usize>,
}

impl HostHandlers for Daw {
    type Shared<'a> = Requests;
    type MainThread<'a> = Told;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Requests) {
        builder.register::<HostParams>().register::<HostState>().register::<HostLatency>();
    }
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restart.store(true, Relaxed);
    }
    fn request_process(&self) {}
    fn request_callback(&self) {
        self.callback.store(true, Relaxed);
    }
}

impl HostParamsImplShared for Requests {
    fn request_flush(&self) {}
}

impl MainThreadHandler<'_> for Told {}

impl HostParamsImplMainThread for Told {
    fn rescan(&self, flags: ParamRescanFlags) {
        // A panic would be caught before it failed a test.
        if flags.requires_restart() {
            std::process::abort();
        }
        self.rescans.set(self.rescans.get() + 1);
    }

    fn clear(&self, _: ClapId, _: ParamClearFlags) {}
}

impl HostLatencyImpl for Told {
    fn changed(&self) {
        self.latency_changes.set(self.latency_changes.get() + 1);
    }
}

impl HostStateImpl for Told {
    fn mark_dirty(&self) {
        self.is_dirty.set(true);
    }
}

#[derive(Debug, PartialEq)]
pub struct Parameter {
    pub id: ClapId,
    pub name: String,
    pub group: String,
    pub default: f64,
    pub top: f64,
    pub is_stepped: bool,
}

/// The audio thread's part. Nothing in [`Self::process`] allocates.
pub struct Audio {
    pub processor: PluginAudioProcessor<Daw>,
    /// By port and channel.
    pub inputs: Vec<Vec<Vec<f32>>>,
    pub outputs: [Vec<f32>; 2],
    /// For the next block.
    pub events: EventBuffer,
    pub transport: Option<TransportEvent>,
    /// All that the plug-in has sent.
    pub sent: EventBuffer,
    ports: [AudioPorts; 2],
}

impl Audio {
    pub fn process(&mut self, frames: usize) {
        let [input_ports, output_ports] = &mut self.ports;
        let inputs = input_ports.with_input_buffers(self.inputs.iter_mut().map(|port| AudioPortBuffer {
            latency: 0,
            channels: AudioPortBufferType::f32_input_only(
                port.iter_mut().map(|channel| InputChannel::variable(&mut channel[..frames])),
            ),
        }));
        let channels = AudioPortBufferType::f32_output_only(self.outputs.iter_mut().map(|side| &mut side[..frames]));
        let mut outputs = output_ports.with_output_buffers([AudioPortBuffer { latency: 0, channels }]);
        let processor = self.processor.ensure_processing_started().unwrap();
        let (events, sent) = (&self.events.as_input(), &mut self.sent.as_output());
        processor.process(&inputs, &mut outputs, events, sent, None, self.transport.as_ref()).unwrap();
        self.events.clear();
    }

    /// Gives the left side.
    pub fn play(&mut self, frames: usize) -> Vec<f32> {
        self.process(frames);
        self.outputs[0][..frames].to_vec()
    }

    pub fn midi(&mut self, time: u32, bytes: [u8; 3]) {
        self.events.push(&MidiEvent::new(time, 0, bytes));
    }

    pub fn set(&mut self, time: u32, id: ClapId, value: f64) {
        self.events.push(&ParamValueEvent::new(time, id, Pckn::match_all(), value));
    }
}

pub struct Track {
    pub audio: Option<Audio>,
    pub instance: PluginInstance<Daw>,
}

impl Track {
    pub fn new(entry: &PluginEntry, id: &str) -> Self {
        let host = HostInfo::new("Tests", "Syntone", "", "1").unwrap();
        let id = CString::new(id).unwrap();
        let instance = PluginInstance::new(|_| Requests::default(), |_| Told::default(), entry, &id, &host).unwrap();
        Self { audio: None, instance }
    }

    /// The first plug-in of a library.
    pub fn first_in(path: &Path) -> Self {
        let entry = open(path);
        let factory = entry.get_plugin_factory().unwrap();
        Self::new(&entry, factory.plugin_descriptor(0).unwrap().id().unwrap().to_str().unwrap())
    }

    pub fn extension<E: Extension<ExtensionSide = PluginExtensionSide>>(&mut self) -> E {
        self.instance.plugin_handle().get_extension().unwrap()
    }

    /// Gives whether the plug-in agreed.
    pub fn try_activate(&mut self, sample_rate: f64) -> bool {
        let configuration =
            PluginAudioConfiguration { sample_rate, min_frames_count: 1, max_frames_count: LONGEST_BLOCK as u32 };
        let Ok(processor) = self.instance.activate(|_, _| (), configuration) else { return false };
        let ports: clack_extensions::audio_ports::PluginAudioPorts = self.extension();
        let plugin = self.instance.plugin_handle();
        let port = |index: u32| {
            let mut buffer = Default::default();
            vec![vec![0.0; LONGEST_BLOCK]; ports.get(&plugin, index, true, &mut buffer).unwrap().channel_count as usize]
        };
        self.audio = Some(Audio {
            processor: processor.into(),
            inputs: (0..ports.count(&plugin, true)).map(port).collect(),
            outputs: [(); 2].map(|()| vec![f32::NAN; LONGEST_BLOCK]),
            events: EventBuffer::with_capacity(64),
            transport: None,
            sent: EventBuffer::with_capacity(1024),
            ports: [(); 2].map(|()| AudioPorts::with_capacity(4, 2)),
        });
        true
    }

    pub fn activate(&mut self, sample_rate: f64) -> &mut Audio {
        assert!(self.try_activate(sample_rate));
        self.audio()
    }

    pub fn deactivate(&mut self) {
        if let Some(audio) = self.audio.take() {
            self.instance.deactivate(audio.processor.into_stopped());
        }
    }

    pub fn audio(&mut self) -> &mut Audio {
        self.audio.as_mut().unwrap()
    }

    /// What a host's main thread does now and then.
    pub fn idle(&mut self) {
        if self.instance.access_shared_handler(|requests| requests.callback.swap(false, Relaxed)) {
            self.instance.call_on_main_thread_callback();
        }
    }

    pub fn wants_restart(&mut self) -> bool {
        self.instance.access_shared_handler(|requests| requests.restart.swap(false, Relaxed))
    }

    pub fn latency(&mut self) -> u32 {
        self.extension::<PluginLatency>().get(&self.instance.plugin_handle())
    }

    pub fn save(&mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.extension::<PluginState>().save(&self.instance.plugin_handle(), &mut bytes).unwrap();
        bytes
    }

    pub fn try_load(&mut self, mut bytes: &[u8]) -> bool {
        self.extension::<PluginState>().load(&self.instance.plugin_handle(), &mut bytes).is_ok()
    }

    pub fn load(&mut self, bytes: &[u8]) {
        assert!(self.try_load(bytes));
    }

    pub fn parameter_count(&mut self) -> u32 {
        self.extension::<PluginParams>().count(&self.instance.plugin_handle())
    }

    /// It is the last parameter.
    pub fn bypass(&mut self) -> ClapId {
        let (params, count) = (self.extension::<PluginParams>(), self.parameter_count());
        let mut buffer = ParamInfoBuffer::new();
        let info = params.get_info(&self.instance.plugin_handle(), count - 1, &mut buffer).unwrap();
        assert!(info.flags.contains(ParamInfoFlags::IS_BYPASS | ParamInfoFlags::IS_STEPPED) && info.max_value == 1.0);
        info.id
    }

    /// Those that stand for controls.
    pub fn parameters(&mut self) -> Vec<Parameter> {
        let (params, count) = (self.extension::<PluginParams>(), self.parameter_count());
        let mut buffer = ParamInfoBuffer::new();
        let text = |bytes: &[u8]| String::from_utf8(bytes.into()).unwrap();
        let shown = |index: u32| {
            let info = params.get_info(&self.instance.plugin_handle(), index, &mut buffer).unwrap();
            (!info.flags.intersects(ParamInfoFlags::IS_HIDDEN | ParamInfoFlags::IS_BYPASS)).then(|| Parameter {
                id: info.id,
                name: text(info.name),
                group: text(info.module),
                default: info.default_value,
                top: info.max_value,
                is_stepped: info.flags.contains(ParamInfoFlags::IS_STEPPED),
            })
        };
        (0..count).filter_map(shown).collect()
    }

    #[track_caller]
    pub fn id(&mut self, name: &str) -> ClapId {
        self.parameters().iter().find(|parameter| parameter.name == name).unwrap().id
    }

    pub fn value(&mut self, id: ClapId) -> Option<f64> {
        self.extension::<PluginParams>().get_value(&self.instance.plugin_handle(), id)
    }

    pub fn text(&mut self, id: ClapId, value: f64) -> Option<String> {
        let mut buffer = [0; 64];
        let text =
            self.extension::<PluginParams>().value_to_text(&self.instance.plugin_handle(), id, value, &mut buffer);
        Some(String::from_utf8(text.ok()?.into()).unwrap())
    }

    pub fn parse(&mut self, id: ClapId, text: &str) -> Option<f64> {
        let text = CString::new(text).unwrap();
        self.extension::<PluginParams>().text_to_value(&self.instance.plugin_handle(), id, &text)
    }

    /// Sends a value with no block, whether or not the plug-in is active.
    pub fn flush(&mut self, id: ClapId, value: f64) {
        let params = self.extension::<PluginParams>();
        let events = [ParamValueEvent::new(0, id, Pckn::match_all(), value)];
        let (input, output) = (&InputEvents::from_buffer(&events), &mut OutputEvents::void());
        match &mut self.audio {
            Some(audio) => params.flush_active(&mut audio.processor.plugin_handle(), input, output),
            None => params.flush(&mut self.instance.inactive_plugin_handle().unwrap(), input, output),
        }
    }
}

impl Drop for Track {
    fn drop(&mut self) {
        self.deactivate();
    }
}

pub fn rolling(tempo: f64, beats: f64) -> TransportEvent {
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags: TransportFlags::HAS_TEMPO | TransportFlags::HAS_BEATS_TIMELINE | TransportFlags::IS_PLAYING,
        song_pos_beats: BeatTime::from_float(beats),
        song_pos_seconds: Default::default(),
        tempo,
        tempo_inc: 0.0,
        loop_start_beats: Default::default(),
        loop_end_beats: Default::default(),
        loop_start_seconds: Default::default(),
        loop_end_seconds: Default::default(),
        bar_start: Default::default(),
        bar_number: 0,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    }
}

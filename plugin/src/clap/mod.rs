//! The plug-in as CLAP sees it.

mod gui;
mod host;
mod library;
mod params;
mod ports;
mod processor;

use std::cell::{Cell, RefCell};
use std::io::Write;

use clack_extensions::audio_ports::PluginAudioPorts;
use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_extensions::gui::PluginGui;
use clack_extensions::latency::{PluginLatency, PluginLatencyImpl};
use clack_extensions::note_ports::PluginNotePorts;
use clack_extensions::params::{HostParams, ParamRescanFlags, PluginParams};
use clack_extensions::state::{HostState, PluginState, PluginStateImpl};
use clack_extensions::tail::PluginTail;
use clack_plugin::prelude::*;
use clack_plugin::stream::{InputStream, OutputStream};

use self::host::ClapHost;
pub use self::library::Library;
use self::params::Ranges;
use self::ports::Layout;
use self::processor::Processor;
use crate::instance::{Instance, Listing};
use crate::window::Embedded;

pub struct Syntone;

impl Plugin for Syntone {
    type AudioProcessor<'a> = Processor;
    type Shared<'a> = Facts;
    type MainThread<'a> = MainThread<'a>;

    fn declare_extensions(builder: &mut PluginExtensions<Self>, facts: Option<&Facts>) {
        builder.register::<PluginAudioPorts>().register::<PluginNotePorts>().register::<PluginTail>();
        builder.register::<PluginParams>().register::<PluginState>().register::<PluginLatency>();
        builder.register::<PluginGui>();
        if facts.is_some_and(|facts| facts.is_effect) {
            builder.register::<PluginAudioPortsConfig>();
        }
    }
}

/// What decides which extensions it has.
pub struct Facts {
    is_effect: bool,
}

impl PluginShared<'_> for Facts {}

pub struct MainThread<'a> {
    host: HostMainThreadHandle<'a>,
    /// It closes before the instance ends, since it may leave that a last edit.
    window: RefCell<Option<Embedded>>,
    instance: Instance,
    ranges: Ranges,
    layout: Cell<Layout>,
    /// It may change only while the plug-in is being activated.
    latency: Cell<u32>,
}

impl<'a> MainThread<'a> {
    fn new(host: HostMainThreadHandle<'a>, listing: &Listing) -> Result<Self, PluginError> {
        let instance = Instance::new(listing, Box::new(ClapHost::new(host.shared())));
        let instance = instance.ok_or(PluginError::Message("cannot compile the patch"))?;
        instance.set_host_name(&host.name().unwrap_or_default().to_string_lossy());
        let ranges = Ranges::new(&instance);
        Ok(Self {
            host,
            window: RefCell::default(),
            instance,
            ranges,
            layout: Layout::STEREO.into(),
            latency: Cell::default(),
        })
    }

    fn tell_news(&self) {
        let news = self.instance.take_news();
        if let Some(params) = self.host.get_extension::<HostParams>()
            && news.has_new_parameters
        {
            let mut flags = ParamRescanFlags::VALUES;
            flags.set(ParamRescanFlags::INFO | ParamRescanFlags::TEXT, !self.instance.shared().is_export);
            params.rescan(&self.host, flags);
        }
        if self.instance.is_active() && self.instance.latency() != self.latency.get() {
            self.host.shared().request_restart();
        }
        if let Some(state) = self.host.get_extension::<HostState>()
            && news.needs_saving
        {
            state.mark_dirty(&self.host);
        }
    }
}

impl<'a> PluginMainThread<'a, Facts> for MainThread<'a> {
    fn on_main_thread(&self) {
        self.tell_news();
    }
}

impl PluginLatencyImpl for MainThread<'_> {
    fn get(&self) -> u32 {
        self.latency.get()
    }
}

impl PluginStateImpl for MainThread<'_> {
    fn save(&self, output: &mut OutputStream) -> Result<(), PluginError> {
        Ok(output.write_all(&self.instance.save())?)
    }

    fn load(&self, input: &mut InputStream) -> Result<(), PluginError> {
        self.instance.load(input).ok_or(PluginError::Message("cannot read the state"))?;
        self.tell_news();
        Ok(())
    }
}

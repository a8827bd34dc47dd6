//! The plug-in as CLAP sees it.

mod gui;
mod host;
mod library;
mod params;
mod ports;

use std::cell::{Cell, RefCell};
use std::io::{Read, Write};
use std::sync::Arc;

use clack_extensions::audio_ports::PluginAudioPorts;
use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_extensions::clap_wrapper::vst3::PluginAsVST3;
use clack_extensions::gui::PluginGui;
use clack_extensions::latency::{HostLatency, PluginLatency, PluginLatencyImpl};
use clack_extensions::note_ports::PluginNotePorts;
use clack_extensions::params::{HostParams, ParamRescanFlags, PluginAudioProcessorParams, PluginParams};
use clack_extensions::state::{HostState, PluginState, PluginStateImpl};
use clack_extensions::tail::{PluginTail, PluginTailImpl, TailLength};
use clack_plugin::prelude::*;
use clack_plugin::stream::{InputStream, OutputStream};

use self::gui::Gui;
pub use self::host::Host;
pub use self::library::Library;
use crate::audio::Player;
use crate::keeper::{Keeper, KeeperThread};
use crate::shared::Shared;

/// Twice the most memory that a patch can have.
const LARGEST_STATE: u64 = 2 << 30;

pub struct Syntone;

impl Plugin for Syntone {
    type AudioProcessor<'a> = Player;
    type Shared<'a> = Facts;
    type MainThread<'a> = MainThread<'a>;

    fn declare_extensions(builder: &mut PluginExtensions<Self>, facts: Option<&Facts>) {
        builder.register::<PluginAudioPorts>().register::<PluginNotePorts>().register::<PluginTail>();
        builder.register::<PluginParams>().register::<PluginState>().register::<PluginLatency>();
        builder.register::<PluginGui>().register::<PluginAsVST3>();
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
    /// The window closes before the keeper ends, since it may leave that a last edit.
    gui: RefCell<Option<Gui>>,
    keeper: KeeperThread,
    has_mono_input: Cell<bool>,
    is_active: Cell<bool>,
    /// It may change only while the plug-in is being activated.
    latency: Cell<u32>,
}

impl MainThread<'_> {
    fn shared(&self) -> &Arc<Shared> {
        &self.keeper.shared
    }

    fn rescan(&self) {
        let mut flags = ParamRescanFlags::VALUES;
        if !self.shared().is_export {
            flags |= ParamRescanFlags::INFO | ParamRescanFlags::TEXT;
        }
        if let Some(params) = self.host.get_extension::<HostParams>() {
            params.rescan(&self.host, flags);
        }
        if self.is_active.get() && self.latency.get() != self.shared().song().edition.patch.latency() {
            self.host.shared().request_restart();
        }
    }

    fn announce_latency(&self) {
        let latency = self.shared().song().edition.patch.latency();
        if self.latency.replace(latency) != latency
            && let Some(extension) = self.host.get_extension::<HostLatency>()
        {
            extension.changed(&self.host);
        }
    }
}

impl<'a> PluginMainThread<'a, Facts> for MainThread<'a> {
    fn on_main_thread(&self) {
        let flags = &self.shared().flags;
        if flags.needs_rescan.take() {
            self.rescan();
        }
        if let Some(state) = self.host.get_extension::<HostState>().filter(|_| flags.song_changed.take()) {
            state.mark_dirty(&self.host);
        }
    }
}

impl PluginLatencyImpl for MainThread<'_> {
    fn get(&self) -> u32 {
        self.latency.get()
    }
}

impl PluginStateImpl for MainThread<'_> {
    fn save(&self, output: &mut OutputStream) -> Result<(), PluginError> {
        Ok(output.write_all(&self.shared().save())?)
    }

    fn load(&self, input: &mut InputStream) -> Result<(), PluginError> {
        let mut bytes = Vec::new();
        if input.take(LARGEST_STATE).read_to_end(&mut bytes)? == 0 {
            return Err(PluginError::Message("the state is empty"));
        }
        self.shared()
            .ask(|keeper| keeper.restore(bytes.into()))
            .ok_or(PluginError::Message("cannot open the state"))?;
        self.shared().flags.needs_rescan.set(false);
        self.rescan();
        Ok(())
    }
}

impl<'a> PluginAudioProcessor<'a, Facts, MainThread<'a>> for Player {
    fn activate(
        _: HostAudioProcessorHandle<'a>,
        main_thread: &MainThread<'a>,
        _: &'a Facts,
        configuration: PluginAudioConfiguration,
    ) -> Result<Self, PluginError> {
        let sample_rate = configuration.sample_rate.round() as u32;
        let restart = main_thread.shared().ask(move |keeper| keeper.activate(sample_rate)).flatten();
        let restart = restart.ok_or(PluginError::Message("no patch can play at this sample rate"))?;
        main_thread.is_active.set(true);
        main_thread.announce_latency();
        Ok(Self::new(main_thread.shared().clone(), restart))
    }

    fn process(&mut self, process: Process, audio: Audio, events: Events) -> Result<ProcessStatus, PluginError> {
        self.process(process, audio, events);
        Ok(ProcessStatus::Continue)
    }

    fn deactivate(self, main_thread: &MainThread<'a>) {
        main_thread.is_active.set(false);
        main_thread.shared().tell(Keeper::deactivate);
    }

    fn reset(&mut self) {
        self.reset();
    }
}

impl PluginAudioProcessorParams for Player {
    fn flush(&mut self, input: &InputEvents, output: &mut OutputEvents) {
        self.flush(input, output);
    }
}

impl PluginTailImpl for Player {
    /// A patch may play by itself, so no host may put it to sleep.
    fn get(&self) -> TailLength {
        TailLength::Infinite
    }
}

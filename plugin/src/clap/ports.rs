//! The audio and note ports.

use clack_extensions::audio_ports::{
    AudioPortFlags, AudioPortInfo, AudioPortInfoWriter, AudioPortType, PluginAudioPortsImpl,
};
use clack_extensions::audio_ports_config::{
    AudioPortConfigWriter, AudioPortsConfiguration, MainPortInfo, PluginAudioPortsConfigImpl,
};
use clack_extensions::note_ports::{NoteDialect, NoteDialects, NotePortInfo, NotePortInfoWriter, PluginNotePortsImpl};
use clack_plugin::prelude::{ClapId, PluginError};

use super::MainThread;

/// The channels of the main ports.
#[derive(Clone, Copy)]
pub struct Layout {
    name: &'static str,
    inputs: u32,
    outputs: u32,
}

impl Layout {
    pub const STEREO: Self = Self { name: "Stereo", inputs: 2, outputs: 2 };
}

/// Songs store an index into it.
const LAYOUTS: [Layout; 3] = [
    Layout::STEREO,
    Layout { name: "Mono to stereo", inputs: 1, outputs: 2 },
    Layout { name: "Mono", inputs: 1, outputs: 1 },
];

impl PluginAudioPortsImpl for MainThread<'_> {
    fn count(&self, is_input: bool) -> u32 {
        match (is_input, self.instance.shared().identity.is_effect) {
            (true, true) => 2,
            (true, false) => 0,
            (false, _) => 1,
        }
    }

    fn get(&self, index: u32, is_input: bool, writer: &mut AudioPortInfoWriter) {
        if index >= PluginAudioPortsImpl::count(self, is_input) {
            return;
        }
        let (name, channel_count) = match (is_input, index) {
            (false, _) => ("Output", self.layout.get().outputs),
            (true, 0) => ("Input", self.layout.get().inputs),
            (true, _) => ("Side-chain", 2),
        };
        writer.set(&AudioPortInfo {
            id: ClapId::new(index),
            name: name.as_bytes(),
            channel_count,
            flags: if index == 0 { AudioPortFlags::IS_MAIN } else { AudioPortFlags::empty() },
            port_type: AudioPortType::from_channel_count(channel_count),
            in_place_pair: None,
        });
    }
}

impl PluginAudioPortsConfigImpl for MainThread<'_> {
    fn count(&self) -> u32 {
        LAYOUTS.len() as u32
    }

    fn get(&self, index: u32, writer: &mut AudioPortConfigWriter) {
        let Some(&Layout { name, inputs, outputs }) = LAYOUTS.get(index as usize) else { return };
        let port = |channel_count: u32| {
            Some(MainPortInfo { channel_count, port_type: AudioPortType::from_channel_count(channel_count) })
        };
        writer.write(&AudioPortsConfiguration {
            id: ClapId::new(index),
            name: name.as_bytes(),
            input_port_count: 2,
            output_port_count: 1,
            main_input: port(inputs),
            main_output: port(outputs),
        });
    }

    fn select(&self, id: ClapId) -> Result<(), PluginError> {
        let &layout = LAYOUTS.get(id.get() as usize).ok_or(PluginError::Message("there is no such layout"))?;
        self.layout.set(layout);
        Ok(())
    }
}

impl PluginNotePortsImpl for MainThread<'_> {
    fn count(&self, is_input: bool) -> u32 {
        is_input.into()
    }

    fn get(&self, index: u32, is_input: bool, writer: &mut NotePortInfoWriter) {
        if is_input && index == 0 {
            writer.set(&NotePortInfo {
                id: ClapId::new(0),
                name: b"Notes",
                supported_dialects: NoteDialects::CLAP | NoteDialects::MIDI | NoteDialects::MIDI_MPE,
                preferred_dialect: Some(NoteDialect::Clap),
            });
        }
    }
}

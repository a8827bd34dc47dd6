//! CLAP's buffers and events, on the audio thread.

use clack_extensions::latency::HostLatency;
use clack_extensions::params::PluginAudioProcessorParams;
use clack_extensions::tail::{PluginTailImpl, TailLength};
use clack_plugin::events::event_types::{NoteEndEvent, NoteExpressionType, TransportEvent, TransportFlags};
use clack_plugin::events::spaces::CoreEventSpace;
use clack_plugin::events::{Event, EventFlags};
use clack_plugin::prelude::*;
use syntone_compiler::backend::FloatMode;
use syntone_core::midi::Message;
use syntone_runtime::Expression;

use super::params::Ranges;
use super::{Facts, MainThread};
use crate::audio::{Input, NoteAddress, Output, Player, Ports, Transport};

pub struct Processor {
    player: Player,
    ranges: Ranges,
}

/// `None` is a flush, which has events and no sound.
struct Block<'a>(Option<Audio<'a>>);

impl Ports for Block<'_> {
    fn frames(&self) -> usize {
        self.0.as_ref().map_or(0, |audio| audio.frames_count() as usize)
    }

    fn input(&self, port: usize, channel: usize) -> Option<&[f32]> {
        let channels = self.0.as_ref()?.input_port(port)?.channels().ok()?.into_f32()?;
        channels.raw_data().get(channel).filter(|pointer| !pointer.is_null())?;
        channels.channel(channel as u32)
    }

    fn output_channels(&mut self) -> usize {
        self.0.as_mut().and_then(|audio| audio.output_port(0)).map_or(0, |port| port.channel_count() as usize)
    }

    fn output(&mut self, channel: usize) -> Option<&mut [f32]> {
        let channels = self.0.as_mut()?.output_port(0)?.channels().ok()?.into_f32()?;
        channels.raw_data().get(channel).filter(|pointer| !pointer.is_null())?;
        channels.into_iter().nth(channel)
    }
}

fn transport(event: &TransportEvent) -> Transport {
    let has = |flag: TransportFlags| event.flags.contains(flag);
    let looped = [event.loop_start_beats.to_float(), event.loop_end_beats.to_float()];
    Transport {
        is_playing: has(TransportFlags::IS_PLAYING),
        tempo: has(TransportFlags::HAS_TEMPO).then_some(event.tempo),
        beats: has(TransportFlags::HAS_BEATS_TIMELINE).then_some(event.song_pos_beats.to_float()),
        looped: has(TransportFlags::IS_LOOP_ACTIVE).then_some(looped),
    }
}

fn translate(event: &UnknownEvent, ranges: &Ranges) -> Option<Input> {
    let address = |note: Pckn| NoteAddress::new(note.raw_channel(), note.raw_key(), note.raw_note_id());
    Some(match event.as_core_event()? {
        CoreEventSpace::NoteOn(event) => {
            Input::NoteOn { note: address(event.pckn())?, velocity: event.velocity(), detune: 0.0 }
        }
        CoreEventSpace::NoteOff(event) => Input::NoteOff { note: address(event.pckn())?, velocity: event.velocity() },
        CoreEventSpace::NoteChoke(event) => Input::Choke(address(event.pckn())?),
        CoreEventSpace::NoteExpression(event) => {
            let value = event.value() as f32;
            let expression = match event.expression_type()? {
                NoteExpressionType::Tuning => Expression::Bend(value),
                NoteExpressionType::Pressure => Expression::Pressure(value),
                NoteExpressionType::Brightness => Expression::Timbre(value),
                _ => return None,
            };
            Input::Expression(address(event.pckn())?, expression)
        }
        CoreEventSpace::ParamValue(event) => {
            ranges.read(event).map(|(id, position)| Input::Parameter { id, position })?
        }
        CoreEventSpace::Transport(event) => Input::Transport(transport(event)),
        CoreEventSpace::Midi(event) => Input::Midi(Message::from_bytes(&event.data())?),
        _ => return None,
    })
}

impl Processor {
    fn run(&mut self, mut block: Block, song: Option<&TransportEvent>, input: &InputEvents, output: &mut OutputEvents) {
        let _mode = FloatMode::flushing();
        let ranges = &self.ranges;
        self.player.report_edits(|edit| ranges.send(edit, output));

        let first = song.map(|song| (0, Input::Transport(transport(song))));
        let rest = input.iter().filter_map(|event| Some((event.header().time() as usize, translate(event, ranges)?)));
        let time = block.frames().saturating_sub(1) as u32;
        self.player.process(&mut block, first.into_iter().chain(rest), |event| {
            _ = match event {
                Output::Parameter { id, position } => {
                    output.try_push(ranges.event(time, id, position).with_flags(EventFlags::DONT_RECORD))
                }
                Output::NoteEnd(NoteAddress { channel, key, id }) => {
                    let [channel, key] = [channel, key].map(|number| number.map_or(-1, i16::from));
                    output.try_push(NoteEndEvent::new(
                        time,
                        Pckn::from_raw(0, channel, key, id.map_or(-1, |id| id as i32)),
                    ))
                }
            }
        });
    }
}

impl<'a> PluginAudioProcessor<'a, Facts, MainThread<'a>> for Processor {
    fn activate(
        _: HostAudioProcessorHandle<'a>,
        main_thread: &MainThread<'a>,
        _: &'a Facts,
        configuration: PluginAudioConfiguration,
    ) -> Result<Self, PluginError> {
        let MainThread { host, instance, ranges, latency, .. } = main_thread;
        let player = instance.activate(configuration.sample_rate);
        let player = player.ok_or(PluginError::Message("no patch can play at this sample rate"))?;
        if latency.replace(instance.latency()) != latency.get()
            && let Some(extension) = host.get_extension::<HostLatency>()
        {
            extension.changed(host);
        }
        Ok(Self { player, ranges: ranges.clone() })
    }

    fn process(&mut self, process: Process, audio: Audio, events: Events) -> Result<ProcessStatus, PluginError> {
        self.run(Block(Some(audio)), process.transport, events.input, events.output);
        Ok(ProcessStatus::Continue)
    }

    fn deactivate(self, main_thread: &MainThread<'a>) {
        main_thread.instance.deactivate();
    }

    fn reset(&mut self) {
        self.player.reset();
    }
}

impl PluginAudioProcessorParams for Processor {
    fn flush(&mut self, input: &InputEvents, output: &mut OutputEvents) {
        self.run(Block(None), None, input, output);
    }
}

impl PluginTailImpl for Processor {
    /// A patch may play by itself, so no host may put it to sleep.
    fn get(&self) -> TailLength {
        TailLength::Infinite
    }
}

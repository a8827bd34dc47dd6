//! Plays a patch: the conductor from `syntone-core`, on a desktop's memory.

mod cells;
mod channels;
mod expression;
mod machine;
mod notice;
mod reload;
mod samples;
mod seating;
mod storage;
mod version;

use std::ops::Range;

use syntone_compiler::backend::{FloatMode, Instance, STRIDE};
use syntone_core::conductor::Conductor;
use syntone_core::keyboard::Keyboard;
use syntone_core::midi::{Message, Parser, SYSTEM_MESSAGES};
use syntone_core::midi_clock::SONG_POSITION;

use self::channels::{Channels, Input, Interleaved, Output, Planar, output_rows};
pub use self::expression::Expression;
pub use self::notice::Notice;
use self::reload::Fade;
pub use self::reload::Reload;
use self::storage::Vectors;
use self::version::Version;
use crate::Patch;

/// One playing copy of a patch, with its own notes, controls and memory.
///
/// Make it and drop it on any thread but the audio thread. Its other methods never allocate, free, lock, wait or panic.
pub struct Engine {
    pub(crate) current: Box<Version>,
    /// The version before a reload, until it has been taken away.
    fade: Option<Fade>,
    channels: Channels,
    parser: Parser,
    /// Where the keys and controllers stand, for what a reload adds to the patch.
    keyboard: Box<Keyboard>,
}

/// Something that happens to an engine. An event that means nothing to the patch is ignored.
///
/// A control is named by its index in the [`Patch::controls`] of the patch that is playing, so a reload may change the
/// index. Its value is clamped to its range, and NaN gives its default.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// One whole MIDI message. Bytes beyond its length are ignored. MIDI clock, with start, stop and song position, moves
    /// the transport, so leave it out where the host has a transport of its own.
    Midi([u8; 3]),
    /// Changes the newest note of one key, as a plug-in's note expression does.
    Expression {
        /// From 0 to 15.
        channel: u8,
        /// From 0 to 127.
        key: u8,
        /// What changes.
        expression: Expression,
    },
    /// Fades out the notes of one key within a few milliseconds, even if they are in their release or under a pedal.
    /// If the key is still down, send its note-off first.
    Choke {
        /// From 0 to 15.
        channel: u8,
        /// From 0 to 127.
        key: u8,
        /// Spares the notes to which [`Expression::Id`] has given another id.
        id: Option<u32>,
    },
    /// Moves a control along a straight line, as a host's automation does. It takes longer if the line is steeper than
    /// a glide over the control's whole range. A control that has steps jumps at once.
    Ramp {
        /// Its index.
        control: usize,
        /// Where it goes.
        value: f32,
        /// It arrives on the last of these.
        frames: u32,
    },
    /// Moves a control, with its glide.
    Glide {
        /// Its index.
        control: usize,
        /// Where it goes.
        value: f32,
    },
    /// Moves a control at once.
    Jump {
        /// Its index.
        control: usize,
        /// Where it goes.
        value: f32,
    },
    /// In quarter notes a minute. It is 120 at first. What cannot be a tempo, such as 0, is ignored.
    Tempo(f64),
    /// Whether the transport runs, which it does at first. The position moves on either way.
    Playing(bool),
    /// Where the song is, in beats. Send it after the other two, and only while the transport runs. It may come in
    /// every block: a move of under 1/64 beat is taken for drift, and neither skips nor repeats a tick of `every`.
    Position(f64),
}

/// The probes' signals, over a part of the block that is being played.
pub struct Probes<'a> {
    instance: &'a Instance,
    frames: Range<usize>,
}

impl Probes<'_> {
    /// Which frames of the block these are.
    pub fn frames(&self) -> Range<usize> {
        self.frames.clone()
    }

    /// Each signal of each of [`Patch::probes`], in order. Unlike an output, one may be infinite or NaN.
    pub fn signals(&self) -> impl Iterator<Item = &[f32]> {
        let probes = self.instance.program().probes.iter();
        let buffers = probes.map(|probe| self.instance.buffers(probe.buffer..probe.buffer + probe.probe.width));
        buffers.flat_map(|rows| rows.chunks_exact(STRIDE)).map(|row| &row[..self.frames.len()])
    }
}

impl Engine {
    /// Sets aside all the memory that the patch will need.
    pub fn new(patch: &Patch) -> Self {
        Self {
            current: Version::new(patch),
            fade: None,
            channels: Channels { inputs: patch.inputs(), outputs: patch.outputs() },
            parser: Parser::new(),
            keyboard: Box::default(),
        }
    }

    /// The patch that it plays, which a reload changes.
    pub fn patch(&self) -> &Patch {
        &self.current.patch
    }

    /// Says how many channels the host's interleaved buffers have. At first they are the patch's own, and no reload changes them.
    ///
    /// A mono source feeds every input, and a mono patch plays on the first two outputs. Where several channels meet
    /// just one, they are mixed. Otherwise they are paired from the first, and outputs beyond the host's go round again.
    /// No outputs count as one.
    pub fn set_channels(&mut self, inputs: usize, outputs: usize) {
        self.channels = Channels { inputs, outputs: outputs.max(1) };
    }

    /// Makes it as it was when new, with no notes, no echoes and no time gone by. Only its `param`s stay where they are.
    pub fn reset(&mut self) {
        self.current.reset();
        self.parser = Parser::new();
        *self.keyboard = Keyboard::default();
        if let Some(fade) = &mut self.fade {
            fade.finish();
        }
    }

    /// Takes an event for the next frame.
    pub fn send(&mut self, event: Event) {
        match event {
            Event::Midi(bytes) => {
                if bytes[0] >= SYSTEM_MESSAGES {
                    let length = if bytes[0] == SONG_POSITION { 3 } else { 1 };
                    for &byte in &bytes[..length] {
                        self.tell_conductors(|conductor| conductor.follow_clock(byte));
                    }
                } else if let Some(message) = Message::from_bytes(&bytes) {
                    self.send_message(message);
                }
            }
            Event::Expression { channel, key, expression } => {
                self.tell_versions(|version| version.express(channel, key, expression));
            }
            Event::Choke { channel, key, id } => self.tell_versions(|version| version.choke(channel, key, id)),
            Event::Tempo(tempo) => self.tell_conductors(|conductor| conductor.storage.transport.set_tempo(tempo)),
            Event::Playing(runs) => self.tell_conductors(|conductor| conductor.storage.transport.set_playing(runs)),
            Event::Position(beats) => self.tell_conductors(|conductor| conductor.storage.transport.set_position(beats)),
            Event::Glide { control, value } => {
                if let Some(control) = self.current.control(control) {
                    control.glide_to(value);
                }
            }
            Event::Ramp { control, value, frames } => {
                if let Some(control) = self.current.control(control) {
                    control.ramp_to(value, if control.settings.step == 0.0 { frames } else { 0 });
                }
            }
            Event::Jump { control, value } => {
                if let Some(control) = self.current.control(control) {
                    control.jump_to(value);
                }
            }
        }
    }

    /// Takes MIDI bytes for the next frame: whole messages, or any piece of a stream.
    pub fn send_midi(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.tell_conductors(|conductor| conductor.follow_clock(byte));
            if let Some(message) = self.parser.push(byte) {
                self.send_message(message);
            }
        }
    }

    fn send_message(&mut self, message: Message) {
        self.keyboard.hear(message);
        self.tell_conductors(|conductor| conductor.send(message));
    }

    /// The version that is fading out plays along.
    fn tell_versions(&mut self, tell: impl Fn(&mut Version)) {
        tell(&mut self.current);
        if let Some(fade) = &mut self.fade {
            tell(&mut fade.leaving);
        }
    }

    fn tell_conductors(&mut self, tell: impl Fn(&mut Conductor<Vectors>)) {
        self.tell_versions(|version| tell(&mut version.conductor));
    }

    /// Moves a `param`, with its glide. The value is clamped to its range. Gives `false` if there is no such `param`.
    pub fn set(&mut self, name: &str, value: f32) -> bool {
        let Some(control) = self.patch().control(name) else { return false };
        self.send(Event::Glide { control, value });
        true
    }

    /// Where each of [`Patch::controls`] is, or is gliding to. MIDI may have moved it.
    pub fn values(&self) -> impl Iterator<Item = f32> {
        let controls = &self.current.conductor.storage.controls;
        self.patch().controls().iter().map(|control| controls[control.index].target())
    }

    /// In quarter notes a minute. MIDI clock may have set it.
    pub fn tempo(&self) -> f32 {
        self.current.conductor.storage.transport.tempo
    }

    /// How many notes are sounding, in all the voices.
    pub fn sounding_notes(&self) -> usize {
        self.current.conductor.storage.notes.iter().filter(|note| note.sounding).count()
    }

    /// Whether a note of this key still sounds, in any voice. It passes over the notes that have another id, as
    /// [`Event::Choke`] does.
    pub fn is_sounding(&self, channel: u8, key: u8, id: Option<u32>) -> bool {
        self.current.is_sounding(channel, key, id)
    }

    /// Something that went wrong while playing. Each kind of fault is given once for each place.
    /// A reload drops those that have not been taken.
    pub fn take_notice(&mut self) -> Option<Notice> {
        let trouble = self.current.machine.troubles.take()?;
        Some(Notice { trouble, patch: self.patch().clone() })
    }

    /// Fills `output` with as many whole frames as it holds. Both buffers are interleaved, and input that is
    /// missing counts as silence. The samples do not depend on how they are cut into blocks.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) {
        self.play(input, output, [], |_| {});
    }

    /// Like [`Self::process`], with each event on its frame of the block. They should be in order: one that is late is
    /// sent at once, and one that lies past the end is sent there.
    ///
    /// `watch` is called for each part of the block in turn.
    pub fn play(
        &mut self,
        input: &[f32],
        output: &mut [f32],
        events: impl IntoIterator<Item = (usize, Event)>,
        mut watch: impl FnMut(Probes),
    ) {
        let Channels { inputs, outputs } = self.channels;
        let frames = output.len() / outputs;
        let input = Interleaved { samples: input, channels: inputs };
        self.play_block(&input, &mut Interleaved { samples: output, channels: outputs }, frames, events, &mut watch);
    }

    /// Like [`Self::process`], with a buffer for each channel. This is quicker, since it is how a patch holds its own.
    ///
    /// The block is as long as the shortest output. Where the numbers of buffers are not the patch's, the channels are
    /// joined as [`Self::set_channels`] describes.
    pub fn process_planar(&mut self, inputs: &[impl AsRef<[f32]>], outputs: &mut [impl AsMut<[f32]>]) {
        self.play_planar(inputs, outputs, [], |_| {});
    }

    /// Like [`Self::play`], with the buffers of [`Self::process_planar`].
    pub fn play_planar(
        &mut self,
        inputs: &[impl AsRef<[f32]>],
        outputs: &mut [impl AsMut<[f32]>],
        events: impl IntoIterator<Item = (usize, Event)>,
        mut watch: impl FnMut(Probes),
    ) {
        let frames = outputs.iter_mut().map(|output| output.as_mut().len()).min().unwrap_or(0);
        self.play_block(&Planar { buffers: inputs }, &mut Planar { buffers: outputs }, frames, events, &mut watch);
    }

    fn play_block(
        &mut self,
        input: &impl Input,
        output: &mut impl Output,
        frames: usize,
        events: impl IntoIterator<Item = (usize, Event)>,
        watch: &mut dyn FnMut(Probes),
    ) {
        let mut start = 0;
        for (frame, event) in events {
            let end = frame.clamp(start, frames);
            self.render(input, output, start..end, watch);
            self.send(event);
            start = end;
        }
        self.render(input, output, start..frames, watch);
    }

    fn render(
        &mut self,
        input: &impl Input,
        output: &mut impl Output,
        frames: Range<usize>,
        watch: &mut dyn FnMut(Probes),
    ) {
        let _mode = FloatMode::flushing();
        self.current.run(input, frames.clone(), |instance, frames| {
            output.write(output_rows(instance), frames.clone());
            watch(Probes { instance, frames });
        });
        if let Some(fade) = &mut self.fade {
            fade.blend(input, output, frames);
        }
    }
}

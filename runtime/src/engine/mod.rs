//! Plays a patch: the conductor from `syntone-core`, on a desktop's memory.

mod machine;
mod notice;
mod reload;
mod storage;

use syntone_compiler::backend::{FlushSubnormals, Instance, STRIDE};
use syntone_compiler::constant::Constant;
use syntone_compiler::ir::Program;
use syntone_core::conductor::{Conductor, Storage};
use syntone_core::midi::{Message, Parser};
use syntone_core::note::{Note, Signals};

use self::machine::Desktop;
pub use self::notice::Notice;
use self::storage::Vectors;
use crate::Patch;
use crate::keyboard::Keyboard;

/// One playing copy of a patch, with its own notes, controls and memory.
///
/// Make it and drop it on any thread but the audio thread. Its other methods never allocate, lock, wait or panic.
/// A message or a change takes effect on the next frame, so split a block to place one exactly.
pub struct Engine {
    conductor: Conductor<Vectors>,
    machine: Desktop,
    parser: Parser,
    /// Where the keys and controllers stand, for what a reload adds to the patch.
    keyboard: Box<Keyboard>,
}

/// The probes' signals over some frames that have just been computed.
#[doc(hidden)]
pub struct Probes<'a> {
    instance: &'a Instance,
    pub frames: usize,
}

impl Probes<'_> {
    /// Every signal of every probe, in order.
    pub fn signals(&self) -> impl Iterator<Item = &[f32]> {
        let buffers = self
            .instance
            .program()
            .probes
            .iter()
            .map(|probe| self.instance.buffers(probe.buffer..probe.buffer + probe.probe.width));
        buffers.flat_map(|rows| rows.chunks_exact(STRIDE)).map(|row| &row[..self.frames])
    }
}

impl Engine {
    /// Sets aside all the memory that the patch will need.
    pub fn new(patch: &Patch) -> Self {
        let mut instance = Instance::new(patch.executable.clone());
        instance.touch_pages();
        Self {
            conductor: Conductor::new(Vectors::new(patch.program())),
            machine: Desktop::new(instance),
            parser: Parser::new(),
            keyboard: Box::default(),
        }
    }

    /// Takes MIDI bytes: whole messages, or any piece of a stream.
    pub fn send_midi(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if let Some(message) = self.parser.push(byte) {
                self.send(message);
            }
        }
    }

    /// Moves a `param`, with its glide. The value is clamped to its range. Gives `false` if there is no such `param`.
    pub fn set(&mut self, name: &str, value: f32) -> bool {
        let control = self.program().control(name);
        control.inspect(|&control| self.glide(control, value)).is_some()
    }

    /// Fills `output` with as many whole frames as it holds. Both buffers are interleaved, and input that is
    /// missing counts as silence. The samples do not depend on how they are cut into blocks.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) {
        self.process_watching(input, output, |_| {});
    }
}

#[doc(hidden)]
impl Engine {
    pub fn process_watching(&mut self, mut input: &[f32], mut output: &mut [f32], mut watch: impl FnMut(Probes)) {
        let _mode = FlushSubnormals::begin();
        let buffers = self.program().buffers;
        loop {
            let frames = self.conductor.run_length(&self.machine, output.len() / buffers.outputs);
            let Some(block) = output.split_off_mut(..frames * buffers.outputs).filter(|_| frames > 0) else { return };
            let given = input.split_off(..input.len().min(frames * buffers.inputs)).unwrap_or_default();
            deinterleave(given, self.machine.instance.buffers_mut(0..buffers.inputs), frames);
            self.conductor.run(&mut self.machine, frames);
            interleave(self.machine.instance.buffers(buffers.output(0)..buffers.output(buffers.outputs)), block);
            watch(Probes { instance: &self.machine.instance, frames });
        }
    }

    pub fn program(&self) -> &Program {
        self.machine.instance.program()
    }

    pub fn send(&mut self, message: Message) {
        self.keyboard.hear(message);
        self.conductor.send(message);
    }

    pub fn glide(&mut self, control: usize, value: f32) {
        self.conductor.storage.controls.get_mut(control).into_iter().for_each(|control| control.glide_to(value));
    }

    pub fn jump(&mut self, control: usize, value: f32) {
        self.conductor.storage.controls.get_mut(control).into_iter().for_each(|control| control.jump_to(value));
    }

    /// Where each control is, or is going.
    pub fn control_values(&self) -> impl Iterator<Item = f32> {
        self.conductor.storage.controls.iter().map(|control| control.target())
    }

    /// The number of frames played so far.
    pub fn position(&self) -> u64 {
        self.conductor.position
    }

    /// Moves the clock that `time` reads, and nothing else.
    pub fn set_position(&mut self, position: u64) {
        self.conductor.position = position;
    }

    /// Starts all the notes of one voice on one key, as no keyboard could.
    pub fn fill_voice(&mut self, voice: usize, key: u8) {
        let signals = Signals { key, velocity: 1.0, gate: true, ..Note::SILENT.signals };
        let note = Note { signals, sounding: true, held: true, changed: syntone_core::changes::ALL, ..Note::SILENT };
        self.conductor.storage.voice(voice).notes.fill(note);
    }

    /// What a Cortex-M4 might have taken for all that has been interpreted.
    pub fn cycles(&self) -> u64 {
        self.machine.instance.cycles
    }

    pub fn sounding_notes(&self) -> usize {
        self.conductor.storage.notes.iter().filter(|note| note.sounding).count()
    }

    /// Something that went wrong while playing. Each kind of fault is given once for each place.
    pub fn take_notice(&mut self) -> Option<Notice> {
        self.machine.notices.take()
    }
}

/// Input that is missing is silence, and a subnormal is 0.
fn deinterleave(given: &[f32], rows: &mut [f32], frames: usize) {
    let channels = rows.len() / STRIDE;
    for (channel, row) in rows.chunks_exact_mut(STRIDE).enumerate() {
        let (row, given) = (&mut row[..frames], given.get(channel..).unwrap_or_default());
        if channels == 1 {
            row[..given.len()].copy_from_slice(given);
        } else {
            row.iter_mut().zip(given.chunks(channels)).for_each(|(sample, frame)| *sample = frame[0]);
        }
        row[given.len().div_ceil(channels)..].fill(0.0);
        row.iter_mut().for_each(|sample| *sample = f32::from_bits(Constant::from(*sample).bits));
    }
}

fn interleave(rows: &[f32], block: &mut [f32]) {
    match rows.len() / STRIDE {
        1 => block.copy_from_slice(&rows[..block.len()]),
        2 => {
            for (frame, (&left, &right)) in block.as_chunks_mut().0.iter_mut().zip(rows.iter().zip(&rows[STRIDE..])) {
                *frame = [left, right];
            }
        }
        channels => {
            for (frame, samples) in block.chunks_exact_mut(channels).enumerate() {
                samples
                    .iter_mut()
                    .zip(rows[frame..].iter().step_by(STRIDE))
                    .for_each(|(sample, &value)| *sample = value);
            }
        }
    }
}

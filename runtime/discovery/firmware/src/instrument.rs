//! One block of sound: sensors and MIDI in, samples and lights out.

use crate::board::midi_stream::Stream;
use crate::board::{BLOCK, Board, lights, midi};
use crate::patch::engine::arithmetic::round;
use crate::patch::{INPUTS, OUTPUTS, Patch};
use crate::wiring::{
    BUTTON_CHANNELS, BUTTON_KEY, BUTTONS, HEARS_MIDI, HEARS_USB, LIGHTS, OPENING, TEMPO, TEMPO_MAP, TILTS, TUNE,
    TUNE_FRAMES,
};

/// 85 ms of silence, in which the codec and the microphone settle.
const WARM_UP_BLOCKS: u32 = 64;
/// The accelerometer has a new reading every 10 ms.
const BLOCKS_PER_TILT: u32 = 8;
/// After the button changes, it is not believed for 20 ms.
const BOUNCE_BLOCKS: u32 = 15;
const OVERLOAD_BLOCKS: u32 = 375;

pub struct Instrument {
    board: Board,
    before_block: fn(&mut Patch),
    uart: Stream,
    // These four count down, in blocks.
    warm_up: u32,
    until_tilt: u32,
    bounce: u32,
    overload: u32,
    is_pressed: bool,
    tune_frame: u32,
    next_event: usize,
}

impl Instrument {
    pub fn new(board: Board, before_block: fn(&mut Patch)) -> Self {
        Self {
            board,
            before_block,
            uart: Stream::default(),
            warm_up: WARM_UP_BLOCKS,
            until_tilt: 0,
            bounce: 0,
            overload: 0,
            is_pressed: false,
            tune_frame: 0,
            next_event: 0,
        }
    }

    pub fn play_block(&mut self, patch: &mut Patch) {
        let half = self.board.speaker.free_half();
        let mut input = [[0.0; INPUTS]; BLOCK];
        let mut output = [[0.0; OUTPUTS]; BLOCK];
        if let Some(microphone) = self.board.microphone.as_mut().filter(|_| INPUTS > 0) {
            microphone.read(self.warm_up > 0, |frame, sample| input[frame].fill(sample));
        }
        if self.warm_up > 0 {
            self.warm_up -= 1;
            if self.warm_up == 0 {
                prepare(patch);
            }
            return;
        }
        self.follow_tilt(patch);
        self.follow_button(patch);
        self.follow_midi(patch);
        (self.before_block)(patch);
        let mut start = 0;
        while start < BLOCK {
            let end = start + self.follow_tune(patch, BLOCK - start);
            patch.process(input[start..end].as_flattened(), output[start..end].as_flattened_mut());
            start = end;
        }
        // One channel goes to both ears. The cast saturates.
        half.fill(|frame| [0, usize::from(OUTPUTS > 1)].map(|channel| round(output[frame][channel] * 32_768.0) as i16));

        self.overload = if self.board.speaker.is_late() { OVERLOAD_BLOCKS } else { self.overload.saturating_sub(1) };
        let mut lit = LIGHTS.map(|probes| probes.iter().any(|name| patch.probe(name, 0) > Some(0.5)));
        lit[lights::RED] |= self.overload > 0;
        lights::set(lit);
    }

    fn follow_midi(&mut self, patch: &mut Patch) {
        if HEARS_MIDI {
            midi::drain(|byte| {
                if let Some(message) = self.uart.push(byte) {
                    patch.player.send_message(&message);
                }
            });
        }
        if let Some(usb) = self.board.usb.as_mut().filter(|_| HEARS_USB) {
            usb.drain(|message| patch.player.send_message(&message));
        }
    }

    fn follow_tilt(&mut self, patch: &mut Patch) {
        let Some(accelerometer) = &mut self.board.accelerometer else { return };
        self.until_tilt = self.until_tilt.checked_sub(1).unwrap_or(BLOCKS_PER_TILT - 1);
        // One axis in a block, to spread the wait for the bus.
        let axis = self.until_tilt as usize;
        if let Some(names) = TILTS.get(axis).filter(|names| !names.is_empty()) {
            let position = 0.5 + accelerometer.read(axis) / 4.0;
            for name in names.iter() {
                patch.slide(name, position);
            }
        }
    }

    fn follow_button(&mut self, patch: &mut Patch) {
        self.bounce = self.bounce.saturating_sub(1);
        let is_used = !BUTTONS.is_empty() || !BUTTON_CHANNELS.is_empty();
        if is_used && self.bounce == 0 && self.board.button.is_high() != self.is_pressed {
            self.is_pressed = !self.is_pressed;
            self.bounce = BOUNCE_BLOCKS;
            for name in BUTTONS.iter() {
                patch.slide(name, f32::from(self.is_pressed));
            }
            for channel in BUTTON_CHANNELS {
                patch.player.send_message(&[0x90 | channel, BUTTON_KEY, if self.is_pressed { 100 } else { 0 }]);
            }
        }
    }

    /// Sends the messages that are due, and gives how many of the frames come before the next.
    fn follow_tune(&mut self, patch: &mut Patch, frames: usize) -> usize {
        if TUNE.is_empty() && TEMPO_MAP.is_empty() {
            return frames;
        }
        if self.tune_frame == TUNE_FRAMES {
            self.tune_frame = 0;
            self.next_event = 0;
        }
        while let Some((_, message)) = TUNE.get(self.next_event).filter(|event| event.0 <= self.tune_frame) {
            patch.player.send_message(message);
            self.next_event += 1;
        }
        let next = TUNE.get(self.next_event).map_or(TUNE_FRAMES, |event| event.0);
        let next = next.min(self.follow_tempo_map(patch));
        let frames = frames.min((next - self.tune_frame) as usize);
        self.tune_frame += frames as u32;
        frames
    }

    /// Takes a change that is due, and gives the frame of the next.
    fn follow_tempo_map(&self, patch: &mut Patch) -> u32 {
        let (past, coming) = TEMPO_MAP.split_at(TEMPO_MAP.partition_point(|change| change.0 <= self.tune_frame));
        if let Some(&(_, tempo, beats)) = past.last().filter(|change| change.0 == self.tune_frame) {
            patch.set_tempo(tempo);
            patch.set_position(beats);
        }
        coming.first().map_or(u32::MAX, |change| change.0)
    }
}

fn prepare(patch: &mut Patch) {
    patch.send_midi(OPENING);
    if let Some(tempo) = TEMPO {
        patch.set_tempo(tempo);
    }
    if let Some(transport) = patch.transport() {
        transport.follows_clock = TEMPO.is_none() && TEMPO_MAP.is_empty();
    }
}

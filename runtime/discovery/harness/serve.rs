//! Plays patches as the requests ask. The crate's root supplies `read`, `write`, `clock` and `exit`.

use crate::engine::conductor::Storage;
use crate::engine::player::{Kernels, Player};
use crate::protocol::*;

const BUFFER: usize = 512;

pub struct Pipe {
    received: [u8; BUFFER],
    unread: core::ops::Range<usize>,
    unsent: [[u8; 4]; BUFFER / 4],
    words: usize,
    next_patch: usize,
}

pub fn run() -> ! {
    let mut pipe = Pipe { received: [0; BUFFER], unread: 0..0, unsent: [[0; 4]; BUFFER / 4], words: 0, next_patch: 0 };
    pipe.next_patch = [(); 3].map(|()| pipe.get())[1] as usize;
    loop {
        crate::PATCHES[pipe.next_patch](&mut pipe);
    }
}

impl Pipe {
    #[inline(never)]
    fn get(&mut self) -> u32 {
        u32::from_le_bytes([(); 4].map(|()| {
            if self.unread.is_empty() {
                self.unread = 0..crate::read(&mut self.received);
            }
            self.received[self.unread.next().unwrap_or_else(|| crate::exit())]
        }))
    }

    #[inline(never)]
    fn put(&mut self, word: u32) {
        self.unsent[self.words] = word.to_le_bytes();
        self.words += 1;
        if self.words == self.unsent.len() {
            self.flush();
        }
    }

    fn flush(&mut self) {
        crate::write(self.unsent[..core::mem::take(&mut self.words)].as_flattened());
    }

    pub fn serve<S: Storage, K: Kernels>(&mut self, player: &mut Player<S, K>) {
        let mut instructions = 0u64;
        loop {
            let [request, first, second] = [(); 3].map(|()| self.get());
            match request {
                OPEN => return self.next_patch = first as usize,
                JUMP => player.conductor.storage.controls()[first as usize].jump_to(f32::from_bits(second)),
                GLIDE => player.conductor.storage.controls()[first as usize].glide_to(f32::from_bits(second)),
                MIDI => player.send_message(&first.to_le_bytes()[..3]),
                TEMPO | POSITION | PLAYING => {
                    let Some(transport) = player.conductor.storage.transport() else { continue };
                    let value = f64::from_bits(u64::from(second) << 32 | u64::from(first));
                    match request {
                        TEMPO => transport.set_tempo(value),
                        POSITION => transport.set_position(value),
                        _ => transport.set_playing(first != 0),
                    }
                }
                PLAY => instructions += self.play(player, first as usize),
                REPORT => {
                    let notes = player.sounding_notes() as u32;
                    let faults = player.take_faults();
                    [notes, faults, instructions as u32, (instructions >> 32) as u32].map(|word| self.put(word));
                    self.flush();
                }
                _ => crate::exit(),
            }
        }
    }

    /// Gives the instructions that the patch and the engine took.
    fn play<S: Storage, K: Kernels>(&mut self, player: &mut Player<S, K>, mut wanted: usize) -> u64 {
        let mut instructions = 0;
        while wanted > 0 {
            let frames = player.take_input(wanted, || f32::from_bits(self.get()));
            let start = crate::clock();
            core::hint::black_box(&mut *player).run(frames);
            core::hint::black_box(&mut *player);
            instructions += u64::from(crate::clock().wrapping_sub(start));
            for frame in 0..frames {
                let probes = K::PROBES.iter().flat_map(|probe| probe.buffers.clone());
                for buffer in (K::INPUTS..K::INPUTS + K::OUTPUTS).chain(probes) {
                    self.put(player.signal(buffer)[frame].to_bits());
                }
            }
            wanted -= frames;
        }
        instructions
    }
}

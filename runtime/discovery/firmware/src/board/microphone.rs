//! The MP45DT02, whose bits arrive through I2S2 in a ring.

use core::sync::atomic::AtomicU16;
use core::sync::atomic::Ordering::Relaxed;

use stm32f4xx_hal::gpio::{PB10, PB12, PC3, PC6};
use stm32f4xx_hal::i2s::I2s;
use stm32f4xx_hal::i2s::stm32_i2s_v12x::driver::{DataFormat, I2sDriverConfig};
use stm32f4xx_hal::i2s::stm32_i2s_v12x::marker::Lsb;
use stm32f4xx_hal::pac::SPI2;
use stm32f4xx_hal::rcc::Rcc;

use super::decimator::{Decimator, WORDS_PER_FRAME};
use super::lights::{self, Trouble};
use super::{BLOCK, circulate, reached};

const STREAM: usize = 3;
const BLOCK_WORDS: usize = WORDS_PER_FRAME * BLOCK;
const RING_WORDS: usize = 4 * BLOCK_WORDS;
/// 18 dB. The microphone's full scale is 120 dB SPL, which would leave speech very quiet.
const GAIN: f32 = 8.0;

static RING: [AtomicU16; RING_WORDS] = [const { AtomicU16::new(0) }; RING_WORDS];

pub struct Microphone {
    decimator: Decimator,
    /// The next word to read.
    position: usize,
}

impl Microphone {
    pub fn start(bus: SPI2, (word, clock, data): (PB12, PB10, PC3), rcc: &mut Rcc) -> Self {
        // 86 MHz / 28 is just 64 bits for each frame of the speaker, so the two never drift apart.
        let settings = I2sDriverConfig::new_master().receive().standard(Lsb);
        let settings = settings.data_format(DataFormat::Data16Channel16).master_clock(false).prescaler(false, 14);
        let mut driver = settings.i2s_driver(I2s::new(bus, (word, clock, None::<PC6>, data), rcc));
        // SAFETY: the driver is off, and it never writes this bit, whatever polarity its settings have.
        unsafe { (*SPI2::ptr()).i2scfgr().modify(|_, bits| bits.ckpol().idle_high()) };
        circulate(STREAM, driver.data_register_address(), &RING, false);
        driver.set_rx_dma(true);
        driver.enable();
        Self { decimator: Decimator::new(), position: 0 }
    }

    /// Gives each frame of the next block, with its index.
    pub fn read(&mut self, is_waking: bool, mut take: impl FnMut(usize, f32)) {
        let reached = reached(STREAM, RING_WORDS);
        // At the start and after a late block, begin a block and a half behind.
        if !(BLOCK_WORDS..=2 * BLOCK_WORDS).contains(&(reached.wrapping_sub(self.position) % RING_WORDS)) {
            self.position = reached.wrapping_sub(3 * BLOCK_WORDS / 2) % RING_WORDS / WORDS_PER_FRAME * WORDS_PER_FRAME;
        }
        let word = |index: usize| RING[index % RING_WORDS].load(Relaxed);
        // Even the loudest sound mixes ones and zeros.
        let first = word(self.position);
        let is_dead =
            [0, u16::MAX].contains(&first) && (0..BLOCK_WORDS).all(|index| word(self.position + index) == first);
        if is_dead && !is_waking {
            lights::show_unless_busy(Trouble::Microphone)
        } else {
            lights::clear(Trouble::Microphone)
        }
        for frame in 0..BLOCK {
            let sample = self.decimator.next(core::array::from_fn(|index| word(self.position + index)), is_waking);
            take(frame, if is_dead { 0.0 } else { GAIN * sample });
            self.position = (self.position + WORDS_PER_FRAME) % RING_WORDS;
        }
    }
}

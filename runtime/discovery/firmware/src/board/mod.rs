//! Starts the clocks, and the parts of the board that the patch uses.

mod accelerometer;
mod codec;
mod decimator;
pub mod lights;
mod microphone;
pub mod midi;
pub mod midi_stream;
pub mod speaker;
mod usb;

use stm32f4xx_hal::gpio::{Input, PA0};
use stm32f4xx_hal::pac::{self, Interrupt};
use stm32f4xx_hal::prelude::*;
use stm32f4xx_hal::rcc::Config;

use self::accelerometer::Accelerometer;
use self::codec::Codec;
use self::lights::Trouble;
use self::microphone::Microphone;
use self::speaker::Speaker;
use self::usb::Usb;
use crate::{Options, patch, wiring};

/// The frames in one interrupt: 1.3 ms.
pub const BLOCK: usize = 64;
const CORE_HERTZ: u32 = 168_000_000;

pub struct Board {
    pub speaker: Speaker,
    pub microphone: Option<Microphone>,
    pub accelerometer: Option<Accelerometer>,
    pub usb: Option<Usb>,
    pub button: PA0<Input>,
}

/// At least so long.
fn wait(milliseconds: u32) {
    cortex_m::asm::delay(CORE_HERTZ / 1000 * milliseconds);
}

/// Gives `None` if there can be no sound. Each part is blamed before it is started, so that the blink code shows even
/// while a driver waits for ever.
pub fn start(options: &Options) -> Option<Board> {
    let (mut core, device) = (cortex_m::Peripherals::take()?, pac::Peripherals::take()?);
    // SAFETY: the priorities guard no data. The blinking and both MIDI inputs must be able to break into a late block.
    // USB gives way to the UART, which holds only one byte.
    // Handlers take their floating-point mode from FPDSCR, whose bit 24 flushes subnormals as the desktop does.
    unsafe {
        core.NVIC.set_priority(Interrupt::DMA1_STREAM7, 0x80);
        core.NVIC.set_priority(Interrupt::OTG_FS, 0x40);
        core.FPU.fpdscr.write(1 << 24);
    }
    // A sleeping core would lock the debugger out.
    device.DBGMCU.cr().modify(|_, bits| bits.dbg_sleep().set_bit());
    let mut rcc = device.RCC.constrain();
    let d = device.GPIOD.split(&mut rcc);
    _ = (d.pd12.into_push_pull_output(), d.pd13.into_push_pull_output());
    _ = (d.pd14.into_push_pull_output(), d.pd15.into_push_pull_output());

    lights::show(Trouble::Crystal);
    lights::keep_time(&mut core.SYST, 16_000_000);
    let clocks = Config::hse(8.MHz()).sysclk(CORE_HERTZ.Hz()).pclk1(42.MHz()).pclk2(84.MHz()).i2s_clk(86.MHz());
    let mut rcc = rcc.freeze(clocks.require_pll48clk());
    lights::keep_time(&mut core.SYST, CORE_HERTZ);
    rcc.ahb1enr().modify(|_, bits| bits.dma1en().set_bit());
    let (a, b) = (device.GPIOA.split(&mut rcc), device.GPIOB.split(&mut rcc));
    let (c, e) = (device.GPIOC.split(&mut rcc), device.GPIOE.split(&mut rcc));

    lights::show(Trouble::Codec);
    let mut codec = Codec::configure(device.I2C1, (b.pb6, b.pb9, d.pd4), &mut rcc)?;
    let speaker = Speaker::start(device.SPI3, (a.pa4, c.pc10, c.pc7, c.pc12), &mut rcc);
    codec.power_up()?;

    lights::show(Trouble::Accelerometer);
    let has_tilt = wiring::TILTS.iter().any(|names| !names.is_empty());
    let accelerometer =
        has_tilt.then(|| Accelerometer::start(device.SPI1, (a.pa5, a.pa6, a.pa7, e.pe3), &mut rcc)).flatten();
    if accelerometer.is_some() || !has_tilt {
        lights::clear(Trouble::Accelerometer);
    }
    let microphone = (patch::INPUTS > 0).then(|| Microphone::start(device.SPI2, (b.pb12, b.pb10, c.pc3), &mut rcc));
    if wiring::HEARS_MIDI {
        midi::start(device.USART2, a.pa3, &mut rcc);
    }
    let otg = (device.OTG_FS_GLOBAL, device.OTG_FS_DEVICE, device.OTG_FS_PWRCLK);
    let usb = wiring::HEARS_USB.then(|| Usb::start(otg, (a.pa11, a.pa12), &mut rcc, options)).flatten();
    if wiring::HEARS_USB && usb.is_none() {
        lights::show_unless_busy(Trouble::Crystal);
    }
    Some(Board { speaker, microphone, accelerometer, usb, button: a.pa0.into_floating_input() })
}

/// The DMA controller, whose stream 7 belongs to the speaker and whose stream 3 belongs to the microphone.
fn dma() -> &'static pac::dma1::RegisterBlock {
    // SAFETY: the registers are always there, and the two users share none that they write.
    unsafe { &*pac::DMA1::ptr() }
}

/// Runs a stream round a buffer for ever. The HAL's own transfers panic when a block is late.
fn circulate(stream: usize, register: u32, buffer: &'static [core::sync::atomic::AtomicU16], is_output: bool) {
    let stream = dma().st(stream);
    // SAFETY: the buffer is static, and atomics may change behind the processor's back.
    unsafe {
        stream.par().write(|bits| bits.bits(register));
        stream.m0ar().write(|bits| bits.bits(buffer.as_ptr() as u32));
        stream.ndtr().write(|bits| bits.bits(buffer.len() as u32));
    }
    stream.cr().write(|bits| {
        bits.msize().bits16().psize().bits16().minc().set_bit().circ().set_bit().pl().high();
        if is_output { bits.dir().memory_to_peripheral().htie().set_bit().tcie().set_bit() } else { bits }
    });
    stream.cr().modify(|_, bits| bits.en().set_bit());
}

/// The index in its buffer that a stream has reached.
fn reached(stream: usize, length: usize) -> usize {
    length.saturating_sub(dma().st(stream).ndtr().read().bits() as usize) % length
}

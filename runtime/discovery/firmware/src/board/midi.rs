//! MIDI from USART2. An interrupt queues each byte, since four arrive in one block.

use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use cortex_m::peripheral::NVIC;
use stm32f4xx_hal::gpio::PA3;
use stm32f4xx_hal::pac::{Interrupt, USART2, interrupt};
use stm32f4xx_hal::prelude::*;
use stm32f4xx_hal::rcc::Rcc;
use stm32f4xx_hal::serial::{Config, Rx};

static QUEUE: [AtomicU8; 256] = [const { AtomicU8::new(0) }; 256];
static WRITTEN: AtomicU8 = AtomicU8::new(0);
static READ: AtomicU8 = AtomicU8::new(0);

pub fn start(port: USART2, pin: PA3, rcc: &mut Rcc) {
    // With nothing plugged in, the pull-up keeps the line at rest.
    let receiver: Result<Rx<USART2>, _> =
        port.rx(pin.into_pull_up_input(), Config::default().baudrate(31_250.bps()), rcc);
    if let Ok(mut receiver) = receiver {
        receiver.listen();
        // SAFETY: the handler shares nothing but atomics.
        unsafe { NVIC::unmask(Interrupt::USART2) };
    }
}

pub fn drain(mut take: impl FnMut(u8)) {
    let (mut next, end) = (READ.load(Relaxed), WRITTEN.load(Acquire));
    while next != end {
        take(QUEUE[usize::from(next)].load(Relaxed));
        next = next.wrapping_add(1);
    }
    READ.store(end, Release);
}

#[interrupt]
fn USART2() {
    // SAFETY: once the port is started, only this handler touches it.
    let port = unsafe { &*USART2::ptr() };
    // Reading both registers also clears an overrun.
    let (status, byte, next) = (port.sr().read(), port.dr().read().bits() as u8, WRITTEN.load(Relaxed));
    let has_room = next.wrapping_add(1) != READ.load(Acquire);
    if crate::wiring::HEARS_MIDI && has_room && status.rxne().bit_is_set() && status.fe().bit_is_clear() {
        QUEUE[usize::from(next)].store(byte, Relaxed);
        WRITTEN.store(next.wrapping_add(1), Release);
    }
    cortex_m::asm::dsb();
}

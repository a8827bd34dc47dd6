//! The four LEDs, and the blink codes on the red one.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU8, AtomicU32};

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use cortex_m_rt::exception;
use stm32f4xx_hal::pac::GPIOD;

/// Among green, orange, red and blue.
pub const RED: usize = 2;
const FIRST_PIN: usize = 12;
const TICKS_PER_SECOND: u32 = 5;
/// Before the first blink, and between two rounds. A part that answers is cleared sooner.
const PAUSE_TICKS: u32 = 6;

/// Its value is the number of blinks.
#[derive(Clone, Copy)]
pub enum Trouble {
    Crystal = 2,
    Codec = 3,
    Accelerometer = 4,
    Microphone = 5,
    Firmware = 6,
}

static BLINKS: AtomicU8 = AtomicU8::new(0);
static TICKS: AtomicU32 = AtomicU32::new(0);

pub fn show(trouble: Trouble) {
    BLINKS.store(trouble as u8, Relaxed);
}

pub fn show_unless_busy(trouble: Trouble) {
    _ = BLINKS.compare_exchange(0, trouble as u8, Relaxed, Relaxed);
}

/// Leaves any other trouble showing.
pub fn clear(trouble: Trouble) {
    _ = BLINKS.compare_exchange(trouble as u8, 0, Relaxed, Relaxed);
}

pub fn keep_time(timer: &mut SYST, core_hertz: u32) {
    // This source is an eighth of the core's clock.
    timer.set_clock_source(SystClkSource::External);
    timer.set_reload(core_hertz / 8 / TICKS_PER_SECOND - 1);
    timer.clear_current();
    timer.enable_interrupt();
    timer.enable_counter();
}

fn switch(light: usize, is_on: bool) {
    // SAFETY: a write to BSRR changes the one pin that it names, and no other code drives these pins.
    unsafe { (*GPIOD::ptr()).bsrr().write(|bits| bits.bits(1 << (FIRST_PIN + light + if is_on { 0 } else { 16 }))) };
}

/// A blink code keeps the red one for itself.
pub fn set(lit: [bool; 4]) {
    for (light, is_on) in lit.into_iter().enumerate() {
        if light != RED || BLINKS.load(Relaxed) == 0 {
            switch(light, is_on);
        }
    }
}

/// For when no interrupt can run any more.
pub fn blink_for_ever() -> ! {
    show(Trouble::Firmware);
    loop {
        tick();
        super::wait(1000 / TICKS_PER_SECOND);
    }
}

#[exception]
fn SysTick() {
    tick();
    cortex_m::asm::dsb();
}

fn tick() {
    let blinks = u32::from(BLINKS.load(Relaxed));
    let tick = if blinks == 0 { 0 } else { (TICKS.load(Relaxed) + 1) % (PAUSE_TICKS + 2 * blinks) };
    TICKS.store(tick, Relaxed);
    if blinks != 0 {
        switch(RED, tick >= PAUSE_TICKS && tick.is_multiple_of(2));
    }
}

//! Plays a Syntone patch on the STM32F4-Discovery.

#![no_std]
// A raw pointer is the way to a `static mut` that the compiler accepts.
#![allow(clippy::deref_addrof)]

mod board;
mod instrument;
mod patch;
mod wiring;

use core::mem::MaybeUninit;

use cortex_m::peripheral::NVIC;
pub use stm32f4xx_hal as hal;
use stm32f4xx_hal::pac::{Interrupt, interrupt};

use self::instrument::Instrument;
pub use self::patch::Patch;
use self::patch::engine::memory::Empty;
use self::patch::generated::{First, Second};

#[used]
#[unsafe(link_section = ".stack")]
static mut STACK: MaybeUninit<[u8; wiring::STACK_BYTES]> = MaybeUninit::uninit();
static mut IN_SRAM: First = First::EMPTY;
#[unsafe(link_section = ".ccm")]
static mut IN_CCM: MaybeUninit<Second> = MaybeUninit::uninit();
// SAFETY: nothing else refers to the banks, and `run` clears the second before the patch first runs.
static mut PATCH: Patch = unsafe { Patch::new(&mut *&raw mut IN_SRAM, &mut *(&raw mut IN_CCM).cast()) };
static mut INSTRUMENT: MaybeUninit<Instrument> = MaybeUninit::uninit();

/// What a project's `main` may choose. End it with `..Options::default()`, since a later Syntone may add to it.
pub struct Options {
    pub usb_vendor_id: u16,
    pub usb_product_id: u16,
    /// What a computer calls the MIDI device.
    pub usb_name: &'static str,
    /// It runs once, after the clocks and the drivers have been set up, and before the first block.
    pub setup: fn(),
    /// It runs in the audio interrupt, so it must be quick.
    pub before_block: fn(&mut Patch),
}

impl Default for Options {
    fn default() -> Self {
        Self { usb_vendor_id: 0x1209, usb_product_id: 0x0001, usb_name: "Syntone", setup: || {}, before_block: |_| {} }
    }
}

/// Starts the board, and plays for ever.
pub fn run(options: &Options) -> ! {
    // It gives the board only once, so a second call cannot reach the statics.
    if let Some(board) = board::start(options) {
        (options.setup)();
        // SAFETY: the audio interrupt is the only other user of these, and it begins with the last line.
        unsafe {
            (&raw mut IN_CCM).write_bytes(0, 1);
            (&raw mut INSTRUMENT).write(MaybeUninit::new(Instrument::new(board, options.before_block)));
            core::sync::atomic::compiler_fence(core::sync::atomic::Ordering::SeqCst);
            NVIC::unmask(Interrupt::DMA1_STREAM7);
        }
    }
    loop {
        cortex_m::asm::wfi();
    }
}

#[interrupt]
fn DMA1_STREAM7() {
    // SAFETY: `run` has set both up and is done with them, and a handler never interrupts itself.
    let (instrument, patch) = unsafe { ((*&raw mut INSTRUMENT).assume_init_mut(), &mut *&raw mut PATCH) };
    instrument.play_block(patch);
    // Erratum 838869: a store just before the return can send the next interrupt to the wrong handler.
    cortex_m::asm::dsb();
}

// The fault may be that the stack has run out, so the handler begins with a fresh one. It reads the vector table,
// since naming `_stack_start` makes GNU ld prefer the default to the one in `memory.x`.
core::arch::global_asm!(
    ".section .HardFault.user, \"ax\"", ".global HardFault", ".thumb_func", "HardFault:",
    "ldr r0, =__vector_table", "ldr r0, [r0]", "msr msp, r0", "bl {give_up}",
    give_up = sym give_up,
);

/// Without this, the last block would buzz in the headphones for ever.
extern "C" fn give_up() -> ! {
    cortex_m::interrupt::disable();
    board::speaker::silence();
    board::lights::blink_for_ever()
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    give_up()
}

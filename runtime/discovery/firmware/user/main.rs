//! Plays a Syntone patch on the STM32F4-Discovery. This file is yours to edit.

#![no_std]
#![no_main]
// `..Options::default()` keeps this building when a later Syntone has more options.
#![allow(clippy::needless_update)]

use syntone_board::{Options, Patch};

#[cortex_m_rt::entry]
fn main() -> ! {
    syntone_board::run(&Options {
        // pid.codes keeps this pair for private tests. A device that is sold or given away needs its own.
        usb_vendor_id: 0x1209,
        usb_product_id: 0x0001,
        usb_name: "Syntone",
        setup,
        before_block,
        ..Options::default()
    })
}

/// Runs once, before the first block. Set up your own pins here. The drivers have taken the peripherals, so get at the
/// ones that they do not use with `syntone_board::hal::pac::Peripherals::steal()`.
fn setup() {}

/// Runs in the audio interrupt, before each block of 64 frames. Read your own sensors here, and move controls with
/// `patch.slide("name", position)`, where the position is from 0 to 1.
fn before_block(_patch: &mut Patch) {}

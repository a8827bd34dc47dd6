//! The harness on QEMU's Cortex-M4, which reaches the pipes by semihosting.

#![no_std]
#![no_main]

use core::arch::{asm, global_asm};
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const TIMER: *mut u32 = 0x4000_0000 as *mut u32;
/// Above the two handles. The stack comes down from the top.
const BANKS: usize = 0x2000_0010;

static INPUT: AtomicUsize = AtomicUsize::new(0);
static OUTPUT: AtomicUsize = AtomicUsize::new(0);

// The vectors, with every fault leading to the exit. Reset turns the FPU on, and makes it flush subnormals.
global_asm!(
    ".section .vectors, \"a\"", ".word 0x20030000", ".word reset", ".rept 14", ".word {exit}", ".endr",
    ".text", ".global reset", ".thumb_func", "reset:",
    "ldr r0, =0xe000ed88", "ldr r1, =0xf00000", "str r1, [r0]", "dsb", "isb",
    "ldr r0, =0x1000000", ".inst.w 0xeee10a10 @ vmsr fpscr, r0", "b {start}",
    exit = sym exit, start = sym start,
);

fn semihost(operation: usize, argument: usize) -> usize {
    let result;
    // SAFETY: QEMU touches only the memory that the argument describes.
    unsafe { asm!("bkpt 0xab", inout("r0") operation => result, in("r1") argument) };
    result
}

fn call(operation: usize, arguments: [usize; 3]) -> usize {
    semihost(operation, arguments.as_ptr() as usize)
}

extern "C" fn start() -> ! {
    // The modes are "rb" and "ab".
    for (handle, name, mode) in [(&INPUT, c"/dev/stdin", 1), (&OUTPUT, c"/dev/stdout", 9)] {
        handle.store(call(1, [name.as_ptr() as usize, mode, name.count_bytes()]), Relaxed);
    }
    // SAFETY: these are TIM2's reload and control registers. Under `-icount`, it counts instructions.
    unsafe {
        TIMER.add(11).write_volatile(u32::MAX);
        TIMER.write_volatile(1);
    }
    serve::run()
}

fn zeroed<T: engine::memory::Empty>() -> &'static mut T {
    // SAFETY: one patch runs at a time, its second bank has no bytes, and it was checked to leave room for the stack.
    unsafe {
        (BANKS as *mut T).write_bytes(0, 1);
        &mut *(BANKS as *mut T)
    }
}

/// Both calls give the number of bytes that are left over.
fn read(bytes: &mut [u8]) -> usize {
    bytes.len().saturating_sub(call(6, [INPUT.load(Relaxed), bytes.as_mut_ptr() as usize, bytes.len()]))
}

fn write(mut bytes: &[u8]) {
    while !bytes.is_empty() {
        let left = call(5, [OUTPUT.load(Relaxed), bytes.as_ptr() as usize, bytes.len()]);
        bytes = if left < bytes.len() { &bytes[bytes.len() - left..] } else { exit() };
    }
}

fn clock() -> u32 {
    // SAFETY: this is TIM2's count.
    unsafe { TIMER.add(9).read_volatile() }
}

extern "C" fn exit() -> ! {
    loop {
        semihost(0x18, 0x20026);
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    exit()
}

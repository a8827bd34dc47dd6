//! The harness on a desktop.

use std::alloc::{Layout, alloc_zeroed, handle_alloc_error};
use std::arch::asm;
use std::io::{Read, Write};

fn main() {
    // SAFETY: only the bits that flush subnormals change, and the JIT runs in the same mode.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("ldmxcsr [{}]", in(reg) &0x9fc0_u32);
        #[cfg(target_arch = "aarch64")]
        asm!("msr fpcr, {}", in(reg) 1u64 << 24);
    }
    serve::run()
}

fn zeroed<T: engine::memory::Empty>() -> &'static mut T {
    let layout = Layout::new::<(T, u8)>();
    // SAFETY: the layout is not empty, the memory is never freed, and zeros are a value of every `Empty` type.
    unsafe { alloc_zeroed(layout).cast::<T>().as_mut() }.unwrap_or_else(|| handle_alloc_error(layout))
}

fn read(bytes: &mut [u8]) -> usize {
    std::io::stdin().read(bytes).unwrap_or(0)
}

fn write(bytes: &[u8]) {
    std::io::stdout().write_all(bytes).and_then(|()| std::io::stdout().flush()).unwrap_or_else(|_| exit());
}

fn clock() -> u32 {
    0
}

fn exit() -> ! {
    std::process::exit(0)
}

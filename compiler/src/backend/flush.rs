//! Makes the processor treat subnormal floats as zero. They are inaudible, and can be a hundred times slower.

#![allow(unsafe_code)]

use std::marker::PhantomData;

/// Sets the mode for this thread, and puts the caller's back when dropped.
pub struct FlushSubnormals {
    saved: control::Word,
    this_thread_only: PhantomData<*const ()>,
}

impl FlushSubnormals {
    pub fn begin() -> Self {
        let saved = control::read();
        control::write(saved | control::FLUSH);
        Self { saved, this_thread_only: PhantomData }
    }
}

impl Drop for FlushSubnormals {
    fn drop(&mut self) {
        control::write(self.saved);
    }
}

#[cfg(target_arch = "x86_64")]
mod control {
    pub type Word = u32;
    /// MXCSR's flush-to-zero and denormals-are-zero.
    pub const FLUSH: Word = 0x8040;

    pub fn read() -> Word {
        let mut word: Word = 0;
        // SAFETY: it writes four bytes to `word` and nothing else.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: the word came from this register, with at most the flush bits added. No code that runs in that
        // mode uses a float to decide a memory access without a bounds check.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod control {
    pub type Word = u64;
    /// FPCR's flush-to-zero.
    pub const FLUSH: Word = 1 << 24;

    pub fn read() -> Word {
        let word: Word;
        // SAFETY: it only reads the register.
        unsafe { std::arch::asm!("mrs {}, fpcr", out(reg) word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: as on x86-64.
        unsafe { std::arch::asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}

/// WebAssembly has no such mode, so values under 1.2e-38 live on there.
#[cfg(target_family = "wasm")]
mod control {
    pub type Word = u32;
    pub const FLUSH: Word = 0;

    pub fn read() -> Word {
        0
    }

    pub fn write(_: Word) {}
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64", target_family = "wasm")))]
compile_error!("Syntone runs on x86-64, aarch64 and WebAssembly");

//! Sets the processor's floating-point mode whole, since a host may have left it rounding down, or trapping.

#![allow(unsafe_code)]

use std::marker::PhantomData;

/// Sets the mode for this thread, and puts the caller's back when dropped.
pub struct FloatMode {
    /// `None` if it was right already.
    saved: Option<control::Word>,
    this_thread_only: PhantomData<*const ()>,
}

impl FloatMode {
    /// The mode that a program starts in: it rounds to the nearest, and has subnormals and no traps.
    pub fn standard() -> Self {
        Self::set(control::STANDARD)
    }

    /// The same, but subnormals count as zero. They are inaudible, and can be a hundred times slower.
    #[inline]
    pub fn flushing() -> Self {
        Self::set(control::STANDARD | control::FLUSH)
    }

    #[inline]
    fn set(mode: control::Word) -> Self {
        let saved = Some(control::read()).filter(|saved| saved & !control::STATUS != mode);
        if saved.is_some() {
            control::write(mode);
        }
        Self { saved, this_thread_only: PhantomData }
    }
}

impl Drop for FloatMode {
    #[inline]
    fn drop(&mut self) {
        if let Some(saved) = self.saved {
            control::write(saved);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod control {
    pub type Word = u32;
    /// MXCSR's masks of the six exceptions.
    pub const STANDARD: Word = 0x1f80;
    /// Flush-to-zero and denormals-are-zero.
    pub const FLUSH: Word = 0x8040;
    /// The bits that only record what has happened.
    pub const STATUS: Word = 0x3f;

    pub fn read() -> Word {
        let mut word: Word = 0;
        // SAFETY: it writes four bytes to `word` and nothing else.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: the word came from this register, or is one of the two modes above. No code that runs while it
        // flushes uses a float to decide a memory access without a bounds check.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod control {
    pub type Word = u64;
    pub const STANDARD: Word = 0;
    /// FPCR's flush-to-zero.
    pub const FLUSH: Word = 1 << 24;
    /// It is in another register.
    pub const STATUS: Word = 0;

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

/// WebAssembly has only the one mode, so values under 1.2e-38 live on there.
#[cfg(target_family = "wasm")]
mod control {
    pub type Word = u32;
    pub const STANDARD: Word = 0;
    pub const FLUSH: Word = 0;
    pub const STATUS: Word = 0;

    pub fn read() -> Word {
        0
    }

    pub fn write(_: Word) {}
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64", target_family = "wasm")))]
compile_error!("Syntone runs on x86-64, aarch64 and WebAssembly");

//! The cycles of Thumb instructions, by the tables of the Cortex-M4's Technical Reference Manual.
//!
//! Memory has no wait states. Where the manual gives a range, this takes the middle. An instruction in an `IT` block
//! counts as if it ran.

/// What a jump adds, to fill the pipeline again. The manual says 1 to 3.
pub const REFILL: u64 = 2;

const MULTIPLY_ADDS: [&str; 8] = ["vmla", "vmls", "vnmla", "vnmls", "vfma", "vfms", "vfnma", "vfnms"];
const OTHER_ARITHMETIC: [&str; 7] = ["vadd", "vsub", "vmul", "vnmul", "vdiv", "vsqrt", "vcvt"];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Class {
    Arithmetic,
    Memory,
    Other,
}

pub struct Instruction {
    pub address: u32,
    pub bytes: u32,
    pub mnemonic: String,
    pub operands: String,
}

impl Instruction {
    fn is(&self, stems: &[&str]) -> bool {
        stems.iter().any(|stem| self.mnemonic.starts_with(stem))
    }

    fn registers(&self) -> impl Iterator<Item = &str> {
        self.operands.split(|character: char| !character.is_alphanumeric()).filter(|word| !word.is_empty())
    }

    /// The words that it moves, if it has a list of registers or a register of two words.
    fn words(&self) -> Option<u64> {
        let size = |register: &str| if register.trim().starts_with('d') { 2 } else { 1 };
        match self.operands.split_once('{') {
            Some((_, list)) => Some(list.split(',').map(size).sum()),
            None => (self.is(&["ldrd", "strd"]) || size(&self.operands) == 2).then_some(2),
        }
    }

    fn is_single_load(&self) -> bool {
        self.is(&["ldr", "vldr"]) && self.words().is_none()
    }

    /// Whether it overlaps with a load just before it, whose result is no part of its address.
    fn is_pipelined_with(&self, previous: &Self) -> bool {
        previous.is_single_load() && !self.registers().skip(1).any(|name| Some(name) == previous.registers().next())
    }

    /// Whether it waits for the result of the FPU's arithmetic just before it. An addend is not needed so soon.
    fn waits_for(&self, previous: &Self) -> bool {
        let written = usize::from(!self.is(&["vstr", "vcmp", "vpush"]));
        previous.class() == Class::Arithmetic
            && self.registers().skip(written).any(|name| Some(name) == previous.registers().next())
    }

    pub fn class(&self) -> Class {
        if self.is(&MULTIPLY_ADDS) || self.is(&OTHER_ARITHMETIC) {
            Class::Arithmetic
        } else if self.is(&["ld", "st", "push", "pop", "vld", "vst", "vpush", "vpop"]) {
            Class::Memory
        } else {
            Class::Other
        }
    }

    /// Without the refill, if it jumps.
    pub fn cycles(&self, previous: Option<&Self>) -> u64 {
        let own = match self.class() {
            Class::Arithmetic if self.is(&["vdiv", "vsqrt"]) => 14,
            Class::Arithmetic if self.is(&MULTIPLY_ADDS) => 3,
            Class::Arithmetic => 1,
            Class::Memory => match self.words() {
                Some(words) => 1 + words,
                // A store to a fixed offset goes through the write buffer.
                None if self.is(&["str"]) && (self.operands.contains('#') || self.registers().count() == 2) => 1,
                None => 2 - u64::from(previous.is_some_and(|previous| self.is_pipelined_with(previous))),
            },
            Class::Other if self.is(&["sdiv", "udiv"]) => 7,
            Class::Other if self.is(&["tbb", "tbh"]) => 2,
            Class::Other if self.is(&["vmov"]) && self.operands.matches(',').count() > 1 => 2,
            // It is folded into a short instruction before it.
            Class::Other if self.is(&["it"]) => u64::from(previous.is_none_or(|previous| previous.bytes == 4)),
            Class::Other => 1,
        };
        own + u64::from(previous.is_some_and(|previous| self.waits_for(previous)))
    }
}

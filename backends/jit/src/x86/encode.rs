//! Writes the instructions, and holds all that differs between AVX2 and AVX-512.

use iced_x86::Code::*;
use iced_x86::{Code, Encoder, IcedError, Instruction, MemoryOperand, Register};
use rustc_hash::FxHashMap;

use super::Vectors;
use super::step::{Address, Codes, FRAME, Label, Operation, SCRATCH};

/// Kept for gathering.
pub(super) const SPARE_NUMBER: usize = 15;
const SPARE: Register = Register::XMM15;
/// The steps' labels are all below this.
const FIRST_OWN_LABEL: Label = 1_000_000_000;

#[derive(Clone, Copy)]
pub(super) enum Place {
    Register(usize),
    Memory(Address),
}

/// The gather of a scan whose indices are scattered. It lies after the function, out of the way of the usual path.
struct Detour {
    from: Label,
    result: Register,
    indices: usize,
    back: Label,
}

pub(super) struct Assembler<'a> {
    pub vectors: Vectors,
    encoder: Encoder,
    entry: usize,
    length: usize,
    labels: FxHashMap<Label, usize>,
    /// Where each jump ends.
    jumps: Vec<(usize, Label)>,
    detours: Vec<Detour>,
    listing: Option<&'a mut String>,
    error: Option<IcedError>,
}

/// `base + index * scale + offset`
pub(super) fn indexed(base: Register, index: Register, scale: u32, offset: usize) -> MemoryOperand {
    // A size of 1 lets the encoder choose the shortest form.
    MemoryOperand::with_base_index_scale_displ_size(base, index, scale, offset as i64, 1)
}

pub(super) fn at(base: Register, offset: usize) -> MemoryOperand {
    indexed(base, Register::None, 1, offset)
}

/// Makes an instruction whose operand `$last` is a register or memory.
macro_rules! either {
    ($this:ident, $last:expr, |$name:ident| $make:expr) => {
        match $last {
            Place::Register(register) => {
                let $name = $this.vector(register);
                $make
            }
            Place::Memory(address) => {
                let $name = $this.memory(address);
                $make
            }
        }
    };
}

impl<'a> Assembler<'a> {
    pub fn new(vectors: Vectors, constants: &[u32], listing: Option<&'a mut String>) -> Self {
        let pool: Vec<u8> = constants.iter().flat_map(|bits| bits.to_le_bytes().repeat(vectors.lanes())).collect();
        let entry = pool.len();
        let mut encoder = Encoder::new(64);
        encoder.set_buffer(pool);
        Self {
            vectors,
            encoder,
            entry,
            length: entry,
            labels: FxHashMap::default(),
            jumps: Vec::new(),
            detours: Vec::new(),
            listing,
            error: None,
        }
    }

    fn is_512(&self) -> bool {
        self.vectors == Vectors::Avx512
    }

    fn code(&self, codes: Codes) -> Code {
        codes[usize::from(self.is_512())]
    }

    fn vector(&self, register: usize) -> Register {
        (if self.is_512() { Register::ZMM0 } else { Register::YMM0 }) + register as u32
    }

    fn memory(&self, address: Address) -> MemoryOperand {
        match address {
            Address::At(base, offset) => at(base, offset),
            Address::Framed(base, offset) => indexed(base, FRAME, 1, offset),
            Address::Constant(index) => {
                MemoryOperand::with_base_displ(Register::RIP, (index * self.vectors.bytes()) as i64)
            }
        }
    }

    pub fn emit(&mut self, instruction: Result<Instruction, IcedError>) {
        if let Ok(instruction) = &instruction {
            self.list(format_args!("    {instruction}"));
        }
        self.encode(instruction);
    }

    fn encode(&mut self, instruction: Result<Instruction, IcedError>) {
        match instruction.and_then(|instruction| self.encoder.encode(&instruction, self.length as u64)) {
            Ok(length) => self.length += length,
            Err(error) => self.error = Some(error),
        }
    }

    fn list(&mut self, line: std::fmt::Arguments) {
        if let Some(listing) = &mut self.listing {
            **listing += &format!("{line}\n");
        }
    }

    fn plain(&mut self, codes: Codes, result: Register, places: &[Place], immediate: Option<u32>) {
        let code = self.code(codes);
        self.emit(match (places, immediate) {
            (&[Place::Register(first), last], None) => {
                either!(self, last, |last| Instruction::with3(code, result, self.vector(first), last))
            }
            (&[Place::Register(first), last], Some(immediate)) => {
                either!(self, last, |last| Instruction::with4(code, result, self.vector(first), last, immediate))
            }
            (_, None) => either!(self, places[0], |only| Instruction::with2(code, result, only)),
            (_, Some(immediate)) => either!(self, places[0], |only| Instruction::with3(code, result, only, immediate)),
        });
    }

    pub fn compute(&mut self, operation: Operation, number: usize, places: &[Place]) {
        let result = self.vector(number);
        match (operation, places) {
            (Operation::Move, _) => {
                self.plain([VEX_Vmovups_ymm_ymmm256, EVEX_Vmovups_zmm_k1z_zmmm512], result, places, None);
            }
            (Operation::Plain(codes), _) => self.plain(codes, result, places, None),
            (Operation::WithImmediate(codes, immediate), _) => self.plain(codes, result, places, Some(immediate)),
            (Operation::Compare(codes, predicate), _) if self.is_512() => {
                self.plain(codes, Register::K1, places, predicate);
                self.emit(Instruction::with2(EVEX_Vpmovm2d_zmm_kr, result, Register::K1));
            }
            (Operation::Compare(codes, predicate), _) => self.plain(codes, result, places, predicate),
            (Operation::Blend, &[Place::Register(mask), Place::Register(clear), set]) => {
                self.blend(result, self.vector(mask), self.vector(clear), set);
            }
            (Operation::Broadcast(word), _) => {
                let code = self.code([VEX_Vbroadcastss_ymm_m32, EVEX_Vbroadcastss_zmm_k1z_xmmm32]);
                self.emit(Instruction::with2(code, result, word));
            }
            (Operation::Gather { base, offset, indices, shortcut }, _) => {
                let after = FIRST_OWN_LABEL + self.length;
                if let Some((flag, together)) = shortcut {
                    self.compute(Operation::Move, number, &[Place::Memory(together)]);
                    self.emit(Instruction::with2(Cmp_rm32_imm8, at(SCRATCH, flag), 0));
                    self.jump(Je_rel32_64, after);
                }
                self.gather(result, indexed(base, Register::R11, 4, offset), indices);
                self.label(after);
            }
            (Operation::Scan { indices }, _) => self.scan(result, indices),
            _ => unreachable!("the allocator loads every operand but the last"),
        }
    }

    fn blend(&mut self, result: Register, mask: Register, clear: Register, set: Place) {
        if self.is_512() {
            // The result is also the first operand, so the table of truth depends on which one that is.
            let (second, last, table) = match set {
                _ if result == clear => (mask, set, 0xb8u32),
                Place::Register(set) if self.vector(set) == result => {
                    (mask, Place::Register(clear as usize - Register::ZMM0 as usize), 0xe2)
                }
                _ => (clear, set, 0xac),
            };
            if table == 0xac && result != mask {
                self.emit(Instruction::with2(EVEX_Vmovups_zmm_k1z_zmmm512, result, mask));
            }
            let code = EVEX_Vpternlogd_zmm_k1z_zmm_zmmm512b32_imm8;
            self.emit(either!(self, last, |last| Instruction::with4(code, result, second, last, table)));
        } else {
            let code = VEX_Vblendvps_ymm_ymm_ymmm256_ymm;
            self.emit(either!(self, set, |set| Instruction::with4(code, result, clear, set, mask)));
        }
    }

    /// Lane by lane, since the processor's own gather is slower on AMD's and on Intel's that are patched for Downfall.
    fn gather(&mut self, result: Register, word: MemoryOperand, indices: usize) {
        let insert = self.code([VEX_Vinsertf128_ymm_ymm_xmmm128_imm8, EVEX_Vinsertf32x4_zmm_k1z_zmm_xmmm128_imm8]);
        for lane in 0..self.vectors.lanes() as u32 {
            self.emit(Instruction::with2(Mov_r32_rm32, Register::R11D, at(SCRATCH, indices + 4 * lane as usize)));
            self.emit(match lane % 4 {
                0 => Instruction::with2(VEX_Vmovss_xmm_m32, SPARE, word),
                place => Instruction::with4(VEX_Vinsertps_xmm_xmm_xmmm32_imm8, SPARE, SPARE, word, place << 4),
            });
            if lane % 4 == 3 {
                let so_far = if lane == 3 { self.vector(SPARE_NUMBER) } else { result };
                self.emit(Instruction::with4(insert, result, so_far, SPARE, lane / 4));
            }
        }
    }

    /// It is one load if the indices step evenly by 0 or 1.
    fn scan(&mut self, result: Register, indices: usize) {
        let index = |lane: usize| at(SCRATCH, indices + 4 * lane);
        let word = indexed(Register::RAX, Register::R11, 4, 0);
        let [scattered, counting, after] = [0, 1, 2].map(|own| FIRST_OWN_LABEL + self.length + own);
        let half = self.vectors.lanes() / 2;
        let spare = if self.is_512() { Register::YMM15 } else { SPARE };
        let load = self.code([VEX_Vmovups_xmm_xmmm128, VEX_Vmovups_ymm_ymmm256]);
        let add = self.code([VEX_Vpaddd_xmm_xmm_xmmm128, VEX_Vpaddd_ymm_ymm_ymmm256]);
        let subtract = self.code([VEX_Vpsubd_xmm_xmm_xmmm128, VEX_Vpsubd_ymm_ymm_ymmm256]);
        let test = self.code([VEX_Vptest_xmm_xmmm128, VEX_Vptest_ymm_ymmm256]);
        // They step evenly if all their second differences are 0.
        for first in [0, half - 2] {
            self.emit(Instruction::with2(load, spare, index(first)));
            for (code, lane) in [(subtract, 1), (subtract, 1), (add, 2)] {
                self.emit(Instruction::with3(code, spare, spare, index(first + lane)));
            }
            self.emit(Instruction::with2(test, spare, spare));
            self.jump(Jne_rel32_64, scattered);
        }
        self.emit(Instruction::with2(Mov_r32_rm32, Register::R11D, index(1)));
        self.emit(Instruction::with2(Sub_r32_rm32, Register::R11D, index(0)));
        self.emit(Instruction::with2(Cmp_rm32_imm8, Register::R11D, 1));
        self.emit(Instruction::with2(Mov_r32_rm32, Register::R11D, index(0)));
        self.jump(Ja_rel32_64, scattered);
        self.jump(Je_rel32_64, counting);
        let broadcast = self.code([VEX_Vbroadcastss_ymm_m32, EVEX_Vbroadcastss_zmm_k1z_xmmm32]);
        self.emit(Instruction::with2(broadcast, result, word));
        self.jump(Jmp_rel32_64, after);
        self.label(counting);
        self.emit(Instruction::with2(self.code([VEX_Vmovups_ymm_ymmm256, EVEX_Vmovups_zmm_k1z_zmmm512]), result, word));
        self.label(after);
        self.detours.push(Detour { from: scattered, result, indices, back: after });
    }

    pub fn store(&mut self, address: Address, register: usize) {
        let code = self.code([VEX_Vmovups_ymmm256_ymm, EVEX_Vmovups_zmmm512_k1z_zmm]);
        self.emit(Instruction::with2(code, self.memory(address), self.vector(register)));
    }

    pub fn store_word(&mut self, address: Address, register: usize) {
        let code = self.code([VEX_Vmovss_m32_xmm, EVEX_Vmovss_m32_k1_xmm]);
        self.emit(Instruction::with2(code, self.memory(address), Register::XMM0 + register as u32));
    }

    pub fn test(&mut self, register: usize) {
        let mask = self.vector(register);
        if self.is_512() {
            self.emit(Instruction::with2(EVEX_Vpmovd2m_kr_zmm, Register::K1, mask));
            self.emit(Instruction::with2(VEX_Kortestw_kr_kr, Register::K1, Register::K1));
        } else {
            self.emit(Instruction::with2(VEX_Vtestps_ymm_ymmm256, mask, mask));
        }
    }

    pub fn label(&mut self, label: Label) {
        self.list(format_args!("L{label}:"));
        self.labels.insert(label, self.length);
    }

    /// `code` must be a jump with a distance of 32 bits, which [`Self::finish`] fills in.
    pub fn jump(&mut self, code: Code, label: Label) {
        if self.listing.is_some() {
            let mnemonic = format!("{:?}", code.mnemonic()).to_lowercase();
            self.list(format_args!("    {mnemonic} L{label}"));
        }
        self.encode(Instruction::with_branch(code, 0));
        self.jumps.push((self.length, label));
    }

    pub fn finish(mut self, scratch_words: usize) -> Result<super::Code, String> {
        for Detour { from, result, indices, back } in std::mem::take(&mut self.detours) {
            self.label(from);
            self.gather(result, indexed(Register::RAX, Register::R11, 4, 0), indices);
            self.jump(Jmp_rel32_64, back);
        }
        if let Some(error) = self.error {
            return Err(format!("the compiler made an instruction that cannot be encoded: {error}"));
        }
        let mut bytes = self.encoder.take_buffer();
        for (end, label) in self.jumps {
            bytes[end - 4..end].copy_from_slice(&(self.labels[&label] as i32 - end as i32).to_le_bytes());
        }
        Ok(super::Code { bytes, entry: self.entry, scratch_words })
    }
}

//! Writes the instructions that work on parts of a vector: lanes, quads and halves.

use iced_x86::Code::*;
use iced_x86::Register::{EAX, K1, R11, R11D, RAX, XMM0, YMM0};
use iced_x86::{Code, Instruction, MemoryOperand, Register};
use syntone_plan::code::{Address, Base, QUAD, WORD};

use super::codes::{BROADCAST, LOAD, PERMUTE, SUBTRACT_INTS};
use super::encode::{Assembler, Place, emit_with, indexed};
use super::step::{Label, Origin, Part, SPARE, base_register};

/// The gather for indices that turn out to be scattered. It lies after the function, out of the way of the usual path.
pub(super) struct Detour {
    from: Label,
    back: Label,
    lanes: usize,
    result: usize,
    base: Register,
}

fn xmm(register: usize) -> Register {
    XMM0 + register as u32
}

impl Assembler<'_> {
    /// Only the second kind of encoding reaches all 32 registers.
    fn either(&self, narrow: Code, wide: Code) -> Code {
        if self.is_512() { wide } else { narrow }
    }

    pub fn load_first_quad(&mut self, result: usize, address: Address) {
        let memory = self.address(address);
        self.emit(Instruction::with2(
            self.either(VEX_Vmovups_xmm_xmmm128, EVEX_Vmovups_xmm_k1z_xmmm128),
            xmm(result),
            memory,
        ));
    }

    fn insertion(&self) -> Code {
        self.either(VEX_Vinsertf128_ymm_ymm_xmmm128_imm8, EVEX_Vinsertf32x4_zmm_k1z_zmm_xmmm128_imm8)
    }

    fn extraction(&self) -> Code {
        self.either(VEX_Vextractf128_xmmm128_ymm_imm8, EVEX_Vextractf32x4_xmmm128_k1z_zmm_imm8)
    }

    pub fn insert_quad(&mut self, result: usize, rest: usize, address: Address, quad: usize) {
        let memory = self.address(address);
        self.emit(Instruction::with4(self.insertion(), self.vector(result), self.vector(rest), memory, quad as u32));
    }

    pub fn store_quad(&mut self, memory: MemoryOperand, register: usize, quad: usize) {
        self.emit(match quad {
            0 => Instruction::with2(
                self.either(VEX_Vmovups_xmmm128_xmm, EVEX_Vmovups_xmmm128_k1z_xmm),
                memory,
                xmm(register),
            ),
            _ => Instruction::with3(self.extraction(), memory, self.vector(register), quad as u32),
        });
    }

    pub fn store_lane(&mut self, memory: MemoryOperand, mut register: usize, lane: usize) {
        if lane >= QUAD {
            self.emit(Instruction::with3(self.extraction(), xmm(SPARE), self.vector(register), (lane / QUAD) as u32));
            register = SPARE;
        }
        let extract = self.either(VEX_Vextractps_rm32_xmm_imm8, EVEX_Vextractps_rm32_xmm_imm8);
        self.emit(match lane % QUAD {
            0 => Instruction::with2(self.either(VEX_Vmovss_m32_xmm, EVEX_Vmovss_m32_k1_xmm), memory, xmm(register)),
            place => Instruction::with3(extract, memory, xmm(register), place as u32),
        });
    }

    fn first_lane(&mut self, to: Register, register: usize) {
        self.emit(Instruction::with2(self.either(VEX_Vmovd_rm32_xmm, EVEX_Vmovd_rm32_xmm), to, xmm(register)));
    }

    /// Of the first vector in `unpacked`, or with a higher number, of the second.
    fn load_lane(&mut self, to: Register, lane: usize) {
        let memory = self.address(self.unpacked.plus(WORD * lane));
        self.emit(Instruction::with2(Mov_r32_rm32, to, memory));
    }

    fn base(&mut self, origin: Origin) -> Register {
        let Origin::Table(address) = origin else { return base_register(Base::Array) };
        self.in_rax = None;
        self.emit(Instruction::with2(Mov_r64_imm64, RAX, address));
        RAX
    }

    pub fn gather(&mut self, result: usize, origin: Origin, indices: usize, lanes: usize) {
        let base = self.base(origin);
        if lanes == 1 {
            self.first_lane(R11D, indices);
            return self.emit(Instruction::with2(self.code(BROADCAST), self.vector(result), indexed(base, R11, 4, 0)));
        }
        self.store(self.unpacked, Part::Whole, indices);
        self.gather_unpacked(result, base, lanes);
    }

    /// Lane by lane, since the processor's own gather is slower on AMD's and on Intel's that are patched for Downfall.
    fn gather_unpacked(&mut self, result: usize, base: Register, lanes: usize) {
        let word = indexed(base, R11, 4, 0);
        let first = self.either(VEX_Vmovss_xmm_m32, EVEX_Vmovss_xmm_k1z_m32);
        let next = self.either(VEX_Vinsertps_xmm_xmm_xmmm32_imm8, EVEX_Vinsertps_xmm_xmm_xmmm32_imm8);
        for lane in 0..lanes {
            let quad = xmm(if lane < QUAD { result } else { SPARE });
            self.load_lane(R11D, lane);
            self.emit(match lane % QUAD {
                0 => Instruction::with2(first, quad, word),
                place => Instruction::with4(next, quad, quad, word, (place as u32) << 4),
            });
            if lane >= QUAD && (lane % QUAD == QUAD - 1 || lane + 1 == lanes) {
                let whole = self.vector(result);
                self.emit(Instruction::with4(self.insertion(), whole, whole, quad, (lane / QUAD) as u32));
            }
        }
    }

    /// If all the words lie within two vectors, from the first lane's or the last's on, it permutes those.
    pub fn gather_near(&mut self, result: usize, origin: Origin, words: usize, indices: usize, beyond: Place) {
        let [target, offsets] = [result, SPARE].map(|register| self.vector(register));
        self.store(self.unpacked, Part::Whole, indices);
        self.load_lane(R11D, 0);
        self.load_lane(EAX, self.lanes - 1);
        self.lower_r11_to_eax();
        self.emit(Instruction::with2(Mov_r32_imm32, EAX, (words - 2 * self.lanes) as u32));
        self.lower_r11_to_eax();
        self.in_rax = None;
        let base = self.base(origin);
        let [lower, upper] = [0, (WORD * self.lanes) as i32].map(|offset| indexed(base, R11, 4, offset));
        if self.is_512() {
            self.emit(Instruction::with2(EVEX_Vpbroadcastd_zmm_k1z_r32, offsets, R11D));
        } else {
            self.emit(Instruction::with2(VEX_Vmovd_xmm_rm32, xmm(SPARE), R11D));
            self.emit(Instruction::with2(VEX_Vpbroadcastd_ymm_xmmm32, offsets, xmm(SPARE)));
        }
        self.emit(Instruction::with3(self.code(SUBTRACT_INTS), offsets, self.vector(indices), offsets));
        if self.is_512() {
            emit_with!(self, beyond, |beyond| Instruction::with3(
                EVEX_Vptestmd_kr_k1_zmm_zmmm512b32,
                K1,
                offsets,
                beyond
            ));
            self.emit(Instruction::with2(VEX_Kortestw_kr_kr, K1, K1));
        } else {
            emit_with!(self, beyond, |beyond| Instruction::with2(VEX_Vptest_ymm_ymmm256, offsets, beyond));
        }
        let [from, back] = [(); 2].map(|()| self.new_label());
        self.jump(Jne_rel32_64, from);
        if self.is_512() {
            self.emit(Instruction::with2(self.code(LOAD), target, lower));
            self.emit(Instruction::with3(EVEX_Vpermt2ps_zmm_k1z_zmm_zmmm512b32, target, offsets, upper));
        } else {
            self.emit(Instruction::with3(self.code(PERMUTE), target, offsets, upper));
            self.store(self.unpacked, Part::Whole, result);
            self.emit(Instruction::with3(self.code(PERMUTE), target, offsets, lower));
            // The bit that says which vector becomes the sign.
            self.emit(Instruction::with3(VEX_Vpslld_ymm_ymm_imm8, offsets, offsets, 28));
            let stored = self.address(self.unpacked);
            self.emit(Instruction::with4(VEX_Vblendvps_ymm_ymm_ymmm256_ymm, target, target, stored, offsets));
        }
        self.label(back);
        self.detours.push(Detour { from, back, lanes: self.lanes, result, base });
    }

    fn lower_r11_to_eax(&mut self) {
        self.emit(Instruction::with2(Cmp_r32_rm32, R11D, EAX));
        self.emit(Instruction::with2(Cmova_r32_rm32, R11D, EAX));
    }

    pub fn detour(&mut self, Detour { from, back, lanes, result, base }: Detour) {
        self.lanes = lanes;
        self.label(from);
        self.gather_unpacked(result, base, lanes);
        self.jump(Jmp_rel32_64, back);
    }

    /// The scatter of AVX-512 is slower than this on some processors, and AVX2 has none.
    pub fn scatter(&mut self, indices: usize, values: usize, lanes: usize) {
        let word = indexed(base_register(Base::Array), R11, 4, 0);
        if lanes == 1 {
            self.first_lane(R11D, indices);
            return self.store_lane(word, values, 0);
        }
        self.in_rax = None;
        self.store(self.unpacked, Part::Whole, indices);
        self.store(self.unpacked.plus(WORD * self.lanes), Part::Whole, values);
        for lane in 0..lanes {
            self.load_lane(R11D, lane);
            self.load_lane(EAX, self.lanes + lane);
            self.emit(Instruction::with2(Mov_rm32_r32, word, EAX));
        }
    }

    /// The register that holds half as many bits.
    fn half(&self, register: usize) -> Register {
        (if self.is_512() { YMM0 } else { XMM0 }) + register as u32
    }

    pub fn widen(&mut self, result: usize, mut ints: usize, is_upper: bool) {
        if is_upper {
            let [half, whole] = [self.half(SPARE), self.vector(ints)];
            self.emit(match self.lanes {
                4 => Instruction::with3(VEX_Vmovhlps_xmm_xmm_xmm, half, whole, whole),
                8 => Instruction::with3(VEX_Vextractf128_xmmm128_ymm_imm8, half, whole, 1),
                _ => Instruction::with3(EVEX_Vextractf64x4_ymmm256_k1z_zmm_imm8, half, whole, 1),
            });
            ints = SPARE;
        }
        let codes = [VEX_Vcvtdq2pd_xmm_xmmm64, VEX_Vcvtdq2pd_ymm_xmmm128, EVEX_Vcvtdq2pd_zmm_k1z_ymmm256b32_er];
        self.emit(Instruction::with2(self.code(codes), self.vector(result), self.half(ints)));
    }

    pub fn narrow(&mut self, result: usize, lower: usize, upper: usize) {
        let codes = [VEX_Vcvttpd2dq_xmm_xmmm128, VEX_Vcvttpd2dq_xmm_ymmm256, EVEX_Vcvttpd2dq_ymm_k1z_zmmm512b64_sae];
        for (half, doubles) in [(SPARE, upper), (result, lower)] {
            self.emit(Instruction::with2(self.code(codes), self.half(half), self.vector(doubles)));
        }
        let [whole, half] = [self.vector(result), self.half(SPARE)];
        self.emit(match self.lanes {
            4 => Instruction::with3(VEX_Vmovlhps_xmm_xmm_xmm, whole, whole, half),
            8 => Instruction::with4(VEX_Vinsertf128_ymm_ymm_xmmm128_imm8, whole, whole, half, 1),
            _ => Instruction::with4(EVEX_Vinsertf64x4_zmm_k1z_zmm_ymmm256_imm8, whole, whole, half, 1),
        });
    }
}

//! The basic operations, on wide vectors.

use iced_x86::Code::*;
use smallvec::SmallVec;
use syntone_compiler::graph::constant::Type;
use syntone_compiler::ir::{Op, Operand};

use super::lower::Lowerer;
use super::step::{Codes, Operation, Source};

pub(super) const AND: Codes = [VEX_Vandps_ymm_ymm_ymmm256, EVEX_Vandps_zmm_k1z_zmm_zmmm512b32];
/// `!a & b`
pub(super) const AND_NOT: Codes = [VEX_Vandnps_ymm_ymm_ymmm256, EVEX_Vandnps_zmm_k1z_zmm_zmmm512b32];
pub(super) const LESSER_UNSIGNED: Codes = [VEX_Vpminud_ymm_ymm_ymmm256, EVEX_Vpminud_zmm_k1z_zmm_zmmm512b32];
const XOR: Codes = [VEX_Vxorps_ymm_ymm_ymmm256, EVEX_Vxorps_zmm_k1z_zmm_zmmm512b32];
const ROUND: Codes = [VEX_Vroundps_ymm_ymmm256_imm8, EVEX_Vrndscaleps_zmm_k1z_zmmm512b32_imm8_sae];
const COMPARE: Codes = [VEX_Vcmpps_ymm_ymm_ymmm256_imm8, EVEX_Vcmpps_kr_k1_zmm_zmmm512b32_imm8_sae];
const SIGN: u32 = 1 << 31;

/// The operations that are one instruction.
fn direct(op: Op, ty: Type) -> Option<Operation> {
    Some(Operation::Plain(match (op, ty == Type::Float) {
        (Op::Add, true) => [VEX_Vaddps_ymm_ymm_ymmm256, EVEX_Vaddps_zmm_k1z_zmm_zmmm512b32_er],
        (Op::Subtract, true) => [VEX_Vsubps_ymm_ymm_ymmm256, EVEX_Vsubps_zmm_k1z_zmm_zmmm512b32_er],
        (Op::Multiply, true) => [VEX_Vmulps_ymm_ymm_ymmm256, EVEX_Vmulps_zmm_k1z_zmm_zmmm512b32_er],
        (Op::Minimum, true) => [VEX_Vminps_ymm_ymm_ymmm256, EVEX_Vminps_zmm_k1z_zmm_zmmm512b32_sae],
        (Op::Maximum, true) => [VEX_Vmaxps_ymm_ymm_ymmm256, EVEX_Vmaxps_zmm_k1z_zmm_zmmm512b32_sae],
        (Op::Divide, _) => [VEX_Vdivps_ymm_ymm_ymmm256, EVEX_Vdivps_zmm_k1z_zmm_zmmm512b32_er],
        (Op::SquareRoot, _) => [VEX_Vsqrtps_ymm_ymmm256, EVEX_Vsqrtps_zmm_k1z_zmmm512b32_er],
        (Op::Add, false) => [VEX_Vpaddd_ymm_ymm_ymmm256, EVEX_Vpaddd_zmm_k1z_zmm_zmmm512b32],
        (Op::Subtract, false) => [VEX_Vpsubd_ymm_ymm_ymmm256, EVEX_Vpsubd_zmm_k1z_zmm_zmmm512b32],
        (Op::Multiply, false) => [VEX_Vpmulld_ymm_ymm_ymmm256, EVEX_Vpmulld_zmm_k1z_zmm_zmmm512b32],
        (Op::Minimum, false) => [VEX_Vpminsd_ymm_ymm_ymmm256, EVEX_Vpminsd_zmm_k1z_zmm_zmmm512b32],
        (Op::Maximum, false) => [VEX_Vpmaxsd_ymm_ymm_ymmm256, EVEX_Vpmaxsd_zmm_k1z_zmm_zmmm512b32],
        (Op::Absolute, false) => [VEX_Vpabsd_ymm_ymmm256, EVEX_Vpabsd_zmm_k1z_zmmm512b32],
        (Op::ToFloat, _) => [VEX_Vcvtdq2ps_ymm_ymmm256, EVEX_Vcvtdq2ps_zmm_k1z_zmmm512b32_er],
        (Op::And, _) => AND,
        (Op::Or, _) => [VEX_Vorps_ymm_ymm_ymmm256, EVEX_Vorps_zmm_k1z_zmm_zmmm512b32],
        (Op::Xor, _) => XOR,
        (Op::Round, _) => return Some(Operation::WithImmediate(ROUND, 8)),
        (Op::Floor, _) => return Some(Operation::WithImmediate(ROUND, 9)),
        (Op::Ceiling, _) => return Some(Operation::WithImmediate(ROUND, 10)),
        (Op::Equal, true) => return Some(Operation::Compare(COMPARE, Some(0))),
        (Op::Less, true) => return Some(Operation::Compare(COMPARE, Some(1))),
        (Op::LessOrEqual, true) => return Some(Operation::Compare(COMPARE, Some(2))),
        (Op::Equal, false) => {
            return Some(Operation::Compare([VEX_Vpcmpeqd_ymm_ymm_ymmm256, EVEX_Vpcmpeqd_kr_k1_zmm_zmmm512b32], None));
        }
        _ => return None,
    }))
}

impl Lowerer<'_> {
    pub fn plain(&mut self, codes: Codes, sources: [Source; 2]) -> Source {
        self.compute(Operation::Plain(codes), &sources)
    }

    pub fn with_constant(&mut self, op: Op, int: Source, bits: u32) -> Source {
        let constant = self.constant(bits);
        self.apply(op, Type::Int, int, constant)
    }

    pub fn arithmetic(&mut self, op: Op, operands: &[Operand], group: usize) -> Source {
        let last = operands[operands.len() - 1];
        let is_zero = |operand: Operand| operand.constant().is_some_and(|constant| constant.bits == 0);
        let sources: SmallVec<[Source; 3]> = operands.iter().map(|&operand| self.operand(operand, group)).collect();
        let [a, b, c] = [0, 1, 2].map(|index| sources[index.min(sources.len() - 1)]);
        match (op, last.constant()) {
            (Op::Select, _) if is_zero(last) => self.plain(AND, [a, b]),
            (Op::Select, _) if is_zero(operands[1]) => self.plain(AND_NOT, [a, c]),
            (Op::Select, _) => self.compute(Operation::Blend, &[a, c, b]),
            (Op::ShiftLeft | Op::ShiftRight | Op::ShiftRightUnsigned, count) => {
                let count = match count {
                    Some(count) => self.constant(count.bits % 32),
                    None => self.with_constant(Op::And, b, 31),
                };
                let codes = match op {
                    Op::ShiftLeft => [VEX_Vpsllvd_ymm_ymm_ymmm256, EVEX_Vpsllvd_zmm_k1z_zmm_zmmm512b32],
                    Op::ShiftRight => [VEX_Vpsravd_ymm_ymm_ymmm256, EVEX_Vpsravd_zmm_k1z_zmm_zmmm512b32],
                    _ => [VEX_Vpsrlvd_ymm_ymm_ymmm256, EVEX_Vpsrlvd_zmm_k1z_zmm_zmmm512b32],
                };
                self.plain(codes, [a, count])
            }
            _ => self.apply(op, last.ty(), a, b),
        }
    }

    /// An operation of one operand ignores `b`.
    pub fn apply(&mut self, op: Op, ty: Type, a: Source, b: Source) -> Source {
        if let Some(operation) = direct(op, ty) {
            let sources = if op.is_commutative() && matches!(a, Source::Memory(_)) { [b, a] } else { [a, b] };
            return self.compute(operation, &sources[..op.arity()]);
        }
        match (op, ty) {
            (Op::ToBits | Op::FromBits, _) => self.owned(a),
            (Op::Negate, Type::Float) => self.with_constant(Op::Xor, a, SIGN),
            (Op::Absolute, _) => self.with_constant(Op::And, a, !SIGN),
            (Op::Not, _) => self.with_constant(Op::Xor, a, u32::MAX),
            (Op::Negate, _) => {
                let zero = self.constant(0);
                self.apply(Op::Subtract, ty, zero, a)
            }
            (Op::Less, _) => {
                let greater = [VEX_Vpcmpgtd_ymm_ymm_ymmm256, EVEX_Vpcmpgtd_kr_k1_zmm_zmmm512b32];
                self.compute(Operation::Compare(greater, None), &[b, a])
            }
            (Op::LessOrEqual, _) => {
                let is_greater = self.apply(Op::Less, ty, b, a);
                self.with_constant(Op::Xor, is_greater, u32::MAX)
            }
            // The processor gives the least int for all that does not fit. Inverted, that is the greatest.
            (Op::ToInt, _) => {
                let is_number = self.apply(Op::Equal, ty, a, a);
                let limit = self.constant((SIGN as f32).to_bits());
                let number = self.plain(AND, [is_number, a]);
                let is_too_large = self.apply(Op::LessOrEqual, ty, limit, number);
                let cut = Operation::Plain([VEX_Vcvttps2dq_ymm_ymmm256, EVEX_Vcvttps2dq_zmm_k1z_zmmm512b32_sae]);
                let cut = self.compute(cut, &[number]);
                self.plain(XOR, [cut, is_too_large])
            }
            _ => unreachable!("{op:?} of {ty:?} has no wide form"),
        }
    }
}

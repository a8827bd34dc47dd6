//! The basic operations, on vectors.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self, Endianness, InstBuilder, MemFlagsData, Value, types};
use syntone_compiler::backend::LANES;
use syntone_compiler::graph::constant::Type;
use syntone_compiler::ir::{Op, Operand};

use super::function::{Translator, vector_type};

impl Translator<'_> {
    pub fn cast(&mut self, value: Value, ty: ir::Type) -> Value {
        if self.type_of(value) == ty {
            return value;
        }
        self.builder.ins().bitcast(ty, MemFlagsData::new().with_endianness(Endianness::Little), value)
    }

    pub fn blend(&mut self, mask: Value, then: Value, otherwise: Value) -> Value {
        let ty = self.type_of(then);
        let [then, otherwise] = [then, otherwise].map(|value| self.cast(value, types::I32X4));
        // Cranelift makes three instructions of `bitselect` on x86, unless it can see where the mask comes from.
        let blended = if self.has_blend {
            self.builder.ins().blendv(mask, then, otherwise)
        } else {
            self.builder.ins().bitselect(mask, then, otherwise)
        };
        self.cast(blended, ty)
    }

    /// The number of lanes that differ.
    pub fn distinct_lanes(&self) -> u8 {
        if self.layout.is_uniform() { 1 } else { LANES as u8 }
    }

    /// Builds a vector from a scalar for each lane.
    pub fn by_lane(&mut self, ty: ir::Type, mut scalar: impl FnMut(&mut Self, u8) -> Value) -> Value {
        let first = scalar(self, 0);
        let mut vector = if self.layout.is_uniform() {
            self.builder.ins().splat(ty, first)
        } else {
            self.builder.ins().scalar_to_vector(ty, first)
        };
        for lane in 1..self.distinct_lanes() {
            let value = scalar(self, lane);
            vector = self.builder.ins().insertlane(vector, value, lane);
        }
        vector
    }

    pub fn arithmetic(&mut self, op: Op, operands: &[Operand], group: usize) -> Value {
        let last = operands[operands.len() - 1];
        let first = self.operand(operands[0], group);
        match (op, last.constant()) {
            (Op::Select, _) => self.select(first, operands[1], last, group),
            (Op::ShiftLeft | Op::ShiftRight | Op::ShiftRightUnsigned, Some(count)) => {
                let count = self.builder.ins().iconst(types::I32, i64::from(count.bits % 32));
                self.of_ints(op, first, count)
            }
            _ => {
                let second = if operands.len() == 1 { first } else { self.operand(last, group) };
                match op {
                    _ if last.ty() == Type::Float => self.of_floats(op, first, second),
                    // No vector instruction does these on every processor.
                    Op::Quotient | Op::ShiftLeft | Op::ShiftRight | Op::ShiftRightUnsigned => {
                        self.by_lane(types::I32X4, |this, lane| {
                            let [first, second] =
                                [first, second].map(|vector| this.builder.ins().extractlane(vector, lane));
                            this.of_ints(op, first, second)
                        })
                    }
                    _ => self.of_ints(op, first, second),
                }
            }
        }
    }

    fn select(&mut self, mask: Value, then: Operand, otherwise: Operand, group: usize) -> Value {
        let is_zero = |operand: Operand| operand.constant().is_some_and(|constant| constant.bits == 0);
        let ty = vector_type(then.ty());
        if is_zero(otherwise) || is_zero(then) {
            let mask = self.cast(mask, ty);
            let value = self.operand(if is_zero(then) { otherwise } else { then }, group);
            return if is_zero(then) {
                self.builder.ins().band_not(value, mask)
            } else {
                self.builder.ins().band(mask, value)
            };
        }
        let otherwise = self.operand(otherwise, group);
        let then = self.operand(then, group);
        self.blend(mask, then, otherwise)
    }

    fn of_floats(&mut self, op: Op, a: Value, b: Value) -> Value {
        let code = self.builder.ins();
        match op {
            Op::Add => code.fadd(a, b),
            Op::Subtract => code.fsub(a, b),
            Op::Multiply => code.fmul(a, b),
            Op::Divide => code.fdiv(a, b),
            Op::SquareRoot => code.sqrt(a),
            Op::Floor => code.floor(a),
            Op::Ceiling => code.ceil(a),
            Op::Round => code.nearest(a),
            Op::Less => code.fcmp(FloatCC::LessThan, a, b),
            Op::LessOrEqual => code.fcmp(FloatCC::LessThanOrEqual, a, b),
            Op::Equal => code.fcmp(FloatCC::Equal, a, b),
            Op::ToInt => code.fcvt_to_sint_sat(types::I32X4, a),
            Op::ToBits => self.cast(a, types::I32X4),
            // Cranelift's own `fneg` and `fabs` build their masks afresh at each use.
            Op::Negate => {
                let sign = self.constant((-0f32).into());
                self.builder.ins().bxor(a, sign)
            }
            Op::Absolute => {
                let size = self.constant(f32::from_bits(u32::MAX >> 1).into());
                self.builder.ins().band(a, size)
            }
            // This exact pattern becomes one `minps` or `maxps`. `fmin` and `fmax` treat NaN differently.
            Op::Minimum | Op::Maximum => {
                let takes_first = if op == Op::Minimum {
                    code.fcmp(FloatCC::LessThan, a, b)
                } else {
                    code.fcmp(FloatCC::LessThan, b, a)
                };
                let mask = self.cast(takes_first, types::F32X4);
                self.builder.ins().bitselect(mask, a, b)
            }
            _ => unreachable!("{op:?} takes no floats"),
        }
    }

    fn of_ints(&mut self, op: Op, a: Value, b: Value) -> Value {
        let code = self.builder.ins();
        match op {
            Op::Add => code.iadd(a, b),
            Op::Subtract => code.isub(a, b),
            Op::Multiply => code.imul(a, b),
            Op::Negate => code.ineg(a),
            Op::Absolute => code.iabs(a),
            Op::Minimum => code.smin(a, b),
            Op::Maximum => code.smax(a, b),
            Op::Less => code.icmp(IntCC::SignedLessThan, a, b),
            Op::LessOrEqual => code.icmp(IntCC::SignedLessThanOrEqual, a, b),
            Op::Equal => code.icmp(IntCC::Equal, a, b),
            Op::ShiftLeft => code.ishl(a, b),
            Op::ShiftRight => code.sshr(a, b),
            Op::ShiftRightUnsigned => code.ushr(a, b),
            Op::ToFloat => code.fcvt_from_sint(types::F32X4, a),
            Op::And => code.band(a, b),
            Op::Or => code.bor(a, b),
            Op::Xor => code.bxor(a, b),
            Op::Not => code.bnot(a),
            Op::FromBits => self.cast(a, types::F32X4),
            Op::Quotient => self.quotient(a, b),
            _ => unreachable!("{op:?} takes no ints"),
        }
    }

    /// Of scalars. The processor traps on a divisor of 0 and on the least int over -1, where `a * b` is the answer.
    fn quotient(&mut self, a: Value, b: Value) -> Value {
        let builder = &mut self.builder;
        let shifted = builder.ins().iadd_imm_s(b, 1);
        let one = builder.ins().iconst(types::I32, 1);
        let is_special = builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, shifted, one);
        let divisor = builder.ins().select(is_special, one, b);
        let cut = builder.ins().sdiv(a, divisor);
        let back = builder.ins().imul(cut, divisor);
        let signs = builder.ins().bxor(a, b);
        let is_inexact = builder.ins().isub(a, back);
        let minus_one = builder.ins().sshr_imm_s(signs, 31);
        let lowered = builder.ins().iadd(cut, minus_one);
        let floored = builder.ins().select(is_inexact, lowered, cut);
        let product = builder.ins().imul(a, b);
        builder.ins().select(is_special, product, floored)
    }
}

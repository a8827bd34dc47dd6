//! The basic operations, on vectors.

use syntone_compiler::graph::constant::Type;
use syntone_compiler::ir::{Op, Operand};
use wasm_encoder::{BlockType, Function, InstructionSink, ValType};

use crate::function::Translator;
use crate::module::QUOTIENT;

impl Translator<'_> {
    /// The number of lanes that count.
    pub fn distinct_lanes(&self) -> u8 {
        if self.context.layout.is_uniform() && !self.has_frames_in_lanes { 1 } else { 4 }
    }

    fn operands(&mut self, operands: &[Operand], group: usize) -> InstructionSink<'_> {
        for &operand in operands {
            self.operand(operand, group);
        }
        self.code()
    }

    pub fn arithmetic(&mut self, op: Op, operands: &[Operand], group: usize) {
        let is_zero = |operand: Operand| operand.constant().is_some_and(|constant| constant.bits == 0);
        let is_float = operands[operands.len() - 1].ty() == Type::Float;
        match (op, operands) {
            (Op::Select, &[mask, then, otherwise]) if is_zero(otherwise) => {
                self.operands(&[then, mask], group).v128_and();
            }
            (Op::Select, &[mask, then, otherwise]) if is_zero(then) => {
                self.operands(&[otherwise, mask], group).v128_andnot();
            }
            (Op::Select, &[mask, then, otherwise]) => {
                self.operands(&[then, otherwise, mask], group).v128_bitselect();
            }
            // `pmin` and `pmax` give their first operand unless the second wins, and the IR gives its second.
            (Op::Minimum | Op::Maximum, &[a, b]) if is_float => of_floats(op, self.operands(&[b, a], group)),
            (Op::ShiftLeft | Op::ShiftRight | Op::ShiftRightUnsigned, &[value, Operand::Constant(count)]) => {
                self.operands(&[value], group).i32_const(count.bits as i32);
                of_ints(op, self.code());
            }
            (Op::Quotient | Op::ShiftLeft | Op::ShiftRight | Op::ShiftRightUnsigned, &[a, b]) => {
                self.lane_by_lane(op, [a, b], group);
            }
            _ if is_float => of_floats(op, self.operands(operands, group)),
            _ => of_ints(op, self.operands(operands, group)),
        }
    }

    /// For what no vector instruction does.
    fn lane_by_lane(&mut self, op: Op, operands: [Operand; 2], group: usize) {
        self.constant(0);
        for lane in 0..self.distinct_lanes() {
            for operand in operands {
                self.operands(&[operand], group).i32x4_extract_lane(lane);
            }
            let mut code = self.code();
            match op {
                Op::ShiftLeft => code.i32_shl(),
                Op::ShiftRight => code.i32_shr_s(),
                Op::ShiftRightUnsigned => code.i32_shr_u(),
                _ => code.call(QUOTIENT),
            };
            code.i32x4_replace_lane(lane);
        }
    }
}

fn of_floats(op: Op, mut code: InstructionSink) {
    match op {
        Op::Add => code.f32x4_add(),
        Op::Subtract => code.f32x4_sub(),
        Op::Multiply => code.f32x4_mul(),
        Op::Divide => code.f32x4_div(),
        Op::Negate => code.f32x4_neg(),
        Op::Absolute => code.f32x4_abs(),
        Op::Minimum => code.f32x4_pmin(),
        Op::Maximum => code.f32x4_pmax(),
        Op::SquareRoot => code.f32x4_sqrt(),
        Op::Floor => code.f32x4_floor(),
        Op::Ceiling => code.f32x4_ceil(),
        Op::Round => code.f32x4_nearest(),
        Op::Less => code.f32x4_lt(),
        Op::LessOrEqual => code.f32x4_le(),
        Op::Equal => code.f32x4_eq(),
        Op::ToInt => code.i32x4_trunc_sat_f32x4_s(),
        Op::ToBits => return,
        _ => unreachable!("{op:?} takes no floats"),
    };
}

fn of_ints(op: Op, mut code: InstructionSink) {
    match op {
        Op::Add => code.i32x4_add(),
        Op::Subtract => code.i32x4_sub(),
        Op::Multiply => code.i32x4_mul(),
        Op::Negate => code.i32x4_neg(),
        Op::Absolute => code.i32x4_abs(),
        Op::Minimum => code.i32x4_min_s(),
        Op::Maximum => code.i32x4_max_s(),
        Op::Less => code.i32x4_lt_s(),
        Op::LessOrEqual => code.i32x4_le_s(),
        Op::Equal => code.i32x4_eq(),
        Op::ShiftLeft => code.i32x4_shl(),
        Op::ShiftRight => code.i32x4_shr_s(),
        Op::ShiftRightUnsigned => code.i32x4_shr_u(),
        Op::ToFloat => code.f32x4_convert_i32x4_s(),
        Op::And => code.v128_and(),
        Op::Or => code.v128_or(),
        Op::Xor => code.v128_xor(),
        Op::Not => code.v128_not(),
        Op::FromBits => return,
        _ => unreachable!("{op:?} takes no ints"),
    };
}

/// Floored division of two ints.
pub(super) fn quotient() -> Function {
    let [a, b] = [0, 1];
    let mut function = Function::new([]);
    let mut code = function.instructions();
    // Division traps on a divisor of 0 and on the least int over -1, where `a * b` is the answer.
    code.local_get(b).i32_const(1).i32_add().i32_const(1).i32_le_u().if_(BlockType::Result(ValType::I32));
    code.local_get(a).local_get(b).i32_mul().else_();
    code.local_get(a).local_get(b).i32_div_s();
    // It is one less where the signs differ and there is a remainder.
    code.local_get(a).local_get(b).i32_xor().i32_const(0).i32_lt_s();
    code.local_get(a).local_get(b).i32_rem_s().i32_const(0).i32_ne();
    code.i32_and().i32_sub().end().end();
    function
}

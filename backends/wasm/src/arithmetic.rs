//! Chooses the instructions that compute a value.

use syntone_compiler::constant::Type;
use syntone_compiler::ir::Op;
use syntone_plan::code::{Operation, QUAD, Source};
use wasm_encoder::{BlockType, Function, InstructionSink, ValType};

use crate::function::Translator;
use crate::module::QUOTIENT;

impl Translator<'_> {
    /// `lanes` count through both sources.
    fn shuffle(&mut self, sources: &[Source], lanes: &[u32]) {
        let order = std::array::from_fn(|byte| (4 * lanes[byte / 4] as usize + byte % 4) as u8);
        self.sources(&[sources[0], sources[sources.len() - 1]]).i8x16_shuffle(order);
    }

    pub fn operation(&mut self, operation: Operation, sources: &[Source]) {
        match operation {
            Operation::Copy => _ = self.sources(sources),
            Operation::Op(op, ty) => self.arithmetic(op, ty == Type::Float, sources),
            Operation::UnsignedMinimum => _ = self.sources(sources).i32x4_min_u(),
            Operation::Truncate => _ = self.sources(sources).i32x4_trunc_sat_f32x4_s(),
            Operation::Broadcast(word) => {
                let place = self.address(word);
                self.code().v128_load32_splat(place);
            }
            Operation::LoadQuad(address, _) => _ = self.sources(&[Source::Memory(address)]),
            Operation::InterleaveLow => self.shuffle(sources, &[0, 4, 1, 5]),
            Operation::InterleaveHigh => self.shuffle(sources, &[2, 6, 3, 7]),
            Operation::Align(first) => self.shuffle(sources, &[0, 1, 2, 3].map(|lane| lane + first as u32)),
            Operation::Permute(order) => self.shuffle(sources, &self.vector_code.constants[order]),
            Operation::Gather { origin, lanes } => self.gather(origin, sources[0], lanes),
            Operation::GatherNear { origin, .. } => self.gather(origin, sources[0], QUAD),
        }
    }

    fn arithmetic(&mut self, op: Op, is_float: bool, sources: &[Source]) {
        match (op, sources) {
            (Op::Select, &[mask, Source::Splat(0), otherwise]) => _ = self.sources(&[otherwise, mask]).v128_andnot(),
            (Op::Select, &[mask, then, otherwise]) => _ = self.sources(&[then, otherwise, mask]).v128_bitselect(),
            // `pmin` and `pmax` give their first operand unless the second wins, and the IR gives its second.
            (Op::Minimum | Op::Maximum, &[a, b]) if is_float => of_floats(op, self.sources(&[b, a])),
            (_, &[value, Source::Splat(count)]) if op.is_shift() => {
                self.sources(&[value]).i32_const(count as i32);
                of_ints(op, self.code());
            }
            _ if op.is_shift() || op == Op::Quotient => self.lane_by_lane(op, sources),
            _ if is_float => of_floats(op, self.sources(sources)),
            _ => of_ints(op, self.sources(sources)),
        }
    }

    /// For what no vector instruction does.
    fn lane_by_lane(&mut self, op: Op, sources: &[Source]) {
        self.code().v128_const(0);
        for lane in 0..QUAD as u8 {
            for &source in sources {
                self.sources(&[source]).i32x4_extract_lane(lane);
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
        _ => unreachable!("{op:?} takes no floats"),
    };
}

fn of_ints(op: Op, mut code: InstructionSink) {
    match op {
        Op::Add => code.i32x4_add(),
        Op::Subtract => code.i32x4_sub(),
        Op::Multiply => code.i32x4_mul(),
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

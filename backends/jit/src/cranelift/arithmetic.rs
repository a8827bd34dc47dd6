//! Chooses the instructions that compute a value.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self, Endianness, InstBuilder, MemFlagsData, Value, types};
use syntone_compiler::constant::Type;
use syntone_compiler::ir::Op;
use syntone_plan::code::{Operation, QUAD, Source};

use super::function::Translator;

impl Translator<'_> {
    pub fn cast(&mut self, value: Value, ty: ir::Type) -> Value {
        if self.builder.func.dfg.value_type(value) == ty {
            return value;
        }
        self.builder.ins().bitcast(ty, MemFlagsData::new().with_endianness(Endianness::Little), value)
    }

    /// Builds a vector from a scalar for each of so many lanes. A single one is broadcast.
    pub fn by_lane(&mut self, ty: ir::Type, lanes: usize, mut scalar: impl FnMut(&mut Self, usize) -> Value) -> Value {
        let first = scalar(self, 0);
        let code = self.builder.ins();
        let mut vector = if lanes == 1 { code.splat(ty, first) } else { code.scalar_to_vector(ty, first) };
        for lane in 1..lanes {
            let value = scalar(self, lane);
            vector = self.builder.ins().insertlane(vector, value, lane as u8);
        }
        vector
    }

    /// `lanes` count through both sources.
    fn shuffle(&mut self, sources: &[Source], lanes: &[u32]) -> Value {
        let first = self.source(sources[0], types::I8X16);
        let second = sources.get(1).map_or(first, |&second| self.source(second, types::I8X16));
        let bytes: Vec<u8> =
            lanes[..QUAD].iter().flat_map(|&lane| (0..4).map(move |byte| 4 * lane as u8 + byte)).collect();
        let order = self.builder.func.dfg.immediates.push(bytes.into());
        self.builder.ins().shuffle(first, second, order)
    }

    pub fn operation(&mut self, operation: Operation, sources: &[Source]) -> Value {
        match operation {
            Operation::Copy => self.source(sources[0], types::F32X4),
            Operation::Op(Op::Select, _) => self.select(sources[0], sources[1], sources[2]),
            Operation::Op(op, ty) => self.arithmetic(op, ty, sources),
            Operation::UnsignedMinimum => {
                let [a, b] = [0, 1].map(|index| self.source(sources[index], types::I32X4));
                self.builder.ins().umin(a, b)
            }
            Operation::Truncate => {
                let float = self.source(sources[0], types::F32X4);
                let code = self.builder.ins();
                if self.has_blend {
                    code.x86_cvtt2dq(types::I32X4, float)
                } else {
                    code.fcvt_to_sint_sat(types::I32X4, float)
                }
            }
            Operation::Broadcast(word) => {
                let word = self.load(word, types::F32, MemFlagsData::trusted());
                self.builder.ins().splat(types::F32X4, word)
            }
            Operation::LoadQuad(address, _) => self.source(Source::Memory(address), types::F32X4),
            Operation::InterleaveLow => self.shuffle(sources, &[0, 4, 1, 5]),
            Operation::InterleaveHigh => self.shuffle(sources, &[2, 6, 3, 7]),
            Operation::Align(first) => self.shuffle(sources, &[0, 1, 2, 3].map(|lane| lane + first as u32)),
            Operation::Permute(order) => self.shuffle(sources, &self.code.constants[order]),
            Operation::Gather { origin, lanes } => self.gather(origin, sources[0], lanes),
            Operation::GatherNear { origin, .. } => self.gather(origin, sources[0], QUAD),
        }
    }

    fn arithmetic(&mut self, op: Op, ty: Type, sources: &[Source]) -> Value {
        let vector = if ty == Type::Float { types::F32X4 } else { types::I32X4 };
        let first = self.source(sources[0], vector);
        if let (true, &[_, Source::Splat(count)]) = (op.is_shift(), sources) {
            let count = self.builder.ins().iconst(types::I32, i64::from(count));
            return self.of_ints(op, first, count);
        }
        let second = sources.get(1).map_or(first, |&second| self.source(second, vector));
        if ty == Type::Float {
            self.of_floats(op, first, second)
        } else if op.is_shift() || op == Op::Quotient {
            // No vector instruction does these on every processor.
            self.by_lane(types::I32X4, QUAD, |this, lane| {
                let [first, second] = [first, second].map(|vector| this.builder.ins().extractlane(vector, lane as u8));
                this.of_ints(op, first, second)
            })
        } else {
            self.of_ints(op, first, second)
        }
    }

    fn select(&mut self, mask: Source, then: Source, otherwise: Source) -> Value {
        let [mask, otherwise] = [mask, otherwise].map(|source| self.source(source, types::I32X4));
        if then == Source::Splat(0) {
            return self.builder.ins().band_not(otherwise, mask);
        }
        let then = self.source(then, types::I32X4);
        // Cranelift makes three instructions of `bitselect` on x86, unless it can see where the mask comes from.
        let code = self.builder.ins();
        if self.has_blend { code.blendv(mask, then, otherwise) } else { code.bitselect(mask, then, otherwise) }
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

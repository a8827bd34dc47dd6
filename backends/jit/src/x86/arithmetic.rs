//! Chooses the instructions that compute a value.

use syntone_compiler::constant::Type;
use syntone_compiler::ir::Op;
use syntone_plan::code;

use super::codes::*;
use super::select::Selector;
use super::step::{Codes, Operation, Origin, Source};

// The immediates of `ROUND`, which raise no exception.
const TO_NEAREST: u32 = 8;
const DOWN: u32 = 9;
const UP: u32 = 10;

/// The operations that are one instruction.
fn direct(op: Op, ty: Type) -> Option<Operation> {
    Some(Operation::Plain(match (op, ty == Type::Float) {
        (Op::Add, true) => ADD,
        (Op::Subtract, true) => SUBTRACT,
        (Op::Multiply, true) => MULTIPLY,
        (Op::Minimum, true) => MINIMUM,
        (Op::Maximum, true) => MAXIMUM,
        (Op::Divide, _) => DIVIDE,
        (Op::SquareRoot, _) => SQUARE_ROOT,
        (Op::Add, false) => ADD_INTS,
        (Op::Subtract, false) => SUBTRACT_INTS,
        (Op::Multiply, false) => MULTIPLY_INTS,
        (Op::Minimum, false) => MINIMUM_INT,
        (Op::Maximum, false) => MAXIMUM_INT,
        (Op::Absolute, _) => ABSOLUTE_INT,
        (Op::ShiftLeft, _) => SHIFT_LEFT,
        (Op::ShiftRight, _) => SHIFT_RIGHT,
        (Op::ShiftRightUnsigned, _) => SHIFT_RIGHT_UNSIGNED,
        (Op::ToFloat, _) => TO_FLOAT,
        (Op::And, _) => AND,
        (Op::Or, _) => OR,
        (Op::Xor, _) => XOR,
        (Op::Round, _) => return Some(Operation::WithImmediate(ROUND, TO_NEAREST)),
        (Op::Floor, _) => return Some(Operation::WithImmediate(ROUND, DOWN)),
        (Op::Ceiling, _) => return Some(Operation::WithImmediate(ROUND, UP)),
        (Op::Equal, true) => return Some(Operation::Compare(COMPARE, Some(0))),
        (Op::Less, true) => return Some(Operation::Compare(COMPARE, Some(1))),
        (Op::LessOrEqual, true) => return Some(Operation::Compare(COMPARE, Some(2))),
        (Op::Equal, false) => return Some(Operation::Compare(EQUAL_INTS, None)),
        _ => return None,
    }))
}

impl Selector<'_> {
    fn plain(&mut self, codes: Codes, sources: [Source; 2]) -> Source {
        self.compute(Operation::Plain(codes), &sources)
    }

    fn origin(&self, origin: code::Origin) -> Origin {
        match origin {
            code::Origin::Array => Origin::Array,
            code::Origin::Table(table) => {
                Origin::Table(self.program.tables[table].words.as_ptr().expose_provenance() as u64)
            }
        }
    }

    /// `written` are the sources as the vector code has them.
    pub fn operation(&mut self, operation: code::Operation, sources: &[Source], written: &[code::Source]) -> Source {
        let machine = match (operation, sources) {
            (code::Operation::Op(Op::Select, _), &[mask, then, otherwise]) => {
                return match written[1] {
                    code::Source::Splat(0) => self.plain(AND_NOT, [mask, otherwise]),
                    _ => self.compute(Operation::Blend, &[mask, otherwise, then]),
                };
            }
            (code::Operation::Op(op, ty), _) => return self.apply(op, ty, sources[0], sources[sources.len() - 1]),
            (code::Operation::Permute(order), _) => {
                let order = self.constant(self.code.constants[order]);
                return self.plain(PERMUTE, if self.lanes == 4 { [sources[0], order] } else { [order, sources[0]] });
            }
            (code::Operation::Align(first), &[lower, upper]) => {
                return self.compute(Operation::WithImmediate(ALIGN, first as u32), &[upper, lower]);
            }
            (code::Operation::GatherNear { origin, words }, &[indices]) if words >= 2 * self.lanes => {
                let beyond = self.splat(!(2 * self.lanes as u32 - 1));
                return self.compute(Operation::GatherNear(self.origin(origin), words), &[indices, beyond]);
            }
            (code::Operation::GatherNear { origin, .. }, _) => Operation::Gather(self.origin(origin), self.lanes),
            (code::Operation::Gather { origin, lanes }, _) => Operation::Gather(self.origin(origin), lanes),
            (code::Operation::Align(_), _) => unreachable!("it has two sources"),
            (code::Operation::Copy, _) => Operation::Move,
            (code::Operation::UnsignedMinimum, _) => Operation::Plain(MINIMUM_UNSIGNED),
            (code::Operation::Truncate, _) => Operation::Plain(TRUNCATE),
            (code::Operation::Broadcast(word), _) => Operation::Broadcast(word),
            (code::Operation::LoadQuad(address, quad), _) => Operation::LoadQuad(address, quad),
            (code::Operation::InterleaveLow, _) => Operation::Plain(INTERLEAVE_LOW),
            (code::Operation::InterleaveHigh, _) => Operation::Plain(INTERLEAVE_HIGH),
        };
        self.compute(machine, sources)
    }

    /// An operation of one operand ignores `b`.
    fn apply(&mut self, op: Op, ty: Type, a: Source, b: Source) -> Source {
        if let Some(operation) = direct(op, ty) {
            let sources = if op.is_commutative() && matches!(a, Source::Memory(_)) { [b, a] } else { [a, b] };
            return self.compute(operation, &sources[..op.arity()]);
        }
        match op {
            Op::Less => self.compute(Operation::Compare(GREATER_INT, None), &[b, a]),
            Op::LessOrEqual => {
                let least = self.apply(Op::Minimum, ty, a, b);
                self.apply(Op::Equal, ty, least, a)
            }
            Op::ToInt => self.saturated(a),
            Op::Quotient => self.quotient(a, b),
            _ => unreachable!("vector code has no {op:?} of {ty:?}"),
        }
    }

    /// The processor gives the least int for all that does not fit. Inverted, that is the greatest.
    fn saturated(&mut self, float: Source) -> Source {
        let is_number = self.apply(Op::Equal, Type::Float, float, float);
        let limit = self.splat((-(i32::MIN as f32)).to_bits());
        let number = self.plain(AND, [is_number, float]);
        let is_too_large = self.apply(Op::LessOrEqual, Type::Float, limit, number);
        let cut = self.compute(Operation::Plain(TRUNCATE), &[number]);
        self.plain(XOR, [cut, is_too_large])
    }

    /// No vector divides ints, but doubles have bits enough to floor every quotient rightly.
    fn quotient(&mut self, a: Source, b: Source) -> Source {
        let halves = [false, true].map(|is_upper| {
            let doubles = [a, b].map(|ints| self.compute(Operation::Widen { is_upper }, &[ints]));
            let exact = self.plain(DIVIDE_DOUBLES, doubles);
            self.compute(Operation::WithImmediate(ROUND_DOUBLES, DOWN), &[exact])
        });
        let floored = self.compute(Operation::Narrow, &halves);
        let zero = self.splat(0);
        let is_by_zero = self.apply(Op::Equal, Type::Int, b, zero);
        self.plain(AND_NOT, [is_by_zero, floored])
    }
}

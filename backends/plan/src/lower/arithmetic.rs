//! The basic operations, and the flushing of subnormals where the processor does none.

use smallvec::SmallVec;
use syntone_compiler::constant::Type;
use syntone_compiler::ir::{Cell, Expression, Op, Operand, Role};

use super::{Lowerer, Pack};
use crate::code::{Operation, Source};

const SIGN: u32 = 1 << 31;
const EXPONENT: u32 = 0x7f80_0000;

impl Lowerer<'_> {
    pub(super) fn arithmetic(&mut self, op: Op, operands: &[Operand]) -> Pack {
        if let Some(winner) = self.bounds.and_then(|bounds| bounds.winner(op, operands)) {
            return (0..self.groups).map(|group| self.builder.owned(self.operand(winner, group))).collect();
        }
        if op == Op::ToInt && self.bounds.is_some_and(|bounds| bounds.fits_int(operands[0])) {
            let groups = 0..self.groups;
            return groups
                .map(|group| self.builder.compute(Operation::Truncate, &[self.operand(operands[0], group)]))
                .collect();
        }
        let mut sources: SmallVec<[Source; 3]> = operands.iter().map(|&operand| self.operand(operand, 0)).collect();
        // An instruction can read only one operand from memory.
        let reads_row = sources.iter().any(|source| matches!(source, Source::Memory(_)));
        let mut is_shared = [false; 3];
        for (index, &operand) in operands.iter().enumerate().filter(|_| self.groups > 1) {
            is_shared[index] = self.operand(operand, 1) == sources[index];
            // Loaded once for all the groups, unless `apply` has to see it.
            let is_special = sources[index] == Source::Splat(0) || operand.ty() != Type::Float;
            if is_shared[index] && !is_special && (self.groups > 2 || reads_row) {
                sources[index] = self.builder.owned(sources[index]);
            }
        }
        let ty = operands[operands.len() - 1].ty();
        let groups = 0..self.groups;
        let apply = |group: usize| {
            for (index, &operand) in operands.iter().enumerate().filter(|&(index, _)| !is_shared[index]) {
                sources[index] = self.operand(operand, group);
            }
            self.apply(op, ty, &sources)
        };
        groups.map(apply).collect()
    }

    fn apply(&mut self, op: Op, ty: Type, sources: &[Source]) -> Source {
        let builder = &mut self.builder;
        match (op, ty, sources) {
            (Op::ToBits | Op::FromBits, _, &[a]) => builder.owned(a),
            (Op::Negate, Type::Float, &[a]) => builder.of_ints(Op::Xor, a, Source::Splat(SIGN)),
            (Op::Negate, _, &[a]) => builder.of_ints(Op::Subtract, Source::Splat(0), a),
            (Op::Absolute, Type::Float, &[a]) => builder.of_ints(Op::And, a, Source::Splat(!SIGN)),
            (Op::Not, _, &[a]) => builder.of_ints(Op::Xor, a, Source::Splat(u32::MAX)),
            (Op::Select, _, &[mask, then, Source::Splat(0)]) => builder.of_ints(Op::And, mask, then),
            (_, _, &[a, count]) if op.is_shift() => {
                let count = match count {
                    Source::Splat(count) => Source::Splat(count % 32),
                    _ => builder.with_constant(Op::And, count, 31),
                };
                builder.of_ints(op, a, count)
            }
            _ => builder.compute(Operation::Op(op, ty), sources),
        }
    }

    pub fn is_scratch(&self, cell: Cell) -> bool {
        self.context.kernel.cells[cell.index as usize].role == Role::Scratch
    }

    fn is_operand_flushed(&self, operand: Operand) -> bool {
        match operand {
            _ if self.context.target.flushes || operand.ty() != Type::Float => true,
            Operand::Register(register) => self.is_flushed[register.index as usize],
            Operand::Cell(cell) => !self.is_scratch(cell),
            Operand::Constant(_) => true,
        }
    }

    pub(super) fn is_expression_flushed(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Op(Op::Select | Op::Minimum | Op::Maximum | Op::Negate | Op::Absolute, operands) => {
                operands.iter().all(|&operand| self.is_operand_flushed(operand))
            }
            Expression::Op(op, _) => matches!(op, Op::Floor | Op::Ceiling | Op::Round | Op::ToFloat),
            Expression::Get(cell) => !self.is_scratch(*cell),
            _ => true,
        }
    }

    /// A value that is to be remembered. A subnormal becomes a zero of its sign.
    pub fn flushed(&mut self, operand: Operand, group: usize) -> Source {
        let value = self.operand(operand, group);
        if self.is_operand_flushed(operand) {
            return value;
        }
        let exponent = self.builder.of_ints(Op::And, value, Source::Splat(EXPONENT));
        let is_normal = self.builder.of_ints(Op::Less, Source::Splat(0), exponent);
        let kept = self.builder.of_ints(Op::Or, is_normal, Source::Splat(SIGN));
        self.builder.of_ints(Op::And, value, kept)
    }
}

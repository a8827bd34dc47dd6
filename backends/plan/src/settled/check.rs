//! Writes the kernel that checks a guess, and that stores the constants which follow from it.

use syntone_compiler::constant::{Constant, Type};
use syntone_compiler::ir::{Cell, CellInfo, Expression, Instruction, Kernel, Op, Operand, Register, Role};

pub struct CheckBuilder {
    pub kernel: Kernel,
    /// Whether all that has been required is true.
    pub holds: Operand,
}

impl CheckBuilder {
    pub fn new(steady: &Kernel) -> Self {
        Self { kernel: steady.with_body(Vec::new()), holds: true.into() }
    }

    pub fn require(&mut self, condition: Operand) {
        self.holds = self.define(Op::And, &[self.holds, condition]);
    }

    pub fn spare_cell(&mut self, ty: Type) -> Cell {
        self.kernel.cells.push(CellInfo { initial: Constant::zero(ty), role: Role::Derived });
        Cell { index: self.kernel.cells.len() as u32 - 1, ty }
    }

    pub fn store(&mut self, value: Operand) -> Operand {
        let cell = self.spare_cell(value.ty());
        self.kernel.body.push(Instruction::Set(cell, value));
        Operand::Cell(cell)
    }

    pub fn define(&mut self, op: Op, operands: &[Operand]) -> Operand {
        let register = Register { index: self.kernel.registers as u32, ty: op.gives(operands[0].ty()) };
        self.kernel.registers += 1;
        self.kernel.origins.push(self.kernel.origin);
        self.kernel.body.push(Instruction::Define(register, Expression::Op(op, operands.into())));
        Operand::Register(register)
    }

    /// Floats are compared by their bits, since 0 and -0 are equal but do not act alike.
    pub fn is_same(&mut self, first: Operand, second: Operand) -> Operand {
        match first.ty() {
            Type::Float => {
                let bits = [first, second].map(|float| self.define(Op::ToBits, &[float]));
                self.define(Op::Equal, &bits)
            }
            Type::Int => self.define(Op::Equal, &[first, second]),
            Type::Bool => {
                let differs = self.define(Op::Xor, &[first, second]);
                self.define(Op::Not, &[differs])
            }
        }
    }
}

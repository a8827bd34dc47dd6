//! What an instruction costs on a Cortex-M4, from the timings in its reference manual.

use crate::constant::Type;
use crate::ir::{Expression, Instruction, Op, Operand};

/// Without the body of a region. Half of the constants and cells are taken to be in registers; a load takes 2.
pub(in crate::backend) fn cycles(instruction: &Instruction) -> u64 {
    match instruction {
        Instruction::Define(_, Expression::Op(op, operands)) => {
            let loads = operands.iter().filter(|operand| !matches!(operand, Operand::Register(_))).count() as u64;
            loads + operation(*op, operands[operands.len() - 1].ty() == Type::Float)
        }
        Instruction::Define(_, Expression::Get(_)) | Instruction::Set(..) => 1,
        Instruction::Define(_, Expression::Input(_)) | Instruction::Output(..) => 3,
        Instruction::Define(_, Expression::Tap { .. }) | Instruction::Push { .. } => 13,
        Instruction::Define(..) | Instruction::Store { .. } => 9,
        Instruction::If(..) | Instruction::Repeat { .. } => 4,
    }
}

fn operation(op: Op, of_floats: bool) -> u64 {
    match op {
        Op::Divide => 14,
        Op::SquareRoot | Op::Quotient => 18,
        Op::Floor | Op::Ceiling => 18,
        Op::Round => 12,
        // A comparison of floats has to move its flags to the core.
        Op::Minimum | Op::Maximum | Op::Less | Op::LessOrEqual | Op::Equal => 3 + u64::from(of_floats),
        Op::Select => 3,
        Op::ToInt | Op::ToFloat => 2,
        _ => 1,
    }
}

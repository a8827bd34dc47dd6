//! Constant folding, and the identities that hold for every value. `x + 0.0` and `x * 0.0` are not among them.

use crate::constant::{Constant, Type};
use crate::ir::{Op, Operand};

pub enum Simplified {
    Same,
    To(Operand),
    Cheaper(Op, [Operand; 2]),
}

pub fn simplify(op: Op, operands: &[Operand]) -> Simplified {
    if let Some(constant) = fold(op, operands) {
        return Simplified::To(constant.into());
    }
    match *operands {
        [Operand::Constant(condition), then, otherwise] => {
            Simplified::To(if condition.is_true() { then } else { otherwise })
        }
        [_, then, otherwise] if then == otherwise => Simplified::To(then),
        [other, Operand::Constant(constant)] => with_constant(op, other, constant),
        [Operand::Constant(constant), other] if op.is_commutative() => with_constant(op, other, constant),
        [first, second] if first == second => with_itself(op, first),
        _ => Simplified::Same,
    }
}

fn with_itself(op: Op, operand: Operand) -> Simplified {
    Simplified::To(match op {
        Op::And | Op::Or => operand,
        Op::Xor => Constant::zero(operand.ty()).into(),
        Op::Less => false.into(),
        Op::Equal | Op::LessOrEqual if operand.ty() != Type::Float => true.into(),
        _ => return Simplified::Same,
    })
}

fn fold(op: Op, operands: &[Operand]) -> Option<Constant> {
    let mut bits = [0; 3];
    for (bits, operand) in bits.iter_mut().zip(operands) {
        *bits = operand.constant()?.bits;
    }
    let ty = operands.last()?.ty();
    let result = Constant { ty: op.gives(ty), bits: op.evaluate(ty, bits) };
    // Going through `f32` flushes a subnormal, as the processor does at run time.
    Some(if result.ty == Type::Float { f32::from_bits(result.bits).into() } else { result })
}

/// `other op constant`
fn with_constant(op: Op, other: Operand, constant: Constant) -> Simplified {
    let bits = constant.bits;
    let is_one = constant.to_f64() == 1.0;
    let is_power_of_two = bits & 0x007f_ffff == 0 && (1e-30..1e30).contains(&constant.to_f64().abs());
    match op {
        Op::Multiply | Op::Divide | Op::Quotient if is_one => Simplified::To(other),
        Op::Subtract | Op::Or | Op::Xor | Op::ShiftLeft | Op::ShiftRight if bits == 0 => Simplified::To(other),
        Op::Add if bits == 0 && constant.ty == Type::Int => Simplified::To(other),
        Op::Multiply | Op::And if bits == 0 && constant.ty != Type::Float => Simplified::To(constant.into()),
        Op::And if bits == u32::MAX => Simplified::To(other),
        Op::Or if bits == u32::MAX => Simplified::To(constant.into()),
        Op::Divide if is_power_of_two => Simplified::Cheaper(Op::Multiply, [other, constant.to_f32().recip().into()]),
        Op::Quotient if bits.is_power_of_two() && bits as i32 > 0 => {
            Simplified::Cheaper(Op::ShiftRight, [other, (bits.trailing_zeros() as i32).into()])
        }
        _ => Simplified::Same,
    }
}

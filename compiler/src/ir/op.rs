//! The basic operations. Each has one exact meaning, which [`Op::evaluate`] gives and every back end must match.

use crate::constant::Type;

/// All operands have one type, apart from a `Select`'s condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    // Of floats or ints. Ints wrap.
    Add,
    Subtract,
    Multiply,
    Negate,
    Absolute,
    /// `if a < b then a else b`
    Minimum,
    /// `if a > b then a else b`
    Maximum,
    Less,
    LessOrEqual,
    Equal,

    // Of floats.
    Divide,
    SquareRoot,
    Floor,
    Ceiling,
    /// Ties go to even.
    Round,
    /// Cuts toward zero and saturates. NaN gives 0.
    ToInt,
    ToBits,

    // Of ints. The count of a shift is taken modulo 32.
    /// Floored. Division by 0 gives 0.
    Quotient,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    ToFloat,
    FromBits,

    // Of ints or bools.
    And,
    Or,
    Xor,
    Not,

    Select,
}

impl Op {
    pub fn arity(self) -> usize {
        use Op::*;
        match self {
            Negate | Absolute | SquareRoot | Floor | Ceiling | Round | ToInt | ToBits | ToFloat | FromBits | Not => 1,
            Select => 3,
            _ => 2,
        }
    }

    /// Whether its last operand may have this type.
    pub fn takes(self, ty: Type) -> bool {
        use Op::*;
        match self {
            Divide | SquareRoot | Floor | Ceiling | Round | ToInt | ToBits => ty == Type::Float,
            Quotient | ShiftLeft | ShiftRight | ShiftRightUnsigned | ToFloat | FromBits => ty == Type::Int,
            And | Or | Xor | Not => ty != Type::Float,
            Select => true,
            _ => ty != Type::Bool,
        }
    }

    /// The type of the result, from that of the last operand.
    pub fn gives(self, ty: Type) -> Type {
        match self {
            Self::Less | Self::LessOrEqual | Self::Equal => Type::Bool,
            Self::ToInt | Self::ToBits => Type::Int,
            Self::ToFloat | Self::FromBits => Type::Float,
            _ => ty,
        }
    }

    pub fn is_commutative(self) -> bool {
        matches!(self, Self::Add | Self::Multiply | Self::Equal | Self::And | Self::Or | Self::Xor)
    }

    pub fn is_shift(self) -> bool {
        matches!(self, Self::ShiftLeft | Self::ShiftRight | Self::ShiftRightUnsigned)
    }

    /// `ty` is the type of the last operand. Operands past the arity are ignored.
    #[inline]
    pub fn evaluate(self, ty: Type, [a, b, c]: [u32; 3]) -> u32 {
        match self {
            Self::Select => {
                if a != 0 {
                    b
                } else {
                    c
                }
            }
            _ if ty == Type::Float => self.of_floats(f32::from_bits(a), f32::from_bits(b)),
            _ => self.of_ints(a as i32, b as i32) as u32,
        }
    }

    #[inline]
    fn of_floats(self, a: f32, b: f32) -> u32 {
        let mask = |condition: bool| u32::from(condition).wrapping_neg();
        f32::to_bits(match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Negate => -a,
            Self::Absolute => a.abs(),
            Self::Minimum if a < b => a,
            Self::Maximum if a > b => a,
            Self::Minimum | Self::Maximum => b,
            Self::SquareRoot => a.sqrt(),
            Self::Floor => a.floor(),
            Self::Ceiling => a.ceil(),
            Self::Round => a.round_ties_even(),
            Self::Less => return mask(a < b),
            Self::LessOrEqual => return mask(a <= b),
            Self::Equal => return mask(a == b),
            Self::ToInt => return a as i32 as u32,
            _ => a,
        })
    }

    #[inline]
    fn of_ints(self, a: i32, b: i32) -> i32 {
        match self {
            Self::Add => a.wrapping_add(b),
            Self::Subtract => a.wrapping_sub(b),
            Self::Multiply => a.wrapping_mul(b),
            Self::Negate => a.wrapping_neg(),
            Self::Absolute => a.wrapping_abs(),
            Self::Minimum => a.min(b),
            Self::Maximum => a.max(b),
            Self::Less => -i32::from(a < b),
            Self::LessOrEqual => -i32::from(a <= b),
            Self::Equal => -i32::from(a == b),
            Self::Quotient if b == 0 => 0,
            Self::Quotient => a.wrapping_div(b) - i32::from(a.wrapping_rem(b) != 0 && (a < 0) != (b < 0)),
            Self::ShiftLeft => a.wrapping_shl(b as u32),
            Self::ShiftRight => a.wrapping_shr(b as u32),
            Self::ShiftRightUnsigned => (a as u32).wrapping_shr(b as u32) as i32,
            Self::ToFloat => (a as f32).to_bits() as i32,
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Not => !a,
            _ => a,
        }
    }
}

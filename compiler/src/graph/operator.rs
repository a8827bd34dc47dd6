//! The language's operations on single signals that need no memory, and their types.

use crate::constant::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Negate,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    Not,
    And,
    Or,
    Select,
    Sin,
    /// The sine of an angle in cycles.
    SinCycles,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Tanh,
    Exp,
    Exp2,
    Log,
    Log2,
    Log10,
    Sqrt,
    Abs,
    Sign,
    Floor,
    Ceil,
    Round,
    Fract,
    Min,
    Max,
    Clamp,
    Int,
    Float,
    Div,
    Xor,
    Pcm16,
}

impl Operator {
    pub fn is_comparison(self) -> bool {
        use Operator::*;
        matches!(self, Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual)
    }

    /// The widest type that an operand may have.
    pub fn accepts(self, operand: usize) -> Type {
        use Operator::*;
        match self {
            Not | And | Or => Type::Bool,
            Select if operand == 0 => Type::Bool,
            ShiftLeft | ShiftRight | BitAnd | BitOr | Div | Xor => Type::Int,
            _ => Type::Float,
        }
    }

    /// The type to which the operands are widened, apart from a condition.
    pub fn works_in(self, operands: impl Iterator<Item = Type>) -> Type {
        use Operator::*;
        let conditions = if self == Select { 1 } else { 0 };
        let widest = operands.skip(conditions).max().unwrap_or_default();
        match self {
            Not | And | Or => Type::Bool,
            ShiftLeft | ShiftRight | BitAnd | BitOr | Div => Type::Int,
            Xor => widest.min(Type::Int),
            Select | Min | Max | Clamp => widest,
            Add | Subtract | Multiply | Remainder | Negate | Abs | Sign | Int => widest.max(Type::Int),
            _ if self.is_comparison() => widest.max(Type::Int),
            _ => Type::Float,
        }
    }

    pub fn gives(self, operands: impl Iterator<Item = Type>) -> Type {
        match self {
            Self::Int => Type::Int,
            _ if self.is_comparison() => Type::Bool,
            _ => self.works_in(operands),
        }
    }
}

//! Lets formulas be written as formulas, while each operator in them emits an instruction or folds a constant.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Shl, Shr, Sub};

use crate::constant::{Constant, Type};
use crate::ir::{Op, Operand};
use crate::optimise::simplify::{Simplified, simplify};

/// Takes the operations that cannot be done at compile time.
pub trait Sink {
    fn emit(&self, op: Op, operands: &[Operand]) -> Operand;
}

#[derive(Clone, Copy)]
pub struct Number<'a> {
    pub operand: Operand,
    sink: &'a dyn Sink,
}

impl From<Number<'_>> for Operand {
    fn from(number: Number<'_>) -> Self {
        number.operand
    }
}

impl<'a> Number<'a> {
    pub fn new(sink: &'a dyn Sink, operand: impl Into<Operand>) -> Self {
        Self { operand: operand.into(), sink }
    }

    /// Another value with the same sink.
    pub fn with(self, operand: impl Into<Operand>) -> Self {
        Self::new(self.sink, operand)
    }

    pub fn ty(self) -> Type {
        self.operand.ty()
    }

    pub fn constant(self) -> Option<Constant> {
        self.operand.constant()
    }

    /// A whole number in this value's type.
    pub fn whole(self, value: i32) -> Self {
        self.with(Constant::from(value).widen(self.ty()))
    }

    fn apply(self, op: Op, operands: &[Operand]) -> Self {
        self.with(match simplify(op, operands) {
            Simplified::Same => self.sink.emit(op, operands),
            Simplified::To(operand) => operand,
            Simplified::Cheaper(op, operands) => self.sink.emit(op, &operands),
        })
    }

    pub fn unary(self, op: Op) -> Self {
        self.apply(op, &[self.operand])
    }

    pub fn binary(self, op: Op, other: impl Into<Operand>) -> Self {
        self.apply(op, &[self.operand, other.into()])
    }

    pub fn select(self, then: impl Into<Operand>, otherwise: impl Into<Operand>) -> Self {
        self.apply(Op::Select, &[self.operand, then.into(), otherwise.into()])
    }

    pub fn widen(self, ty: Type) -> Self {
        match (self.ty(), ty) {
            (Type::Bool, Type::Int) => self.select(1, 0),
            (Type::Bool, Type::Float) => self.select(1f32, 0f32),
            (Type::Int, Type::Float) => self.unary(Op::ToFloat),
            _ => self,
        }
    }

    pub fn float(self) -> Self {
        self.widen(Type::Float)
    }

    pub fn abs(self) -> Self {
        self.unary(Op::Absolute)
    }

    pub fn round(self) -> Self {
        self.unary(Op::Round)
    }

    /// Gives `other` when either is NaN.
    pub fn min(self, other: impl Into<Operand>) -> Self {
        self.binary(Op::Minimum, other)
    }

    /// Gives `other` when either is NaN.
    pub fn max(self, other: impl Into<Operand>) -> Self {
        self.binary(Op::Maximum, other)
    }

    /// Gives `low` for NaN.
    pub fn clamp(self, low: impl Into<Operand>, high: impl Into<Operand>) -> Self {
        self.with(high).min(self).max(low)
    }

    /// Like [`Self::clamp`], but NaN stays NaN.
    pub fn limit(self, low: f32, high: f32) -> Self {
        self.with(low).max(self.with(high).min(self))
    }

    pub fn less(self, other: impl Into<Operand>) -> Self {
        self.binary(Op::Less, other)
    }

    pub fn greater(self, other: impl Into<Operand>) -> Self {
        self.with(other).less(self)
    }

    pub fn at_least(self, other: impl Into<Operand>) -> Self {
        self.with(other).binary(Op::LessOrEqual, self)
    }

    pub fn equals(self, other: impl Into<Operand>) -> Self {
        self.binary(Op::Equal, other)
    }

    /// By Horner's rule. The constant term comes first.
    pub fn polynomial(self, coefficients: &[f32]) -> Self {
        let terms = coefficients.iter().rev().map(|&coefficient| self.with(coefficient));
        terms.reduce(|sum, coefficient| sum * self + coefficient).unwrap_or(self.with(0f32))
    }
}

macro_rules! binary_operators {
    ($($trait:ident $method:ident $op:ident,)*) => {$(
        impl<'a, T: Into<Operand>> $trait<T> for Number<'a> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.binary(Op::$op, other)
            }
        }

        impl<'a> $trait<Number<'a>> for f32 {
            type Output = Number<'a>;

            fn $method(self, other: Number<'a>) -> Number<'a> {
                other.with(self).binary(Op::$op, other)
            }
        }
    )*};
}

binary_operators! {
    Add add Add,
    Sub sub Subtract,
    Mul mul Multiply,
    Div div Divide,
    BitAnd bitand And,
    BitOr bitor Or,
    BitXor bitxor Xor,
    Shl shl ShiftLeft,
    Shr shr ShiftRight,
}

impl Neg for Number<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(Op::Negate)
    }
}

impl Not for Number<'_> {
    type Output = Self;

    fn not(self) -> Self {
        self.unary(Op::Not)
    }
}

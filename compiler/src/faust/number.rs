//! A number at compile time. Floats have 64 bits until they reach the graph, as in Faust.

use std::hash::{Hash, Hasher};

use crate::constant::{Constant, Type};

#[derive(Clone, Copy, Debug)]
pub enum Number {
    Int(i32),
    Float(f64),
}

impl Number {
    pub const ZERO: Self = Self::Int(0);

    pub fn float(self) -> f64 {
        match self {
            Self::Int(int) => int.into(),
            Self::Float(float) => float,
        }
    }

    /// It is cut toward zero.
    pub fn int(self) -> i32 {
        match self {
            Self::Int(int) => int,
            Self::Float(float) => float as i32,
        }
    }

    pub fn constant(self) -> Constant {
        match self {
            Self::Int(int) => int.into(),
            Self::Float(float) => (float as f32).into(),
        }
    }

    fn identity(self) -> (bool, u64) {
        (matches!(self, Self::Int(_)), self.float().to_bits())
    }
}

impl From<Constant> for Number {
    fn from(constant: Constant) -> Self {
        let value = constant.to_f64();
        if constant.ty == Type::Float { Self::Float(value) } else { Self::Int(value as i32) }
    }
}

impl From<bool> for Number {
    fn from(truth: bool) -> Self {
        Self::Int(truth.into())
    }
}

/// An int never equals a float, and NaN equals itself.
impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.identity().hash(hasher);
    }
}

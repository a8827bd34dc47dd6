//! The three types of signal, and values of them.

use std::fmt;
use std::hash::{Hash, Hasher};

/// In the order in which they widen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    #[default]
    Bool,
    Int,
    Float,
}

impl Type {
    pub fn name(self) -> &'static str {
        match self {
            Self::Bool => "bool",
            Self::Int => "int",
            Self::Float => "float",
        }
    }

    pub fn with_article(self) -> &'static str {
        match self {
            Self::Bool => "a bool",
            Self::Int => "an int",
            Self::Float => "a float",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Hertz,
    Seconds,
    Decibels,
}

/// A value as the 32 bits that hold it at run time. True is all ones, as in a SIMD mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Constant {
    pub ty: Type,
    pub bits: u32,
}

impl Constant {
    pub const fn zero(ty: Type) -> Self {
        Self { ty, bits: 0 }
    }

    pub fn is_true(self) -> bool {
        self.bits != 0
    }

    /// Exact for every type.
    pub fn to_f64(self) -> f64 {
        match self.ty {
            Type::Bool => f64::from(u8::from(self.is_true())),
            Type::Int => f64::from(self.bits as i32),
            Type::Float => f64::from(f32::from_bits(self.bits)),
        }
    }

    pub fn to_f32(self) -> f32 {
        self.to_f64() as f32
    }

    /// The value as an int, if it is whole and fits.
    pub fn whole(self) -> Option<i32> {
        let value = self.to_f64();
        (f64::from(value as i32) == value).then_some(value as i32)
    }

    /// The same value in a type at least as wide.
    pub fn widen(self, ty: Type) -> Self {
        match ty {
            _ if ty <= self.ty => self,
            Type::Float => self.to_f32().into(),
            _ => i32::from(self.is_true()).into(),
        }
    }
}

impl From<bool> for Constant {
    fn from(value: bool) -> Self {
        Self { ty: Type::Bool, bits: if value { u32::MAX } else { 0 } }
    }
}

impl From<i32> for Constant {
    fn from(value: i32) -> Self {
        Self { ty: Type::Int, bits: value as u32 }
    }
}

/// A subnormal becomes zero, as it would at run time.
impl From<f32> for Constant {
    #[inline]
    fn from(value: f32) -> Self {
        Self { ty: Type::Float, bits: flushed(value.to_bits()) }
    }
}

/// The bits of a float, with a subnormal as a zero of its sign.
#[inline]
pub fn flushed(bits: u32) -> u32 {
    if bits & 0x7f80_0000 == 0 { bits & 0x8000_0000 } else { bits }
}

impl fmt::Display for Constant {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.ty {
            Type::Bool => write!(formatter, "{}", self.is_true()),
            Type::Int => write!(formatter, "{}", self.bits as i32),
            Type::Float => write!(formatter, "{:?}", self.to_f32()),
        }
    }
}

/// A constant list, stored as data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Data {
    pub ty: Type,
    pub words: Vec<u32>,
}

/// A recording is told from others by a few of its words, and hashing them all would take long.
impl Hash for Data {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        const MOST_WORDS: usize = 4096;
        self.words.len().hash(hasher);
        self.words.iter().step_by(self.words.len() / MOST_WORDS + 1).for_each(|word| word.hash(hasher));
    }
}

impl Data {
    /// The items take the widest of their types.
    pub fn new(items: &[Constant]) -> Self {
        let ty = items.iter().map(|item| item.ty).max().unwrap_or_default();
        Self { ty, words: items.iter().map(|item| item.widen(ty).bits).collect() }
    }

    pub fn item(&self, index: usize) -> Constant {
        Constant { ty: self.ty, bits: self.words[index] }
    }

    pub fn items(&self) -> impl Iterator<Item = Constant> {
        self.words.iter().map(|&bits| Constant { ty: self.ty, bits })
    }
}

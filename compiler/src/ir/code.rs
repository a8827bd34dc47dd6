//! Instructions.

use smallvec::SmallVec;

use super::Op;
use crate::constant::{Constant, Type};

/// Defined once, and visible from there to the end of its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Register {
    pub index: u32,
    pub ty: Type,
}

/// A variable that lasts from one frame to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cell {
    pub index: u32,
    pub ty: Type,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operand {
    Register(Register),
    /// The value that the cell has when the instruction runs.
    Cell(Cell),
    Constant(Constant),
}

impl Operand {
    pub fn ty(self) -> Type {
        match self {
            Self::Register(Register { ty, .. }) | Self::Cell(Cell { ty, .. }) | Self::Constant(Constant { ty, .. }) => {
                ty
            }
        }
    }

    pub fn constant(self) -> Option<Constant> {
        match self {
            Self::Constant(constant) => Some(constant),
            _ => None,
        }
    }

    pub fn register(self) -> Option<Register> {
        match self {
            Self::Register(register) => Some(register),
            _ => None,
        }
    }
}

impl<T: Into<Constant>> From<T> for Operand {
    fn from(constant: T) -> Self {
        Self::Constant(constant.into())
    }
}

/// Every index and age is clamped into its memory by the back end, so no value can reach outside it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expression {
    Op(Op, SmallVec<[Operand; 3]>),
    /// A cell's present value.
    Get(Cell),
    /// A buffer's value for this frame.
    Input(usize),
    /// The value that was pushed `age` pushes before the latest one. A negative age gives the oldest.
    Tap {
        line: usize,
        age: Operand,
    },
    Load {
        tape: usize,
        index: Operand,
    },
    Lookup {
        table: usize,
        index: Operand,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    Define(Register, Expression),
    Set(Cell, Operand),
    /// Writes this frame of a buffer, or in a voice, of one of the note's rows. Never inside a region.
    Output(usize, Operand),
    Push {
        line: usize,
        value: Operand,
    },
    Store {
        tape: usize,
        index: Operand,
        value: Operand,
    },
    /// The conditional region.
    If(Operand, Vec<Instruction>),
    /// The counted region. It runs at least once, and stops early after a pass that leaves `until` true.
    Repeat {
        count: Operand,
        until: Option<Cell>,
        body: Vec<Instruction>,
    },
}

macro_rules! operands {
    ($instruction:expr, $iterate:ident) => {
        match $instruction {
            Instruction::Define(_, Expression::Op(_, operands)) => operands.$iterate().collect(),
            Instruction::Define(_, Expression::Get(_) | Expression::Input(_)) => SmallVec::new(),
            Instruction::Store { index, value, .. } => [index, value].into_iter().collect(),
            Instruction::Define(
                _,
                Expression::Tap { age: operand, .. }
                | Expression::Load { index: operand, .. }
                | Expression::Lookup { index: operand, .. },
            )
            | Instruction::Set(_, operand)
            | Instruction::Output(_, operand)
            | Instruction::Push { value: operand, .. }
            | Instruction::If(operand, _)
            | Instruction::Repeat { count: operand, .. } => [operand].into_iter().collect(),
        }
    };
}

impl Instruction {
    /// Its own operands, without those in its body.
    pub fn operands(&self) -> SmallVec<[&Operand; 3]> {
        operands!(self, iter)
    }

    pub fn operands_mut(&mut self) -> SmallVec<[&mut Operand; 3]> {
        operands!(self, iter_mut)
    }

    /// The cells that it reads or writes, without those in its body.
    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        let own = match *self {
            Self::Define(_, Expression::Get(cell)) | Self::Set(cell, _) => Some(cell),
            Self::Repeat { until, .. } => until,
            _ => None,
        };
        let read = |operand: &Operand| if let Operand::Cell(cell) = *operand { Some(cell) } else { None };
        self.operands().into_iter().filter_map(read).chain(own)
    }

    pub fn body(&self) -> &[Instruction] {
        match self {
            Self::If(_, body) | Self::Repeat { body, .. } => body,
            _ => &[],
        }
    }

    pub fn body_mut(&mut self) -> Option<&mut Vec<Instruction>> {
        match self {
            Self::If(_, body) | Self::Repeat { body, .. } => Some(body),
            _ => None,
        }
    }
}

/// Visits every instruction in order, a region before its body.
pub fn visit<'a>(block: &'a [Instruction], visitor: &mut impl FnMut(&'a Instruction)) {
    for instruction in block {
        visitor(instruction);
        visit(instruction.body(), visitor);
    }
}

pub fn visit_mut(block: &mut [Instruction], visitor: &mut impl FnMut(&mut Instruction)) {
    for instruction in block {
        visitor(instruction);
        if let Some(body) = instruction.body_mut() {
            visit_mut(body, visitor);
        }
    }
}

//! What can be proved of a body's values: the range of each, and which ints lie a constant apart.
//!
//! It only saves instructions. Memory safety never rests on it.

use rustc_hash::FxHashMap;
use syntone_compiler::backend::layout::KernelLayout;
use syntone_compiler::constant::Type;
use syntone_compiler::ir::{Expression, Instruction, Op, Operand, Register, visit};

use crate::code::QUAD;

#[derive(Clone, Copy)]
struct Range {
    low: f64,
    high: f64,
    may_be_nan: bool,
}

impl Range {
    fn whole(ty: Type) -> Self {
        match ty {
            Type::Float => Self { low: f64::NEG_INFINITY, high: f64::INFINITY, may_be_nan: true },
            _ => Self::between(i32::MIN.into(), i32::MAX.into()),
        }
    }

    fn between(low: f64, high: f64) -> Self {
        Self { low, high, may_be_nan: false }
    }

    fn fits_int(self) -> bool {
        !self.may_be_nan && self.low >= f64::from(i32::MIN) && self.high <= f64::from(i32::MAX)
    }

    /// Of an operation whose extremes lie at those of its operands.
    fn of_corners(ty: Type, a: Self, b: Self, op: impl Fn(f64, f64) -> f64) -> Self {
        let corners = [op(a.low, b.low), op(a.low, b.high), op(a.high, b.low), op(a.high, b.high)];
        let low = corners.into_iter().fold(f64::INFINITY, f64::min);
        let high = corners.into_iter().fold(f64::NEG_INFINITY, f64::max);
        match Self::between(low, high) {
            // All that matters is which ints a value lies among, so the rest is not followed.
            exact if !(a.fits_int() && b.fits_int() && exact.fits_int()) => Self::whole(ty),
            // Wide enough for any rounding, and for flushing.
            _ if ty == Type::Float => Self::between(low - 1e-6 * low.abs() - 1e-30, high + 1e-6 * high.abs() + 1e-30),
            exact => exact,
        }
    }
}

/// An int that is `min(base, ceiling) + offset`, with no overflow.
#[derive(Clone, Copy)]
struct Sum {
    base: Register,
    ceiling: i64,
    offset: i64,
}

/// Taps whose values lie next to each other in a line, as for interpolation. One load fetches them all.
#[derive(Clone, Copy)]
pub struct Neighbour {
    /// The same for all of them.
    pub youngest: Register,
    /// How much older than the youngest this one is.
    pub older_by: usize,
    pub count: usize,
}

pub struct Bounds {
    /// By register.
    ranges: Vec<Range>,
    sums: FxHashMap<Register, Sum>,
    neighbours: FxHashMap<Register, Neighbour>,
}

impl Bounds {
    pub fn new(body: &[Instruction], registers: usize, layout: &KernelLayout) -> Self {
        let ranges = vec![Range::whole(Type::Float); registers];
        let mut bounds = Self { ranges, sums: FxHashMap::default(), neighbours: FxHashMap::default() };
        visit(body, &mut |instruction| {
            if let Instruction::Define(register, Expression::Op(op, ref operands)) = *instruction {
                bounds.ranges[register.index as usize] = bounds.of_operation(op, operands);
                let sum = bounds.as_sum(op, operands);
                bounds.sums.extend(sum.map(|sum| (register, sum)));
            }
        });
        bounds.find_neighbours(body, layout);
        bounds
    }

    fn range(&self, operand: Operand) -> Range {
        let known = match operand {
            Operand::Constant(constant) if constant.ty != Type::Bool && constant.to_f64().is_finite() => {
                Some(Range::between(constant.to_f64(), constant.to_f64()))
            }
            Operand::Register(register) => self.ranges.get(register.index as usize).copied(),
            _ => None,
        };
        known.filter(|range| operand.ty() == Type::Float || range.fits_int()).unwrap_or(Range::whole(operand.ty()))
    }

    fn of_operation(&self, op: Op, operands: &[Operand]) -> Range {
        let ty = operands[operands.len() - 1].ty();
        let a = self.range(operands[operands.len().saturating_sub(2)]);
        let b = self.range(operands[operands.len() - 1]);
        let hull = Range { low: a.low.min(b.low), high: a.high.max(b.high), may_be_nan: a.may_be_nan || b.may_be_nan };
        match op {
            Op::Add => Range::of_corners(ty, a, b, |a, b| a + b),
            Op::Subtract => Range::of_corners(ty, a, b, |a, b| a - b),
            Op::Multiply => Range::of_corners(ty, a, b, |a, b| a * b),
            Op::ToFloat => Range::of_corners(Type::Float, a, a, |a, _| a),
            // Both give their second operand if either is NaN.
            Op::Minimum => {
                Range { high: if a.may_be_nan { b.high } else { a.high.min(b.high) }, may_be_nan: b.may_be_nan, ..hull }
            }
            Op::Maximum => {
                Range { low: if a.may_be_nan { b.low } else { a.low.max(b.low) }, may_be_nan: b.may_be_nan, ..hull }
            }
            Op::Select => hull,
            Op::Floor => Range { low: a.low.floor(), high: a.high.floor(), ..a },
            Op::Round => Range { low: a.low.floor(), high: a.high.ceil(), ..a },
            Op::ToInt if a.fits_int() => Range::between(a.low.trunc(), a.high.trunc()),
            _ => Range::whole(op.gives(ty)),
        }
    }

    /// The operand that a `Minimum` or a `Maximum` of ints always gives.
    pub fn winner(&self, op: Op, operands: &[Operand]) -> Option<Operand> {
        let (Op::Minimum | Op::Maximum, &[a, b], Type::Int) = (op, operands, operands[0].ty()) else { return None };
        let [lower, upper] =
            [[a, b], [b, a]].into_iter().find(|&[lower, upper]| self.range(lower).high <= self.range(upper).low)?;
        Some(if op == Op::Minimum { lower } else { upper })
    }

    pub fn fits_int(&self, float: Operand) -> bool {
        self.range(float).fits_int()
    }

    fn sum(&self, int: Operand) -> Option<Sum> {
        let base = int.register()?;
        Some(self.sums.get(&base).copied().unwrap_or(Sum { base, ceiling: i64::MAX, offset: 0 }))
    }

    fn as_sum(&self, op: Op, operands: &[Operand]) -> Option<Sum> {
        if let Some(winner) = self.winner(op, operands) {
            return self.sum(winner);
        }
        let (int, constant) = match *operands {
            [int, Operand::Constant(constant)] => (int, constant),
            [Operand::Constant(constant), int] if op != Op::Subtract => (int, constant),
            _ => return None,
        };
        let sum = self.sum(int).filter(|_| int.ty() == Type::Int)?;
        let constant = i64::from(constant.bits as i32);
        let Range { low, high, .. } = self.range(int);
        let plus = |more: i64| {
            let fits = Range::between(low + more as f64, high + more as f64).fits_int();
            fits.then_some(Sum { offset: sum.offset + more, ..sum })
        };
        match op {
            Op::Add => plus(constant),
            Op::Subtract => plus(-constant),
            Op::Minimum => Some(Sum { ceiling: sum.ceiling.min(constant - sum.offset), ..sum }),
            _ => None,
        }
    }

    fn find_neighbours(&mut self, body: &[Instruction], layout: &KernelLayout) {
        let mut taps = Vec::new();
        for instruction in body {
            if let Instruction::Define(register, Expression::Tap { line, age }) = *instruction
                && let Some(Sum { base, ceiling, offset }) = self.sum(age)
                && self.range(age).low >= 0.0
                && self.range(age).high < layout.lines[line].length as f64
            {
                taps.push(((line, base, ceiling), offset, register));
            }
        }
        taps.sort_unstable();
        let mut rest = &taps[..];
        while let Some(&(place, first, youngest)) = rest.first() {
            let count = rest.iter().take_while(|tap| tap.0 == place && tap.1 - first < QUAD as i64).count();
            if count > 1 {
                for &(_, offset, register) in &rest[..count] {
                    self.neighbours
                        .insert(register, Neighbour { youngest, older_by: (offset - first) as usize, count });
                }
            }
            rest = &rest[count..];
        }
    }

    /// Of the tap that defines a register.
    pub fn neighbour(&self, register: Register) -> Option<Neighbour> {
        self.neighbours.get(&register).copied()
    }
}

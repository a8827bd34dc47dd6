//! Tells whether two pieces of a body do the same thing to different numbers, however they were written.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};
use syntone_compiler::constant::Constant;
use syntone_compiler::ir::{Cell, Expression, Instruction, Operand, Register, visit_mut};

use super::body::Body;
use crate::dependencies::{cost, post_order};

#[derive(Clone)]
pub struct Shape {
    pub instructions: Vec<Instruction>,
    /// The same with their own registers and cells numbered from 0, and a zero for each external operand.
    pub key: Vec<Instruction>,
    // These three are in the order of their first mention, so they match between equal keys.
    pub registers: Vec<Register>,
    pub cells: Vec<Cell>,
    /// One for each operand that it does not define or write.
    pub externals: Vec<Operand>,
}

fn local_cell(cells: &mut Vec<Cell>, cell: &mut Cell) {
    let place = cells.iter().position(|own| own == cell).unwrap_or_else(|| {
        cells.push(*cell);
        cells.len() - 1
    });
    cell.index = place as u32;
}

impl Shape {
    pub fn new(body: &Body, instructions: Vec<Instruction>) -> Self {
        let mut shape = Self {
            key: instructions.clone(),
            instructions,
            registers: Vec::new(),
            cells: Vec::new(),
            externals: Vec::new(),
        };
        let mut numbers = FxHashMap::<Register, u32>::default();
        visit_mut(&mut shape.key, &mut |instruction| {
            for operand in instruction.operands_mut() {
                match operand {
                    Operand::Register(register) if let Some(&number) = numbers.get(register) => register.index = number,
                    Operand::Cell(cell) if body.is_written(*cell) => local_cell(&mut shape.cells, cell),
                    _ => shape.externals.push(std::mem::replace(operand, Constant::zero(operand.ty()).into())),
                }
            }
            if let Instruction::Define(_, Expression::Get(cell))
            | Instruction::Set(cell, _)
            | Instruction::Repeat { until: Some(cell), .. } = instruction
            {
                local_cell(&mut shape.cells, cell);
            }
            if let Instruction::Define(register, _) = instruction {
                numbers.insert(*register, shape.registers.len() as u32);
                shape.registers.push(*register);
                register.index = numbers[register];
            }
        });
        shape
    }

    /// In an order that depends on its structure alone, if it is plain arithmetic on cells.
    pub fn of_recurrence(body: &Body, indices: &[usize]) -> Self {
        let instructions: Vec<Instruction> = indices.iter().map(|&index| body.instructions[index].clone()).collect();
        let is_plain = |instruction: &Instruction| {
            matches!(
                instruction,
                Instruction::Define(_, Expression::Op(..) | Expression::Get(_)) | Instruction::Set(..)
            )
        };
        Self::new(body, if instructions.iter().all(is_plain) { canonical(instructions) } else { instructions })
    }

    /// Its instructions, with other external operands.
    pub fn with_externals(&self, externals: impl IntoIterator<Item = Operand>) -> Vec<Instruction> {
        let mut instructions = self.instructions.clone();
        let mut pairs = self.externals.iter().zip(externals).peekable();
        visit_mut(&mut instructions, &mut |instruction| {
            for operand in instruction.operands_mut() {
                if let Some((_, new)) = pairs.next_if(|(old, _)| *old == operand) {
                    *operand = new;
                }
            }
        });
        instructions
    }
}

/// The reads, then the arithmetic, then the writes. Operands that may change places are sorted by their structure.
fn canonical(mut instructions: Vec<Instruction>) -> Vec<Instruction> {
    let mut definers = FxHashMap::<Operand, usize>::default();
    let mut hashes = Vec::<u64>::new();
    let mut needs = Vec::<Vec<usize>>::new();
    for (index, instruction) in instructions.iter_mut().enumerate() {
        let hash_of = |operand: &Operand| definers.get(operand).map_or(0, |&definer| hashes[definer]);
        let mut op = None;
        if let Instruction::Define(_, Expression::Op(own, operands)) = instruction {
            op = Some(*own);
            if own.is_commutative() {
                operands.sort_by_key(hash_of);
            }
        }
        let operands = instruction.operands();
        let hash = FxBuildHasher.hash_one((1, op, operands.iter().copied().map(hash_of).collect::<Vec<u64>>()));
        needs.push(operands.into_iter().filter_map(|operand| definers.get(operand).copied()).collect());
        hashes.push(hash);
        if let Instruction::Define(register, _) = *instruction {
            definers.insert(Operand::Register(register), index);
        }
    }
    let is_write = |&index: &usize| matches!(instructions[index], Instruction::Set(..));
    let mut writes: Vec<usize> = (0..instructions.len()).filter(is_write).collect();
    writes.sort_by_key(|&index| hashes[index]);
    let mut order = post_order(writes.into_iter().chain(0..instructions.len()), &needs);
    order.sort_by_key(is_write);
    order.into_iter().map(|index| instructions[index].clone()).collect()
}

pub fn operations(instructions: &[Instruction]) -> f32 {
    instructions.iter().map(|instruction| cost(instruction).operations).sum()
}

/// The cycles of the longest chain among some instructions that begins with one for which `begins` holds.
pub fn longest_chain(instructions: &[Instruction], begins: impl Fn(&Instruction) -> bool) -> f32 {
    let mut ready = FxHashMap::<Register, f32>::default();
    let mut longest = 0f32;
    for instruction in instructions {
        let operands = instruction.operands();
        let starts = operands.iter().filter_map(|operand| ready.get(&operand.register()?).copied());
        let Some(start) = starts.chain(begins(instruction).then_some(0.0)).reduce(f32::max) else { continue };
        let end = start + cost(instruction).latency;
        longest = longest.max(end);
        if let Instruction::Define(register, _) = *instruction {
            ready.insert(register, end);
        }
    }
    longest
}

/// The cycles for which each frame of a recurrence waits for the one before.
pub fn latency(instructions: &[Instruction]) -> f32 {
    longest_chain(instructions, |instruction| !matches!(instruction, Instruction::Define(_, Expression::Op(..))))
        .max(1.0)
}

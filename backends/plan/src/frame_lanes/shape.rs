//! Tells whether two parts of a body are isomorphic: whether they do the same thing to different numbers, however they
//! were written.
//!
//! ```text
//! a = x + 0.9 * a'     key: r0 = cell0; r1 = Multiply _ r0; r2 = Add _ r1; cell0 <- r2     externals: 0.9, x
//! b = b' * k + y       key: the same                                                       externals: k, y
//! ```

use std::hash::BuildHasher;

use cranelift_entity::PrimaryMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use syntone_compiler::constant::Constant;
use syntone_compiler::ir::{Cell, Expression, Instruction, Operand, Register, visit_mut};

use super::body::Body;
use crate::CostModel;
use crate::dependencies::{InstructionId, Instructions, Needs, post_order};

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
    pub fn of_recurrence(body: &Body, ids: &[InstructionId]) -> Self {
        let copies = body.pick(ids).cloned();
        Self::new(
            body,
            if body.pick(ids).all(is_arithmetic_on_cells) { canonical(copies.collect()) } else { copies.collect() },
        )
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

pub fn is_arithmetic_on_cells(instruction: &Instruction) -> bool {
    matches!(instruction, Instruction::Define(_, Expression::Op(..) | Expression::Get(_)) | Instruction::Set(..))
}

/// The reads, then the arithmetic, then the writes. Operands that may change places are sorted by a hash of the
/// operations that lead to them.
fn canonical(mut instructions: Instructions) -> Vec<Instruction> {
    let mut definers = FxHashMap::<Operand, InstructionId>::default();
    let mut hashes = PrimaryMap::<InstructionId, u64>::new();
    let mut needs = Needs::<InstructionId>::new();
    for (id, instruction) in instructions.iter_mut() {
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
            definers.insert(Operand::Register(register), id);
        }
    }
    let is_write = |&id: &InstructionId| matches!(instructions[id], Instruction::Set(..));
    let mut writes: Vec<InstructionId> = instructions.keys().filter(is_write).collect();
    writes.sort_by_key(|&id| hashes[id]);
    let mut order = post_order(writes.into_iter().chain(instructions.keys()), &needs);
    order.sort_by_key(is_write);
    order.into_iter().map(|id| instructions[id].clone()).collect()
}

/// The cycles of the longest chain among some instructions that begins with one for which `begins` holds.
pub fn critical_path<'a>(
    instructions: impl IntoIterator<Item = &'a Instruction>,
    costs: &CostModel,
    begins: impl Fn(&Instruction) -> bool,
) -> f32 {
    let mut ready = FxHashMap::<Register, f32>::default();
    let mut longest = 0f32;
    for instruction in instructions {
        let operands = instruction.operands();
        let starts = operands.iter().filter_map(|operand| ready.get(&operand.register()?).copied());
        let Some(start) = starts.chain(begins(instruction).then_some(0.0)).reduce(f32::max) else { continue };
        let end = start + costs.of(instruction).latency;
        longest = longest.max(end);
        if let Instruction::Define(register, _) = *instruction {
            ready.insert(register, end);
        }
    }
    longest
}

/// The cycles for which each frame of a recurrence waits for the one before.
pub fn feedback_latency<'a>(instructions: impl IntoIterator<Item = &'a Instruction>, costs: &CostModel) -> f32 {
    let reads_memory = |instruction: &Instruction| !matches!(instruction, Instruction::Define(_, Expression::Op(..)));
    critical_path(instructions, costs, reads_memory).max(1.0)
}

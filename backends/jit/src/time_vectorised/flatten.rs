//! Rewrites a kernel's body as straight code, so that its signals can be told apart from its feedback.
//!
//! Short fixed loops are unrolled. A cell that no region touches is then read at most once and written at most once.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use syntone_compiler::ir::{Cell, Expression, Instruction, Kernel, Operand, Register, Role, visit, visit_mut};

const MOST_PASSES: i32 = 8;

pub(super) struct Flat {
    pub body: Vec<Instruction>,
    pub registers: usize,
}

fn passes(instruction: &Instruction) -> Option<i32> {
    let Instruction::Repeat { count, until: None, .. } = instruction else { return None };
    Some((count.constant()?.bits as i32).max(1)).filter(|&passes| passes <= MOST_PASSES)
}

/// The number of instructions once it is flat.
pub(super) fn size(block: &[Instruction]) -> usize {
    let each =
        |instruction: &Instruction| size(instruction.body()).saturating_mul(passes(instruction).unwrap_or(1) as usize);
    block.iter().map(each).fold(block.len(), usize::saturating_add)
}

fn find_cells_in_regions(block: &[Instruction], found: &mut FxHashSet<Cell>) {
    for instruction in block {
        match passes(instruction) {
            Some(_) => find_cells_in_regions(instruction.body(), found),
            None if instruction.body().is_empty() => {}
            None => visit(std::slice::from_ref(instruction), &mut |inner| found.extend(inner.cells())),
        }
    }
}

#[derive(Default)]
struct Flattener {
    body: Vec<Instruction>,
    registers: u32,
    renamed: FxHashMap<Register, Operand>,
    written: FxHashSet<Cell>,
    in_regions: FxHashSet<Cell>,
    /// What each of the other written cells holds at this point.
    values: BTreeMap<Cell, Operand>,
}

pub(super) fn flatten(kernel: &Kernel) -> Flat {
    let mut flattener = Flattener::default();
    find_cells_in_regions(&kernel.body, &mut flattener.in_regions);
    visit(&kernel.body, &mut |instruction| {
        if let Instruction::Set(cell, _) = *instruction {
            flattener.written.insert(cell);
        }
    });
    flattener.block(&kernel.body);
    let lasting = flattener.values.iter().filter(|(cell, _)| kernel.cells[cell.index as usize].role != Role::Scratch);
    flattener.body.extend(lasting.map(|(&cell, &value)| Instruction::Set(cell, value)));
    Flat { body: flattener.body, registers: flattener.registers as usize }
}

impl Flattener {
    fn fresh(&mut self, like: Register) -> Register {
        self.registers += 1;
        Register { index: self.registers - 1, ..like }
    }

    fn is_forwarded(&self, cell: Cell) -> bool {
        !(self.written.contains(&cell) && self.in_regions.contains(&cell))
    }

    fn operand(&mut self, operand: Operand) -> Operand {
        match operand {
            Operand::Register(register) => self.renamed[&register],
            Operand::Cell(cell) if self.written.contains(&cell) && self.is_forwarded(cell) => {
                self.values.get(&cell).copied().unwrap_or_else(|| {
                    let first = self.read(cell);
                    *self.values.entry(cell).or_insert(first)
                })
            }
            _ => operand,
        }
    }

    fn read(&mut self, cell: Cell) -> Operand {
        let register = self.fresh(Register { index: 0, ty: cell.ty });
        self.body.push(Instruction::Define(register, Expression::Get(cell)));
        Operand::Register(register)
    }

    fn block(&mut self, block: &[Instruction]) {
        for instruction in block {
            match *instruction {
                _ if let Some(passes) = passes(instruction) => {
                    for _ in 0..passes {
                        self.block(instruction.body());
                    }
                }
                Instruction::Define(register, Expression::Get(cell)) if self.is_forwarded(cell) => {
                    let value = self.operand(Operand::Cell(cell));
                    self.renamed.insert(register, value);
                }
                Instruction::Set(cell, value) if self.is_forwarded(cell) => {
                    let value = match self.operand(value) {
                        Operand::Cell(changing) if self.written.contains(&changing) => self.read(changing),
                        value => value,
                    };
                    self.values.insert(cell, value);
                }
                _ => self.copy(instruction.clone()),
            }
        }
    }

    fn copy(&mut self, mut instruction: Instruction) {
        visit_mut(std::slice::from_mut(&mut instruction), &mut |inner| {
            for operand in inner.operands_mut() {
                *operand = self.operand(*operand);
            }
            if let Instruction::Define(register, _) = inner {
                let old = std::mem::replace(register, self.fresh(*register));
                self.renamed.insert(old, Operand::Register(*register));
            }
        });
        self.body.push(instruction);
    }
}

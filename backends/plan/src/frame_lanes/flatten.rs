//! Rewrites a kernel's body as straight code, so that its signals can be told apart from its feedback.
//!
//! ```text
//! before                     after
//! repeat 2                   r0 = cell0
//!     r0 = cell0             r1 = Multiply r0 0.5
//!     r1 = Multiply r0 0.5   r2 = Multiply r1 0.5
//!     cell0 <- r1            cell0 <- r2
//! ```
//!
//! Short fixed loops are unrolled, and stores are forwarded to loads. Afterwards:
//!
//! - A cell that no region touches is read at most once and written at most once.
//! - No region reads a buffer.
//! - No tap reads what was pushed in its own frame.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use syntone_compiler::constant::Type;
use syntone_compiler::ir::{Cell, Expression, Instruction, Kernel, Line, Operand, Register, Role, visit};

const MOST_PASSES: i32 = 8;

pub(super) struct Flat {
    pub body: Vec<Instruction>,
    /// By register, the kernel's register that it is a copy of.
    pub originals: Vec<Option<Register>>,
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
struct Flattener<'a> {
    lines: &'a [Line],
    body: Vec<Instruction>,
    originals: Vec<Option<Register>>,
    renamed: FxHashMap<Register, Operand>,
    written: FxHashSet<Cell>,
    in_regions: FxHashSet<Cell>,
    /// What each of the other written cells holds at this point.
    values: BTreeMap<Cell, Operand>,
    /// By line, the latest pushes of this frame.
    pushed: FxHashMap<usize, Vec<Operand>>,
    /// By line and fixed age, what has been read since the line's last push.
    tapped: FxHashMap<usize, FxHashMap<Operand, Operand>>,
}

pub(super) fn flatten(kernel: &Kernel) -> Flat {
    let mut flattener = Flattener { lines: &kernel.lines, ..Flattener::default() };
    find_cells_in_regions(&kernel.body, &mut flattener.in_regions);
    visit(&kernel.body, &mut |instruction| {
        if let Instruction::Set(cell, _) = *instruction {
            flattener.written.insert(cell);
        }
    });
    flattener.block(&kernel.body);
    let lasting = flattener.values.iter().filter(|(cell, _)| kernel.cells[cell.index as usize].role != Role::Scratch);
    flattener.body.extend(lasting.map(|(&cell, &value)| Instruction::Set(cell, value)));
    Flat { body: flattener.body, originals: flattener.originals }
}

impl Flattener<'_> {
    fn fresh(&mut self, ty: Type, original: Option<Register>) -> Register {
        self.originals.push(original);
        Register { index: self.originals.len() as u32 - 1, ty }
    }

    /// Whether a register can stand for it. A branch or a loop that writes it needs the cell itself.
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
        let register = self.fresh(cell.ty, None);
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
                Instruction::Define(register, Expression::Tap { line, age })
                    if let Some(value) = self.known_tap(line, age) =>
                {
                    self.renamed.insert(register, value);
                }
                _ => {
                    let copy = self.copy(instruction);
                    self.note_lines(&copy);
                    self.body.push(copy);
                }
            }
        }
    }

    fn known_tap(&self, line: usize, age: Operand) -> Option<Operand> {
        let pushes_ago = age.constant()?.bits.min(self.lines[line].length - 1) as usize;
        let pushed = self.pushed.get(&line).and_then(|values| values.iter().rev().nth(pushes_ago));
        pushed.or_else(|| self.tapped.get(&line)?.get(&age)).copied()
    }

    fn note_lines(&mut self, instruction: &Instruction) {
        match *instruction {
            Instruction::Push { line, value: value @ Operand::Register(_) } => {
                self.pushed.entry(line).or_default().push(value);
                self.tapped.remove(&line);
            }
            Instruction::Define(register, Expression::Tap { line, age: age @ Operand::Constant(_) }) => {
                self.tapped.entry(line).or_default().insert(age, Operand::Register(register));
            }
            _ => visit(std::slice::from_ref(instruction), &mut |inner| {
                if let Instruction::Push { line, .. } = inner {
                    self.pushed.remove(line);
                    self.tapped.remove(line);
                }
            }),
        }
    }

    /// With new registers.
    fn copy(&mut self, instruction: &Instruction) -> Instruction {
        let mut copy = match *instruction {
            Instruction::If(condition, ref body) => Instruction::If(condition, self.copy_region(body)),
            Instruction::Repeat { count, until, ref body } => {
                Instruction::Repeat { count, until, body: self.copy_region(body) }
            }
            _ => instruction.clone(),
        };
        for operand in copy.operands_mut() {
            *operand = self.operand(*operand);
        }
        if let Instruction::Define(register, _) = &mut copy {
            let old = std::mem::replace(register, self.fresh(register.ty, Some(*register)));
            self.renamed.insert(old, Operand::Register(*register));
        }
        copy
    }

    fn copy_region(&mut self, block: &[Instruction]) -> Vec<Instruction> {
        let mut copies = Vec::new();
        for instruction in block {
            match *instruction {
                Instruction::Define(_, Expression::Input(_)) => self.block(std::slice::from_ref(instruction)),
                Instruction::Define(register, Expression::Get(cell)) if !self.written.contains(&cell) => {
                    self.renamed.insert(register, Operand::Cell(cell));
                }
                _ => copies.push(self.copy(instruction)),
            }
        }
        copies
    }
}

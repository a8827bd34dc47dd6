//! Writes one kernel. Equal work is shared, and each operation goes to the slowest place that gives the same result:
//! into an update if it depends on slow inputs alone, and out of a loop that it does not depend on.

use std::cell::RefCell;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::constant::{Constant, Type};
use crate::graph::origin::Origin;
use crate::ir::{Cell, CellInfo, Expression, Instruction, Kernel, Op, Operand, Register, Role, Update, visit_mut};
use crate::math::Sink;
use crate::optimise::dead_code;
use crate::optimise::magnitude::Magnitudes;
use crate::optimise::negation::Negations;

/// A block that is being written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scope(usize);

struct ScopeInfo {
    parent: Option<Scope>,
    is_loop: bool,
    instructions: Vec<Instruction>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Home {
    /// The update for these inputs.
    Update(u32),
    Body(Scope),
}

pub struct Builder {
    /// Its declarations. The instructions are put in at the end.
    pub kernel: Kernel,
    /// The text that the next registers are for.
    pub origin: Origin,
    updates: BTreeMap<u32, Vec<Instruction>>,
    scopes: Vec<ScopeInfo>,
    current: Scope,
    homes: Vec<Home>,
    known: FxHashMap<Expression, Register>,
    magnitudes: Magnitudes,
    negations: Negations,
}

impl Sink for RefCell<Builder> {
    fn emit(&self, op: Op, operands: &[Operand]) -> Operand {
        let folded = self.borrow().fold_negation(op, operands);
        let (op, operands) = folded.as_ref().map_or((op, operands), |(op, operands)| (*op, operands));
        let mut operands: smallvec::SmallVec<[Operand; 3]> = operands.into();
        let ty = op.gives(operands[operands.len() - 1].ty());
        if op.is_commutative() {
            operands.sort_unstable();
        }
        let builder = &mut *self.borrow_mut();
        builder.magnitudes.simplify(op, &operands).unwrap_or_else(|| {
            let result = builder.pure(Expression::Op(op, operands.clone()), &operands, ty);
            builder.magnitudes.note(result, op, &operands);
            builder.negations.note(result, op, &operands);
            result
        })
    }
}

impl Builder {
    pub const ROOT: Scope = Scope(0);

    pub fn new(origin: Origin) -> Self {
        Self {
            kernel: Kernel { origin, ..Kernel::default() },
            origin,
            updates: BTreeMap::new(),
            scopes: vec![ScopeInfo { parent: None, is_loop: false, instructions: Vec::new() }],
            current: Self::ROOT,
            homes: Vec::new(),
            known: FxHashMap::default(),
            magnitudes: Magnitudes::default(),
            negations: Negations::default(),
        }
    }

    pub fn size(&self) -> usize {
        self.homes.len()
    }

    pub fn cell(&mut self, initial: Constant, role: Role) -> Cell {
        self.kernel.cells.push(CellInfo { initial, role });
        Cell { index: self.kernel.cells.len() as u32 - 1, ty: initial.ty }
    }

    /// Goes on in a scope that is still open, and gives the one that was left. What is written there comes before
    /// the regions that are open inside it.
    pub fn switch(&mut self, scope: Scope) -> Scope {
        std::mem::replace(&mut self.current, scope)
    }

    pub fn open(&mut self, is_loop: bool) -> Scope {
        self.scopes.push(ScopeInfo { parent: Some(self.current), is_loop, instructions: Vec::new() });
        self.current = Scope(self.scopes.len() - 1);
        self.current
    }

    /// Ends the current scope, and adds the region that `wrap` makes of it.
    pub fn close(&mut self, wrap: impl FnOnce(Vec<Instruction>) -> Instruction) {
        let scope = &mut self.scopes[self.current.0];
        let region = wrap(std::mem::take(&mut scope.instructions));
        self.current = scope.parent.unwrap_or(Self::ROOT);
        self.push(region);
    }

    pub fn push(&mut self, instruction: Instruction) {
        self.scopes[self.current.0].instructions.push(instruction);
    }

    /// Reads memory, here and now.
    pub fn read(&mut self, expression: Expression, ty: Type) -> Operand {
        Operand::Register(self.define(expression, ty, Home::Body(self.current)))
    }

    /// Reads something that changes only when one of `inputs` does.
    pub fn read_slow(&mut self, expression: Expression, ty: Type, inputs: u32) -> Operand {
        Operand::Register(self.define(expression, ty, Home::Update(inputs)))
    }

    /// An expression that depends on nothing but its operands.
    pub fn pure(&mut self, expression: Expression, operands: &[Operand], ty: Type) -> Operand {
        let known = self.known.get(&expression).copied();
        let register = known.filter(|known| self.is_visible(self.homes[known.index as usize])).unwrap_or_else(|| {
            let register = self.define(expression.clone(), ty, self.place(operands));
            self.known.insert(expression, register);
            register
        });
        Operand::Register(register)
    }

    fn define(&mut self, expression: Expression, ty: Type, home: Home) -> Register {
        let register = Register { index: self.homes.len() as u32, ty };
        self.homes.push(home);
        self.kernel.origins.push(self.origin);
        let block = match home {
            Home::Update(inputs) => self.updates.entry(inputs).or_default(),
            Home::Body(scope) => &mut self.scopes[scope.0].instructions,
        };
        block.push(Instruction::Define(register, expression));
        register
    }

    fn enclosing(&self) -> impl Iterator<Item = Scope> {
        std::iter::successors(Some(self.current), |scope| self.scopes[scope.0].parent)
    }

    fn is_visible(&self, home: Home) -> bool {
        matches!(home, Home::Update(_)) || self.enclosing().any(|scope| home == Home::Body(scope))
    }

    /// A negation in a region that has ended may be older than its original, so that one is left alone.
    fn fold_negation(&self, op: Op, operands: &[Operand]) -> Option<(Op, [Operand; 2])> {
        let mut registers = operands.iter().filter_map(|operand| operand.register());
        let folded = self.negations.fold(op, operands)?;
        registers.all(|register| self.is_visible(self.homes[register.index as usize])).then_some(folded)
    }

    fn place(&self, operands: &[Operand]) -> Home {
        let homes = || {
            operands.iter().filter_map(|operand| operand.register()).map(|register| self.homes[register.index as usize])
        };
        let inputs =
            homes().try_fold(0, |all, home| if let Home::Update(inputs) = home { Some(all | inputs) } else { None });
        if let Some(inputs) = inputs {
            return Home::Update(inputs | syntone_core::changes::START);
        }
        let must_stay = |&scope: &Scope| {
            !self.scopes[scope.0].is_loop || homes().any(|home| home == Home::Body(scope) || !self.is_visible(home))
        };
        Home::Body(self.enclosing().find(must_stay).unwrap_or(Self::ROOT))
    }

    pub fn finish(mut self) -> Kernel {
        let mut kernel = std::mem::take(&mut self.kernel);
        kernel.registers = self.homes.len();
        kernel.body = std::mem::take(&mut self.scopes[0].instructions);
        // An update reads only updates with fewer inputs, and those sort before it.
        kernel.updates = self.updates.into_iter().map(|(inputs, body)| Update { inputs, body }).collect();
        dead_code::remove(&mut kernel);
        carry_in_cells(&mut kernel);
        dead_code::remove(&mut kernel);
        kernel
    }
}

/// A register ends with its block. One that is read beyond that is kept in a cell.
fn carry_in_cells(kernel: &mut Kernel) {
    let mut carrier = Carrier {
        cells: &mut kernel.cells,
        is_visible: vec![false; kernel.registers],
        carried: FxHashMap::default(),
        copies: FxHashMap::default(),
    };
    let mut blocks: Vec<_> =
        kernel.updates.iter_mut().map(|update| &mut update.body).chain([&mut kernel.body]).collect();
    for block in blocks.iter_mut() {
        carrier.replace_reads(block);
    }
    for block in blocks {
        carrier.add_writes(block);
        visit_mut(block, &mut |instruction| {
            if let Some(body) = instruction.body_mut() {
                carrier.add_writes(body);
            }
        });
    }
}

struct Carrier<'a> {
    cells: &'a mut Vec<CellInfo>,
    is_visible: Vec<bool>,
    carried: FxHashMap<Register, Cell>,
    /// Registers that only repeat a cell which the engine sets, and so need no other.
    copies: FxHashMap<Register, Cell>,
}

impl Carrier<'_> {
    fn replace_reads(&mut self, block: &mut [Instruction]) {
        for instruction in block.iter_mut() {
            for operand in instruction.operands_mut() {
                let Some(register) = operand.register().filter(|register| !self.is_visible[register.index as usize])
                else {
                    continue;
                };
                let new_cell = || {
                    self.cells.push(CellInfo { initial: Constant::zero(register.ty), role: Role::Derived });
                    Cell { index: self.cells.len() as u32 - 1, ty: register.ty }
                };
                *operand = Operand::Cell(
                    self.copies
                        .get(&register)
                        .copied()
                        .unwrap_or_else(|| *self.carried.entry(register).or_insert_with(new_cell)),
                );
            }
            match instruction {
                Instruction::Define(register, Expression::Get(cell))
                    if matches!(self.cells[cell.index as usize].role, Role::Note(_)) =>
                {
                    self.copies.insert(*register, *cell);
                }
                Instruction::Define(register, _) => self.is_visible[register.index as usize] = true,
                _ => {
                    if let Some(body) = instruction.body_mut() {
                        self.replace_reads(body);
                    }
                }
            }
        }
        for instruction in block {
            if let Instruction::Define(register, _) = instruction {
                self.is_visible[register.index as usize] = false;
            }
        }
    }

    fn add_writes(&self, block: &mut Vec<Instruction>) {
        for instruction in std::mem::take(block) {
            let write = match instruction {
                Instruction::Define(register, _) => {
                    self.carried.get(&register).map(|&cell| Instruction::Set(cell, Operand::Register(register)))
                }
                _ => None,
            };
            block.extend([instruction].into_iter().chain(write));
        }
    }
}

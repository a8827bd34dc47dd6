//! The instructions that each frame needs, after loop-invariant work and counters have been taken out.
//!
//! A counter is an induction variable. It looks like feedback, but has a closed form, and so can be vectorised over time:
//!
//! ```text
//! before                      after
//! gain  = level * 0.5         once:  gain = level * 0.5
//! count = count' + 3          count = first_count + 3 * frame
//! ```

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use syntone_compiler::constant::Type;
use syntone_compiler::ir::{Cell, Expression, Instruction, Kernel, Op, Operand, Register, visit};
use syntone_compiler::optimise::dead_code;

use super::flatten::Flat;
use crate::dependencies::{InstructionId, Instructions};

/// The buffer that holds each frame's number in the run.
pub const FRAME_NUMBERS: usize = usize::MAX;

pub struct Body {
    pub instructions: Instructions,
    /// These run once for each run.
    pub invariant: Vec<Instruction>,
    /// Cells that grow by an invariant int in each frame, with that int. The instructions read them but do not write them.
    pub counters: Vec<(Cell, Operand)>,
    /// Holds each frame's number in the run.
    pub frame_number: Register,
    /// By register, the kernel's register that it is a copy of.
    pub originals: Vec<Option<Register>>,
    written: FxHashSet<Cell>,
    /// By register. An invariant one has none.
    definers: Vec<Option<InstructionId>>,
    /// By register, how many operands name it.
    uses: Vec<usize>,
}

/// Those that an instruction reads, with those that it defines inside itself.
pub fn registers_read(instruction: &Instruction) -> SmallVec<[Register; 3]> {
    let mut registers = SmallVec::new();
    visit(std::slice::from_ref(instruction), &mut |inner| {
        registers.extend(inner.operands().iter().filter_map(|operand| operand.register()));
    });
    registers
}

impl Body {
    pub fn new(Flat { body, mut originals }: Flat) -> Self {
        let frame_number = Register { index: originals.len() as u32, ty: Type::Int };
        originals.push(None);
        let mut written = FxHashSet::default();
        visit(&body, &mut |instruction| {
            if let Instruction::Set(cell, _) = *instruction {
                written.insert(cell);
            }
        });
        let mut this = Self {
            instructions: body.into(),
            invariant: Vec::new(),
            counters: Vec::new(),
            frame_number,
            originals,
            written,
            definers: Vec::new(),
            uses: Vec::new(),
        };
        this.index();
        this.solve_counters();
        this.hoist_invariants();
        this.index();
        this
    }

    fn index(&mut self) {
        self.definers = vec![None; self.registers()];
        self.uses = vec![0; self.registers()];
        for (id, instruction) in self.instructions.iter() {
            if let Instruction::Define(register, _) = instruction {
                self.definers[register.index as usize] = Some(id);
            }
            for register in registers_read(instruction) {
                self.uses[register.index as usize] += 1;
            }
        }
    }

    pub fn registers(&self) -> usize {
        self.originals.len()
    }

    pub fn all(&self) -> &[Instruction] {
        self.instructions.values().as_slice()
    }

    pub fn pick<'a>(&'a self, ids: &'a [InstructionId]) -> impl Iterator<Item = &'a Instruction> {
        ids.iter().map(|&id| &self.instructions[id])
    }

    /// `None` for an operand that is the same in every frame of a run, and for a cell.
    pub fn definer(&self, operand: Operand) -> Option<InstructionId> {
        self.definers.get(operand.register()?.index as usize).copied().flatten()
    }

    pub fn uses(&self, register: Register) -> usize {
        self.uses[register.index as usize]
    }

    pub fn is_written(&self, cell: Cell) -> bool {
        self.written.contains(&cell)
    }

    /// Whether it is known before the run begins: a constant, or a cell that the body does not write.
    pub fn is_setting(&self, operand: Operand) -> bool {
        match operand {
            Operand::Cell(cell) => !self.is_written(cell),
            _ => operand.constant().is_some(),
        }
    }

    /// If `next` is the cell plus a setting, gives the register that reads the cell, and that setting.
    fn counter(&self, cell: Cell, next: Operand) -> Option<(Register, Operand)> {
        let Instruction::Define(_, Expression::Op(Op::Add, operands)) = &self.instructions[self.definer(next)?] else {
            return None;
        };
        let as_counter = |count: Operand, step: Operand| match self.instructions[self.definer(count)?] {
            Instruction::Define(count, Expression::Get(own)) if own == cell && self.is_setting(step) => {
                Some((count, step))
            }
            _ => None,
        };
        as_counter(operands[0], operands[1]).or_else(|| as_counter(operands[1], operands[0]))
    }

    /// Gives the step of each counter, by the register that reads it.
    fn find_counters(&mut self) -> FxHashMap<Register, Operand> {
        let mut mentions = FxHashMap::<Cell, usize>::default();
        visit(self.all(), &mut |instruction| {
            for cell in instruction.cells() {
                *mentions.entry(cell).or_default() += 1;
            }
        });
        let mut steps = FxHashMap::default();
        for instruction in self.instructions.values() {
            if let Instruction::Set(cell @ Cell { ty: Type::Int, .. }, next) = *instruction
                && mentions[&cell] == 2
                && let Some((count, step)) = self.counter(cell, next)
            {
                steps.insert(count, step);
                self.counters.push((cell, step));
            }
        }
        steps
    }

    /// A counter's value is its first plus the frame's number times its step.
    fn solve_counters(&mut self) {
        let steps = self.find_counters();
        for (cell, _) in &self.counters {
            self.written.remove(cell);
        }
        let frame = Operand::Register(self.frame_number);
        let mut solved = Vec::new();
        for instruction in Vec::from(std::mem::take(&mut self.instructions)) {
            match instruction {
                Instruction::Set(cell, _) if !self.is_written(cell) => {}
                Instruction::Define(count, Expression::Get(cell)) if let Some(&step) = steps.get(&count) => {
                    let gain = Register { index: self.registers() as u32, ty: Type::Int };
                    self.originals.push(None);
                    let product = Expression::Op(Op::Multiply, smallvec![frame, step]);
                    let sum = Expression::Op(Op::Add, smallvec![Operand::Register(gain), Operand::Cell(cell)]);
                    solved.extend([Instruction::Define(gain, product), Instruction::Define(count, sum)]);
                }
                _ => solved.push(instruction),
            }
        }
        let mut kernel = Kernel { body: solved, registers: self.registers(), ..Kernel::default() };
        dead_code::remove(&mut kernel);
        kernel.body.insert(0, Instruction::Define(self.frame_number, Expression::Input(FRAME_NUMBERS)));
        self.instructions = kernel.body.into();
    }

    fn hoist_invariants(&mut self) {
        let mut is_invariant = vec![false; self.registers()];
        for instruction in Vec::from(std::mem::take(&mut self.instructions)) {
            let is_known = |operand: &Operand| {
                operand.register().map_or(self.is_setting(*operand), |register| is_invariant[register.index as usize])
            };
            match instruction {
                Instruction::Define(register, Expression::Op(..) | Expression::Lookup { .. })
                    if instruction.operands().into_iter().all(is_known) =>
                {
                    is_invariant[register.index as usize] = true;
                    self.invariant.push(instruction);
                }
                _ => _ = self.instructions.push(instruction),
            }
        }
    }
}

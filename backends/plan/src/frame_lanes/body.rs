//! A flat body, without the work that is the same for every frame, and without its counters.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use syntone_compiler::constant::Type;
use syntone_compiler::ir::{Cell, Expression, Instruction, Kernel, Op, Operand, Register, visit};
use syntone_compiler::optimise::dead_code;

use super::flatten::Flat;

/// The buffer that holds each frame's number in the run.
pub const FRAME_NUMBERS: usize = usize::MAX;

/// An instruction is named by its index.
pub struct Body {
    pub instructions: Vec<Instruction>,
    /// Once for each run.
    pub steady: Vec<Instruction>,
    /// Cells that grow by a steady int in each frame, and that int. The instructions read them but do not write them.
    pub counters: Vec<(Cell, Operand)>,
    pub registers: usize,
    written: FxHashSet<Cell>,
    /// By register. A steady one has none.
    definers: Vec<Option<usize>>,
    /// By register, how many operands name it.
    pub uses: Vec<usize>,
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
    pub fn new(Flat { body, registers }: Flat) -> Self {
        let mut this = Self {
            instructions: body,
            steady: Vec::new(),
            counters: Vec::new(),
            registers,
            written: FxHashSet::default(),
            definers: Vec::new(),
            uses: Vec::new(),
        };
        visit(&this.instructions, &mut |instruction| {
            if let Instruction::Set(cell, _) = *instruction {
                this.written.insert(cell);
            }
        });
        this.index();
        this.solve_counters();
        this.hoist_steady();
        this.index();
        this
    }

    fn index(&mut self) {
        self.definers = vec![None; self.registers];
        self.uses = vec![0; self.registers];
        for (index, instruction) in self.instructions.iter().enumerate() {
            if let Instruction::Define(register, _) = instruction {
                self.definers[register.index as usize] = Some(index);
            }
            for register in registers_read(instruction) {
                self.uses[register.index as usize] += 1;
            }
        }
    }

    pub fn definer(&self, operand: Operand) -> Option<usize> {
        self.definers.get(operand.register()?.index as usize).copied().flatten()
    }

    pub fn is_written(&self, cell: Cell) -> bool {
        self.written.contains(&cell)
    }

    /// A constant, or a cell that the body does not write.
    pub fn is_setting(&self, operand: Operand) -> bool {
        match operand {
            Operand::Cell(cell) => !self.is_written(cell),
            _ => operand.constant().is_some(),
        }
    }

    /// The register that reads a counter, and its step.
    fn counter(&self, cell: Cell, next: Operand) -> Option<(Register, Operand)> {
        let Instruction::Define(_, Expression::Op(Op::Add, operands)) = &self.instructions[self.definer(next)?] else {
            return None;
        };
        [[0, 1], [1, 0]].into_iter().find_map(|[count, step]| {
            match self.instructions[self.definer(operands[count])?] {
                Instruction::Define(count, Expression::Get(own)) if own == cell && self.is_setting(operands[step]) => {
                    Some((count, operands[step]))
                }
                _ => None,
            }
        })
    }

    /// A counter's value is its first plus the frame's number times its step.
    fn solve_counters(&mut self) {
        let mut mentions = FxHashMap::<Cell, usize>::default();
        visit(&self.instructions, &mut |instruction| {
            for cell in instruction.cells() {
                *mentions.entry(cell).or_default() += 1;
            }
        });
        let mut steps = FxHashMap::default();
        for instruction in &self.instructions {
            if let Instruction::Set(cell @ Cell { ty: Type::Int, .. }, next) = *instruction
                && mentions[&cell] == 2
                && let Some((count, step)) = self.counter(cell, next)
            {
                steps.insert(count, step);
                self.counters.push((cell, step));
            }
        }
        for (cell, _) in &self.counters {
            self.written.remove(cell);
        }
        let frame = self.fresh(Type::Int);
        let mut solved = Vec::new();
        for instruction in std::mem::take(&mut self.instructions) {
            match instruction {
                Instruction::Set(cell, _) if !self.is_written(cell) => {}
                Instruction::Define(count, Expression::Get(cell)) if let Some(&step) = steps.get(&count) => {
                    let gain = self.fresh(Type::Int);
                    let product = Expression::Op(Op::Multiply, smallvec![Operand::Register(frame), step]);
                    let sum = Expression::Op(Op::Add, smallvec![Operand::Register(gain), Operand::Cell(cell)]);
                    solved.extend([Instruction::Define(gain, product), Instruction::Define(count, sum)]);
                }
                _ => solved.push(instruction),
            }
        }
        let mut kernel = Kernel { body: solved, registers: self.registers, ..Kernel::default() };
        dead_code::remove(&mut kernel);
        self.instructions = kernel.body;
        self.instructions.insert(0, Instruction::Define(frame, Expression::Input(FRAME_NUMBERS)));
    }

    /// The first instruction defines it.
    pub fn frame_number(&self) -> Register {
        let Instruction::Define(register, _) = self.instructions[0] else { unreachable!("it comes first") };
        register
    }

    fn fresh(&mut self, ty: Type) -> Register {
        self.registers += 1;
        Register { index: self.registers as u32 - 1, ty }
    }

    fn hoist_steady(&mut self) {
        let mut is_steady = vec![false; self.registers];
        for instruction in std::mem::take(&mut self.instructions) {
            let is_known = |operand: &Operand| {
                operand.register().map_or(self.is_setting(*operand), |register| is_steady[register.index as usize])
            };
            match instruction {
                Instruction::Define(register, Expression::Op(..) | Expression::Lookup { .. })
                    if instruction.operands().into_iter().all(is_known) =>
                {
                    is_steady[register.index as usize] = true;
                    self.steady.push(instruction);
                }
                _ => self.instructions.push(instruction),
            }
        }
    }
}

//! Turns a kernel into steps: its loops, its regions and its cells. Cells stay in memory.

use std::mem::offset_of;

use iced_x86::Code::*;
use iced_x86::Register::{EAX, RAX};
use iced_x86::{Code, IcedError, Instruction as Machine, MemoryOperand};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Vectors;
use super::arithmetic::{AND, AND_NOT};
use super::encode::at;
use super::step::*;
use crate::backend::KernelId;
use crate::backend::jit::native::Arguments;
use crate::backend::jit::phases::{Plan, Processor};
use crate::backend::layout::{KernelLayout, Layout, STRIDE};
use crate::constant::Type;
use crate::ir::{Cell, Expression, Instruction, Kernel, Op, Operand, Program};

/// One vector for each group of lanes.
type Pack = SmallVec<[Source; 2]>;

pub(super) struct Lowerer<'a> {
    pub program: &'a Program,
    pub tapes: &'a [usize],
    pub layout: &'a KernelLayout,
    pub vectors: Vectors,
    pub groups: usize,
    steps: Steps,
    constants: FxHashMap<u32, usize>,
    labels: usize,
    registers: Vec<Pack>,
    /// The lanes that may write, inside a region that not all of them take.
    mask: Option<Pack>,
}

pub(super) fn lower(program: &Program, layout: &Layout, id: KernelId, vectors: Vectors, groups: usize) -> Steps {
    let (kernel, (steps, constants, labels, mask)) = (id.of(program), Default::default());
    let (tapes, layout, registers) = (&layout.tapes, &layout.kernels[id.0], vec![Pack::new(); kernel.registers]);
    let mut lowerer = Lowerer { program, tapes, layout, vectors, groups, steps, constants, labels, registers, mask };
    lowerer.scalar(Machine::with1(Push_r64, SCRATCH));
    let pointers = [
        (BUFFERS, offset_of!(Arguments, buffers)),
        (ARRAY, offset_of!(Arguments, array)),
        (CELLS, offset_of!(Arguments, cells)),
        (ROWS, offset_of!(Arguments, rows)),
        (SCRATCH, offset_of!(Arguments, scratch)),
    ];
    for (register, offset) in pointers {
        lowerer.scalar(Machine::with2(Mov_r64_rm64, register, at(ARGUMENTS, offset)));
    }
    lowerer.scratch(layout.rows.unwrap_or(0) * groups * STRIDE * vectors.bytes());
    lowerer.chunks(kernel);
    // A voice's run begins at frame 0, and nobody reads its rows past the end.
    lowerer.scalar(Machine::with2(Xor_r64_rm64, FRAME, FRAME));
    lowerer.do_while(Jb_rel32_64, |this| {
        this.transpose();
        this.scalar(Machine::with2(Add_rm64_imm8, FRAME, 16));
        this.scalar(Machine::with2(Cmp_r64_rm64, FRAME, at(ARGUMENTS, offset_of!(Arguments, end))));
    });
    lowerer.scalar(Machine::with1(Pop_r64, SCRATCH));
    [VEX_Vzeroupper, Retnq].into_iter().for_each(|code| lowerer.scalar(Ok(Machine::with(code))));
    lowerer.steps
}

impl Lowerer<'_> {
    pub fn push(&mut self, step: Step) {
        self.steps.steps.push(step);
    }

    pub fn scalar(&mut self, instruction: Result<Machine, IcedError>) {
        self.push(Step::Scalar(instruction.expect("the operands suit the instruction")));
    }

    pub fn compute(&mut self, operation: Operation, sources: &[Source]) -> Source {
        self.steps.values += 1;
        self.push(Step::Compute(self.steps.values - 1, operation, sources.into()));
        Source::Value(self.steps.values - 1)
    }

    /// A value that no later store can change.
    pub fn owned(&mut self, source: Source) -> Source {
        if matches!(source, Source::Value(_)) { source } else { self.compute(Operation::Move, &[source]) }
    }

    pub fn constant(&mut self, bits: u32) -> Source {
        let pool = &mut self.steps.constants;
        Source::Memory(Address::Constant(*self.constants.entry(bits).or_insert_with(|| {
            pool.push(bits);
            pool.len() - 1
        })))
    }

    /// Sets some scratch memory aside, and gives its offset.
    pub fn scratch(&mut self, bytes: usize) -> usize {
        let end = self.steps.scratch_bytes + bytes.next_multiple_of(self.vectors.bytes());
        std::mem::replace(&mut self.steps.scratch_bytes, end)
    }

    fn variable(&mut self) -> MemoryOperand {
        at(SCRATCH, self.scratch(8))
    }

    fn cell_address(&self, cell: usize, group: usize) -> Address {
        Address::At(CELLS, 4 * self.layout.cell_word(cell, group * self.vectors.lanes()))
    }

    pub fn cell(&self, cell: usize, group: usize) -> Source {
        Source::Memory(self.cell_address(cell, group))
    }

    pub fn operand(&mut self, operand: Operand, group: usize) -> Source {
        match operand {
            Operand::Register(register) => self.registers[register.index as usize][group],
            Operand::Cell(cell) => self.cell(cell.index as usize, group),
            Operand::Constant(constant) => self.constant(constant.bits),
        }
    }

    /// `new` in the lanes that may write, and `old` in the rest.
    pub fn masked(&mut self, group: usize, new: Source, old: impl FnOnce(&mut Self) -> Source) -> Source {
        let Some(mask) = self.mask.as_ref().map(|mask| mask[group]) else { return new };
        let old = old(self);
        self.compute(Operation::Blend, &[mask, old, new])
    }

    pub fn set(&mut self, cell: usize, value: Source, group: usize) {
        let value = self.masked(group, value, |this| this.cell(cell, group));
        self.push(Step::Store(self.cell_address(cell, group), value));
    }

    fn label(&mut self) -> Label {
        self.labels += 1;
        self.labels
    }

    fn unless_zero(&mut self, body: impl FnOnce(&mut Self)) {
        let after = self.label();
        self.push(Step::Jump(Je_rel32_64, after));
        body(self);
        self.push(Step::Label(after));
    }

    /// `body` sets the flags for the jump back.
    fn do_while(&mut self, jump: Code, body: impl FnOnce(&mut Self)) {
        let start = self.label();
        self.push(Step::Label(start));
        body(self);
        self.push(Step::Jump(jump, start));
    }

    /// While a control that the kernel reads is moving, a chunk is one frame, so the updates run before each.
    fn chunks(&mut self, kernel: &Kernel) {
        let (argument, pack) = (|offset: usize| at(ARGUMENTS, offset), self.groups * self.vectors.bytes());
        let plan = Plan::new(&kernel.body, Processor::wide(self.groups, pack), false);
        let (handover, [start, stop, changed]) =
            (self.scratch(plan.slots * pack * plan.chunk), [(); 3].map(|()| self.variable()));
        let moving = argument(offset_of!(Arguments, moving));
        self.scalar(Machine::with2(Mov_r64_rm64, FRAME, argument(offset_of!(Arguments, start))));
        self.scalar(Machine::with2(Mov_r32_rm32, EAX, argument(offset_of!(Arguments, changed))));
        self.scalar(Machine::with2(Mov_rm32_r32, changed, EAX));
        self.do_while(Jb_rel32_64, |this| {
            for update in &kernel.updates {
                this.scalar(Machine::with2(Test_rm32_imm32, changed, update.inputs));
                this.unless_zero(|this| this.block(&update.body));
            }
            let end = argument(offset_of!(Arguments, end));
            let setup = [
                Machine::with2(Mov_r32_rm32, EAX, moving),
                Machine::with2(Mov_rm32_r32, changed, EAX),
                Machine::with2(Mov_rm64_r64, start, FRAME),
                Machine::with2(Lea_r64_m, RAX, at(FRAME, 4 * plan.chunk)),
                Machine::with2(Cmp_r64_rm64, RAX, end),
                Machine::with2(Cmova_r64_rm64, RAX, end),
                Machine::with2(Lea_r64_m, SLOTS, at(FRAME, 4)),
                Machine::with2(Test_rm32_imm32, moving, kernel.inputs()),
                Machine::with2(Cmovne_r64_rm64, RAX, SLOTS),
                Machine::with2(Mov_rm64_r64, stop, RAX),
            ];
            setup.into_iter().for_each(|instruction| this.scalar(instruction));
            for phase in &plan.phases {
                let slot = |slot: usize, group: usize| Address::At(SLOTS, slot * pack + group * pack / this.groups);
                let exports: Vec<_> = (phase.exports.iter())
                    .map(|&(register, index)| (register, (0..this.groups).map(|group| slot(index, group)).collect()))
                    .collect();
                this.scalar(Machine::with2(Mov_r64_rm64, FRAME, start));
                this.scalar(Machine::with2(Lea_r64_m, SLOTS, at(SCRATCH, handover)));
                this.do_while(Jb_rel32_64, |this| {
                    this.phase(&phase.instructions, &exports);
                    this.scalar(Machine::with2(Add_rm64_imm32, SLOTS, (plan.slots * pack) as i32));
                    this.scalar(Machine::with2(Add_rm64_imm8, FRAME, 4));
                    this.scalar(Machine::with2(Cmp_r64_rm64, FRAME, stop));
                });
            }
            this.scalar(Machine::with2(Cmp_r64_rm64, FRAME, end));
        });
    }

    fn phase(&mut self, instructions: &[&Instruction], exports: &[(crate::ir::Register, Vec<Address>)]) {
        instructions.iter().for_each(|instruction| self.block(std::slice::from_ref(instruction)));
        for (register, slots) in exports {
            for (group, &slot) in slots.iter().enumerate() {
                let value =
                    std::mem::replace(&mut self.registers[register.index as usize][group], Source::Memory(slot));
                self.push(Step::Store(slot, value));
            }
        }
    }

    fn block(&mut self, block: &[Instruction]) {
        for instruction in block {
            let groups = 0..self.groups;
            match *instruction {
                Instruction::If(condition, ref body) => self.conditional(condition, body),
                Instruction::Repeat { count, until, ref body } => self.counted(count, until, body),
                Instruction::Define(register, ref expression) => {
                    self.registers[register.index as usize] =
                        groups.map(|group| self.expression(expression, group)).collect();
                }
                Instruction::Set(cell, value) => groups.for_each(|group| {
                    let value = self.operand(value, group);
                    self.set(cell.index as usize, value, group);
                }),
                Instruction::Output(row, value) => groups.for_each(|group| self.output(row, value, group)),
                Instruction::Push { line, value } => groups.for_each(|group| self.push_line(line, value, group)),
                Instruction::Store { tape, index, value } => {
                    groups.for_each(|group| self.store(tape, index, value, group));
                }
            }
        }
    }

    fn expression(&mut self, expression: &Expression, group: usize) -> Source {
        match *expression {
            Expression::Op(op, ref operands) => self.arithmetic(op, operands, group),
            Expression::Get(cell) => self.owned(self.cell(cell.index as usize, group)),
            Expression::Input(buffer) => self.compute(Operation::Broadcast(4 * buffer * STRIDE), &[]),
            Expression::Tap { line, age } => self.tap(line, age, group),
            Expression::Load { tape, index } => self.load(tape, index, group),
            Expression::Lookup { table, index } => self.lookup(table, index, group),
        }
    }

    /// Clears the lanes that are not running. An empty one holds stale values, which must not keep a region going.
    fn if_active(&mut self, value: Source, group: usize) -> Source {
        let active = self.mask.as_ref().map_or(self.cell(self.layout.alive_cell(), group), |mask| mask[group]);
        self.plain(AND, [value, active])
    }

    fn test(&mut self, lanes: &Pack) {
        let all = lanes[1..].iter().fold(lanes[0], |all, &group| self.apply(Op::Or, Type::Bool, all, group));
        self.push(Step::Test(all));
    }

    fn with_mask(&mut self, mask: &Pack, body: &[Instruction]) {
        let outer = self.mask.replace(mask.clone());
        self.block(body);
        self.mask = outer;
    }

    fn conditional(&mut self, condition: Operand, body: &[Instruction]) {
        let groups = 0..self.groups;
        let lanes = |group: usize| {
            let condition = self.operand(condition, group);
            self.if_active(condition, group)
        };
        let mask: Pack = groups.map(lanes).collect();
        self.test(&mask);
        self.unless_zero(|this| this.with_mask(&mask, body));
    }

    fn counted(&mut self, count: Operand, until: Option<Cell>, body: &[Instruction]) {
        match count.constant().map(|count| count.bits as i32).filter(|_| until.is_none()) {
            Some(..=1) => self.block(body),
            Some(count) => {
                let remaining = self.variable();
                self.scalar(Machine::with2(Mov_rm32_imm32, remaining, count));
                self.do_while(Jne_rel32_64, |this| {
                    this.block(body);
                    this.scalar(Machine::with2(Sub_rm32_imm8, remaining, 1));
                });
            }
            None => self.masked_loop(count, until, body),
        }
    }

    /// Each lane counts its own passes down. One that is finished, or was never running, holds 0.
    fn masked_loop(&mut self, count: Operand, until: Option<Cell>, body: &[Instruction]) {
        let remaining: Vec<Address> =
            (0..self.groups).map(|_| Address::At(SCRATCH, self.scratch(self.vectors.bytes()))).collect();
        for (group, &address) in remaining.iter().enumerate() {
            let count = self.operand(count, group);
            let count = self.with_constant(Op::Maximum, count, 1);
            let count = self.if_active(count, group);
            self.push(Step::Store(address, count));
        }
        let is_running = |this: &mut Self| -> Pack {
            let zero = this.constant(0);
            remaining.iter().map(|&address| this.apply(Op::Less, Type::Int, zero, Source::Memory(address))).collect()
        };
        self.do_while(Jne_rel32_64, |this| {
            let mask = is_running(this);
            this.with_mask(&mask, body);
            for (group, &address) in remaining.iter().enumerate() {
                let mut after = this.apply(Op::Add, Type::Int, mask[group], Source::Memory(address));
                if let Some(until) = until {
                    after = this.plain(AND_NOT, [this.cell(until.index as usize, group), after]);
                }
                this.push(Step::Store(address, after));
            }
            let mask = is_running(this);
            this.test(&mask);
        });
    }
}

//! Turns a kernel into steps: its operations, its regions and its cells.

use iced_x86::Code::*;
use iced_x86::{Code, IcedError, Instruction as Machine, MemoryOperand};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use syntone_compiler::backend::layout::KernelLayout;
use syntone_compiler::graph::constant::Type;
use syntone_compiler::ir::{Cell, Expression, Instruction, Op, Operand, Program};

use super::arithmetic::{AND, AND_NOT};
use super::encode::at;
use super::step::*;
use super::streams::Streams;
use super::{Shape, Vectors};
use crate::Context;

/// One vector for each group of lanes.
pub(super) type Pack = SmallVec<[Source; 2]>;

/// What lies side by side in a vector.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lanes {
    Notes,
    Frames,
    /// One note, or shared code, in the first lane.
    Single,
}

pub(super) struct Lowerer<'a> {
    pub program: &'a Program,
    pub tapes: &'a [usize],
    pub layout: &'a KernelLayout,
    pub streams: &'a Streams,
    /// For each line that is streamed, the variable that points at its next push.
    pub cursors: Vec<Option<MemoryOperand>>,
    /// Where in scratch memory the buffers after the program's lie.
    pub extra_buffers: usize,
    pub vectors: Vectors,
    pub groups: usize,
    pub lanes: Lanes,
    /// The buffers of a time-vectorised pass are arrays in scratch memory, each named by its offset.
    pub is_pass: bool,
    pub steps: Steps,
    constants: FxHashMap<u32, usize>,
    /// The operands of the present instruction that its groups share.
    shared: Vec<(Operand, Source)>,
    labels: usize,
    pub registers: Vec<Pack>,
    /// The lanes that may write, inside a region that not all of them take.
    mask: Option<Pack>,
}

impl<'a> Lowerer<'a> {
    pub fn new(context: Context<'a>, Shape { vectors, groups }: Shape, streams: &'a Streams) -> Self {
        let steps = Steps {
            vectors,
            steps: Vec::new(),
            values: 0,
            constants: Vec::new(),
            scratch_bytes: (4 * streams.words).next_multiple_of(vectors.bytes()),
            notes: groups * vectors.lanes(),
            longest_run: streams.longest_run,
        };
        Self {
            program: context.program,
            tapes: context.tapes,
            layout: context.layout,
            streams,
            cursors: vec![None; context.layout.lines.len()],
            extra_buffers: 0,
            vectors,
            groups,
            lanes: if context.layout.is_uniform() { Lanes::Single } else { Lanes::Notes },
            is_pass: false,
            steps,
            constants: FxHashMap::default(),
            shared: Vec::new(),
            labels: 0,
            registers: vec![Pack::new(); context.kernel.registers],
            mask: None,
        }
    }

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

    pub fn variable(&mut self) -> MemoryOperand {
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
            _ if let Some(shared) = self.shared.iter().find(|shared| shared.0 == operand) => shared.1,
            Operand::Register(register) => self.registers[register.index as usize][group],
            Operand::Cell(cell) if self.lanes == Lanes::Frames => {
                self.compute(Operation::Broadcast(at(CELLS, 4 * self.layout.cell_word(cell.index as usize, 0))), &[])
            }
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

    pub fn label(&mut self) -> Label {
        self.labels += 1;
        self.labels
    }

    pub fn unless_zero(&mut self, body: impl FnOnce(&mut Self)) {
        let after = self.label();
        self.push(Step::Jump(Je_rel32_64, after));
        body(self);
        self.push(Step::Label(after));
    }

    /// `body` sets the flags for the jump back.
    pub fn do_while(&mut self, jump: Code, body: impl FnOnce(&mut Self)) {
        let start = self.label();
        self.push(Step::Label(start));
        body(self);
        self.push(Step::Jump(jump, start));
    }

    pub fn block(&mut self, block: &[Instruction]) {
        for instruction in block {
            let groups = 0..self.groups;
            match *instruction {
                Instruction::If(condition, ref body) => self.conditional(condition, body),
                Instruction::Repeat { count, until, ref body } => self.counted(count, until, body),
                Instruction::Define(register, ref expression) => {
                    self.fetch_shared(expression);
                    self.registers[register.index as usize] =
                        groups.map(|group| self.expression(expression, group)).collect();
                    self.shared.clear();
                }
                Instruction::Set(cell, value) => {
                    for group in groups {
                        let value = self.operand(value, group);
                        self.set(cell.index as usize, value, group);
                    }
                }
                Instruction::Output(row, value) => {
                    for group in groups {
                        self.output(row, value, group);
                    }
                }
                Instruction::Push { line, value } => self.push_line(line, value),
                Instruction::Store { tape, index, value } => {
                    for group in groups {
                        self.store(tape, index, value, group);
                    }
                }
            }
        }
    }

    /// Loads once what all the groups would each load.
    fn fetch_shared(&mut self, expression: &Expression) {
        let (Expression::Op(_, operands), 2..) = (expression, self.groups) else { return };
        for &operand in operands {
            if operand.constant().is_some() || self.lanes == Lanes::Frames && matches!(operand, Operand::Cell(_)) {
                let source = self.operand(operand, 0);
                let value = self.owned(source);
                self.shared.push((operand, value));
            }
        }
    }

    fn expression(&mut self, expression: &Expression, group: usize) -> Source {
        match *expression {
            Expression::Op(op, ref operands) => self.arithmetic(op, operands, group),
            Expression::Get(cell) => self.owned(self.cell(cell.index as usize, group)),
            Expression::Input(buffer) => self.input(buffer, group),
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

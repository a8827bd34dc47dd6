//! Turns instructions of the IR into vector code, whatever is in the lanes.
//!
//! A register becomes one vector for each *group* of lanes. Groups run side by side, so that one works while another
//! waits for its result.

mod arithmetic;
mod builder;
mod memory;
mod pin;
mod region;
mod transpose;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use syntone_compiler::backend::STRIDE;
use syntone_compiler::ir::{Expression, Instruction, Operand, Register};

pub use self::builder::Builder;
pub use self::memory::Stream;
pub use self::pin::most_for_feedback;
pub use self::transpose::QUAD_BYTES;
use crate::Context;
use crate::bounds::Bounds;
use crate::code::{Address, Base, Counter, Destination, Source, WORD};

/// One vector for each group.
pub type Pack = SmallVec<[Source; 2]>;

/// What lies side by side in a vector.
#[derive(Clone, Copy, PartialEq)]
pub enum Lanes {
    /// Only the first lane counts, so a branch can stand for a mask.
    One,
    /// So many notes or recurrences.
    Several(usize),
    Frames,
}

pub struct Lowerer<'a> {
    pub context: Context<'a>,
    pub builder: Builder,
    pub lanes: Lanes,
    pub groups: usize,
    registers: Vec<Pack>,
    /// By register, whether it is known to hold no subnormal.
    is_flushed: Vec<bool>,
    /// The cells that are not where the layout has them.
    pub moved_cells: FxHashMap<usize, Address>,
    /// Where the buffers after the program's lie.
    pub extra_buffers: Address,
    /// By line.
    pub streams: FxHashMap<usize, Stream>,
    /// The lanes that may write, where not all may.
    pub mask: Option<Pack>,
    /// The lanes that count, if the layout's cell does not say so.
    pub alive: Option<Source>,
    pub bounds: Option<&'a Bounds>,
    /// The lines that have a window, and are read at ages that vary. Their positions run on past the end of the ring.
    pub unwrapped: FxHashSet<usize>,
    /// Where the present loop has put some neighbouring taps, oldest first, by the youngest.
    pub fetched: FxHashMap<Register, Address>,
}

impl<'a> Lowerer<'a> {
    pub fn new(context: Context<'a>, builder: Builder, lanes: Lanes, groups: usize) -> Self {
        Self {
            context,
            builder,
            lanes,
            groups,
            registers: vec![Pack::new(); context.kernel.registers],
            is_flushed: vec![false; context.kernel.registers],
            moved_cells: FxHashMap::default(),
            extra_buffers: Base::Scratch.at(0),
            streams: FxHashMap::default(),
            mask: None,
            alive: None,
            bounds: None,
            unwrapped: FxHashSet::default(),
            fetched: FxHashMap::default(),
        }
    }

    /// The bytes of a value, with all its groups.
    pub fn pack_bytes(&self) -> usize {
        self.groups * self.builder.vector_bytes()
    }

    /// Where each group lies, of a value that begins at an address.
    pub fn places(&self, address: Address) -> impl Iterator<Item = Address> + use<> {
        let bytes = self.builder.vector_bytes();
        (0..self.groups).map(move |group| address.plus(group * bytes))
    }

    pub fn define(&mut self, register: Register, pack: Pack) {
        self.registers[register.index as usize] = pack;
    }

    /// From now on, a register is read from memory.
    pub fn read_from(&mut self, register: Register, address: Address, source: fn(Address) -> Source) {
        self.define(register, self.places(address).map(source).collect());
    }

    /// Keeps in the processor's registers what would be read from memory at each use.
    pub fn load_now(&mut self, register: Register) {
        let pack = (0..self.groups)
            .map(|group| self.builder.owned(self.operand(Operand::Register(register), group)))
            .collect();
        self.define(register, pack);
    }

    pub fn write_to(&mut self, address: Address, value: Operand) {
        for (group, place) in self.places(address).enumerate() {
            let value = self.operand(value, group);
            self.builder.store(Destination::Memory(place), value);
        }
    }

    fn cell_address(&self, cell: usize, group: usize) -> Address {
        let word = self.context.layout.cell_word(cell, group * self.builder.lanes);
        let moved = self
            .moved_cells
            .get(&cell)
            .map(|first| first.plus(if self.lanes == Lanes::Frames { 0 } else { group * self.builder.vector_bytes() }));
        moved.unwrap_or(Base::Cells.at(WORD * word))
    }

    pub fn cell(&self, cell: usize, group: usize) -> Source {
        Source::Variable(self.cell_address(cell, group))
    }

    /// A register that has only one group is the same for all.
    pub fn operand(&self, operand: Operand, group: usize) -> Source {
        match operand {
            Operand::Register(register) => {
                let pack = &self.registers[register.index as usize];
                pack[group.min(pack.len() - 1)]
            }
            Operand::Cell(cell) => self.cell(cell.index as usize, group),
            Operand::Constant(constant) => Source::Splat(constant.bits),
        }
    }

    /// `new` in the lanes that may write, and `old` in the rest.
    fn masked(&mut self, group: usize, new: Source, old: impl FnOnce(&mut Self) -> Source) -> Source {
        let Some(mask) = self.mask.as_ref().map(|mask| mask[group]) else { return new };
        let old = old(self);
        self.builder.select(mask, new, old)
    }

    fn set_cell(&mut self, cell: usize, value: Source, group: usize) {
        let value = self.masked(group, value, |this| this.cell(cell, group));
        self.builder.store(Destination::Variable(self.cell_address(cell, group)), value);
    }

    /// The present frame of a buffer.
    pub fn buffer(&self, buffer: usize) -> Address {
        let first_frame = match buffer.checked_sub(self.context.program.buffers.count) {
            Some(extra) => self.extra_buffers.plus(WORD * extra * STRIDE),
            None => Base::Buffers.at(WORD * buffer * STRIDE),
        };
        first_frame.by(Counter::Frame)
    }

    pub fn block(&mut self, block: &[Instruction]) {
        for instruction in block {
            self.instruction(instruction);
        }
    }

    /// Any but an `Output`, whose place depends on the kind of function.
    pub fn instruction(&mut self, instruction: &Instruction) {
        let groups = 0..self.groups;
        match *instruction {
            Instruction::If(condition, ref body) => self.conditional(condition, body),
            Instruction::Repeat { count, until, ref body } => self.counted(count, until, body),
            Instruction::Define(register, ref expression) => {
                let pack = match *expression {
                    Expression::Op(op, ref operands) => self.arithmetic(op, operands),
                    Expression::Tap { line, age } if self.unwrapped.contains(&line) => {
                        let position = self.context.layout.lines[line].position_cell;
                        let positions: Pack = groups.map(|group| self.cell(position, group)).collect();
                        self.tap_in_window(register, line, age, &positions)
                    }
                    _ => groups.map(|group| self.read(expression, group)).collect(),
                };
                self.define(register, pack);
                self.is_flushed[register.index as usize] = self.is_expression_flushed(expression);
            }
            Instruction::Set(cell, value) => {
                for group in groups {
                    let value =
                        if self.is_scratch(cell) { self.operand(value, group) } else { self.flushed(value, group) };
                    self.set_cell(cell.index as usize, value, group);
                }
            }
            Instruction::Push { line, value } => self.push(line, value),
            Instruction::Store { tape, index, value } => {
                for group in groups {
                    self.store(tape, index, value, group);
                }
            }
            Instruction::Output(..) => unreachable!("an output is never inside a region"),
        }
    }

    fn read(&mut self, expression: &Expression, group: usize) -> Source {
        match *expression {
            Expression::Get(cell) => self.builder.owned(self.cell(cell.index as usize, group)),
            Expression::Input(buffer) if self.lanes == Lanes::Frames => {
                Source::Memory(self.buffer(buffer).plus(group * self.builder.vector_bytes()))
            }
            Expression::Input(buffer) => self.builder.broadcast(self.buffer(buffer)),
            Expression::Tap { line, age } => self.tap(line, age, group),
            Expression::Load { tape, index } => self.load(tape, index, group),
            Expression::Lookup { table, index } => self.lookup(table, index, group),
            Expression::Op(..) => unreachable!("an operation reads no memory"),
        }
    }
}

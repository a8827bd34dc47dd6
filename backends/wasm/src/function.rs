//! A kernel's function: its locals, its registers and its cells.
//!
//! A value takes one vector for each *group* of four lanes. Two groups run side by side, so that one works while the
//! other waits for its feedback. A method that gives nothing leaves its result on the stack.

use std::mem::offset_of;

use rustc_hash::FxHashMap;
use syntone_compiler::backend::LANES;
use syntone_compiler::graph::constant::Type;
use syntone_compiler::ir::{Cell, Expression, Instruction, Op, Operand, Register, Role, visit};
use syntone_plan::Context;
use wasm_encoder::{Function, InstructionSink, MemArg, ValType};

use crate::Arguments;

pub(super) const VECTOR_BYTES: usize = 4 * LANES;
/// A browser's first compiler gives each local a place on the audio thread's stack.
const MOST_LOCALS: usize = 6000;
/// The largest function that every browser takes is 7.6 MB.
const LARGEST_FUNCTION: usize = 4 << 20;
/// Browsers build a constant afresh wherever it stands, so this many are built once, before the loops.
const MOST_CONSTANTS: usize = 256;

pub(super) type Local = u32;
/// A local for each group.
pub(super) type Pack = [Local; 2];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    General,
    Specialised,
}

/// The locals that hold numbers. The first is the function's parameter.
#[derive(Clone, Copy)]
pub(super) enum Scalar {
    Arguments,
    Buffers,
    Cells,
    Rows,
    Scratch,
    /// The present frame's offset in a buffer, in bytes.
    Frame,
    /// The same, of the chunk's first frame and of the next chunk's.
    Start,
    Stop,
    Changed,
    /// The address of the present frame's slots, through which loops pass registers.
    Slots,
}

#[derive(Clone, Copy)]
pub(super) enum Home {
    Locals(Pack),
    /// The offset among the slots.
    Slot(usize),
}

pub(super) struct Translator<'a> {
    pub context: Context<'a>,
    pub groups: usize,
    bytes: Vec<u8>,
    locals: Vec<ValType>,
    free_vectors: Vec<Local>,
    constants: Option<FxHashMap<u32, Local>>,
    pub registers: Vec<Home>,
    /// By register, whether it is known to hold no subnormal.
    is_flushed: Vec<bool>,
    /// The cells that the present loop holds in locals.
    pub variables: FxHashMap<usize, Pack>,
    /// The lanes that may write, inside a region that not all of them take.
    pub mask: Option<Pack>,
    /// The address of each note's part of the array.
    pub parts: Pack,
    pub has_frames_in_lanes: bool,
    pub scratch_bytes: usize,
}

/// Gives the function with the words of scratch memory that it needs, or `None` if it is too large.
pub(super) fn translate(context: Context, kind: Kind, groups: usize) -> Option<(Function, usize)> {
    let mut translator = Translator {
        context,
        groups,
        bytes: Vec::new(),
        locals: vec![ValType::I32; Scalar::Slots as usize],
        free_vectors: Vec::new(),
        constants: (kind == Kind::Specialised).then(FxHashMap::default),
        registers: vec![Home::Slot(0); context.kernel.registers],
        is_flushed: vec![false; context.kernel.registers],
        variables: FxHashMap::default(),
        mask: None,
        parts: Pack::default(),
        has_frames_in_lanes: false,
        scratch_bytes: 0,
    };
    translator.prologue();
    translator.loops(kind);
    let Translator { bytes, locals, constants, scratch_bytes, .. } = translator;
    if locals.len() > MOST_LOCALS || bytes.len() > LARGEST_FUNCTION {
        return None;
    }
    let mut function = Function::new_with_locals_types(locals);
    for (bits, local) in constants.into_iter().flatten() {
        function.instructions().v128_const(splat(bits)).local_set(local);
    }
    function.raw(bytes).instructions().end();
    Some((function, scratch_bytes / 4))
}

fn splat(bits: u32) -> i128 {
    (u128::from(bits) * 0x1_0000_0001_0000_0001_0000_0001) as i128
}

pub(super) fn at(offset: usize) -> MemArg {
    MemArg { offset: offset as u64, align: 0, target: Default::default(), ordering: None }
}

impl Translator<'_> {
    pub fn code(&mut self) -> InstructionSink<'_> {
        InstructionSink::new(&mut self.bytes)
    }

    pub fn get(&mut self, scalar: Scalar) -> InstructionSink<'_> {
        self.code().local_get(scalar as Local);
        self.code()
    }

    pub fn set(&mut self, scalar: Scalar) {
        self.code().local_set(scalar as Local);
    }

    pub fn argument(&mut self, offset: usize) {
        self.get(Scalar::Arguments).i32_load(at(offset));
    }

    pub fn new_local(&mut self, ty: ValType) -> Local {
        self.locals.push(ty);
        self.locals.len() as Local
    }

    /// Takes the vector off the stack.
    pub fn keep(&mut self) -> Local {
        let local = self.free_vectors.pop().unwrap_or_else(|| self.new_local(ValType::V128));
        self.code().local_set(local);
        local
    }

    pub fn free(&mut self, local: Local) {
        self.free_vectors.push(local);
    }

    /// Keeps a vector for each group.
    pub fn pack(&mut self, mut value: impl FnMut(&mut Self, usize)) -> Pack {
        let mut pack = Pack::default();
        for (group, local) in pack.iter_mut().enumerate().take(self.groups) {
            value(self, group);
            *local = self.keep();
        }
        pack
    }

    pub fn free_pack(&mut self, pack: Pack) {
        self.free_vectors.extend(&pack[..self.groups]);
    }

    fn prologue(&mut self) {
        for (scalar, offset) in [
            (Scalar::Buffers, offset_of!(Arguments, buffers)),
            (Scalar::Cells, offset_of!(Arguments, cells)),
            (Scalar::Rows, offset_of!(Arguments, rows)),
            (Scalar::Scratch, offset_of!(Arguments, scratch)),
            (Scalar::Start, offset_of!(Arguments, start)),
            (Scalar::Changed, offset_of!(Arguments, changed)),
        ] {
            self.argument(offset);
            self.set(scalar);
        }
        self.parts = self.pack(|this, group| {
            this.read_cell(this.context.layout.part_cell(), group);
            this.code().i32_const(2).i32x4_shl();
            this.argument(offset_of!(Arguments, array));
            this.code().i32x4_splat().i32x4_add();
        });
    }

    pub fn constant(&mut self, bits: u32) {
        let known = self.constants.as_ref().and_then(|constants| constants.get(&bits)).copied();
        let has_room = self.constants.as_ref().is_some_and(|constants| constants.len() < MOST_CONSTANTS);
        if let Some(local) = known {
            self.code().local_get(local);
        } else if has_room && bits != 0 {
            let local = self.new_local(ValType::V128);
            self.constants.get_or_insert_default().insert(bits, local);
            self.code().local_get(local);
        } else {
            self.code().v128_const(splat(bits));
        }
    }

    fn cell_place(&self, cell: usize, group: usize) -> MemArg {
        at(4 * self.context.layout.cell_word(cell, group * LANES))
    }

    pub fn read_cell(&mut self, cell: usize, group: usize) {
        let place = self.cell_place(cell, group);
        if let Some(&pack) = self.variables.get(&cell) {
            self.code().local_get(pack[group]);
        } else {
            self.get(Scalar::Cells).v128_load(place);
        }
    }

    /// Writes every lane, whatever the mask.
    pub fn write_cell(&mut self, cell: usize, group: usize, value: impl FnOnce(&mut Self)) {
        let place = self.cell_place(cell, group);
        if let Some(&pack) = self.variables.get(&cell) {
            value(self);
            self.code().local_set(pack[group]);
        } else {
            self.get(Scalar::Cells);
            value(self);
            self.code().v128_store(place);
        }
    }

    /// Keeps what is on the stack in the lanes that may write, and takes `old` in the rest.
    pub fn apply_mask(&mut self, group: usize, old: impl FnOnce(&mut Self)) {
        if let Some(mask) = self.mask {
            old(self);
            self.code().local_get(mask[group]).v128_bitselect();
        }
    }

    pub fn operand(&mut self, operand: Operand, group: usize) {
        match operand {
            Operand::Register(register) => match self.registers[register.index as usize] {
                Home::Locals(pack) => _ = self.code().local_get(pack[group]),
                Home::Slot(offset) => _ = self.get(Scalar::Slots).v128_load(at(offset + group * VECTOR_BYTES)),
            },
            Operand::Cell(cell) => self.read_cell(cell.index as usize, group),
            Operand::Constant(constant) => self.constant(constant.bits),
        }
    }

    fn is_scratch(&self, cell: Cell) -> bool {
        self.context.kernel.cells[cell.index as usize].role == Role::Scratch
    }

    fn is_operand_flushed(&self, operand: Operand) -> bool {
        match operand {
            _ if operand.ty() != Type::Float => true,
            Operand::Register(register) => self.is_flushed[register.index as usize],
            Operand::Cell(cell) => !self.is_scratch(cell),
            Operand::Constant(_) => true,
        }
    }

    fn is_expression_flushed(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Op(Op::Select | Op::Minimum | Op::Maximum | Op::Negate | Op::Absolute, operands) => {
                operands.iter().all(|&operand| self.is_operand_flushed(operand))
            }
            Expression::Op(op, _) => matches!(op, Op::Floor | Op::Ceiling | Op::Round | Op::ToFloat),
            Expression::Get(cell) => !self.is_scratch(*cell),
            _ => true,
        }
    }

    /// A value that is to be stored. A subnormal becomes a zero of its sign, as on the desktop.
    pub fn flushed(&mut self, value: Operand, group: usize) {
        const EXPONENT: u32 = 0x7f80_0000;
        self.operand(value, group);
        if !self.is_operand_flushed(value) {
            self.operand(value, group);
            self.constant(EXPONENT);
            self.code().v128_and().v128_const(0).i32x4_eq().i32_const(1).i32x4_shr_u().v128_andnot();
        }
    }

    pub fn block(&mut self, block: &[Instruction]) {
        self.sequence(&Vec::from_iter(block), |_, _| {});
    }

    /// Frees each register's locals after its last use, and calls `defined` once it has its value.
    pub fn sequence(&mut self, instructions: &[&Instruction], mut defined: impl FnMut(&mut Self, Register)) {
        let mut last_uses = FxHashMap::default();
        for (index, &instruction) in instructions.iter().enumerate() {
            visit(std::slice::from_ref(instruction), &mut |inner| {
                for register in inner.operands().iter().filter_map(|operand| operand.register()) {
                    last_uses.entry(register).and_modify(|last| *last = index);
                }
            });
            if let Instruction::Define(register, _) = instruction {
                last_uses.insert(*register, index);
            }
        }
        let mut endings = vec![Vec::new(); instructions.len()];
        for (index, &instruction) in instructions.iter().enumerate() {
            self.instruction(instruction);
            if let Instruction::Define(register, _) = *instruction {
                endings[last_uses[&register]].push(self.registers[register.index as usize]);
                defined(self, register);
            }
            for home in std::mem::take(&mut endings[index]) {
                if let Home::Locals(pack) = home {
                    self.free_pack(pack);
                }
            }
        }
    }

    pub fn instruction(&mut self, instruction: &Instruction) {
        match *instruction {
            Instruction::If(condition, ref body) => self.conditional(condition, body),
            Instruction::Repeat { count, until, ref body } => self.counted(count, until, body),
            Instruction::Define(register, ref expression) => {
                let pack = self.pack(|this, group| this.expression(expression, group));
                self.registers[register.index as usize] = Home::Locals(pack);
                self.is_flushed[register.index as usize] = self.is_expression_flushed(expression);
            }
            _ => {
                for group in 0..self.groups {
                    self.effect(instruction, group);
                }
            }
        }
    }

    fn expression(&mut self, expression: &Expression, group: usize) {
        match *expression {
            Expression::Op(op, ref operands) => self.arithmetic(op, operands, group),
            Expression::Get(cell) => self.read_cell(cell.index as usize, group),
            Expression::Input(buffer) => self.input(buffer),
            Expression::Tap { line, age } => self.tap(line, age, group),
            Expression::Load { tape, index } => self.load(tape, index, group),
            Expression::Lookup { table, index } => self.lookup(table, index, group),
        }
    }

    fn effect(&mut self, instruction: &Instruction, group: usize) {
        match *instruction {
            Instruction::Set(cell, value) => self.write_cell(cell.index as usize, group, |this| {
                if this.is_scratch(cell) {
                    this.operand(value, group);
                } else {
                    this.flushed(value, group);
                }
                this.apply_mask(group, |this| this.read_cell(cell.index as usize, group));
            }),
            Instruction::Output(row, value) => self.output(row, value, group),
            Instruction::Push { line, value } => self.push(line, value, group),
            Instruction::Store { tape, index, value } => self.store(tape, index, value, group),
            _ => unreachable!("`instruction` handles the rest"),
        }
    }
}

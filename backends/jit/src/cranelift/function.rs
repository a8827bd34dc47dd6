//! A kernel's function: its instructions, its registers and its cells.

use std::mem::offset_of;

use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Signature, UserFuncName, Value, types};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use syntone_compiler::backend::layout::{KernelLayout, LANES, STRIDE};
use syntone_compiler::graph::constant::{Constant, Type};
use syntone_compiler::ir::{Cell, Expression, Instruction, Operand, Program, Register};

use super::memory::Cursor;
use crate::Context;
use crate::native::Arguments;

/// One vector for each group of lanes.
pub(super) type Pack = SmallVec<[Value; 2]>;

pub(super) const VECTOR_BYTES: usize = 4 * LANES;

pub(super) struct Translator<'a> {
    pub builder: FunctionBuilder<'a>,
    pub program: &'a Program,
    pub tapes: &'a [usize],
    pub layout: &'a KernelLayout,
    pub groups: usize,
    pub has_blend: bool,
    pub buffers: Value,
    pub array: Value,
    /// The first lane's part of the array.
    pub part: Value,
    /// The words from one buffer to the next.
    pub stride: usize,
    pub rows: Value,
    cells: Value,
    /// The present frame's offset in a buffer, in bytes.
    pub frame: Value,
    /// The present frame's slots, through which loops pass registers, and the offset of each register's.
    pub slots: Value,
    pub exported: FxHashMap<Register, usize>,
    /// Empty for a register of an earlier loop.
    pub registers: Vec<Pack>,
    /// The constants that the present instruction has fetched, which its groups share.
    constants: SmallVec<[(Constant, Value); 4]>,
    /// By cell.
    pub variables: FxHashMap<usize, SmallVec<[Variable; 2]>>,
    /// The lanes that may write, inside a region that not all of them take.
    pub mask: Option<Pack>,
    /// What is known of each line's position, by line and group, since the last branch.
    pub cursors: FxHashMap<(usize, usize), Cursor>,
}

pub(super) fn vector_type(ty: Type) -> ir::Type {
    if ty == Type::Float { types::F32X4 } else { types::I32X4 }
}

/// With `is_pass`, the buffers are arrays in scratch memory, each named by its offset.
pub fn translate(
    Context { program, kernel, layout, tapes }: Context,
    groups: usize,
    is_pass: bool,
    isa: &dyn TargetIsa,
) -> ir::Function {
    let mut signature = Signature::new(isa.default_call_conv());
    signature.params.push(AbiParam::new(types::I64));
    let mut function = ir::Function::with_name_signature(UserFuncName::default(), signature);
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    let arguments = builder.block_params(entry)[0];
    let mut pointer = |offset: usize| builder.ins().load(types::I64, MemFlagsData::trusted(), arguments, offset as i32);
    let buffers = pointer(if is_pass { offset_of!(Arguments, scratch) } else { offset_of!(Arguments, buffers) });
    let array = pointer(offset_of!(Arguments, array));
    let cells = pointer(offset_of!(Arguments, cells));
    let rows = pointer(offset_of!(Arguments, rows));
    let part =
        builder.ins().uload32(MemFlagsData::trusted(), cells, 4 * layout.cell_word(layout.part_cell(), 0) as i32);
    let part = builder.ins().ishl_imm_s(part, 2);
    let part = builder.ins().iadd(array, part);
    let mut translator = Translator {
        builder,
        program,
        tapes,
        layout,
        part,
        stride: if is_pass { 1 } else { STRIDE },
        groups,
        has_blend: isa.has_blendv_lowering(types::I32X4),
        buffers,
        array,
        rows,
        cells,
        frame: arguments,
        slots: arguments,
        exported: FxHashMap::default(),
        constants: SmallVec::new(),
        registers: vec![Pack::new(); kernel.registers],
        variables: FxHashMap::default(),
        mask: None,
        cursors: FxHashMap::default(),
    };
    translator.loops(kernel, arguments);
    translator.builder.finalize(isa.frontend_config());
    function
}

impl Translator<'_> {
    pub fn type_of(&self, value: Value) -> ir::Type {
        self.builder.func.dfg.value_type(value)
    }

    fn cell_offset(&self, cell: usize, group: usize) -> i32 {
        4 * self.layout.cell_word(cell, group * LANES) as i32
    }

    pub fn is_in_variable(&self, cell: usize) -> bool {
        self.variables.contains_key(&cell)
    }

    pub fn read_cell(&mut self, cell: usize, ty: ir::Type, group: usize) -> Value {
        let offset = self.cell_offset(cell, group);
        match self.variables.get(&cell) {
            Some(variables) => self.builder.use_var(variables[group]),
            None => self.builder.ins().load(ty, MemFlagsData::trusted(), self.cells, offset),
        }
    }

    /// Writes every lane, whatever the mask.
    pub fn write_cell(&mut self, cell: usize, group: usize, value: Value) {
        let offset = self.cell_offset(cell, group);
        match self.variables.get(&cell) {
            Some(variables) => self.builder.def_var(variables[group], value),
            None => drop(self.builder.ins().store(MemFlagsData::trusted(), value, self.cells, offset)),
        }
    }

    pub fn get(&mut self, cell: Cell, group: usize) -> Value {
        self.read_cell(cell.index as usize, vector_type(cell.ty), group)
    }

    pub fn constant(&mut self, constant: Constant) -> Value {
        let data = self.builder.func.dfg.constants.insert(constant.bits.to_le_bytes().repeat(4).into());
        self.builder.ins().vconst(vector_type(constant.ty), data)
    }

    /// What lies in memory is fetched at each use, which spares the registers.
    pub fn operand(&mut self, operand: Operand, group: usize) -> Value {
        match operand {
            Operand::Register(register) => match self.registers[register.index as usize].get(group) {
                Some(&value) => value,
                None => {
                    let offset = (self.exported[&register] + group * VECTOR_BYTES) as i32;
                    self.builder.ins().load(vector_type(register.ty), MemFlagsData::trusted(), self.slots, offset)
                }
            },
            Operand::Cell(cell) => self.get(cell, group),
            Operand::Constant(constant) => match self.constants.iter().find(|known| known.0 == constant) {
                Some(known) => known.1,
                None => self.constant(constant),
            },
        }
    }

    pub fn export(&mut self, register: Register, offset: usize) {
        self.exported.insert(register, offset);
        for (group, &value) in self.registers[register.index as usize].iter().enumerate() {
            let offset = (offset + group * VECTOR_BYTES) as i32;
            self.builder.ins().store(MemFlagsData::trusted(), value, self.slots, offset);
        }
    }

    /// `new` in the lanes that may write, and `old` in the rest.
    pub fn masked(&mut self, group: usize, new: Value, old: impl FnOnce(&mut Self) -> Value) -> Value {
        let Some(mask) = self.mask.as_ref().map(|mask| mask[group]) else { return new };
        let old = old(self);
        self.blend(mask, new, old)
    }

    pub fn block(&mut self, block: &[Instruction]) {
        for instruction in block {
            match *instruction {
                Instruction::If(condition, ref body) => self.conditional(condition, body),
                Instruction::Repeat { count, until, ref body } => self.counted(count, until, body),
                Instruction::Define(register, ref expression) => {
                    let constants = instruction.operands().into_iter().filter_map(|operand| operand.constant());
                    self.constants = constants.map(|constant| (constant, self.constant(constant))).collect();
                    self.registers[register.index as usize] =
                        (0..self.groups).map(|group| self.expression(expression, register.ty, group)).collect();
                    self.constants.clear();
                }
                _ => {
                    for group in 0..self.groups {
                        self.effect(instruction, group);
                    }
                }
            }
        }
    }

    fn expression(&mut self, expression: &Expression, ty: Type, group: usize) -> Value {
        match *expression {
            Expression::Op(op, ref operands) => self.arithmetic(op, operands, group),
            Expression::Get(cell) => self.get(cell, group),
            Expression::Input(buffer) => self.input(buffer, ty),
            Expression::Tap { line, age } => self.tap(line, age, ty, group),
            Expression::Load { tape, index } => self.load(tape, index, group),
            Expression::Lookup { table, index } => self.lookup(table, index, group),
        }
    }

    fn effect(&mut self, instruction: &Instruction, group: usize) {
        match *instruction {
            Instruction::Set(cell, value) => {
                let value = self.operand(value, group);
                let value = self.masked(group, value, |this| this.get(cell, group));
                self.write_cell(cell.index as usize, group, value);
            }
            Instruction::Output(row, value) => self.output(row, value, group),
            Instruction::Push { line, value } => self.push(line, value, group),
            Instruction::Store { tape, index, value } => self.store(tape, index, value, group),
            _ => unreachable!("`block` handles the rest"),
        }
    }
}

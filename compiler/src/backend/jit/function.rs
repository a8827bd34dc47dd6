//! The frame of a kernel's function: its loops, its registers and its cells.

use std::cmp::Reverse;
use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Signature, UserFuncName, Value, types};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::memory::Cursor;
use super::native::Arguments;
use crate::backend::KernelId;
use crate::backend::layout::{KernelLayout, Lanes, Layout};
use crate::constant::{Constant, Type};
use crate::ir::{Cell, Expression, Instruction, Kernel, Operand, Program, Role};

/// One vector for each group of lanes.
pub(super) type Pack = SmallVec<[Value; 2]>;

/// The most cells and line positions that are held in variables. The rest are read and written in place, which is
/// no worse than a spill and keeps a huge kernel quick to compile.
const MOST_VARIABLES: usize = 48;

pub(super) struct Translator<'a> {
    pub builder: FunctionBuilder<'a>,
    pub program: &'a Program,
    pub tapes: &'a [usize],
    pub layout: &'a KernelLayout,
    pub groups: usize,
    pub has_blend: bool,
    pub buffers: Value,
    pub array: Value,
    pub rows: Value,
    cells: Value,
    /// The present frame's offset in a buffer, in bytes.
    pub frame: Value,
    registers: Vec<Pack>,
    /// By cell.
    variables: FxHashMap<usize, SmallVec<[Variable; 2]>>,
    /// The lanes that may write, inside a region that not all of them take.
    pub mask: Option<Pack>,
    /// What is known of each line's position, by line and group, since the last branch.
    pub cursors: FxHashMap<(usize, usize), Cursor>,
}

pub(super) fn vector_type(ty: Type) -> ir::Type {
    if ty == Type::Float { types::F32X4 } else { types::I32X4 }
}

pub(super) fn translate(
    program: &Program,
    layout: &Layout,
    id: KernelId,
    groups: usize,
    isa: &dyn TargetIsa,
) -> ir::Function {
    let mut signature = Signature::new(isa.default_call_conv());
    signature.params.push(AbiParam::new(types::I64));
    let (mut function, mut context) =
        (ir::Function::with_name_signature(UserFuncName::default(), signature), FunctionBuilderContext::new());
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    let arguments = builder.block_params(entry)[0];
    let mut pointer = |offset: usize| builder.ins().load(types::I64, MemFlagsData::trusted(), arguments, offset as i32);
    let [buffers, array, cells, rows] = [
        offset_of!(Arguments, buffers),
        offset_of!(Arguments, array),
        offset_of!(Arguments, cells),
        offset_of!(Arguments, rows),
    ]
    .map(&mut pointer);
    let kernel = id.of(program);
    let mut translator = Translator {
        builder,
        program,
        tapes: &layout.tapes,
        layout: &layout.kernels[id.0],
        groups,
        has_blend: isa.has_blendv_lowering(types::I32X4),
        buffers,
        array,
        rows,
        cells,
        frame: arguments,
        registers: vec![Pack::new(); kernel.registers],
        variables: FxHashMap::default(),
        mask: None,
        cursors: FxHashMap::default(),
    };
    translator.loops(kernel, arguments);
    translator.builder.finalize(isa.frontend_config());
    function
}

/// The cells that the body writes, those in the most loops first.
fn written_cells(kernel: &Kernel, layout: &KernelLayout) -> Vec<usize> {
    fn weigh(block: &[Instruction], depth: usize, layout: &KernelLayout, depths: &mut [Option<usize>]) {
        for instruction in block {
            let cell = match *instruction {
                Instruction::Set(cell, _) => Some(cell.index as usize),
                Instruction::Push { line, .. } => Some(layout.lines[line].position_cell),
                _ => None,
            };
            cell.into_iter().for_each(|cell| depths[cell] = depths[cell].max(Some(depth)));
            weigh(
                instruction.body(),
                depth + usize::from(matches!(instruction, Instruction::Repeat { .. })),
                layout,
                depths,
            );
        }
    }
    let mut depths = vec![None; layout.cells];
    weigh(&kernel.body, 0, layout, &mut depths);
    let mut cells: Vec<usize> = (0..layout.cells).filter(|&cell| depths[cell].is_some()).collect();
    cells.sort_by_key(|&cell| Reverse(depths[cell]));
    cells
}

impl Translator<'_> {
    /// The inner loop runs frames with the state in registers. While a control that the kernel reads is moving, it
    /// runs one frame at a time, and the outer loop does the updates in between.
    fn loops(&mut self, kernel: &Kernel, arguments: Value) {
        let field = |this: &mut Self, ty: ir::Type, offset: usize| {
            this.builder.ins().load(ty, MemFlagsData::trusted(), arguments, offset as i32)
        };
        let bytes = |this: &mut Self, offset: usize| {
            let frames = field(this, types::I64, offset);
            this.builder.ins().ishl_imm_s(frames, 2)
        };
        let [frame, changed] = [types::I64, types::I32].map(|ty| self.builder.declare_var(ty));
        let (start, first_changes) =
            (bytes(self, offset_of!(Arguments, start)), field(self, types::I32, offset_of!(Arguments, changed)));
        self.builder.def_var(frame, start);
        self.builder.def_var(changed, first_changes);
        self.do_while(|this| {
            this.frame = this.builder.use_var(frame);
            for update in &kernel.updates {
                let bits = this.builder.use_var(changed);
                let is_due = this.builder.ins().band_imm_u(bits, i64::from(update.inputs));
                this.only_if(is_due, |this| this.block(&update.body));
            }
            let (moving, end) =
                (field(this, types::I32, offset_of!(Arguments, moving)), bytes(this, offset_of!(Arguments, end)));
            this.builder.def_var(changed, moving);
            let (is_moving, next) = (
                this.builder.ins().band_imm_u(moving, i64::from(kernel.inputs())),
                this.builder.ins().iadd_imm_s(this.frame, 4),
            );
            let stop = this.builder.ins().select(is_moving, next, end);
            let carried = this.load_variables(kernel);
            this.do_while(|this| {
                this.frame = this.builder.use_var(frame);
                this.clear_scratch(kernel);
                this.block(&kernel.body);
                let next = this.builder.ins().iadd_imm_s(this.frame, 4);
                this.builder.def_var(frame, next);
                this.builder.ins().icmp(IntCC::UnsignedLessThan, next, stop)
            });
            this.store_variables(&carried);
            let end = bytes(this, offset_of!(Arguments, end));
            this.builder.ins().icmp(IntCC::UnsignedLessThan, stop, end)
        });
        self.builder.ins().return_(&[]);
    }

    /// Gives the cells that must be stored again.
    fn load_variables(&mut self, kernel: &Kernel) -> Vec<usize> {
        let mut cells = written_cells(kernel, self.layout);
        cells.truncate(MOST_VARIABLES / self.groups);
        for &cell in &cells {
            let groups = 0..self.groups;
            let load = |group: usize| {
                let value = match kernel.cells.get(cell) {
                    Some(info) => self.read_cell(cell, vector_type(info.initial.ty), group),
                    None => self.position(cell - kernel.cells.len(), group),
                };
                let variable = self.builder.declare_var(self.type_of(value));
                self.builder.def_var(variable, value);
                variable
            };
            let variables = groups.map(load).collect();
            self.variables.insert(cell, variables);
        }
        cells.retain(|&cell| kernel.cells.get(cell).is_none_or(|info| info.role != Role::Scratch));
        cells
    }

    /// Keeps scratch cells from seeming to live from one frame to the next.
    fn clear_scratch(&mut self, kernel: &Kernel) {
        for (cell, info) in kernel.cells.iter().enumerate().filter(|(_, info)| info.role == Role::Scratch) {
            for variable in self.variables.get(&cell).cloned().unwrap_or_default() {
                let zero = self.constant(info.initial);
                self.builder.def_var(variable, zero);
            }
        }
    }

    fn store_variables(&mut self, cells: &[usize]) {
        let variables = std::mem::take(&mut self.variables);
        for &cell in cells {
            for (group, &variable) in variables[&cell].iter().enumerate() {
                let value = self.builder.use_var(variable);
                self.write_cell(cell, group, value);
            }
        }
    }

    pub fn type_of(&self, value: Value) -> ir::Type {
        self.builder.func.dfg.value_type(value)
    }

    fn cell_offset(&self, cell: usize, group: usize) -> i32 {
        ((group * self.layout.cells + cell) * size_of::<Lanes>()) as i32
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

    /// Constants and cells are fetched at each use, where they can be an instruction's memory operand.
    pub fn operand(&mut self, operand: Operand, group: usize) -> Value {
        match operand {
            Operand::Register(register) => self.registers[register.index as usize][group],
            Operand::Cell(cell) => self.get(cell, group),
            Operand::Constant(constant) => self.constant(constant),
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
                    self.registers[register.index as usize] =
                        (0..self.groups).map(|group| self.expression(expression, register.ty, group)).collect();
                }
                _ => (0..self.groups).for_each(|group| self.effect(instruction, group)),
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

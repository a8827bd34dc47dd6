//! One kernel as a struct of cells and its functions.

use syntone_compiler::constant::Type;
use syntone_compiler::ir::{
    Cell, Expression, Instruction, Kernel, KernelId, Memory, Op, Operand, Program, Register, visit,
};

use super::memory::{Piece, kernel_name, pieces};
use super::order::interleave;
use super::steady::Steady;
use super::text::{Text, identifier, literal, type_name};

pub(super) fn cell_names(program: &Program, kernel: &Kernel) -> Vec<String> {
    let by_role =
        |(index, cell): (usize, &syntone_compiler::ir::CellInfo)| identifier(&format!("{:?}", cell.role), index);
    let mut names: Vec<String> = kernel.cells.iter().enumerate().map(by_role).collect();
    for &(name, memory) in kernel.names.iter().rev() {
        if let Memory::Cell(Cell { index, .. }) = memory {
            names[index as usize] = identifier(&program.paths.name(name.path), index as usize);
        }
    }
    names
}

/// The pieces of memory that a kernel's function takes, by their index. They are its own, and the tapes that it reads.
pub(super) fn arguments(program: &Program, pieces: &[Piece], kernel: usize) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..pieces.len()).filter(|&index| pieces[index].kernel == kernel).collect();
    for block in KernelId(kernel).of(program).blocks() {
        visit(block, &mut |instruction| {
            if let Instruction::Define(_, Expression::Load { tape, .. }) | Instruction::Store { tape, .. } = instruction
            {
                indices.push(pieces.len() - program.tapes.len() + tape);
            }
        });
    }
    indices.sort_unstable();
    indices.dedup();
    indices
}

struct Writer<'a> {
    text: &'a mut Text,
    program: &'a Program,
    kernel: &'a Kernel,
    names: Vec<String>,
    /// The name and the type of all that its functions borrow.
    parameters: Vec<(&'a str, String)>,
    outputs: &'static str,
}

pub(super) fn write(text: &mut Text, program: &Program, index: usize) {
    let kernel = KernelId(index).of(program);
    let voice = program.voices.get(index / 2).filter(|_| index % 2 == 1);
    let names = cell_names(program, kernel);
    let pieces = pieces(program);
    put!(text, "cells! {{");
    put!(text, "Cells{index} {{");
    for (name, cell) in names.iter().zip(&kernel.cells) {
        put!(text, "{name}: {} = {},", type_name(cell.initial.ty), literal(cell.initial));
    }
    text.each(&["}", "}", ""]);

    match voice {
        Some(voice) => put!(text, "/// One note of the voice `{}`.", voice.name.escape_debug()),
        None => put!(text, "/// Code that all notes share."),
    }
    let memory = arguments(program, &pieces, index).into_iter().map(|piece| &pieces[piece]);
    let mut parameters: Vec<(&str, String)> = memory.map(|piece| (&*piece.name, piece.ty.clone())).collect();
    parameters.push(("buffers", "Buffers".into()));
    parameters.extend(voice.map(|voice| ("rows", format!("[Row; {}]", voice.rows))));
    let outputs = if voice.is_some() { "rows" } else { "buffers" };
    Writer { text, program, kernel, names, parameters, outputs }.functions(&kernel_name(index));
}

impl Writer<'_> {
    fn functions(&mut self, name: &str) {
        let steady = Steady::of(self.program, self.kernel);
        self.function(name, "frames: Range<usize>, changes: Changes", |this| {
            if this.kernel.body.is_empty() {
                return;
            }
            this.text.line("let mut changed = changes.changed | core::mem::take(&mut cells.changed);");
            this.text.line("let (mut frame, end) = (frames.start, frames.end.min(STRIDE));");
            for (number, line) in this.kernel.lines.iter().enumerate() {
                put!(this.text, "line_{number}.expect_pushes(frames.len() * {});", line.speed);
            }
            match &steady {
                Some(steady) => this.loop_until_steady(name, steady),
                None => this.loops(),
            }
        });
        if let Some(steady) = &steady {
            self.text.line("/// The same, for frames in which no slow input has changed.");
            self.function(&format!("{name}_steady"), "frames: Range<usize>", |this| this.steady_loops(steady));
        }
    }

    fn function(&mut self, name: &str, last_parameters: &str, body: impl FnOnce(&mut Self)) {
        // Apart, so that the compiler knows that the pieces do not overlap.
        self.text.line("#[inline(never)]");
        let memory: String = self.parameters.iter().map(|(name, ty)| format!("{name}: &mut {ty}, ")).collect();
        put!(self.text, "fn {name}({memory}{last_parameters}) {{");
        body(self);
        self.text.each(&["}", ""]);
    }

    fn updates(&mut self) {
        for update in &self.kernel.updates {
            put!(self.text, "if changed & {:#x} != 0 {{", update.inputs);
            self.block(&update.body);
            self.text.line("}");
        }
        put!(self.text, "changed = changes.moving & {:#x};", self.kernel.inputs());
    }

    fn loops(&mut self) {
        self.text.line("while frame < end {");
        self.updates();
        self.text.line("let stop = if changed != 0 { frame + 1 } else { end };");
        self.text.line("for frame in frame..stop.min(STRIDE) {");
        self.block(&self.kernel.body);
        self.text.each(&["}", "frame = stop;", "}"]);
    }

    /// Computes the frames that follow a change, and any that the steady loop would leave over. That does the rest.
    fn loop_until_steady(&mut self, name: &str, steady: &Steady) {
        let left_over =
            if steady.frames > 1 { format!(" || (end - frame) % {} != 0", steady.frames) } else { "".into() };
        put!(self.text, "while frame < end && (changed != 0{left_over}) {{");
        self.updates();
        self.block(&self.kernel.body);
        self.text.each(&["frame += 1;", "}"]);
        let memory: String = self.parameters.iter().map(|(name, _)| format!("{name}, ")).collect();
        put!(self.text, "if frame < end {{ {name}_steady({memory}frame..end); }}");
    }

    fn steady_loops(&mut self, steady: &Steady) {
        for (number, part) in steady.parts.iter().enumerate() {
            for echo in &part.echoes {
                put!(
                    self.text,
                    "let mut echo_{number}_{} = {};",
                    echo.cell.index,
                    self.operand(Operand::Cell(echo.cell))
                );
            }
        }
        for number in 0..steady.parts.len() {
            self.text.line("let mut frame = frames.start;");
            put!(self.text, "while frame < frames.end.min(STRIDE - {}) {{", steady.frames - 1);
            for _ in 0..steady.frames {
                self.frame_of_part(steady, number);
            }
            self.text.line("}");
        }
    }

    fn frame_of_part(&mut self, steady: &Steady, number: usize) {
        let part = &steady.parts[number];
        let rows = || steady.rows.iter().copied().zip(self.program.buffers.count..);
        let imports = rows().filter(|(register, _)| part.imports.contains(register));
        let imports: Vec<_> =
            imports.map(|(register, row)| Instruction::Define(register, Expression::Input(row))).collect();
        let defines = |register: Register| {
            part.body.iter().any(|it| matches!(*it, Instruction::Define(own, _) if own == register))
        };
        let exports: Vec<_> = rows().filter(|&(register, _)| defines(register)).collect();
        self.block(&imports);
        for echo in &part.echoes {
            put!(self.text, "let r{} = echo_{number}_{};", echo.register.index, echo.cell.index);
        }
        for echo in &part.echoes {
            put!(self.text, "echo_{number}_{} = r{};", echo.cell.index, echo.source.index);
        }
        self.block(&part.body);
        for (register, row) in exports {
            put!(self.text, "buffers[{row}][frame] = {};", self.as_sample(Operand::Register(register)));
        }
        self.text.line("frame += 1;");
    }

    /// A value as a row holds it.
    fn as_sample(&self, value: Operand) -> String {
        match (value.ty(), self.operand(value)) {
            (Type::Float, value) => value,
            (ty, value) => format!("f32::from_bits({value} as {} as u32)", type_name(ty)),
        }
    }

    fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Register(register) => format!("r{}", register.index),
            Operand::Cell(cell) => format!("cells.{}", self.names[cell.index as usize]),
            Operand::Constant(constant) => literal(constant),
        }
    }

    fn is_narrow(&self, line: usize) -> bool {
        self.kernel.lines[line].is_narrow && self.kernel.lines[line].ty == Type::Int
    }

    fn tape_item(&self, tape: usize, index: Operand) -> String {
        format!("tape_{tape}[within({}, {})]", self.operand(index), self.program.tapes[tape].length)
    }

    fn block(&mut self, block: &[Instruction]) {
        for instruction in interleave(block) {
            let line = match *instruction {
                Instruction::Define(register, ref expression) => {
                    let value = self.expression(expression, register.ty);
                    format!("let r{}: {} = {value};", register.index, type_name(register.ty))
                }
                Instruction::Set(cell, value) => {
                    format!("{} = {};", self.operand(Operand::Cell(cell)), self.operand(value))
                }
                Instruction::Output(row, value) => {
                    format!("{}[{row}][frame] = {};", self.outputs, self.as_sample(value))
                }
                Instruction::Push { line, value } if self.is_narrow(line) => {
                    format!("line_{line}.push({} as i32 as i16);", self.operand(value))
                }
                Instruction::Push { line, value } => format!("line_{line}.push({});", self.operand(value)),
                Instruction::Store { tape, index, value } => {
                    format!("{} = {};", self.tape_item(tape, index), self.operand(value))
                }
                Instruction::If(condition, _) => format!("if {} {{", self.operand(condition)),
                Instruction::Repeat { count, .. } => format!("for _ in 0..i32::max({}, 1) {{", self.operand(count)),
            };
            self.text.line(&line);
            self.block(instruction.body());
            if let Instruction::Repeat { until: Some(cell), .. } = *instruction {
                put!(self.text, "if {} {{ break; }}", self.operand(Operand::Cell(cell)));
            }
            if matches!(instruction, Instruction::If(..) | Instruction::Repeat { .. }) {
                self.text.line("}");
            }
        }
    }

    fn expression(&self, expression: &Expression, ty: Type) -> String {
        match *expression {
            Expression::Op(op, ref operands) => {
                let last = operands.len() - 1;
                operation(op, operands[last].ty(), [0, 1, 2].map(|index| self.operand(operands[last.min(index)])))
            }
            Expression::Get(cell) => self.operand(Operand::Cell(cell)),
            Expression::Input(buffer) => {
                let decode = [".to_bits() != 0", ".to_bits() as i32", ""][ty as usize];
                format!("buffers[{buffer}][frame]{decode}")
            }
            Expression::Tap { line, age } => {
                format!("line_{line}.tap({}){}", self.operand(age), if self.is_narrow(line) { " as i32" } else { "" })
            }
            Expression::Load { tape, index } => self.tape_item(tape, index),
            Expression::Lookup { table, index } => {
                format!("TABLE_{table}[within({}, {})]", self.operand(index), self.program.tables[table].words.len())
            }
        }
    }
}

fn operation(op: Op, ty: Type, [a, b, c]: [String; 3]) -> String {
    let infix = |sign: &str| format!("{a} {sign} {b}");
    let call = |function: &str| match op.arity() {
        1 => format!("{function}({a})"),
        _ => format!("{function}({a}, {b})"),
    };
    let by_type = |of_floats: String, of_ints: &str| if ty == Type::Float { of_floats } else { call(of_ints) };
    match op {
        Op::Add => by_type(infix("+"), "i32::wrapping_add"),
        Op::Subtract => by_type(infix("-"), "i32::wrapping_sub"),
        Op::Multiply => by_type(infix("*"), "i32::wrapping_mul"),
        Op::Negate => by_type(format!("-{a}"), "i32::wrapping_neg"),
        Op::Absolute => by_type(call("f32::abs"), "i32::wrapping_abs"),
        Op::Minimum => by_type(call("minimum"), "i32::min"),
        Op::Maximum => by_type(call("maximum"), "i32::max"),
        Op::Less => infix("<"),
        Op::LessOrEqual => infix("<="),
        Op::Equal => infix("=="),
        Op::Divide => infix("/"),
        Op::SquareRoot => call("square_root"),
        Op::Floor => call("floor"),
        Op::Ceiling => call("ceiling"),
        Op::Round => call("round"),
        Op::ToInt => format!("{a} as i32"),
        Op::ToBits => format!("f32::to_bits({a}) as i32"),
        Op::Quotient => call("quotient"),
        Op::ShiftLeft => format!("i32::wrapping_shl({a}, {b} as i32 as u32)"),
        Op::ShiftRight => format!("i32::wrapping_shr({a}, {b} as i32 as u32)"),
        Op::ShiftRightUnsigned => format!("u32::wrapping_shr({a} as i32 as u32, {b} as i32 as u32) as i32"),
        Op::ToFloat => format!("{a} as f32"),
        Op::FromBits => format!("f32::from_bits({a} as u32)"),
        Op::And => infix("&"),
        Op::Or => infix("|"),
        Op::Xor => infix("^"),
        Op::Not => format!("!{a}"),
        Op::Select => format!("if {a} {{ {b} }} else {{ {c} }}"),
    }
}

//! The IR as text, for people who work on the compiler.

use std::fmt::{Display, Formatter, Result};

use super::{Expression, Instruction, Kernel, Operand, Program};

impl Display for Operand {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        match self {
            Self::Register(register) => write!(formatter, "r{}", register.index),
            Self::Cell(cell) => write!(formatter, "cell{}", cell.index),
            Self::Constant(constant) => constant.fmt(formatter),
        }
    }
}

impl Display for Expression {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        match self {
            Self::Op(op, operands) => {
                write!(formatter, "{op:?}")?;
                operands.iter().try_for_each(|operand| write!(formatter, " {operand}"))
            }
            Self::Get(cell) => Operand::Cell(*cell).fmt(formatter),
            Self::Input(buffer) => write!(formatter, "buffer{buffer}"),
            Self::Tap { line, age } => write!(formatter, "line{line}[{age}]"),
            Self::Load { tape, index } => write!(formatter, "tape{tape}[{index}]"),
            Self::Lookup { table, index } => write!(formatter, "table{table}[{index}]"),
        }
    }
}

/// The first line alone of a region.
impl Display for Instruction {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        match self {
            Self::Define(register, value) => write!(formatter, "r{}: {} = {value}", register.index, register.ty.name()),
            Self::Set(cell, value) => write!(formatter, "cell{} <- {value}", cell.index),
            Self::Output(buffer, value) => write!(formatter, "output{buffer} <- {value}"),
            Self::Push { line, value } => write!(formatter, "line{line} <- {value}"),
            Self::Store { tape, index, value } => write!(formatter, "tape{tape}[{index}] <- {value}"),
            Self::If(condition, _) => write!(formatter, "if {condition}"),
            Self::Repeat { count, until: None, .. } => write!(formatter, "repeat {count}"),
            Self::Repeat { count, until: Some(cell), .. } => {
                write!(formatter, "repeat {count} until cell{}", cell.index)
            }
        }
    }
}

/// Writes each instruction on a line, with the bodies of regions indented further.
pub fn print_block(formatter: &mut Formatter<'_>, instructions: &[Instruction], indent: usize) -> Result {
    for instruction in instructions {
        writeln!(formatter, "{:indent$}{instruction}", "")?;
        print_block(formatter, instruction.body(), indent + 2)?;
    }
    Ok(())
}

impl Program {
    fn print_kernel(&self, formatter: &mut Formatter<'_>, kernel: &Kernel) -> Result {
        for (index, cell) in kernel.cells.iter().enumerate() {
            writeln!(formatter, "  cell{index} = {}: {:?}", cell.initial, cell.role)?;
        }
        for (index, line) in kernel.lines.iter().enumerate() {
            writeln!(formatter, "  line{index}: {} values, {} bytes", line.length, line.bytes())?;
        }
        for (name, memory) in &kernel.names {
            writeln!(formatter, "  {} {:?} is {memory:?}", self.paths.name(name.path), name.part)?;
        }
        for update in &kernel.updates {
            writeln!(formatter, "  on change {:#x}", update.inputs)?;
            print_block(formatter, &update.body, 4)?;
        }
        writeln!(formatter, "  each frame")?;
        print_block(formatter, &kernel.body, 4)
    }
}

impl Display for Program {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        for (index, table) in self.tables.iter().enumerate() {
            writeln!(formatter, "table{index}: {} {}s", table.words.len(), table.ty.name())?;
        }
        for (index, tape) in self.tapes.iter().enumerate() {
            writeln!(formatter, "tape{index}: {} {}s", tape.length, tape.ty.name())?;
        }
        for (kernel, voice) in self.kernels() {
            match voice {
                Some(voice) => writeln!(formatter, "voice {}, {} notes", voice.name, voice.settings.count),
                None => writeln!(formatter, "stage"),
            }?;
            self.print_kernel(formatter, kernel)?;
        }
        Ok(())
    }
}

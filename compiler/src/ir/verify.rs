//! Checks the rules that the back ends rely on, for memory safety among other things.

use super::{Cell, Expression, Instruction, Kernel, Op, Operand, Program};
use crate::constant::Type;

/// A program that keeps the rules. A back end takes nothing else.
#[derive(Clone, Copy)]
pub struct Verified<'a>(&'a Program);

impl<'a> Verified<'a> {
    pub fn program(self) -> &'a Program {
        self.0
    }
}

struct Verifier<'a> {
    program: &'a Program,
    kernel: &'a Kernel,
    voice: Option<usize>,
    /// The type of each register that is in scope.
    visible: Vec<Option<Type>>,
}

impl Program {
    /// Gives the first broken rule. That is always a fault of the compiler's, never of the patch.
    pub fn verify(&self) -> Result<Verified<'_>, String> {
        self.check_rules().map_err(|fault| format!("the compiler made a mistake: {fault}"))?;
        Ok(Verified(self))
    }

    fn check_rules(&self) -> Result<(), String> {
        let tape_is_sound = |tape: &super::Tape| {
            let fits = |table: usize| {
                self.tables
                    .get(table)
                    .is_some_and(|table| table.words.len() == tape.length as usize && table.ty == tape.ty)
            };
            tape.length > 0 && tape.initial.is_none_or(fits) && tape.voice.is_none_or(|voice| voice < self.voices.len())
        };
        let is_sound = self.stages.len() == self.voices.len() + 1
            && self.tables.iter().all(|table| !table.words.is_empty())
            && self.tapes.iter().all(tape_is_sound)
            && self.kernels().all(|(kernel, _)| kernel.lines.iter().all(|line| line.length > 0));
        if !is_sound {
            return Err("a stage, table, tape or line is malformed".into());
        }
        let voices = self.voices.iter().enumerate().map(|(index, voice)| (&voice.kernel, Some(index)));
        for (kernel, voice) in self.stages.iter().map(|kernel| (kernel, None)).chain(voices) {
            let mut verifier = Verifier { program: self, kernel, voice, visible: vec![None; kernel.registers] };
            kernel.blocks().try_for_each(|block| verifier.block(block, false))?;
        }
        Ok(())
    }
}

impl Verifier<'_> {
    fn block(&mut self, block: &[Instruction], in_region: bool) -> Result<(), String> {
        for instruction in block {
            if !(instruction.operands().into_iter().all(|&operand| self.is_valid(operand))
                && self.fits(instruction, in_region))
            {
                return Err(format!("malformed instruction {instruction:?}"));
            }
            self.block(instruction.body(), true)?;
            if let Instruction::Define(register, _) = instruction {
                self.visible[register.index as usize] = Some(register.ty);
            }
        }
        for instruction in block {
            if let Instruction::Define(register, _) = instruction {
                self.visible[register.index as usize] = None;
            }
        }
        Ok(())
    }

    fn is_valid(&self, operand: Operand) -> bool {
        match operand {
            Operand::Register(register) => self.visible.get(register.index as usize) == Some(&Some(register.ty)),
            Operand::Cell(cell) => self.has_cell(cell),
            Operand::Constant(_) => true,
        }
    }

    fn has_cell(&self, cell: Cell) -> bool {
        self.kernel.cells.get(cell.index as usize).is_some_and(|info| info.initial.ty == cell.ty)
    }

    fn line(&self, line: usize) -> Option<Type> {
        self.kernel.lines.get(line).map(|line| line.ty)
    }

    /// A note reads its own tapes and the shared ones, but writes only its own.
    fn tape(&self, tape: usize, is_written: bool) -> Option<Type> {
        self.program
            .tapes
            .get(tape)
            .filter(|tape| tape.voice == self.voice || tape.voice.is_none() && !is_written)
            .map(|tape| tape.ty)
    }

    fn fits(&self, instruction: &Instruction, in_region: bool) -> bool {
        match *instruction {
            Instruction::Define(register, ref expression) => {
                self.visible.get(register.index as usize) == Some(&None)
                    && self.type_of(expression, register.ty) == Some(register.ty)
            }
            Instruction::Set(cell, value) => self.has_cell(cell) && cell.ty == value.ty(),
            Instruction::Output(buffer, _) => {
                !in_region
                    && buffer < self.voice.map_or(self.program.buffers.count, |voice| self.program.voices[voice].rows)
            }
            Instruction::Push { line, value } => self.line(line) == Some(value.ty()),
            Instruction::Store { tape, index, value } => {
                index.ty() == Type::Int && self.tape(tape, true) == Some(value.ty())
            }
            Instruction::If(condition, _) => condition.ty() == Type::Bool,
            Instruction::Repeat { count, until, .. } => {
                count.ty() == Type::Int && until.is_none_or(|cell| self.has_cell(cell) && cell.ty == Type::Bool)
            }
        }
    }

    fn type_of(&self, expression: &Expression, declared: Type) -> Option<Type> {
        let by = |index: Operand, ty: Option<Type>| ty.filter(|_| index.ty() == Type::Int);
        match *expression {
            Expression::Op(op, ref operands) => {
                let ty = operands.last()?.ty();
                let wanted = |position: usize| if op == Op::Select && position == 0 { Type::Bool } else { ty };
                let agree = operands.iter().enumerate().all(|(position, operand)| operand.ty() == wanted(position));
                (operands.len() == op.arity() && op.takes(ty) && agree).then(|| op.gives(ty))
            }
            Expression::Get(cell) => self.has_cell(cell).then_some(cell.ty),
            Expression::Input(buffer) => (buffer < self.program.buffers.count).then_some(declared),
            Expression::Tap { line, age } => by(age, self.line(line)),
            Expression::Load { tape, index } => by(index, self.tape(tape, false)),
            Expression::Lookup { table, index } => by(index, self.program.tables.get(table).map(|table| table.ty)),
        }
    }
}

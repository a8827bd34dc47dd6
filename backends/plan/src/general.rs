//! The function that can do any run. Most of its runs are one frame long, so it is made to compile quickly.

use syntone_compiler::backend::STRIDE;
use syntone_compiler::ir::{Instruction, Operand};

use crate::Context;
use crate::code::{Argument, Base, Code, Condition, Counter, Destination, Int, Step, WORD};
use crate::lower::{Builder, Lanes, Lowerer};

pub fn code(context: Context, width: usize) -> Code {
    let notes = width.min(context.layout.lanes);
    let lanes = if context.layout.is_uniform() { Lanes::One } else { Lanes::Several(width) };
    let mut lowerer = Lowerer::new(context, Builder::new(context.target, width, width), lanes, 1);
    let changed = Int::Word(lowerer.builder.word());
    lowerer.builder.set(changed, Argument::Changed);
    lowerer.builder.set(Counter::Frame, Argument::Start);
    let start = lowerer.builder.begin_loop();
    for update in &context.kernel.updates {
        lowerer.builder.push(Step::If(Condition::HasAnyBit(changed, update.inputs)));
        lowerer.block(&update.body);
        lowerer.builder.push(Step::EndIf);
    }
    lowerer.builder.set(changed, Argument::Moving);
    for instruction in &context.kernel.body {
        match *instruction {
            Instruction::Output(row, value) => output(&mut lowerer, row, value, notes),
            _ => lowerer.instruction(instruction),
        }
    }
    lowerer.builder.next(Counter::Frame, WORD, Argument::End);
    lowerer.builder.pin(start);
    lowerer.builder.code
}

fn output(lowerer: &mut Lowerer, row: usize, value: Operand, notes: usize) {
    let value = lowerer.builder.owned(lowerer.operand(value, 0));
    for lane in 0..notes {
        let address = match lowerer.context.layout.rows {
            Some(rows) => Base::Rows.at(WORD * STRIDE * (lane * rows + row)).by(Counter::Frame),
            None => lowerer.buffer(row),
        };
        lowerer.builder.store(Destination::Lane(address, lane), value);
    }
}

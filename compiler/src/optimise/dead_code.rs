//! Removes the registers that nothing reads, and the regions that this leaves empty.

use crate::ir::{Instruction, Kernel};

pub fn remove(kernel: &mut Kernel) {
    let mut is_read = vec![false; kernel.registers];
    sweep(&mut kernel.body, &mut is_read);
    for update in kernel.updates.iter_mut().rev() {
        sweep(&mut update.body, &mut is_read);
    }
    kernel.updates.retain(|update| !update.body.is_empty());
}

/// Goes backwards, so that every reader of a register has been seen before its definition.
fn sweep(block: &mut Vec<Instruction>, is_read: &mut [bool]) {
    block.reverse();
    block.retain_mut(|instruction| {
        let is_needed = match instruction {
            Instruction::Define(register, _) => is_read[register.index as usize],
            Instruction::If(_, body) | Instruction::Repeat { body, .. } => {
                sweep(body, is_read);
                !body.is_empty()
            }
            _ => true,
        };
        for register in instruction.operands().into_iter().filter_map(|operand| operand.register()) {
            is_read[register.index as usize] |= is_needed;
        }
        is_needed
    });
    block.reverse();
}

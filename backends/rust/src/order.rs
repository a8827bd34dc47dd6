//! Puts a block's arithmetic in an order that suits a simple pipeline.
//!
//! A Cortex-M4 waits for a cycle when an instruction reads the float that the one before it has computed. LLVM does
//! not know that, and mostly keeps the order that it is given. So later work that is independent moves into the gaps.

use std::collections::VecDeque;

use syntone_compiler::constant::Type;
use syntone_compiler::ir::{Expression, Instruction, Op, Register};

/// How many instructions ahead to look. What comes from further away would hold a register for too long.
const REACH: usize = 16;

/// The instructions of a block, without the bodies of its regions, in their new order.
pub(super) fn interleave(block: &[Instruction]) -> Vec<&Instruction> {
    let mut waiting: VecDeque<&Instruction> = block.iter().collect();
    let mut ordered = Vec::with_capacity(block.len());
    let mut latest = None;
    while let Some(&next) = waiting.front() {
        let would_wait = latest.filter(|&latest| reads(next, latest));
        let places = would_wait.and_then(|latest| filler(&waiting, latest)).unwrap_or_else(|| vec![0]);
        for (taken, place) in places.into_iter().enumerate() {
            ordered.extend(waiting.remove(place - taken));
        }
        // A cell is most often in a register already, so reading it fills no gap.
        if let Some(last) = ordered.last().filter(|last| !is_get(last)) {
            latest = arithmetic_result(last);
        }
    }
    ordered
}

/// The places of the first arithmetic that can run at once without `latest`, after those of the cells that it reads.
fn filler(waiting: &VecDeque<&Instruction>, latest: Register) -> Option<Vec<usize>> {
    let leaves_cells = |instruction: &&&Instruction| {
        !matches!(instruction, Instruction::Set(..) | Instruction::If(..) | Instruction::Repeat { .. })
    };
    let candidates = waiting.iter().take(REACH).take_while(leaves_cells).enumerate();
    candidates.filter(|(_, it)| arithmetic_result(it).is_some() && !reads(it, latest)).find_map(|(place, candidate)| {
        let is_needed = |&earlier: &usize| {
            matches!(*waiting[earlier], Instruction::Define(register, _) if reads(candidate, register))
        };
        let needed: Vec<usize> = (0..place).filter(is_needed).collect();
        needed.iter().all(|&earlier| is_get(waiting[earlier])).then(|| [needed, vec![place]].concat())
    })
}

fn arithmetic_result(instruction: &Instruction) -> Option<Register> {
    match *instruction {
        Instruction::Define(register, Expression::Op(Op::Add | Op::Subtract | Op::Multiply | Op::Divide, _)) => {
            Some(register).filter(|register| register.ty == Type::Float)
        }
        _ => None,
    }
}

fn is_get(instruction: &Instruction) -> bool {
    matches!(instruction, Instruction::Define(_, Expression::Get(_)))
}

fn reads(instruction: &Instruction, register: Register) -> bool {
    instruction.operands().iter().any(|operand| operand.register() == Some(register))
}

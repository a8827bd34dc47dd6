//! Takes out of a specialised kernel's loop the work that is the same for every frame, or for every note.
//!
//! ```text
//! sine(freq * 2) * tanh(input)
//!
//! invariant   freq * 2       once in a call
//! common      tanh(input)    once for all the notes, with frames in the lanes
//! own         the rest       with notes in the lanes
//! ```

use syntone_compiler::ir::{Expression, Instruction, Operand, Register, visit};

use crate::Context;
use crate::dependencies::Instructions;

#[derive(Clone, Copy, PartialEq)]
enum Rate {
    /// The same for every frame.
    Invariant,
    /// The same for every note.
    Common,
    Own,
}

/// Its three parts run in this order.
#[derive(Default)]
pub struct Hoisted {
    /// Once for each call.
    pub invariant: Vec<Instruction>,
    /// With frames in the lanes. It writes extra buffers, which are numbered after the program's.
    pub common: Vec<Instruction>,
    pub extra_buffers: usize,
    pub own: Instructions,
}

impl Hoisted {
    pub fn new(Context { program, kernel, .. }: Context) -> Self {
        let writes = kernel.count_writes(&kernel.body);
        let mut rates = vec![Rate::Own; kernel.registers];
        let mut hoisted = Self::default();
        // For each common register, whether `own` can read it yet.
        let mut is_at_hand = vec![false; kernel.registers];
        for instruction in &kernel.body {
            let rate = rate(instruction, &rates, &writes);
            if let Instruction::Define(register, _) = instruction {
                rates[register.index as usize] = rate;
            }
            match (rate, instruction) {
                (Rate::Invariant, _) => hoisted.invariant.push(instruction.clone()),
                (Rate::Common, Instruction::Define(register, Expression::Input(_))) => {
                    is_at_hand[register.index as usize] = true;
                    hoisted.own.push(instruction.clone());
                    hoisted.common.push(instruction.clone());
                }
                (Rate::Common, _) => hoisted.common.push(instruction.clone()),
                (Rate::Own, _) => {
                    visit(std::slice::from_ref(instruction), &mut |inner| {
                        for register in inner.operands().iter().filter_map(|operand| operand.register()) {
                            let index = register.index as usize;
                            if rates[index] == Rate::Common && !is_at_hand[index] {
                                is_at_hand[index] = true;
                                hoisted.pass_on(register, program.buffers.count);
                            }
                        }
                    });
                    hoisted.own.push(instruction.clone());
                }
            }
        }
        hoisted
    }

    fn pass_on(&mut self, register: Register, buffers: usize) {
        let buffer = buffers + self.extra_buffers;
        self.common.push(Instruction::Output(buffer, Operand::Register(register)));
        self.own.push(Instruction::Define(register, Expression::Input(buffer)));
        self.extra_buffers += 1;
    }
}

fn rate(instruction: &Instruction, rates: &[Rate], writes: &[usize]) -> Rate {
    let all_are = |rate: Rate| {
        instruction.operands().iter().all(|operand| match operand {
            Operand::Register(register) => rates[register.index as usize] == rate,
            Operand::Cell(cell) => rate == Rate::Invariant && writes[cell.index as usize] == 0,
            Operand::Constant(_) => true,
        })
    };
    match instruction {
        Instruction::Define(_, Expression::Input(_)) => Rate::Common,
        Instruction::Define(_, Expression::Op(..) | Expression::Lookup { .. }) => {
            [Rate::Invariant, Rate::Common].into_iter().find(|&rate| all_are(rate)).unwrap_or(Rate::Own)
        }
        _ => Rate::Own,
    }
}

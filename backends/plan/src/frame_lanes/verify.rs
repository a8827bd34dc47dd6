//! Checks that a schedule computes every instruction of its body once, and each after what it reads.

use cranelift_entity::SecondaryMap;
use syntone_compiler::ir::{Expression, Instruction, Operand};

use super::bank::{Bank, Feed};
use super::body::{Body, registers_read};
use super::schedule::Pass;
use crate::Target;
use crate::dependencies::InstructionId;

struct Verifier<'a> {
    body: &'a Body,
    is_done: SecondaryMap<InstructionId, bool>,
}

pub fn verify(body: &Body, passes: &[Pass], target: Target) -> Result<(), String> {
    let mut verifier = Verifier { body, is_done: SecondaryMap::new() };
    for pass in passes {
        if matches!(pass, Pass::Strips(..)) && pass.banks().any(|bank| bank.stages() > 1) {
            return Err("a loop over strips has a pipeline".into());
        }
        for own in pass.loops() {
            match own {
                Pass::Parallel(instructions) => instructions.iter().try_for_each(|&id| verifier.run_in_parallel(id))?,
                Pass::Serial(banks) => verifier.run_banks(banks, target)?,
                Pass::Strips(..) => return Err("a loop over strips holds another".into()),
            }
        }
    }
    match body.instructions.keys().find(|&id| !verifier.is_done[id] && !verifier.is_free_read(id)) {
        Some(id) => Err(verifier.fault(id, "is in no loop")),
        None => Ok(()),
    }
}

impl Verifier<'_> {
    fn fault(&self, id: InstructionId, text: &str) -> String {
        format!("in a schedule, `{}` {text}", self.body.instructions[id])
    }

    /// The `Get` of a unit delay takes no instruction, since it only reads a row one frame earlier.
    fn is_free_read(&self, id: InstructionId) -> bool {
        matches!(self.body.instructions[id], Instruction::Define(_, Expression::Get(_)))
    }

    fn is_ready(&self, operand: Operand) -> bool {
        self.body.definer(operand).is_none_or(|definer| self.is_done[definer] || self.is_free_read(definer))
    }

    fn finish(&mut self, id: InstructionId) -> Result<(), String> {
        if std::mem::replace(&mut self.is_done[id], true) { Err(self.fault(id, "is in two loops")) } else { Ok(()) }
    }

    fn run_in_parallel(&mut self, id: InstructionId) -> Result<(), String> {
        let mut operands = registers_read(&self.body.instructions[id]).into_iter().map(Operand::Register);
        if !operands.all(|operand| self.is_ready(operand)) {
            return Err(self.fault(id, "comes before what it reads"));
        }
        self.finish(id)
    }

    fn run_banks(&mut self, banks: &[Bank], target: Target) -> Result<(), String> {
        for bank in banks {
            let fault = |text: &str| Err(self.fault(bank.members[0], text));
            if bank.lanes() > target.lanes {
                return fault("is in a bank that is wider than a vector");
            }
            for (lane, feed) in bank.inputs.iter().flat_map(|input| input.feeds.iter()) {
                match *feed {
                    Some(Feed::Outside(operand)) if !self.is_ready(operand) => {
                        return fault("is in a bank that comes before what it reads");
                    }
                    Some(Feed::Lane(_, source)) if bank.lag == 0 || bank.depths[source] + 1 != bank.depths[lane] => {
                        return fault("is in a bank whose lane reads another that is not one stage before it");
                    }
                    _ => {}
                }
            }
        }
        banks.iter().flat_map(|bank| &bank.members).try_for_each(|&id| self.finish(id))
    }
}

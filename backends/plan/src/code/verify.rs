//! Checks the rules of vector code that the back ends rely on.

use super::{Address, Base, Code, Destination, Operation, QUAD, Source, Step, Value, WORD};
use crate::Target;

type Outcome = Result<(), &'static str>;

fn require(holds: bool, otherwise: &'static str) -> Outcome {
    if holds { Ok(()) } else { Err(otherwise) }
}

#[derive(Clone, Copy, PartialEq)]
enum BlockKind {
    Then,
    Else,
    Loop,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Undefined,
    Visible,
    /// Its block has ended, or the width has changed.
    Gone,
}

struct Verifier<'a> {
    code: &'a Code,
    target: Target,
    lanes: usize,
    reserved: usize,
    statuses: Vec<Status>,
    /// In the order of their definitions.
    visible: Vec<Value>,
    /// Each open block, with how many values were visible before it.
    blocks: Vec<(BlockKind, usize)>,
}

impl Code {
    /// An error names the first step that breaks a rule.
    pub fn verify(&self, target: Target) -> Result<(), String> {
        let mut verifier = Verifier {
            code: self,
            target,
            lanes: 0,
            reserved: 0,
            statuses: vec![Status::Undefined; self.values],
            visible: Vec::new(),
            blocks: Vec::new(),
        };
        for (index, step) in self.steps.iter().enumerate() {
            verifier.step(step).map_err(|fault| format!("in step {index} of vector code, `{step}`: {fault}"))?;
        }
        require(verifier.blocks.is_empty(), "a branch or a loop of vector code is never closed").map_err(Into::into)
    }
}

impl Verifier<'_> {
    fn step(&mut self, step: &Step) -> Outcome {
        require(self.lanes > 0 || matches!(step, Step::Width(_)), "no width has been set")?;
        step.sources().iter().try_for_each(|&source| self.source(source))?;
        match *step {
            Step::Width(lanes) => {
                self.lanes = lanes;
                self.hide_from(0);
                require(
                    lanes.is_power_of_two() && (QUAD..=self.target.lanes).contains(&lanes),
                    "no vector is so wide",
                )?;
            }
            Step::Compute(value, operation, ref sources) => {
                self.operation(operation, sources.len())?;
                require(self.statuses.get(value) == Some(&Status::Undefined), "the value is defined twice")?;
                self.statuses[value] = Status::Visible;
                self.visible.push(value);
            }
            Step::Store(destination, _) => self.destination(destination)?,
            Step::Scatter(_, lanes) => require(lanes <= self.lanes, "there are not so many lanes")?,
            Step::Reserve(registers) => {
                self.reserved = registers;
                require(registers < self.target.registers_for(self.lanes), "no register is left")?;
            }
            Step::Count(..) => {}
            Step::If(_) => self.open(BlockKind::Then),
            Step::Do => self.open(BlockKind::Loop),
            Step::Else => {
                self.close(&[BlockKind::Then])?;
                self.open(BlockKind::Else);
            }
            Step::EndIf => self.close(&[BlockKind::Then, BlockKind::Else])?,
            Step::While(_) => self.close(&[BlockKind::Loop])?,
        }
        Ok(())
    }

    fn open(&mut self, kind: BlockKind) {
        self.blocks.push((kind, self.visible.len()));
    }

    fn close(&mut self, kinds: &[BlockKind]) -> Outcome {
        let (_, first) = self.blocks.pop().filter(|(kind, _)| kinds.contains(kind)).ok_or("it closes no such block")?;
        self.hide_from(first);
        Ok(())
    }

    fn hide_from(&mut self, first: usize) {
        for value in self.visible.drain(first.min(self.visible.len())..) {
            self.statuses[value] = Status::Gone;
        }
        for (_, before) in &mut self.blocks {
            *before = first.min(*before);
        }
    }

    fn source(&self, source: Source) -> Outcome {
        match source {
            Source::Value(value) => {
                require(self.statuses.get(value) == Some(&Status::Visible), "a value is not visible")
            }
            Source::Splat(_) => Ok(()),
            Source::Constant(index) => require(index < self.code.constants.len(), "there is no such constant"),
            Source::Memory(address) => self.address(address, self.lanes),
            Source::Variable(address) => {
                require(address.pointer.is_none() && address.counter.is_none(), "a variable's address is not fixed")?;
                self.address(address, self.lanes)
            }
            Source::Pinned(register) => require(register < self.reserved, "the register is not reserved"),
        }
    }

    fn destination(&self, destination: Destination) -> Outcome {
        match destination {
            Destination::Memory(address) => self.source(Source::Memory(address)),
            Destination::Variable(address) => self.source(Source::Variable(address)),
            Destination::Pinned(register) => self.source(Source::Pinned(register)),
            Destination::Lane(address, lane) => {
                require(lane < self.lanes, "there is no such lane").and(self.address(address, 1))
            }
            Destination::Quad(address, quad) => {
                require(quad < self.lanes / QUAD, "there is no such quad").and(self.address(address, QUAD))
            }
        }
    }

    fn operation(&self, operation: Operation, sources: usize) -> Outcome {
        let wanted = match operation {
            Operation::Op(op, _) => op.arity(),
            Operation::Broadcast(address) => self.address(address, 1).map(|()| 0)?,
            Operation::LoadQuad(address, quad) => {
                self.destination(Destination::Quad(address, quad)).map(|()| quad.min(1))?
            }
            Operation::Permute(order) => self.source(Source::Constant(order)).map(|()| 1)?,
            Operation::Copy | Operation::Truncate | Operation::Gather { .. } | Operation::GatherNear { .. } => 1,
            Operation::UnsignedMinimum | Operation::InterleaveLow | Operation::InterleaveHigh | Operation::Align(_) => {
                2
            }
        };
        require(sources == wanted, "it has the wrong number of sources")
    }

    /// Only a fixed address can be checked here.
    fn address(&self, address: Address, words: usize) -> Outcome {
        let fits = |offset: usize, words: usize| offset + WORD * words <= self.code.scratch_bytes;
        require(
            address.pointer.is_none_or(|pointer| fits(pointer as usize, 1)),
            "a pointer is outside scratch memory",
        )?;
        let is_fixed = address.base == Base::Scratch && address.pointer.is_none() && address.counter.is_none();
        let is_inside = usize::try_from(address.offset).is_ok_and(|offset| fits(offset, words));
        require(!is_fixed || is_inside, "an address is outside scratch memory")
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Condition, Int};
    use super::*;
    use crate::CostModel;

    fn fault(steps: Vec<Step>) -> Option<String> {
        let target =
            Target { lanes: 8, registers: 15, flushes: true, costs: &CostModel::OUT_OF_ORDER, is_eager: false };
        let steps = [Step::Width(8)].into_iter().chain(steps).collect();
        Code { steps, values: 1, scratch_bytes: 32, ..Code::default() }.verify(target).err()
    }

    #[test]
    fn it_refuses_each_kind_of_bad_code() {
        let define = || Step::Compute(0, Operation::Copy, [Source::Splat(0)][..].into());
        let store = |offset| Step::Store(Destination::Memory(Base::Scratch.at(offset)), Source::Value(0));
        let branch = || Step::If(Condition::HasAnyBit(Int::Constant(1), 1));
        assert_eq!(fault(vec![define(), branch(), store(0), Step::EndIf]), None);
        for (steps, expected) in [
            (vec![branch(), define(), Step::EndIf, store(0)], "not visible"),
            (vec![define(), Step::Width(4), store(0)], "not visible"),
            (vec![define(), define()], "defined twice"),
            (vec![define(), store(4)], "outside scratch memory"),
            (vec![Step::Do, Step::EndIf], "no such block"),
            (vec![Step::Do], "never closed"),
            (vec![define(), Step::Store(Destination::Pinned(0), Source::Value(0))], "not reserved"),
        ] {
            assert!(fault(steps).is_some_and(|fault| fault.contains(expected)), "{expected}");
        }
    }
}

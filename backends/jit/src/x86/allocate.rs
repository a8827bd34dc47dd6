//! Gives values their registers. When none is free, the value that is needed last makes room.
//!
//! No value stays in a register across a label, so branches and loops need no further thought. What lives through a
//! loop has been pinned.

use smallvec::SmallVec;
use syntone_plan::code::{Base, Value, WORD};

use super::encode::{Assembler, Place};
use super::step::{Memory, Operation, Part, SPARE, Source, Step, Steps, registers};

#[derive(Clone, Default)]
struct Life {
    /// The steps that have yet to read it, the nearest last.
    uses: SmallVec<[u32; 4]>,
    register: Option<usize>,
    spill: Option<usize>,
    /// The labels that had been passed when it was defined.
    labels: usize,
}

struct Allocator<'a, 'b> {
    assembler: &'a mut Assembler<'b>,
    lives: Vec<Life>,
    holders: Vec<Option<Value>>,
    /// A bit for each register that the present step needs.
    locked: u32,
    reserved: u32,
    labels: usize,
    free_spills: Vec<usize>,
    /// The present step may yet read these, so they are not free until the next.
    dying_spills: Vec<usize>,
    scratch_bytes: usize,
    spill_bytes: usize,
}

/// Gives the bytes of scratch memory that the code needs.
pub(super) fn allocate(steps: &Steps, assembler: &mut Assembler) -> usize {
    let mut lives = vec![Life::default(); steps.values];
    for (index, step) in steps.steps.iter().enumerate().rev() {
        for value in step.values() {
            lives[value].uses.push(index as u32);
        }
    }
    let holders = vec![None; registers(steps.widest)];
    let scratch_bytes = steps.unpacked.offset as usize + 2 * WORD * steps.widest;
    let mut allocator = Allocator {
        assembler,
        lives,
        holders,
        locked: 0,
        reserved: 0,
        labels: 0,
        free_spills: Vec::new(),
        dying_spills: Vec::new(),
        scratch_bytes,
        spill_bytes: WORD * steps.widest,
    };
    for step in steps.steps.iter() {
        allocator.step(step);
    }
    allocator.scratch_bytes
}

impl Allocator<'_, '_> {
    fn step(&mut self, step: &Step) {
        self.free_spills.append(&mut self.dying_spills);
        self.locked = step.values().filter_map(|value| self.lives[value].register).fold(0, |bits, at| bits | 1 << at);
        match *step {
            Step::Width(lanes) => {
                self.assembler.lanes = lanes;
                self.holders = vec![None; registers(lanes)];
            }
            Step::Compute(result, operation, ref sources) => {
                let places = sources.iter().enumerate().map(|(index, &source)| {
                    // Only the last operand can be read from memory.
                    let may_stay = index + 1 == sources.len() && operation.can_read_memory();
                    if may_stay { self.place(source) } else { Place::Register(self.load(source)) }
                });
                let places: SmallVec<[Place; 3]> = places.collect();
                self.release(step);
                // An instruction may write over what it reads.
                self.locked = 0;
                let register = self.vacate();
                self.assembler.compute(operation, register, &places);
                self.lives[result].labels = self.labels;
                if !self.lives[result].uses.is_empty() {
                    self.holders[register] = Some(result);
                    self.lives[result].register = Some(register);
                }
            }
            Step::Store(address, part, source) => {
                let register = self.load(source);
                self.assembler.store(address, part, register);
                self.release(step);
            }
            Step::Scatter(sources, lanes) => {
                let [indices, values] = sources.map(|source| self.load(source));
                self.assembler.scatter(indices, values, lanes);
                self.release(step);
            }
            Step::Reserve(bits) => {
                for register in (0..self.holders.len()).filter(|register| bits & 1 << register != 0) {
                    self.evict(register);
                }
                self.reserved = bits;
            }
            Step::Assign(register, source) => {
                self.assembler.compute(Operation::Move, register, &[self.place(source)]);
                self.release(step);
            }
            Step::Test(source) => {
                let register = self.load(source);
                self.assembler.test(register);
                self.release(step);
            }
            Step::Scalar(instruction) => {
                self.assembler.in_rax = None;
                self.assembler.emit(Ok(instruction));
            }
            Step::Label(label) => {
                for register in 0..self.holders.len() {
                    self.evict(register);
                }
                self.labels += 1;
                self.assembler.label(label);
            }
            Step::Jump(code, label) => {
                for register in 0..self.holders.len() {
                    self.spill(register);
                }
                self.assembler.jump(code, label);
            }
        }
    }

    fn place(&self, source: Source) -> Place {
        match source {
            Source::Memory(memory) => Place::Memory(memory),
            Source::Pinned(register) => Place::Register(register),
            Source::Value(value) => match self.lives[value] {
                Life { register: Some(register), .. } => Place::Register(register),
                Life { spill, .. } => {
                    Place::Memory(Memory::At(Base::Scratch.at(spill.expect("a live value is somewhere"))))
                }
            },
        }
    }

    fn load(&mut self, source: Source) -> usize {
        let place = self.place(source);
        if let Place::Register(register) = place {
            return register;
        }
        let register = self.vacate();
        self.assembler.compute(Operation::Move, register, &[place]);
        self.locked |= 1 << register;
        if let Source::Value(value) = source {
            self.holders[register] = Some(value);
            self.lives[value].register = Some(register);
        }
        register
    }

    fn release(&mut self, step: &Step) {
        for value in step.values() {
            let life = &mut self.lives[value];
            life.uses.pop();
            if life.uses.is_empty() {
                if let Some(register) = life.register.take() {
                    self.holders[register] = None;
                }
                // Past a label, a loop may come round to read it again.
                self.dying_spills.extend(life.spill.filter(|_| life.labels == self.labels));
            }
        }
    }

    fn vacate(&mut self) -> usize {
        let next_use = |register: &usize| {
            self.holders[*register].and_then(|value| self.lives[value].uses.last().copied()).unwrap_or(u32::MAX)
        };
        let unlocked = (0..self.holders.len())
            .rev()
            .filter(|&register| register != SPARE && (self.locked | self.reserved) & 1 << register == 0);
        let register = unlocked.max_by_key(next_use).expect("a step needs at most four registers");
        self.evict(register);
        register
    }

    fn spill(&mut self, register: usize) {
        let Some(value) = self.holders[register].filter(|&value| self.lives[value].spill.is_none()) else { return };
        let offset = self.free_spills.pop().unwrap_or_else(|| {
            let end = self.scratch_bytes + self.spill_bytes;
            std::mem::replace(&mut self.scratch_bytes, end)
        });
        self.assembler.store(Base::Scratch.at(offset), Part::Whole, register);
        self.lives[value].spill = Some(offset);
    }

    fn evict(&mut self, register: usize) {
        self.spill(register);
        if let Some(value) = self.holders[register].take() {
            self.lives[value].register = None;
        }
    }
}

//! Decides which cells and lines only remember a signal, and so can be read as that signal shifted in time.
//!
//! The others are *tied*: they stay memory, and all that touch one of them share a serial loop.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use syntone_compiler::backend::STRIDE;
use syntone_compiler::graph::constant::Type;
use syntone_compiler::ir::{Expression, Instruction, Kernel, Op, Operand};

use syntone_plan::dependencies::{Access, Resource, accesses, definers, strongly_connected};

const MOST_ROUNDS: usize = 12;

/// What an instruction of the flat body is to a run of frames.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// It can work on many frames at once.
    Parallel,
    /// It takes one frame after another.
    Serial,
    /// It reads what the instruction with this index wrote so many frames ago.
    Recalls { writer: usize, frames: usize },
    /// It reads a line at a steady age. A run is cut so that all it reads is there beforehand.
    Fetches { line: usize, age: Operand },
    /// It reads a counter that grows by this much in each frame.
    Counts(Operand),
    /// The `Set` of a counter.
    Needless,
}

pub(super) struct History {
    pub kinds: Vec<Kind>,
    /// The instructions that each must come after.
    pub needs: Vec<Vec<usize>>,
    /// Instructions that must share a loop, each group after those that it needs.
    pub components: Vec<Vec<usize>>,
    /// The writers of each cell and line that only remembers, in order.
    pub writers: BTreeMap<Resource, Vec<usize>>,
}

#[derive(Clone, Copy)]
struct Use {
    instruction: usize,
    writes: bool,
}

struct Survey<'a> {
    kernel: &'a Kernel,
    body: &'a [Instruction],
    definers: Vec<Vec<usize>>,
    /// Of each piece of memory that is written, in order.
    uses: BTreeMap<Resource, Vec<Use>>,
}

impl History {
    /// Gives `None` if the ties go on spreading.
    pub fn new(kernel: &Kernel, body: &[Instruction]) -> Option<Self> {
        let survey = Survey::new(kernel, body);
        let mut tied: FxHashSet<Resource> =
            survey.uses.keys().copied().filter(|&resource| !survey.can_be_shifted(resource)).collect();
        for _ in 0..MOST_ROUNDS {
            let history = survey.history(&tied);
            let tied_before = tied.len();
            for (&resource, uses) in &survey.uses {
                if uses.iter().any(|used| history.kinds[used.instruction] == Kind::Serial) {
                    tied.insert(resource);
                }
            }
            if tied.len() == tied_before {
                return Some(history);
            }
        }
        None
    }
}

impl<'a> Survey<'a> {
    fn new(kernel: &'a Kernel, body: &'a [Instruction]) -> Self {
        let mut uses = BTreeMap::<Resource, Vec<Use>>::new();
        for (index, instruction) in body.iter().enumerate() {
            for Access { resource, writes } in accesses(instruction, false) {
                uses.entry(resource).or_default().push(Use { instruction: index, writes });
            }
        }
        uses.retain(|_, uses| uses.iter().any(|used| used.writes));
        Self { kernel, body, definers: definers(body), uses }
    }

    fn is_steady(&self, operand: Operand) -> bool {
        match operand {
            Operand::Cell(cell) => !self.uses.contains_key(&Resource::Cell(cell.index)),
            _ => operand.constant().is_some(),
        }
    }

    fn can_be_shifted(&self, resource: Resource) -> bool {
        let uses = &self.uses[&resource];
        let is_written_last = uses.iter().position(|used| used.writes) == Some(uses.len() - 1);
        let is_itself =
            |operand: &Operand| matches!(operand, Operand::Cell(cell) if resource == Resource::Cell(cell.index));
        uses.iter().map(|used| &self.body[used.instruction]).all(|instruction| match *instruction {
            _ if instruction.operands().into_iter().any(is_itself) => false,
            Instruction::Define(_, Expression::Tap { age: Operand::Constant(_), .. }) => true,
            Instruction::Define(_, Expression::Tap { age, .. }) => self.is_steady(age) && is_written_last,
            Instruction::Define(_, Expression::Get(_)) | Instruction::Set(..) | Instruction::Push { .. } => true,
            _ => false,
        })
    }

    /// The step of a cell whose next value is its own plus an int that does not change.
    fn counter_step(&self, uses: &[Use]) -> Option<Operand> {
        let &[get @ Use { writes: false, .. }, set @ Use { writes: true, .. }] = uses else { return None };
        let Instruction::Define(count, Expression::Get(_)) = self.body[get.instruction] else { return None };
        let [sum] = self.definers[set.instruction][..] else { return None };
        let Instruction::Define(_, Expression::Op(Op::Add, operands)) = &self.body[sum] else { return None };
        let count_index = operands.iter().position(|&operand| operand == Operand::Register(count))?;
        let step = operands[1 - count_index];
        (self.is_steady(step) && count.ty == Type::Int).then_some(step)
    }

    /// How an instruction reads memory that only remembers.
    fn reading(&self, reader: usize, writers: &[usize]) -> Kind {
        let age = match self.body[reader] {
            Instruction::Define(_, Expression::Tap { line, age: Operand::Constant(age) }) => {
                age.bits.min(self.kernel.lines[line].length - 1)
            }
            Instruction::Define(_, Expression::Tap { line, age }) => return Kind::Fetches { line, age },
            _ => 0,
        };
        // Writes are numbered from this frame's first, so those of earlier frames are negative.
        let newest = writers.partition_point(|&writer| writer < reader) as isize - 1;
        let wanted = newest - age as isize;
        let per_frame = writers.len() as isize;
        Kind::Recalls {
            writer: writers[wanted.rem_euclid(per_frame) as usize],
            frames: wanted.div_euclid(per_frame).unsigned_abs(),
        }
    }

    fn history(&self, tied: &FxHashSet<Resource>) -> History {
        let mut kinds: Vec<Kind> = self.body.iter().map(own_kind).collect();
        let mut needs = self.definers.clone();
        let mut all_writers = BTreeMap::new();
        for (&resource, uses) in self.uses.iter().filter(|(resource, _)| !tied.contains(resource)) {
            if let Some(step) = self.counter_step(uses) {
                kinds[uses[0].instruction] = Kind::Counts(step);
                kinds[uses[1].instruction] = Kind::Needless;
                continue;
            }
            let writers: Vec<usize> = uses.iter().filter(|used| used.writes).map(|used| used.instruction).collect();
            for reader in uses.iter().filter(|used| !used.writes).map(|used| used.instruction) {
                kinds[reader] = self.reading(reader, &writers);
                // What is older than a run is there before the run begins, so it breaks any cycle.
                if let Kind::Recalls { writer, frames: ..STRIDE } = kinds[reader] {
                    needs[reader].push(writer);
                }
            }
            all_writers.insert(resource, writers);
        }
        for (_, uses) in self.uses.iter().filter(|(resource, _)| tied.contains(resource)) {
            let first = uses[0].instruction;
            for &Use { instruction, .. } in uses {
                kinds[instruction] = Kind::Serial;
                needs[instruction].push(first);
                needs[first].push(instruction);
            }
        }
        let components = strongly_connected(&needs);
        for &in_recurrence in components.iter().filter(|members| members.len() > 1).flatten() {
            kinds[in_recurrence] = Kind::Serial;
        }
        History { kinds, needs, components, writers: all_writers }
    }
}

/// What an instruction is, unless the memory that it touches says otherwise.
fn own_kind(instruction: &Instruction) -> Kind {
    match instruction {
        Instruction::Define(_, Expression::Op(Op::Quotient, _)) => Kind::Serial,
        Instruction::Define(_, Expression::Load { .. } | Expression::Tap { .. }) => Kind::Serial,
        _ if instruction.body().is_empty() => Kind::Parallel,
        _ => Kind::Serial,
    }
}

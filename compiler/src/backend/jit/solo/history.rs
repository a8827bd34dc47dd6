//! Decides which cells and lines only remember a signal, and so can be read as that signal shifted in time.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::backend::STRIDE;
use crate::backend::jit::knots::{Resource, components, definers, resources};
use crate::constant::Type;
use crate::ir::{Expression, Instruction, Kernel, Op, Operand};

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
    pub knots: Vec<Vec<usize>>,
    /// The writers of each cell and line that only remembers, in order.
    pub writers: BTreeMap<Resource, Vec<usize>>,
}

/// The users of each piece of memory that is written, in order, and whether each writes.
type Users = BTreeMap<Resource, Vec<(usize, bool)>>;

fn is_steady(operand: Operand, users: &Users) -> bool {
    match operand {
        Operand::Cell(cell) => !users.contains_key(&Resource::Cell(cell.index)),
        _ => operand.constant().is_some(),
    }
}

/// `uses` are those of the instruction's cell or line.
fn is_plain(instruction: &Instruction, uses: &[(usize, bool)], users: &Users) -> bool {
    match *instruction {
        Instruction::Define(_, Expression::Tap { age: Operand::Constant(_), .. }) => true,
        Instruction::Define(_, Expression::Tap { age, .. }) => {
            is_steady(age, users) && uses.iter().position(|used| used.1) == Some(uses.len() - 1)
        }
        Instruction::Define(_, Expression::Get(_)) | Instruction::Set(..) | Instruction::Push { .. } => true,
        _ => false,
    }
}

/// The step of a cell whose next value is its own plus an int that does not change.
fn counter_step(body: &[Instruction], reads: &[Vec<usize>], uses: &[(usize, bool)], users: &Users) -> Option<Operand> {
    let &[(get, false), (set, true)] = uses else { return None };
    let (Instruction::Define(count, Expression::Get(_)), &[sum]) = (&body[get], &reads[set][..]) else { return None };
    let Instruction::Define(_, Expression::Op(Op::Add, operands)) = &body[sum] else { return None };
    let step = operands[1 - operands.iter().position(|&operand| operand == Operand::Register(*count))?];
    Some(step).filter(|_| is_steady(step, users) && count.ty == Type::Int)
}

impl History {
    /// Gives `None` if the ties go on spreading.
    pub fn new(kernel: &Kernel, body: &[Instruction]) -> Option<Self> {
        let (reads, mut users) = (definers(body), Users::new());
        for (index, instruction) in body.iter().enumerate() {
            resources(instruction, false)
                .into_iter()
                .for_each(|(used, writes)| users.entry(used).or_default().push((index, writes)));
        }
        users.retain(|_, uses| uses.iter().any(|used| used.1));
        // Memory that is tied stays memory, and all that touch it share one serial loop.
        let is_tied = |(resource, uses): &(&Resource, &Vec<(usize, bool)>)| {
            let is_an_operand = |&(index, _): &(usize, bool)| {
                body[index]
                    .operands()
                    .iter()
                    .any(|operand| matches!(operand, Operand::Cell(cell) if **resource == Resource::Cell(cell.index)))
            };
            uses.iter().any(|used| !is_plain(&body[used.0], uses, &users) || is_an_operand(used))
        };
        let mut tied: FxHashSet<Resource> = users.iter().filter(is_tied).map(|(&resource, _)| resource).collect();
        for _ in 0..MOST_ROUNDS {
            let history = Self::with_ties(kernel, body, &reads, &users, &tied);
            let mut is_serial = history.kinds.iter().map(|&kind| kind == Kind::Serial).collect::<Vec<bool>>();
            history.knots.iter().filter(|knot| knot.len() > 1).flatten().for_each(|&index| is_serial[index] = true);
            let before = tied.len();
            tied.extend(
                users
                    .iter()
                    .filter(|(_, uses)| uses.iter().any(|used| is_serial[used.0]))
                    .map(|(&resource, _)| resource),
            );
            if tied.len() == before {
                let kinds = history
                    .kinds
                    .iter()
                    .zip(is_serial)
                    .map(|(&kind, is_serial)| if is_serial { Kind::Serial } else { kind });
                return Some(Self { kinds: kinds.collect(), ..history });
            }
        }
        None
    }

    fn with_ties(
        kernel: &Kernel,
        body: &[Instruction],
        reads: &[Vec<usize>],
        users: &Users,
        tied: &FxHashSet<Resource>,
    ) -> Self {
        let kind = |instruction: &Instruction| match instruction {
            Instruction::Define(
                _,
                Expression::Op(Op::Quotient, _) | Expression::Load { .. } | Expression::Tap { .. },
            ) => Kind::Serial,
            _ if instruction.body().is_empty() => Kind::Parallel,
            _ => Kind::Serial,
        };
        let (mut kinds, mut needs, mut all_writers) =
            (body.iter().map(kind).collect::<Vec<Kind>>(), reads.to_vec(), BTreeMap::new());
        for (resource, uses) in users.iter().filter(|(resource, _)| !tied.contains(resource)) {
            if let Some(step) = counter_step(body, reads, uses, users) {
                (kinds[uses[0].0], kinds[uses[1].0]) = (Kind::Counts(step), Kind::Needless);
                continue;
            }
            let writers: Vec<usize> = uses.iter().filter(|used| used.1).map(|used| used.0).collect();
            for &(reader, _) in uses.iter().filter(|used| !used.1) {
                let age = match body[reader] {
                    Instruction::Define(_, Expression::Tap { line, age: Operand::Constant(age) }) => {
                        age.bits.min(kernel.lines[line].length - 1)
                    }
                    Instruction::Define(_, Expression::Tap { line, age }) => {
                        kinds[reader] = Kind::Fetches { line, age };
                        continue;
                    }
                    _ => 0,
                };
                // Among all the writes, counted from this frame's first.
                let (write, count) = (
                    writers.partition_point(|&writer| writer < reader) as isize - 1 - age as isize,
                    writers.len() as isize,
                );
                let (writer, frames) =
                    (writers[write.rem_euclid(count) as usize], write.div_euclid(count).unsigned_abs());
                kinds[reader] = Kind::Recalls { writer, frames };
                // What is older than a run is there before the run begins, so it breaks any cycle.
                needs[reader].extend((frames < STRIDE).then_some(writer));
            }
            all_writers.insert(*resource, writers);
        }
        for uses in users.iter().filter(|(resource, _)| tied.contains(resource)).map(|(_, uses)| uses) {
            for &(user, _) in uses {
                kinds[user] = Kind::Serial;
                needs[user].push(uses[0].0);
                needs[uses[0].0].push(user);
            }
        }
        Self { kinds, knots: components(&needs), needs, writers: all_writers }
    }
}

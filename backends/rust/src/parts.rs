//! Cuts a body whose cells and constants do not fit the registers into parts that do. Each gets a loop of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use syntone_compiler::constant::Type;
use syntone_compiler::ir::{Cell, Expression, Instruction, Operand, Register, visit};

/// Of the Cortex-M4's 32 for floats. The others hold values on their way.
const REGISTERS: usize = 26;
// Rough cycles in a frame: for a value that has no register, for one that passes through a row, and for a loop.
const RELOAD: usize = 2;
const ROW: usize = 5;
const LOOP: usize = 5;

pub(super) struct Part {
    /// What it takes from earlier parts through spare rows.
    pub imports: Vec<Register>,
    pub echoes: Vec<Echo>,
    pub body: Vec<Instruction>,
}

/// The last frame's value of an import, or of another echo. A part remembers that itself, which is cheaper than a row.
pub(super) struct Echo {
    pub register: Register,
    /// Where an earlier part remembers it.
    pub cell: Cell,
    pub source: Register,
}

impl Part {
    pub fn whole(body: Vec<Instruction>) -> Self {
        Self { imports: Vec::new(), echoes: Vec::new(), body }
    }

    fn cycles(&self) -> usize {
        let mut floats = BTreeSet::new();
        visit(&self.body, &mut |instruction| {
            let constants = instruction.operands().into_iter().copied().filter(|operand| operand.constant().is_some());
            floats.extend(constants.chain(instruction.cells().map(Operand::Cell)).filter(|it| it.ty() == Type::Float));
        });
        LOOP + ROW * self.imports.len() + RELOAD * (floats.len() + self.echoes.len()).saturating_sub(REGISTERS)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Register(Register),
    Cell(Cell),
    Line(usize),
    Tape(usize),
}

/// What an instruction reads and what it writes, with its body.
struct Uses {
    reads: BTreeSet<Place>,
    writes: BTreeSet<Place>,
}

impl Uses {
    fn of(instruction: &Instruction) -> Self {
        let (mut reads, mut writes) = (BTreeSet::new(), BTreeSet::new());
        visit(std::slice::from_ref(instruction), &mut |instruction| {
            reads.extend(instruction.operands().into_iter().filter_map(|it| it.register()).map(Place::Register));
            reads.extend(instruction.cells().map(Place::Cell));
            match *instruction {
                Instruction::Define(_, Expression::Tap { line, .. }) => _ = reads.insert(Place::Line(line)),
                Instruction::Define(_, Expression::Load { tape, .. }) => _ = reads.insert(Place::Tape(tape)),
                _ => {}
            }
            writes.extend(match *instruction {
                Instruction::Define(register, _) => Some(Place::Register(register)),
                Instruction::Set(cell, _) => Some(Place::Cell(cell)),
                Instruction::Push { line, .. } => Some(Place::Line(line)),
                Instruction::Store { tape, .. } => Some(Place::Tape(tape)),
                _ => None,
            });
        });
        Self { reads, writes }
    }

    fn must_follow(&self, earlier: &Self) -> bool {
        !(self.reads.is_disjoint(&earlier.writes)
            && self.writes.is_disjoint(&earlier.reads)
            && self.writes.is_disjoint(&earlier.writes))
    }
}

struct Cutter<'a> {
    /// With the work for the next frame as early as it can be, so that each write to memory lies near the read.
    body: Vec<(&'a Instruction, Uses)>,
    /// For each piece of memory that is written, the places where a cut would part its uses.
    spans: Vec<Range<usize>>,
    /// The registers that hold the last frame's value of another, with the cell between them.
    delays: BTreeMap<Register, (Cell, Register)>,
}

pub(super) fn cut(body: &[Instruction]) -> Vec<Part> {
    let parts = Cutter::new(body).cut(0..body.len());
    if parts.len() > 1 { parts } else { vec![Part::whole(body.to_vec())] }
}

impl<'a> Cutter<'a> {
    fn new(original: &'a [Instruction]) -> Self {
        let mut body: Vec<(&Instruction, Uses)> = Vec::new();
        let last_output = original.iter().rposition(|instruction| matches!(instruction, Instruction::Output(..)));
        for (index, instruction) in original.iter().enumerate() {
            let uses = Uses::of(instruction);
            let moves_up = match instruction {
                Instruction::Set(..) | Instruction::Push { .. } => true,
                Instruction::Define(_, Expression::Op(..)) => Some(index) > last_output,
                _ => false,
            };
            let earliest = || body.iter().rposition(|(_, earlier)| uses.must_follow(earlier)).map_or(0, |at| at + 1);
            body.insert(if moves_up { earliest() } else { body.len() }, (instruction, uses));
        }
        let written: BTreeSet<Place> = body.iter().flat_map(|(_, uses)| &uses.writes).copied().collect();
        let (mut spans, mut delays) = (Vec::new(), BTreeMap::new());
        for memory in written.iter().filter(|place| !matches!(place, Place::Register(_))) {
            let is_user =
                |&place: &usize| body[place].1.reads.contains(memory) || body[place].1.writes.contains(memory);
            let users: Vec<usize> = (0..body.len()).filter(is_user).collect();
            spans.push(users[0] + 1..users[users.len() - 1] + 1);
            if let [read, write] = users[..]
                && let Instruction::Define(register, Expression::Get(_)) = *body[read].0
                && let Instruction::Set(cell, Operand::Register(source)) = *body[write].0
            {
                delays.insert(register, (cell, source));
            }
        }
        Self { body, spans, delays }
    }

    /// Makes the cut that saves most, if any does, and goes on in both halves. Of equal ones, it takes the most even.
    fn cut(&self, range: Range<usize>) -> Vec<Part> {
        let whole = self.part(range.clone());
        let cycles = |place: usize| self.part(range.start..place).cycles() + self.part(place..range.end).cycles();
        let places = (range.start + 1..range.end).filter(|place| !self.spans.iter().any(|span| span.contains(place)));
        let best = places.min_by_key(|&place| (cycles(place), place.abs_diff(range.start.midpoint(range.end))));
        match best.filter(|&place| cycles(place) < whole.cycles()) {
            Some(place) => self.cut(range.start..place).into_iter().chain(self.cut(place..range.end)).collect(),
            None => vec![whole],
        }
    }

    fn part(&self, range: Range<usize>) -> Part {
        let own = &self.body[range];
        let defined: BTreeSet<&Place> = own.iter().flat_map(|(_, uses)| &uses.writes).collect();
        let foreign = own.iter().flat_map(|(_, uses)| &uses.reads).filter(|place| !defined.contains(place));
        let needed: BTreeSet<Register> = foreign
            .filter_map(|place| if let Place::Register(register) = *place { Some(register) } else { None })
            .collect();
        let mut part = Part::whole(own.iter().map(|&(instruction, _)| instruction.clone()).collect());
        for &register in &needed {
            match self.delays.get(&register).filter(|(_, source)| needed.contains(source)) {
                Some(&(cell, source)) => part.echoes.push(Echo { register, cell, source }),
                None => part.imports.push(register),
            }
        }
        part
    }
}

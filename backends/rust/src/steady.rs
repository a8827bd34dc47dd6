//! Whether a kernel gets a second, quicker function for the frames in which none of its slow inputs changes.

use std::collections::{BTreeSet, HashSet};

use syntone_compiler::ir::{Expression, Instruction, Kernel, Operand, Program, Register, visit};
use syntone_plan::specialise::specialise;

use super::parts::{Part, cut};

/// The most instructions that it may add to the flash memory.
const LARGEST: usize = 500;
/// It must save one instruction in so many.
const LEAST_SAVING: usize = 12;

pub(super) struct Steady {
    /// Each runs over all the frames before the next begins.
    pub parts: Vec<Part>,
    /// What each spare row carries between the parts. These rows follow the buffers.
    pub rows: Vec<Register>,
    /// The frames in one pass of a loop. With several, a value stays in its register as it goes from `x'` to `x''`.
    pub frames: usize,
}

impl Steady {
    pub fn of(program: &Program, kernel: &Kernel) -> Option<Self> {
        let body = specialise(kernel, false).body;
        let own = size(&body);
        let pays = |saved: usize| saved * LEAST_SAVING > own;
        let is_unrolled = !program.in_lockstep && pays(moves(&body));
        let frames = [4, 2, 1].into_iter().find(|&frames| (frames == 1 || is_unrolled) && frames * own <= LARGEST)?;
        let parts = if program.in_lockstep { vec![Part::whole(body)] } else { cut(&body) };
        let rows: BTreeSet<Register> = parts.iter().flat_map(|part| &part.imports).copied().collect();
        let is_quicker = frames > 1 || parts.len() > 1 || pays(size(&kernel.body).saturating_sub(own));
        is_quicker.then(|| Self { parts, rows: rows.into_iter().collect(), frames })
    }
}

/// What a program's steady functions take.
#[derive(Default)]
pub struct SteadyCost {
    pub instructions: usize,
    /// All kernels share them.
    pub spare_rows: usize,
}

impl SteadyCost {
    pub fn of(program: &Program) -> Self {
        let mut cost = Self::default();
        for steady in program.kernels().filter_map(|(kernel, _)| Steady::of(program, kernel)) {
            cost.instructions += steady.frames * steady.parts.iter().map(|part| size(&part.body)).sum::<usize>();
            cost.spare_rows = cost.spare_rows.max(steady.rows.len());
        }
        cost
    }
}

fn size(block: &[Instruction]) -> usize {
    let mut size = 0;
    visit(block, &mut |_| size += 1);
    size
}

/// The moves between registers in one frame. A cell that hands its value on to another costs about two.
fn moves(body: &[Instruction]) -> usize {
    let mut old_values = HashSet::new();
    let mut moves = 0;
    for instruction in body {
        match *instruction {
            Instruction::Define(register, Expression::Get(_)) => _ = old_values.insert(Operand::Register(register)),
            Instruction::Set(_, value) if old_values.contains(&value) => moves += 2,
            _ => {}
        }
    }
    moves
}

//! Specialises shared code for the time when the smoothing of its controls has settled.
//!
//! A one-pole filter of a steady value reaches a fixed point, since floats have only so many bits. From then on, all that is
//! computed from it and from controls is constant, until a control changes.
//!
//! ```text
//! each frame, before                     once, when it has settled        each frame, after
//! cutoff = 0.001 * knob + 0.999 * cutoff'
//! gain   = tan(cutoff)                   gain = tan(cutoff)
//! y      = y' + gain * (x - y')                                           y = y' + gain * (x - y')
//! ```
//!
//! A delay in feedback whose length is then constant is also taken to be long, so that its loop can be vectorised.
//!
//! What will settle, and what will be long, is a `guess`. A `check` confirms it bit for bit before the code is used, so a wrong
//! guess costs only the gain in speed.

mod check;
mod guess;

use rustc_hash::FxHashMap;
use syntone_compiler::backend::Run;
use syntone_compiler::constant::Type;
use syntone_compiler::ir::{Cell, Instruction, Kernel, Op, Operand, visit_mut};
use syntone_compiler::optimise::dead_code;

use self::check::CheckBuilder;
use self::guess::guess;
use crate::frame_lanes::FrameLanes;
use crate::outline::Outline;
use crate::specialise::substitute;
use crate::{Caller, Context, Controls, Generator, general, generate, note_lanes};

/// The age of a delay of 4 frames. Shorter strips would be slower than one loop.
const YOUNGEST_TAP: i32 = 3;

pub struct Settled {
    /// The function that sets `has_settled`. It also stores the constants in spare cells.
    check: usize,
    has_settled: usize,
    pub frame_lanes: FrameLanes,
}

impl Settled {
    /// `steady` is the kernel of `context`, specialised for controls at rest. Gives `None` if nothing in it will settle.
    pub fn new(context: Context, steady: &Kernel, generator: &mut impl Generator) -> Result<Option<Self>, String> {
        let Some(Split { check, remainder, has_settled }) = split(context, steady) else { return Ok(None) };
        let context = Context { controls: Controls::Settled, ..context };
        let Some(frame_lanes) = FrameLanes::new(Context { kernel: &remainder, ..context }, None, generator)? else {
            return Ok(None);
        };
        let context = Context { kernel: &check, ..context };
        let code = general::code(context, note_lanes::narrowest(context));
        let check = generate(generator, context, &code, || Outline::general(context))?;
        Ok(check.map(|check| Self { check, has_settled: has_settled.index as usize, frame_lanes }))
    }

    /// To be called when a control changes. A restart or a reload clears the cell by itself.
    #[inline]
    pub fn disturb(&self, run: &mut Run) {
        run.set_cell(self.has_settled, 0, 0);
    }

    #[inline]
    pub fn is_reached(&self, caller: &impl Caller, run: &mut Run) -> bool {
        if run.cell(self.has_settled, 0) == 0 {
            caller.call(self.check, run.part(0..1));
        }
        run.cell(self.has_settled, 0) != 0
    }
}

struct Split {
    check: Kernel,
    /// What is left to do in each frame.
    remainder: Kernel,
    has_settled: Cell,
}

fn split(context: Context, steady: &Kernel) -> Option<Split> {
    if context.layout.spare_cells == 0 {
        return None;
    }
    let guess = guess(context, steady)?;
    let constants = guess.constant_registers();
    let mut check = CheckBuilder::new(steady);
    let mut replacements = FxHashMap::<Operand, Operand>::default();
    for instruction in guess.constant {
        let Instruction::Set(cell, next) = instruction else {
            check.kernel.body.push(instruction);
            continue;
        };
        let is_same = check.is_same(Operand::Cell(cell), next);
        check.require(is_same);
        // A smoother's output is its next state, which is in its cell already.
        replacements.extend(next.register().map(|_| (next, Operand::Cell(cell))));
    }
    for delay in guess.long_delays {
        let is_not_zero = check.define(Op::Not, &[delay.is_zero]);
        let is_long = check.define(Op::LessOrEqual, &[YOUNGEST_TAP.into(), delay.age]);
        check.require(is_not_zero);
        check.require(is_long);
        replacements.insert(Operand::Register(delay.result), delay.tap);
    }
    let has_settled = check.spare_cell(Type::Bool);
    check.kernel.body.push(Instruction::Set(has_settled, check.holds));

    let mut remainder = guess.varying;
    visit_mut(&mut remainder, &mut |instruction| {
        for &operand in instruction.operands().into_iter().filter(|operand| constants.contains(operand)) {
            replacements.entry(operand).or_insert_with(|| check.store(operand));
        }
        substitute(instruction, &replacements);
    });

    let mut check = check.kernel;
    dead_code::remove(&mut check);
    let fits = check.cells.len() <= steady.cells.len() + context.layout.spare_cells;
    let remainder = Kernel { cells: check.cells.clone(), ..steady.with_body(remainder) };
    fits.then_some(Split { check, remainder, has_settled })
}

//! Runs shared code, or a few notes one by one, with frames in the lanes, since there are too few notes to fill them.
//!
//! Only feedback has to go frame by frame. The rest is worked out for a whole run at once, one signal after another:
//!
//! 1. `flatten` makes the body straight code.
//! 2. `history` finds the cells and lines that only remember a signal. Such a signal becomes an array with room for its
//!    past, so that `x'` is the array of `x`, read one place earlier.
//! 3. `plan` sorts the instructions into *parallel* passes, with frames in the lanes, and *serial* ones for feedback.
//! 4. `transfer` fills the arrays from a note's memory before the passes run, and writes them back after.

mod flatten;
mod history;
mod plan;
mod transfer;

use syntone_compiler::backend::Run;
use syntone_compiler::backend::layout::{KernelLayout, STRIDE};
use syntone_compiler::ir::Kernel;

use self::plan::Plan;
use self::transfer::Transfer;
use super::native::{Function, Library};
use super::{Context, Jit, x86};

/// A shorter run is not worth the transfers.
const SHORTEST_RUN: usize = 24;

pub(super) struct TimeVectorised {
    before: Vec<Transfer>,
    passes: Vec<Function>,
    after: Vec<Transfer>,
    most_notes: usize,
}

impl TimeVectorised {
    /// The kernel has no updates. Gives `None` unless it is likely to pay.
    pub fn new(context: Context, controls_move: bool, jit: Jit, library: &mut Library) -> Result<Option<Self>, String> {
        let Some(plan) = Plan::new(context.kernel, jit.widest.lanes()) else { return Ok(None) };
        // Cranelift's function has to check for updates in every frame while a control moves.
        let highest_cost = if controls_move && !x86::suits(context) { 2.0 } else { 0.9 };
        let pays = plan.relative_cost <= highest_cost;
        if plan.passes.is_empty() || !(pays || jit.is_eager) {
            return Ok(None);
        }
        let most_notes = if jit.is_eager { 3 } else { (plan.break_even_notes as usize).max(1) };
        // Wide code writes eight lanes, and those of a note that Cranelift runs may not be free.
        let may_be_wide = context.layout.is_uniform() || x86::suits(context);

        let layout = KernelLayout { lanes: 1, rows: None, ..context.layout.clone() };
        let mut kernel = Kernel { registers: plan.registers, cells: context.kernel.cells.clone(), ..Kernel::default() };
        let mut passes = Vec::new();
        for pass in plan.passes {
            library.title(format_args!("a {} pass", if pass.is_parallel { "parallel" } else { "serial" }));
            kernel.body = pass.body;
            let context = Context { kernel: &kernel, layout: &layout, ..context };
            let function = if pass.is_parallel {
                library.add_x86(context, x86::parallel_pass(context, jit.widest, plan.words))?
            } else if may_be_wide && x86::suits(context) {
                library.add_x86(context, x86::serial_pass(context, plan.words))?
            } else {
                let Some(function) = library.add_cranelift(context, 1, Some(plan.words))? else { return Ok(None) };
                function
            };
            passes.push(function);
        }
        Ok(Some(Self { before: plan.before, passes, after: plan.after, most_notes }))
    }

    pub fn suits(&self, run: &Run) -> bool {
        run.notes <= self.most_notes && run.frames.len() >= SHORTEST_RUN
    }

    /// A run is cut into pieces that are no longer than its shortest delay. The updates must have run.
    pub fn has_long_delays(&self, run: &Run) -> bool {
        (0..run.notes).all(|lane| self.piece(run, lane) >= SHORTEST_RUN)
    }

    fn piece(&self, run: &Run, lane: usize) -> usize {
        self.before.iter().filter_map(|transfer| transfer.longest_piece(run, lane)).fold(STRIDE, usize::min)
    }

    pub fn run(&self, library: &Library, mut run: Run) {
        if run.notes == 1 {
            return self.run_note(library, run);
        }
        for lane in 0..run.notes {
            run.alone(lane, |run| self.run_note(library, run));
        }
    }

    /// It may write any lane of the cells.
    fn run_note(&self, library: &Library, mut run: Run) {
        let mut start = run.frames.start;
        let longest = self.piece(&run, 0);
        while start < run.frames.end {
            let mut piece = run.part(start..run.frames.end.min(start + longest));
            for transfer in self.before.iter() {
                transfer.run(&mut piece);
            }
            for &pass in self.passes.iter() {
                library.call(pass, piece.part(0..piece.frames.len()));
            }
            for transfer in self.after.iter() {
                transfer.run(&mut piece);
            }
            start = piece.frames.end;
        }
    }
}

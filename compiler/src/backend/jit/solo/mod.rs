//! Runs shared code, or a few notes one by one, with frames in the lanes, since there are too few notes to fill them.
//!
//! Only feedback has to go frame by frame.

mod flatten;
mod history;
mod plan;
mod transfer;

use self::plan::Plan;
use self::transfer::Transfer;
use super::native::{Function, Library};
use super::{Options, Parts, wide};
use crate::backend::layout::{KernelLayout, STRIDE};
use crate::backend::run::Run;
use crate::ir::Kernel;

/// A shorter run is not worth the transfers.
const SHORTEST_RUN: usize = 24;

pub(super) struct Solo {
    before: Vec<Transfer>,
    passes: Vec<Function>,
    after: Vec<Transfer>,
    most_notes: usize,
}

impl Solo {
    /// The kernel has no updates. Gives `None` unless it is likely to pay.
    pub fn new(
        parts: Parts,
        controls_move: bool,
        options: Options,
        library: &mut Library,
    ) -> Result<Option<Self>, String> {
        // Cranelift's function has to check for updates in every frame while a control moves.
        let margin = if controls_move && !wide::suits(parts) { 2.0 } else { 0.9 };
        let plan = Plan::new(parts.kernel, options.widest.lanes());
        let Some(plan) = plan.filter(|plan| options.is_eager || plan.share <= margin) else { return Ok(None) };
        let most_notes = if options.is_eager { 3 } else { (plan.notes as usize).max(1) };
        let (layout, mut passes) = (&KernelLayout { lanes: 1, rows: None, ..parts.layout.clone() }, Vec::new());
        let mut kernel = Kernel { registers: plan.registers, cells: parts.kernel.cells.clone(), ..Kernel::default() };
        // Wide code writes eight lanes, and those of a note that Cranelift runs may not be free.
        let may_be_wide = parts.layout.is_uniform() || wide::suits(parts);
        for pass in plan.passes {
            library.title(format_args!("a pass of a solo, parallel: {}", pass.is_parallel));
            kernel.body = pass.body;
            let parts = Parts { kernel: &kernel, layout, ..parts };
            passes.push(match pass.is_parallel {
                true => Some(library.add_wide(parts, wide::parallel_pass(parts, options.widest, plan.words))?),
                false if may_be_wide && wide::suits(parts) => {
                    Some(library.add_wide(parts, wide::serial_pass(parts, plan.words))?)
                }
                false => library.add_narrow(parts, 1, Some(plan.words))?,
            });
        }
        let passes = passes.into_iter().collect::<Option<Vec<Function>>>().filter(|passes| !passes.is_empty());
        Ok(passes.map(|passes| Self { before: plan.before, passes, after: plan.after, most_notes }))
    }

    pub fn suits(&self, run: &Run) -> bool {
        run.notes <= self.most_notes && run.frames.len() >= SHORTEST_RUN
    }

    /// Whether its delays are long enough. The updates must have run.
    pub fn can_run(&self, run: &Run) -> bool {
        (0..run.notes).all(|lane| self.piece(run, lane) >= SHORTEST_RUN)
    }

    fn piece(&self, run: &Run, lane: usize) -> usize {
        self.before.iter().filter_map(|transfer| transfer.longest_piece(run, lane)).fold(STRIDE, usize::min)
    }

    pub fn run(&self, library: &Library, mut run: Run) {
        if run.notes == 1 {
            return self.run_note(library, run);
        }
        (0..run.notes).for_each(|lane| run.alone(lane, |run| self.run_note(library, run)));
    }

    /// It may write any lane of the cells.
    fn run_note(&self, library: &Library, mut run: Run) {
        let (mut start, longest) = (run.frames.start, self.piece(&run, 0));
        while start < run.frames.end {
            let mut piece = run.part(start..run.frames.end.min(start + longest));
            self.before.iter().for_each(|transfer| transfer.run(&mut piece));
            self.passes.iter().for_each(|&pass| library.call(pass, piece.part(0..piece.frames.len())));
            self.after.iter().for_each(|transfer| transfer.run(&mut piece));
            start = piece.frames.end;
        }
    }
}

//! Runs shared code, or a single note, with frames in the lanes, since there are no other notes to fill them.
//!
//! Only feedback has to go frame by frame, and Cranelift compiles that. Memory is left just as the plain function
//! would leave it, so the two can take turns.

mod flatten;
mod history;
mod plan;
mod transfer;

pub(super) use self::plan::Plan;
use self::transfer::Transfer;
use super::native::Function;
use crate::backend::instance::Run;
use crate::backend::layout::KernelLayout;

pub(in crate::backend) struct Solo {
    before: Vec<Transfer>,
    passes: Vec<Function>,
    after: Vec<Transfer>,
}

impl Solo {
    /// A shorter run is not worth the transfers.
    pub const SHORTEST_RUN: usize = 24;

    pub(super) fn new(plan: Plan, passes: Vec<Function>) -> Self {
        Self { before: plan.before, passes, after: plan.after }
    }

    /// It runs no updates, so none may be due.
    pub fn run(&self, layout: &KernelLayout, mut run: Run) {
        self.before.iter().for_each(|transfer| transfer.run(layout, &mut run));
        self.passes.iter().for_each(|pass| pass.call(run.part(0..run.frames.len())));
        self.after.iter().for_each(|transfer| transfer.run(layout, &mut run));
    }
}

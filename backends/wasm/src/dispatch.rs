//! The functions of one kernel, and the choice among them for each run.

use syntone_compiler::backend::{LANES, Run, Runnable, interpreter};
use syntone_compiler::ir::KernelId;
use syntone_plan::Context;
use syntone_plan::specialise::{SlowInputs, specialise};

use crate::Instance;
use crate::function::Kind;
use crate::module::Builder;

pub(super) struct KernelCode {
    inputs: SlowInputs,
    /// It can do any run, for four notes.
    general: u32,
    /// For the frames between events: a function for four notes, and perhaps one for eight.
    with_resting_controls: Vec<u32>,
    with_moving_controls: Vec<u32>,
}

impl KernelCode {
    /// Gives `None` for a kernel that would need too much stack.
    pub fn new(context: Context, builder: &mut Builder) -> Option<Self> {
        let inputs = SlowInputs::of(context.kernel);
        let general = builder.add(context, Kind::General, 1)?;
        let mut specialised = |controls_move: bool| {
            let own = Context { kernel: &specialise(context.kernel, controls_move), ..context };
            (1..=context.most_groups()).map_while(|groups| builder.add(own, Kind::Specialised, groups)).collect()
        };
        Some(Self {
            inputs,
            general,
            with_resting_controls: specialised(false),
            with_moving_controls: if inputs.has_controls() { specialised(true) } else { Vec::new() },
        })
    }
}

pub(super) struct Linked<I> {
    pub instance: I,
    pub kernels: Vec<Option<KernelCode>>,
    pub scratch_words: usize,
}

impl<I: Instance> Linked<I> {
    /// The function at each index takes one more group of lanes.
    fn call(&self, functions: &[u32], mut run: Run) {
        let groups = run.notes.div_ceil(LANES).min(functions.len());
        for first in (0..run.notes).step_by(groups * LANES) {
            self.instance.call(functions[groups - 1], run.lanes(first..run.notes.min(first + groups * LANES)));
        }
    }
}

impl<I: Instance> Runnable for Linked<I> {
    fn scratch_words(&self) -> usize {
        self.scratch_words
    }

    fn lanes(&self, kernel: KernelId, notes: usize) -> usize {
        let most_groups = self.kernels[kernel.0].as_ref().map_or(1, |code| code.with_resting_controls.len().max(1));
        LANES * notes.div_ceil(LANES).min(most_groups)
    }

    fn run(&self, mut run: Run) {
        let Some(code) = &self.kernels[run.kernel.0] else { return interpreter::interpret(run, &|_| {}) };
        let controls_move = code.inputs.controls_move(run.changes);
        let specialised = if controls_move { &code.with_moving_controls } else { &code.with_resting_controls };
        if specialised.is_empty() {
            return self.call(&[code.general], run);
        }
        code.inputs.pass_event(&mut run, |first_frame| self.call(&[code.general], first_frame));
        if !run.frames.is_empty() {
            self.call(specialised, run);
        }
    }
}

//! The functions of each kernel, and the choice among them for each run.

use syntone_compiler::backend::layout::Layout;
use syntone_compiler::backend::{LANES, Run, Runnable, interpreter};
use syntone_compiler::ir::{KernelId, Program};

use crate::frame_lanes::FrameLanes;
use crate::note_lanes::{self, NoteLanes};
use crate::outline::Outline;
use crate::settled::Settled;
use crate::specialise::{SlowInputs, specialise};
use crate::{Context, Controls, Generator, Target, general, generate};

/// A shorter run is not worth what the specialised functions do around it.
const SHORTEST_SPECIALISED: usize = 8;

/// Runs the functions that a [`Generator`] has made.
pub trait Caller: Send + Sync + 'static {
    /// The most that any of them needs.
    fn scratch_words(&self) -> usize;
    fn call(&self, function: usize, run: Run);
}

struct KernelPlan {
    inputs: SlowInputs,
    general: usize,
    general_lanes: usize,
    /// Of its widest function.
    lanes: usize,
    with_resting_controls: Specialised,
    with_moving_controls: Specialised,
    with_settled_controls: Option<Settled>,
}

/// Quicker functions for the frames between events.
#[derive(Default)]
struct Specialised {
    frame_lanes: Option<FrameLanes>,
    /// Narrowest first.
    note_lanes: Vec<NoteLanes>,
}

impl Specialised {
    fn new(context: Context, generator: &mut impl Generator) -> Result<Self, String> {
        let note_lanes = NoteLanes::all(context, generator)?;
        let rival_cycles = note_lanes.first().filter(|_| !context.target.is_eager).map(|narrowest| narrowest.cycles);
        Ok(Self { frame_lanes: FrameLanes::new(context, rival_cycles, generator)?, note_lanes })
    }

    /// The narrowest function that holds so many notes, or else the widest.
    #[inline]
    fn holding(&self, notes: usize) -> Option<&NoteLanes> {
        self.note_lanes.iter().find(|function| function.lanes >= notes).or(self.note_lanes.last())
    }
}

impl KernelPlan {
    fn new(context: Context, generator: &mut impl Generator) -> Result<Option<Self>, String> {
        let general_lanes = note_lanes::narrowest(context);
        let outline = || Outline::general(context);
        let Some(general) = generate(generator, context, &general::code(context, general_lanes), outline)? else {
            return Ok(None);
        };
        let mut plan = Self {
            inputs: SlowInputs::of(context.kernel),
            general,
            general_lanes,
            lanes: general_lanes,
            with_resting_controls: Specialised::default(),
            with_moving_controls: Specialised::default(),
            with_settled_controls: None,
        };
        if !context.program.in_lockstep {
            let steady = specialise(context.kernel, false);
            plan.with_resting_controls = Specialised::new(Context { kernel: &steady, ..context }, generator)?;
            plan.with_settled_controls = Settled::new(context, &steady, generator)?;
            if plan.inputs.has_controls() {
                let moving =
                    Context { kernel: &specialise(context.kernel, true), controls: Controls::Moving, ..context };
                plan.with_moving_controls = Specialised::new(moving, generator)?;
            }
        }
        let functions = plan.with_resting_controls.note_lanes.iter().chain(&plan.with_moving_controls.note_lanes);
        plan.lanes = functions.map(|function| function.lanes).fold(general_lanes, usize::max);
        Ok(Some(plan))
    }

    fn run(&self, caller: &impl Caller, mut run: Run) {
        let controls_move = self.inputs.controls_move(run.changes);
        let specialised = if controls_move { &self.with_moving_controls } else { &self.with_resting_controls };
        let frame_lanes = specialised.frame_lanes.as_ref().filter(|function| run.notes <= function.most_notes);
        let note_lanes = specialised.holding(run.notes);
        if let Some(settled) = self.with_settled_controls.as_ref().filter(|_| self.inputs.have_changed(run.changes)) {
            settled.disturb(&mut run);
        }
        if run.frames.len() < SHORTEST_SPECIALISED || frame_lanes.is_none() && note_lanes.is_none() {
            return self.run_general(caller, run);
        }
        self.inputs.pass_event(&mut run, |first_frame| self.run_general(caller, first_frame));
        let settled = self.with_settled_controls.as_ref().filter(|_| !controls_move);
        if let Some(settled) = settled.filter(|settled| settled.is_reached(caller, &mut run)) {
            settled.frame_lanes.run(caller, run);
        } else if let Some(function) = frame_lanes {
            for lane in 0..run.notes {
                function.run(caller, run.lanes(lane..lane + 1));
            }
        } else if let Some(function) = note_lanes {
            // A run is as wide as the kernel's widest function, which this may not be.
            for first in (0..run.notes).step_by(function.lanes) {
                let mut part = run.lanes(first..run.notes.min(first + function.lanes));
                if !function.run(caller, &mut part) {
                    self.run_general(caller, part);
                }
            }
        }
    }

    #[inline(never)]
    fn run_general(&self, caller: &impl Caller, mut run: Run) {
        for first in (0..run.notes).step_by(self.general_lanes) {
            caller.call(self.general, run.lanes(first..run.notes.min(first + self.general_lanes)));
        }
    }
}

/// What is known of a program's functions once they have been generated.
pub struct Plan {
    /// `None` for a kernel that is empty, or that would need too much stack and is left to the interpreter.
    kernels: Vec<Option<KernelPlan>>,
    interpreter_words: usize,
}

impl Plan {
    pub fn new(program: &Program, target: Target, generator: &mut impl Generator) -> Result<Self, String> {
        let memory = Layout::new(program);
        let mut kernels = Vec::new();
        for (index, ((kernel, _), layout)) in program.kernels().zip(&memory.kernels).enumerate() {
            let context = Context {
                target,
                program,
                id: KernelId(index),
                kernel,
                controls: Controls::AtRest,
                layout,
                tapes: &memory.tapes,
                array_words: memory.words,
            };
            kernels.push(if kernel.body.is_empty() { None } else { KernelPlan::new(context, generator)? });
        }
        Ok(Self { kernels, interpreter_words: interpreter::scratch_words(program) })
    }

    pub fn link(self, caller: impl Caller) -> Box<dyn Runnable> {
        Box::new(Linked { plan: self, caller })
    }
}

struct Linked<C> {
    plan: Plan,
    caller: C,
}

impl<C: Caller> Runnable for Linked<C> {
    fn scratch_words(&self) -> usize {
        self.caller.scratch_words().max(self.plan.interpreter_words)
    }

    fn lanes(&self, kernel: KernelId) -> usize {
        self.plan.kernels[kernel.0].as_ref().map_or(LANES, |kernel| kernel.lanes)
    }

    fn run(&self, run: Run) {
        match &self.plan.kernels[run.kernel.0] {
            Some(kernel) => kernel.run(&self.caller, run),
            None => interpreter::interpret(run, &|_| {}),
        }
    }
}

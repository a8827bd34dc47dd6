//! The functions of one kernel, and the choice among them for each run.

use syntone_compiler::backend::{LANES, Run};

use crate::native::{Function, Library};
use crate::time_vectorised::TimeVectorised;
use crate::x86::{self, Shape, Vectors, Wide};
use crate::{Context, Jit};
use syntone_plan::specialise::{SlowInputs, specialise};

pub(super) struct KernelCode {
    inputs: SlowInputs,
    /// Narrowest first.
    general: Vec<General>,
    with_resting_controls: Specialised,
    with_moving_controls: Specialised,
}

/// A function that can do any run.
enum General {
    Cranelift { function: Function, lanes: usize },
    X86(Wide),
}

/// Quicker functions for the frames between events.
#[derive(Default)]
struct Specialised {
    time_vectorised: Option<TimeVectorised>,
    /// Narrowest first.
    wide: Vec<Wide>,
}

impl General {
    fn all(context: Context, jit: Jit, library: &mut Library) -> Result<Vec<Self>, String> {
        library.title(format_args!("general, for a kernel of {} lanes", context.layout.lanes));
        if !shapes(context, jit.widest).is_empty() {
            return Ok(vec![Self::X86(Wide::general(context, library)?)]);
        }
        let mut all = Vec::new();
        for groups in 1..=context.most_groups() {
            if let Some(function) = library.add_cranelift(context, groups, None)? {
                all.push(Self::Cranelift { function, lanes: groups * LANES });
            }
        }
        Ok(all)
    }

    fn lanes(&self) -> usize {
        match self {
            Self::Cranelift { lanes, .. } => *lanes,
            Self::X86(wide) => wide.lanes(),
        }
    }
}

impl Specialised {
    fn new(context: Context, controls_move: bool, jit: Jit, library: &mut Library) -> Result<Self, String> {
        let context = Context { kernel: &specialise(context.kernel, controls_move), ..context };
        library.title(format_args!("specialised, for controls that {}", if controls_move { "move" } else { "rest" }));
        let time_vectorised = TimeVectorised::new(context, controls_move, jit, library)?;
        let wide = Wide::specialised(context, &shapes(context, jit.widest), library)?;
        Ok(Self { time_vectorised, wide })
    }
}

/// The narrowest function that holds so many notes, or else the widest.
fn holding<T>(functions: &[T], notes: usize, lanes: impl Fn(&T) -> usize) -> Option<&T> {
    functions.iter().find(|function| lanes(function) >= notes).or(functions.last())
}

/// One for each wide function that the kernel is to have.
fn shapes(context: Context, widest: Vectors) -> Vec<Shape> {
    let second = match widest {
        Vectors::Avx512 => Shape { vectors: Vectors::Avx512, groups: 1 },
        Vectors::Avx2 => Shape { vectors: Vectors::Avx2, groups: 2 },
        Vectors::Narrow => return Vec::new(),
    };
    if !x86::suits(context) {
        return Vec::new();
    }
    [Shape::ONE_AVX2, second].into_iter().filter(|shape| shape.lanes() <= context.layout.width).collect()
}

impl KernelCode {
    /// Gives `None` for a kernel that would need too much stack.
    pub fn new(context: Context, jit: Jit, library: &mut Library) -> Result<Option<Self>, String> {
        let general = General::all(context, jit, library)?;
        if general.is_empty() {
            return Ok(None);
        }
        let mut code = Self {
            inputs: SlowInputs::of(context.kernel),
            general,
            with_resting_controls: Specialised::default(),
            with_moving_controls: Specialised::default(),
        };
        if jit.widest > Vectors::Narrow {
            code.with_resting_controls = Specialised::new(context, false, jit, library)?;
            if code.inputs.has_controls() {
                code.with_moving_controls = Specialised::new(context, true, jit, library)?;
            }
        }
        Ok(Some(code))
    }

    pub fn lanes(&self, notes: usize) -> usize {
        match holding(&self.with_resting_controls.wide, notes, Wide::lanes) {
            Some(wide) => wide.lanes(),
            None => holding(&self.general, notes, General::lanes).map_or(LANES, General::lanes),
        }
    }

    pub fn run(&self, library: &Library, mut run: Run) {
        let controls_move = self.inputs.controls_move(run.changes);
        let specialised = if controls_move { &self.with_moving_controls } else { &self.with_resting_controls };
        let time_vectorised = specialised.time_vectorised.as_ref().filter(|code| code.suits(&run));
        let wide = holding(&specialised.wide, run.notes, Wide::lanes);

        if time_vectorised.is_some() || wide.is_some() {
            self.inputs.pass_event(&mut run, |first_frame| self.run_general(library, first_frame));
        }
        if run.frames.is_empty() {
            return;
        }
        match (time_vectorised.filter(|code| code.has_long_delays(&run)), wide) {
            (Some(time_vectorised), _) => time_vectorised.run(library, run),
            (None, Some(wide)) => wide.run(library, run),
            (None, None) => self.run_general(library, run),
        }
    }

    fn run_general(&self, library: &Library, mut run: Run) {
        let Some(general) = holding(&self.general, run.notes, General::lanes) else { return };
        for first in (0..run.notes).step_by(general.lanes()) {
            let run = run.lanes(first..run.notes.min(first + general.lanes()));
            match general {
                General::Cranelift { function, .. } => library.call(*function, run),
                General::X86(wide) => wide.run(library, run),
            }
        }
    }
}

//! Faults that show only while a patch plays. The audio thread notes them, and another puts them into words.

use syntone_compiler::diagnostic::Code;
use syntone_compiler::graph::Method;
use syntone_compiler::ir::{Cause, KernelId, Program};
use syntone_compiler::limits;

use crate::{Diagnostic, Patch};

/// A fault that showed while a patch played, such as a NaN. Send it to another thread to be explained.
///
/// It keeps its patch in memory, so the audio thread may drop it only until the next reload.
#[derive(Clone, Debug)]
pub struct Notice {
    pub(super) trouble: Trouble,
    pub(super) patch: Patch,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    NoteNotFinite { voice: usize },
    SharedNotFinite,
    Runaway { kernel: KernelId, solver: usize },
    Alarm { kernel: KernelId, alarm: usize },
}

/// It has room for every trouble that its patch can give.
pub struct Troubles {
    seen: Vec<Trouble>,
    taken: usize,
}

impl Troubles {
    pub fn new(program: &Program) -> Self {
        Self {
            seen: Vec::with_capacity(
                program.kernels().map(|(kernel, _)| 1 + kernel.solvers.len() + kernel.alarms.len()).sum(),
            ),
            taken: 0,
        }
    }

    pub fn add(&mut self, trouble: Trouble) {
        if !self.seen.contains(&trouble) {
            self.seen.push(trouble);
        }
    }

    pub fn take(&mut self) -> Option<Trouble> {
        let trouble = self.seen.get(self.taken).copied()?;
        self.taken += 1;
        Some(trouble)
    }
}

impl Notice {
    /// A warning, at its place in the patch. It allocates.
    pub fn explain(&self) -> Diagnostic {
        const CAUSES: &str =
            "look for feedback with a gain over 1, a division by 0, or `log` or `sqrt` of a negative number";
        let program = self.patch.ir();
        let sources = &self.patch.0.sources;
        let (code, origin, message, help) = match self.trouble {
            Trouble::NoteNotFinite { voice } => {
                let voice = &program.voices[voice];
                (
                    Code::NotFinite,
                    voice.kernel.origin,
                    format!("a note of `{}` became NaN or infinite, and was ended", voice.name),
                    CAUSES,
                )
            }
            Trouble::SharedNotFinite => (
                Code::NotFinite,
                program.stages[0].origin,
                "the patch became NaN or infinite, and its state started afresh".into(),
                CAUSES,
            ),
            Trouble::Runaway { kernel, solver } => {
                let solver = &kernel.of(program).solvers[solver];
                let help = match solver.method {
                    Method::Trapezoid => {
                        "the equations themselves may grow without bound; add damping, or try a smaller `step`"
                    }
                    _ => {
                        "use a smaller `step`, or `method = trapezoid` if the system is stiff; if it still grows, the equations need damping"
                    }
                };
                (Code::Runaway, solver.origin, "this `ode` ran away: its states grew without bound".into(), help)
            }
            Trouble::Alarm { kernel, alarm } => {
                let alarm = kernel.of(program).alarms[alarm];
                let (code, message, help) =
                    describe(alarm.cause, program.origins.in_user_code(alarm.origin, sources).1);
                (code, alarm.origin, message, help)
            }
        };
        Diagnostic::new(program.origins.diagnostic(code, origin, sources, message).help(help), sources)
    }
}

/// The code, the message and the help. `function` is the library's, in whose call it happened.
fn describe(cause: Cause, function: Option<&str>) -> (Code, String, &'static str) {
    match cause {
        Cause::StepCap => (
            Code::StepCap,
            format!(
                "this `ode` needed more than {} steps in a sample, so they were longer than `step`",
                limits::ODE_STEPS
            ),
            "allow a larger `step`, with `method = trapezoid` if that is unstable, or lower the `speed` or `pitch`",
        ),
        Cause::NoCrossing => (
            Code::NoCrossing,
            "the `section` of this `ode` does not keep rising through 0, so `pitch` cannot tune it".into(),
            "give a `section` that does so once in each cycle, such as `x - 1` for an orbit around 1; if the model is only slow, set its `period`",
        ),
        Cause::HeldDelay if function == Some("looper") => (
            Code::HeldDelay,
            "a take was longer than this looper's `max`, so only its start was kept".into(),
            "set `max` to the longest take that you need, as in `max = 30s`",
        ),
        Cause::HeldDelay => (
            Code::HeldDelay,
            "this delay was asked for more than its `max`, and was held there".into(),
            "set `max` to the longest time that it needs, as in `max = 4s`",
        ),
    }
}

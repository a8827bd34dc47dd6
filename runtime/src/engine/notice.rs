//! Faults that show only while a patch plays. The audio thread notes them, and another puts them into words.

use syntone_compiler::backend::KernelId;
use syntone_compiler::diagnostic::{Code, Diagnostic};
use syntone_compiler::graph::Method;
use syntone_compiler::ir::{Cause, Program};
use syntone_compiler::limits;

use crate::Patch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    NoteNotFinite { voice: usize },
    SharedNotFinite,
    Runaway { kernel: KernelId, solver: usize },
    Alarm { kernel: KernelId, alarm: usize },
}

/// It has room for every notice that its patch can give.
pub struct Notices {
    seen: Vec<Notice>,
    taken: usize,
}

impl Notices {
    pub fn new(program: &Program) -> Self {
        Self {
            seen: Vec::with_capacity(
                program.kernels().map(|(kernel, _)| 1 + kernel.solvers.len() + kernel.alarms.len()).sum(),
            ),
            taken: 0,
        }
    }

    pub fn add(&mut self, notice: Notice) {
        if !self.seen.contains(&notice) {
            self.seen.push(notice);
        }
    }

    pub fn take(&mut self) -> Option<Notice> {
        let notice = self.seen.get(self.taken).copied()?;
        self.taken += 1;
        Some(notice)
    }
}

impl Notice {
    /// `patch` is the one that gave the notice.
    pub fn explain(self, patch: &Patch) -> Diagnostic {
        const CAUSES: &str =
            "look for feedback with a gain over 1, a division by 0, or `log` or `sqrt` of a negative number";
        let program = patch.program();
        let (code, origin, message, help) = match self {
            Self::NoteNotFinite { voice } => {
                let voice = &program.voices[voice];
                (
                    Code::NotFinite,
                    voice.kernel.origin,
                    format!("a note of `{}` became NaN or infinite, and was ended", voice.name),
                    CAUSES,
                )
            }
            Self::SharedNotFinite => (
                Code::NotFinite,
                program.stages[0].origin,
                "the patch became NaN or infinite, and its state started afresh".into(),
                CAUSES,
            ),
            Self::Runaway { kernel, solver } => {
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
            Self::Alarm { kernel, alarm } => {
                let alarm = kernel.of(program).alarms[alarm];
                let (code, message, help) = describe(alarm.cause);
                (code, alarm.origin, message, help)
            }
        };
        program.origins.diagnostic(code, origin, &patch.report().sources, message).help(help)
    }
}

/// The code, the message and the help.
fn describe(cause: Cause) -> (Code, String, &'static str) {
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
        Cause::HeldDelay => (
            Code::HeldDelay,
            "this delay was asked for more than its `max`, and was held there".into(),
            "set `max` to the longest time that it needs, as in `max = 4s`",
        ),
    }
}

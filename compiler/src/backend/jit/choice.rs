//! The functions of one kernel, and the choice among them for each run. They share one layout, so they can take turns.

use syntone_core::changes;

use super::native::{Function, Library};
use super::settle::settle;
use super::solo::Solo;
use super::wide::{self, Vectors, Wide};
use super::{Options, Parts};
use crate::backend::layout::LANES;
use crate::backend::run::Run;

/// A kernel larger than this has enough independent work of its own.
const LARGEST_INTERLEAVED: usize = 2000;
const NOTE_INPUTS: u32 = changes::control(0) - 1;

pub(super) struct KernelCode {
    inputs: u32,
    /// They can do any run. Narrowest first.
    general: Vec<General>,
    /// For resting controls, and for moving ones.
    settled: [Settled; 2],
}

enum General {
    Narrow { function: Function, lanes: usize },
    Wide(Wide),
}

/// Quicker code for the frames between events.
#[derive(Default)]
struct Settled {
    solo: Option<Solo>,
    /// Narrowest first.
    wide: Vec<Wide>,
}

impl General {
    fn lanes(&self) -> usize {
        match self {
            Self::Narrow { lanes, .. } => *lanes,
            Self::Wide(wide) => wide.lanes(),
        }
    }
}

/// The narrowest that holds so many notes, or else the widest.
fn holding<T>(functions: &[T], notes: usize, lanes: impl Fn(&T) -> usize) -> Option<&T> {
    functions.iter().find(|function| lanes(function) >= notes).or(functions.last())
}

/// The vectors and the groups of each wide function. A second group fills the time that feedback spends waiting.
fn shapes(parts: Parts, widest: Vectors) -> Vec<(Vectors, usize)> {
    let all: &[(Vectors, usize)] = match widest {
        Vectors::Avx512 if wide::suits(parts) => &[(Vectors::Avx2, 1), (Vectors::Avx512, 1)],
        Vectors::Avx2 if wide::suits(parts) => &[(Vectors::Avx2, 1), (Vectors::Avx2, 2)],
        _ => &[],
    };
    all.iter().copied().filter(|(vectors, groups)| groups * vectors.lanes() <= parts.layout.width).collect()
}

impl KernelCode {
    pub fn new(parts: Parts, options: Options, library: &mut Library) -> Result<Option<Self>, String> {
        let (inputs, mut general) = (parts.kernel.inputs(), Vec::new());
        library.title(format_args!("a kernel of {} lanes, for any run", parts.layout.lanes));
        if shapes(parts, options.widest).is_empty() {
            let may_interleave = parts.layout.lanes > LANES && parts.kernel.size() <= LARGEST_INTERLEAVED;
            for groups in 1..=1 + usize::from(may_interleave) {
                let function = library.add_narrow(parts, groups, None)?;
                general.extend(function.map(|function| General::Narrow { function, lanes: groups * LANES }));
            }
        } else {
            general.push(General::Wide(Wide::general(parts, library)?));
        }
        if general.is_empty() {
            return Ok(None);
        }
        let mut code = Self { inputs, general, settled: Default::default() };
        let cases: &[bool] = match options.widest {
            Vectors::Narrow => &[],
            _ if inputs > NOTE_INPUTS => &[false, true],
            _ => &[false],
        };
        for &controls_move in cases {
            let parts = Parts { kernel: &settle(parts.kernel, controls_move), ..parts };
            let settled = &mut code.settled[usize::from(controls_move)];
            library.title(format_args!("settled, controls move: {controls_move}"));
            settled.solo = Solo::new(parts, controls_move, options, library)?;
            settled.wide = Wide::settled(parts, &shapes(parts, options.widest), library)?;
        }
        Ok(Some(code))
    }

    pub fn lanes(&self, notes: usize) -> usize {
        let wide = holding(&self.settled[0].wide, notes, Wide::lanes).map(Wide::lanes);
        wide.or(holding(&self.general, notes, General::lanes).map(General::lanes)).unwrap_or(LANES)
    }

    pub fn run(&self, library: &Library, mut run: Run) {
        let is_moving = run.changes.moving & self.inputs != 0;
        let settled = &self.settled[usize::from(is_moving)];
        let solo = settled.solo.as_ref().filter(|solo| solo.suits(&run));
        let wide = holding(&settled.wide, run.notes, Wide::lanes);
        let is_unsettled = run.changes.changed & (NOTE_INPUTS | if is_moving { 0 } else { self.inputs }) != 0;
        if is_unsettled && (solo.is_some() || wide.is_some()) {
            self.run_general(library, run.part(run.frames.start..run.frames.start + 1));
            (run.frames.start, run.changes.changed) = (run.frames.start + 1, run.changes.moving);
        }
        match (solo.filter(|solo| solo.can_run(&run)), wide) {
            _ if run.frames.is_empty() => {}
            (Some(solo), _) => solo.run(library, run),
            (None, Some(wide)) => wide.run(library, run),
            (None, None) => self.run_general(library, run),
        }
    }

    fn run_general(&self, library: &Library, mut run: Run) {
        let Some(general) = holding(&self.general, run.notes, General::lanes) else { return };
        for first in (0..run.notes).step_by(general.lanes()) {
            let run = run.lanes(first..run.notes.min(first + general.lanes()));
            match general {
                General::Narrow { function, .. } => library.call(*function, run),
                General::Wide(wide) => wide.run(library, run),
            }
        }
    }
}

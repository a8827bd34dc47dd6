//! Vectorises shared code, or one note at a time, where there are too few notes to fill the lanes.
//!
//! ```syn
//! process = sum(lowpass(_, [300hz, 600hz, 900hz])) : tanh;
//! ```
//!
//! Work with no feedback is vectorised over time: each lane takes a frame. A *recurrence*, which is a feedback loop, needs
//! each frame before it can begin the next, so it cannot be. But several recurrences of one shape can take a lane each. So
//! this patch becomes two loops over the run:
//!
//! ```text
//! serial loop     for each frame:      [low1, low2, low3] = one step of all three filters
//! parallel loop   for each 8 frames:   output = tanh(low1 + low2 + low3)
//! ```
//!
//! | Step | Module | Does |
//! |---|---|---|
//! | 1 | `flatten` | Unrolls short loops, and replaces cells with registers where it can |
//! | 2 | `body` | Takes out loop-invariant work and counters |
//! | 3 | `feedback` | Finds the recurrences, and cuts those that go through long delays |
//! | 4 | `graph` | Makes a node of each recurrence and of each other instruction |
//! | 5 | `slp` | Packs recurrences of one `shape` into a `bank`, side by side or as a pipeline |
//! | 6 | `fusion` | Joins the remaining recurrences that are in series, where they can share their waiting |
//! | 7 | `schedule` | Sorts the nodes into loops |
//! | 8 | `rows` | Gives memory to the signals that pass between loops |
//! | 9 | `emit` | Writes the vector code. `ports` and `transfer` move data before and after it. |
//!
//! A rewrite of single instructions belongs in step 1 or 2. A new way to run a recurrence belongs between steps 4 and 7,
//! as a pass from one `Graph` to another. It then needs a case in `emit`, in `verify`, and in `tests/plans`.

mod bank;
mod body;
mod describe;
mod emit;
mod feedback;
mod flatten;
mod fusion;
mod graph;
mod packer;
mod ports;
mod rows;
mod schedule;
mod shape;
mod slp;
mod transfer;
mod verify;

use syntone_compiler::backend::{Run, STRIDE};

use self::body::Body;
use self::feedback::Feedback;
use self::rows::Rows;
use self::transfer::Transfers;
use crate::code::{QUAD, WORD};
use crate::lower::Builder;
use crate::outline::{Outline, Strategy};
use crate::{Caller, Context, Generator, generate};

/// A larger kernel would take too long to compile.
const LARGEST: usize = 40_000;
/// The notes that it plays one by one, where there is no estimate to compare with.
const FEW_NOTES: usize = 3;

pub struct FrameLanes {
    function: usize,
    transfers: Transfers,
    /// The word of scratch memory that tells the function where in the buffers its frames begin.
    start_word: u32,
    /// For more notes than this, it is quicker to put the notes in the lanes.
    pub most_notes: usize,
}

impl FrameLanes {
    /// The kernel has no updates. `rival_cycles` is what a frame takes with notes in the lanes. Gives `None` if that is
    /// quicker even for one note.
    pub fn new(
        context: Context,
        rival_cycles: Option<f32>,
        generator: &mut impl Generator,
    ) -> Result<Option<Self>, String> {
        if flatten::size(&context.kernel.body) > LARGEST {
            return Ok(None);
        }
        let target = context.target;
        let body = Body::new(flatten::flatten(context.kernel));
        let feedback = Feedback::new(&body, context.layout);
        let passes = schedule::schedule(&body, &feedback, target);
        if cfg!(debug_assertions) {
            verify::verify(&body, &passes, target)?;
        }
        let mut builder = Builder::new(target, target.lanes, 1);
        let rows = Rows::new(context, &body, &feedback, &passes, &mut builder);

        let costs = target.costs;
        let working: f32 = passes.iter().map(|pass| pass.cycles(&body, target)).sum();
        let cycles = working + rows.ports.cycles(costs) + rows.transfers.cycles(costs);
        let most_notes = match rival_cycles {
            Some(rival) if cycles > rival => return Ok(None),
            Some(rival) => ((costs.note_lanes_bias * rival / (cycles + costs.call_cycles)) as usize).max(1),
            None => FEW_NOTES,
        };

        let start_word = builder.word();
        let code = emit::emit(context, &body, &passes, &rows, builder, start_word);
        let outline = || {
            let loops = describe::loops(context, &body, &feedback, &passes);
            Outline::new(context, Strategy::FrameLanes { most_notes }, cycles, loops)
        };
        let function = generate(generator, context, &code, outline)?;
        Ok(function.map(|function| Self { function, transfers: rows.transfers, start_word, most_notes }))
    }

    /// For the note in the first lane, and at least four frames.
    #[inline]
    pub fn run(&self, caller: &impl Caller, mut run: Run) {
        assert!(run.frames.start + QUAD <= run.frames.end && run.frames.end <= STRIDE);
        run.scratch[self.start_word as usize / WORD] = (WORD * run.frames.start) as u32;
        self.transfers.begin(&mut run);
        caller.call(self.function, run.part(0..run.frames.len()));
        self.transfers.end(&mut run);
    }
}

//! The scheduled form of a patch, which every back end runs. It fixes the order of every operation.
//!
//! A kernel describes one frame of one note, or of one stage of the shared code. It knows nothing of lanes.

mod code;
mod op;
mod print;
mod verify;

use std::sync::Arc;

use syntone_core::inspection::{INSPECTION_PERIOD, LineSearch, Spoiler};
use syntone_core::machine::Feeds;
use syntone_core::rules::Rules;
use syntone_core::voice::VoiceSettings;

pub use self::code::{Cell, Expression, Instruction, Operand, Register, visit, visit_mut};
pub use self::op::Op;
pub use self::print::print_block;
pub use self::verify::Verified;
use crate::constant::{Constant, Data, Type};
use crate::graph::interface::{Control, Probe};
use crate::graph::origin::{Origin, Origins};
use crate::graph::path::{PathId, Paths};
use crate::graph::{Method, NoteInput};

#[derive(Debug)]
pub struct Program {
    pub sample_rate: u32,
    pub buffers: Buffers,
    pub controls: Vec<Control>,
    pub feeds: Feeds,
    pub probes: Vec<ProbeBuffers>,
    /// One more than there are voices. Each computes what the voice after it reads, and the last gives the outputs.
    pub stages: Vec<Kernel>,
    pub voices: Vec<Voice>,
    pub tapes: Vec<Tape>,
    pub tables: Vec<Arc<Data>>,
    /// Whether kernels share a tape, so that they must take turns after every frame.
    pub in_lockstep: bool,
    /// In frames.
    pub latency: u32,
    pub origins: Origins,
    pub paths: Paths,
}

/// Buffers carry signals into, between and out of kernels, with one value for each frame of a run.
/// The inputs come first, then the outputs, then the controls, then the rest.
#[derive(Clone, Copy, Debug)]
pub struct Buffers {
    pub inputs: usize,
    pub outputs: usize,
    pub count: usize,
}

impl Buffers {
    pub fn output(&self, channel: usize) -> usize {
        self.inputs + channel
    }

    pub fn control(&self, control: usize) -> usize {
        self.inputs + self.outputs + control
    }
}

#[derive(Debug)]
pub struct ProbeBuffers {
    /// Unlike any other's. Where two probes share a name, the one in a voice is `voice.name`.
    pub name: String,
    pub probe: Probe,
    /// The first of its buffers.
    pub buffer: usize,
    /// For a probe in a voice: the voice, and the first of its rows.
    pub rows: Option<(usize, usize)>,
}

#[derive(Debug)]
pub struct Voice {
    pub name: String,
    pub path: PathId,
    pub settings: VoiceSettings,
    pub rules: Rules,
    pub kernel: Kernel,
    /// How many rows each note writes: its channels, `done`, and its probes.
    pub rows: usize,
    /// The first of the buffers that get the sum of the notes.
    pub mix: usize,
}

/// A kernel, by its place in [`Program::kernels`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KernelId(pub usize);

impl KernelId {
    pub fn stage(stage: usize) -> Self {
        Self(2 * stage)
    }

    pub fn voice(voice: usize) -> Self {
        Self(2 * voice + 1)
    }

    #[inline]
    pub fn is_voice(self) -> bool {
        !self.0.is_multiple_of(2)
    }

    /// Among the voices, or among the stages.
    #[inline]
    pub fn index(self) -> usize {
        self.0 / 2
    }

    #[inline]
    pub fn of(self, program: &Program) -> &Kernel {
        if self.is_voice() { &program.voices[self.index()].kernel } else { &program.stages[self.index()] }
    }
}

#[derive(Debug, Default)]
pub struct Kernel {
    /// Run in order before a frame, each only if one of its inputs has changed.
    pub updates: Vec<Update>,
    pub body: Vec<Instruction>,
    pub registers: usize,
    /// By register, the text that it was first computed for.
    pub origins: Vec<Origin>,
    pub cells: Vec<CellInfo>,
    pub lines: Vec<Line>,
    pub solvers: Vec<Solver>,
    pub alarms: Vec<Alarm>,
    /// For each table that it plays once, the most frames that this takes.
    pub one_shots: Vec<u32>,
    /// Memory that several places share has several names.
    pub names: Vec<(MemoryName, Memory)>,
    /// What a message about the whole kernel points at.
    pub origin: Origin,
}

/// What a piece of memory is called, so that a reload can find it again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MemoryName {
    pub path: PathId,
    pub part: Part,
}

/// Tells apart the pieces of memory of one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Main,
    /// True until the main part has been given its first value.
    IsFirst,
    Extra(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Memory {
    Cell(Cell),
    Line(usize),
    Tape(usize),
}

#[derive(Debug)]
pub struct Update {
    /// Bits of [`syntone_core::changes`].
    pub inputs: u32,
    pub body: Vec<Instruction>,
}

#[derive(Clone, Copy, Debug)]
pub struct CellInfo {
    pub initial: Constant,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Memory that can keep a value for ever: in feedback, or as the result of a `when`. It must stay finite.
    Lasting,
    /// Any other memory that shapes the sound. It must not hold NaN.
    Memory,
    /// A value that is kept only to save working it out again, or to report it.
    Derived,
    /// Written before it is read, in every frame.
    Scratch,
    /// Written by the engine.
    Note(NoteInput),
    /// Whole seconds since the note or the patch began. For the patch, the engine sets it before each run.
    Seconds,
    /// The samples beyond those seconds.
    Samples,
    /// The present sum of the amounts of a note's delays. The engine reads it.
    Tail,
}

/// A ring of past values.
#[derive(Clone, Debug)]
pub struct Line {
    pub length: u32,
    pub ty: Type,
    /// Whether its values are ints that fit in 16 bits.
    pub is_narrow: bool,
    /// How many of its taps have a constant age.
    pub fixed_taps: usize,
    /// The most pushes in one frame.
    pub speed: u32,
    /// Whether it is in a `when`, and so may stand still.
    pub is_gated: bool,
    pub is_in_feedback: bool,
    pub origin: Origin,
}

impl CellInfo {
    /// `None` unless it is searched.
    pub fn spoilt_by(&self) -> Option<Spoiler> {
        match (self.role, self.initial.ty) {
            (Role::Lasting, Type::Float) => Some(Spoiler::NotFinite),
            (Role::Memory, Type::Float) => Some(Spoiler::Nan),
            _ => None,
        }
    }
}

impl Line {
    /// `None` unless it is searched.
    pub fn search(&self, sample_rate: u32) -> Option<LineSearch> {
        let span = if self.is_gated { u32::MAX } else { self.length.div_ceil(self.speed) };
        let spoiler = if self.is_in_feedback || span > sample_rate { Spoiler::NotFinite } else { Spoiler::Nan };
        let count = self.length.min(INSPECTION_PERIOD as u32 * self.speed) as usize;
        (self.ty == Type::Float).then_some(LineSearch { span, count, spoiler })
    }

    pub fn bytes(&self) -> u64 {
        u64::from(self.length) * if self.is_narrow { 2 } else { 4 }
    }
}

/// A list state that is written by index.
#[derive(Clone, Debug)]
pub struct Tape {
    pub length: u32,
    pub ty: Type,
    /// The table that it starts as. Without one, it starts as zeros.
    pub initial: Option<usize>,
    /// The voice whose notes each have one. Without one, it belongs to the last stage.
    pub voice: Option<usize>,
    pub origin: Origin,
}

/// What the engine needs to say which `ode` went wrong.
#[derive(Clone, Debug)]
pub struct Solver {
    pub method: Method,
    pub states: Vec<Cell>,
    pub origin: Origin,
}

/// A cell that becomes true when something is amiss that only playing can show.
#[derive(Clone, Copy, Debug)]
pub struct Alarm {
    pub cell: Cell,
    pub cause: Cause,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// An `ode` has needed more steps in a sample than are allowed.
    StepCap,
    /// An `ode with pitch` has not been able to measure its period.
    NoCrossing,
    /// A delay has been asked for more than its `max`.
    HeldDelay,
}

impl Program {
    /// The index of the `param` with this name.
    pub fn control(&self, name: &str) -> Option<usize> {
        self.controls.iter().position(|control| control.name.as_deref() == Some(name))
    }

    /// The frames of silence after the shared state starts afresh. They pay for emptying large tapes, so that a
    /// patch which fails on every sample still runs in real time.
    pub fn rest_after_restart(&self) -> usize {
        let shared = self.own_tapes().filter(|(_, tape)| tape.voice.is_none());
        shared.map(|(_, tape)| tape.length as usize).sum::<usize>() / 16_384
    }

    /// The most frames for which the delays, tapes and one-shots of some kernels can hold sound back.
    pub fn longest_gap(&self, with_voices: bool) -> u64 {
        let gap = |kernel: &Kernel| {
            let delays: u64 = kernel.lines.iter().map(|line| u64::from(line.length / line.speed)).sum();
            delays + u64::from(kernel.one_shots.iter().copied().max().unwrap_or(0))
        };
        let kernels = self.kernels().filter(|(_, voice)| with_voices || voice.is_none());
        let tapes = self.own_tapes().filter(|(_, tape)| with_voices || tape.voice.is_none());
        kernels.map(|(kernel, _)| gap(kernel)).chain(tapes.map(|(_, tape)| u64::from(tape.length))).sum()
    }

    /// The tapes that the patch writes itself, with their indices.
    pub fn own_tapes(&self) -> impl Iterator<Item = (usize, &Tape)> {
        self.tapes.iter().enumerate().filter(|&(index, _)| self.feeds.held_keys != Some(index))
    }

    /// The kernels in the order in which they run, each with its voice if it has one.
    pub fn kernels(&self) -> impl Iterator<Item = (&Kernel, Option<&Voice>)> {
        let turn = |(index, stage)| {
            std::iter::once((stage, None))
                .chain(self.voices.get(index).map(|voice: &Voice| (&voice.kernel, Some(voice))))
        };
        self.stages.iter().enumerate().flat_map(turn)
    }
}

impl Kernel {
    pub fn blocks(&self) -> impl Iterator<Item = &[Instruction]> {
        self.updates.iter().map(|update| &update.body[..]).chain([&self.body[..]])
    }

    /// A kernel with the same memory and registers, another body, and no updates.
    pub fn with_body(&self, body: Vec<Instruction>) -> Self {
        Self {
            body,
            cells: self.cells.clone(),
            lines: self.lines.clone(),
            registers: self.registers,
            origins: self.origins.clone(),
            origin: self.origin,
            ..Self::default()
        }
    }

    /// The bits of all the slow inputs that it reads.
    pub fn inputs(&self) -> u32 {
        self.updates.iter().fold(0, |inputs, update| inputs | update.inputs)
    }

    /// For each cell, the number of places in `body` that write it. The engine's clock is one.
    pub fn count_writes(&self, body: &[Instruction]) -> Vec<usize> {
        let is_clock = |cell: &CellInfo| matches!(cell.role, Role::Seconds | Role::Samples);
        let mut writes: Vec<usize> = self.cells.iter().map(|cell| usize::from(is_clock(cell))).collect();
        visit(body, &mut |instruction| {
            if let Instruction::Set(cell, _) = instruction {
                writes[cell.index as usize] += 1;
            }
        });
        writes
    }

    pub fn cell(&self, role: Role) -> Option<usize> {
        self.cells.iter().position(|cell| cell.role == role)
    }

    /// The number of instructions.
    pub fn size(&self) -> usize {
        let mut size = 0;
        for block in self.blocks() {
            visit(block, &mut |_| size += 1);
        }
        size
    }
}

//! What a function is made of between vector code and the machine's bytes.

use iced_x86::{Code, Instruction, Register};
use smallvec::SmallVec;
use syntone_plan::code::{Address, Base, Counter, MOST_LANES, Value};

// RAX and R11 are for passing use.
pub(super) const ARGUMENTS: Register = Register::RDI;
/// Those that a function must put back.
pub(super) const SAVED: [Register; 5] = [Register::RBX, Register::R12, Register::R13, Register::R14, Register::R15];
/// The vector register that is kept for passing use.
pub(super) const SPARE: usize = 15;

pub(super) fn base_register(base: Base) -> Register {
    [Register::RSI, Register::RDX, Register::RCX, Register::R8, Register::RBX][base as usize]
}

pub(super) fn counter_register(counter: Counter) -> Register {
    [Register::R9, Register::R13, Register::R14, Register::R10, Register::R12, Register::R15][counter as usize]
}

pub(super) type Label = usize;

#[derive(Clone, Copy, Debug)]
pub(super) enum Memory {
    At(Address),
    Constant(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    Value(Value),
    Memory(Memory),
    /// A register that is reserved.
    Pinned(usize),
}

/// An instruction's encodings for 4, 8 and 16 lanes.
pub(super) type Codes = [Code; 3];

/// What the indices of a gather count from.
#[derive(Clone, Copy, Debug)]
pub(super) enum Origin {
    Array,
    Table(u64),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Move,
    Plain(Codes),
    WithImmediate(Codes, u32),
    /// Gives all ones in the lanes where it holds.
    Compare(Codes, Option<u32>),
    /// Of a mask, the value for its clear lanes, and the value for its set ones.
    Blend,
    Broadcast(Address),
    LoadQuad(Address, usize),
    /// For so many lanes.
    Gather(Origin, usize),
    /// Of indices, and the bits that an index within two vectors lacks. The origin has so many words.
    GatherNear(Origin, usize),
    /// One half of some ints, as doubles.
    Widen {
        is_upper: bool,
    },
    /// Two halves of doubles, as ints.
    Narrow,
}

impl Operation {
    pub fn can_read_memory(self) -> bool {
        !matches!(self, Self::LoadQuad(..) | Self::Gather(..) | Self::Widen { .. } | Self::Narrow)
    }
}

/// What of a vector is stored.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Whole,
    Lane(usize),
    Quad(usize),
}

pub(super) enum Step {
    Width(usize),
    Compute(Value, Operation, SmallVec<[Source; 3]>),
    Store(Address, Part, Source),
    /// Of indices and values, for so many lanes.
    Scatter([Source; 2], usize),
    /// Keeps these registers, by their bits, from all values until the next such step.
    Reserve(u32),
    /// Writes a register that is reserved.
    Assign(usize, Source),
    /// Sets the zero flag if no lane of a mask is set.
    Test(Source),
    /// Touches no vector.
    Scalar(Instruction),
    Label(Label),
    Jump(Code, Label),
}

impl Step {
    /// Those that it reads.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        let sources = match self {
            Self::Compute(_, _, sources) => &sources[..],
            Self::Scatter(sources, _) => sources,
            Self::Store(_, _, source) | Self::Assign(_, source) | Self::Test(source) => std::slice::from_ref(source),
            _ => &[],
        };
        sources.iter().filter_map(|source| if let Source::Value(value) = *source { Some(value) } else { None })
    }
}

pub(super) struct Steps {
    pub steps: Vec<Step>,
    pub values: usize,
    /// The lanes of the widest vector.
    pub widest: usize,
    pub constants: Vec<[u32; MOST_LANES]>,
    /// Room for two vectors, whose lanes can then be read one by one. Spilled values go after it.
    pub unpacked: Address,
}

pub(super) fn registers(lanes: usize) -> usize {
    if lanes == 16 { 32 } else { 16 }
}

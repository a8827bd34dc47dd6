//! Vector code: what a function is made of between the IR and the machine.
//!
//! This is the loop for `x - x'` with 8 lanes, as `Display` prints it. `x` has been copied into scratch memory, and `x'` is
//! the same array read one word earlier.
//!
//! ```text
//! do
//!   v4 = Subtract.float [scratch + frame + 352] [scratch + frame + 348]
//!   [scratch + frame + 1440] <- v4
//!   frame = Add frame 32
//! while frame < stop
//! ```
//!
//! Every index in it has been clamped, and every mask applied. Addresses and counters are in bytes.

mod print;
mod verify;

use smallvec::SmallVec;
use syntone_compiler::constant::Type;
use syntone_compiler::ir::Op;

/// What one lane holds: the bits of a float, an int or a mask.
pub type Word = u32;
/// In bytes.
pub const WORD: usize = size_of::<Word>();
pub const MOST_LANES: usize = 16;
/// Four lanes that lie together. Every instruction set can shuffle within them cheaply.
pub const QUAD: usize = 4;

/// A vector that is defined once. One that is defined in a branch or a loop is read only there.
pub type Value = usize;

/// The parts of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Base {
    Buffers,
    Array,
    Cells,
    Rows,
    Scratch,
}

impl Base {
    pub const ALL: [Self; 5] = [Self::Buffers, Self::Array, Self::Cells, Self::Rows, Self::Scratch];

    pub fn at(self, offset: usize) -> Address {
        Address { base: self, pointer: None, counter: None, offset: offset as i32 }
    }
}

/// The ints that are kept in registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Counter {
    /// The present frame's offset in a buffer.
    Frame,
    /// The same, of the first frame of the present part of the run, and of the first after it.
    Start,
    Stop,
    /// The present frame's offset in an array of vectors.
    Slot,
    /// These two are for an inner loop.
    Index,
    Limit,
}

impl Counter {
    pub const ALL: [Self; 6] = [Self::Frame, Self::Start, Self::Stop, Self::Slot, Self::Index, Self::Limit];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    /// The run's frames, as offsets in a buffer.
    Start,
    End,
    /// The fields of the run's `Changes`.
    Changed,
    Moving,
}

/// A signed scalar of 32 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Int {
    Counter(Counter),
    /// At this offset in scratch memory.
    Word(u32),
    Argument(Argument),
    Constant(i32),
}

impl From<Counter> for Int {
    fn from(counter: Counter) -> Self {
        Self::Counter(counter)
    }
}

impl From<Argument> for Int {
    fn from(argument: Argument) -> Self {
        Self::Argument(argument)
    }
}

impl From<usize> for Int {
    fn from(constant: usize) -> Self {
        Self::Constant(constant as i32)
    }
}

/// The sum of its parts, of which only the offset can be negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    pub base: Base,
    /// The offset in scratch memory of a word to add.
    pub pointer: Option<u32>,
    pub counter: Option<Counter>,
    pub offset: i32,
}

impl Address {
    pub fn plus(self, bytes: usize) -> Self {
        Self { offset: self.offset + bytes as i32, ..self }
    }

    pub fn minus(self, bytes: usize) -> Self {
        Self { offset: self.offset - bytes as i32, ..self }
    }

    pub fn by(self, counter: Counter) -> Self {
        Self { counter: Some(counter), ..self }
    }

    pub fn through(self, pointer: u32) -> Self {
        Self { pointer: Some(pointer), ..self }
    }
}

/// Memory is read when the step runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    Value(Value),
    /// The same bits in every lane.
    Splat(Word),
    /// An item of [`Code::constants`].
    Constant(usize),
    Memory(Address),
    /// Aligned memory at a fixed address, which a loop reaches in no other way, and so may keep in a register.
    Variable(Address),
    /// One of the registers that are reserved.
    Pinned(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    Array,
    Table(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Copy,
    /// The type is that of the last source, and logic takes any. There is no `Negate`, `Not`, `ToBits` or `FromBits`,
    /// and no `Absolute` of floats. A shift's count is from 0 to 31.
    Op(Op, Type),
    UnsignedMinimum,
    /// `ToInt` of a float that is known to fit.
    Truncate,
    /// One word, in every lane.
    Broadcast(Address),
    /// The source with the quad of this number loaded anew. For the first there is no source.
    LoadQuad(Address, usize),
    /// In each quad, the first two lanes of two sources in turn.
    InterleaveLow,
    InterleaveHigh,
    /// Each lane takes the lane that this item of [`Code::constants`] names.
    Permute(usize),
    /// Of two sources laid end to end, a vector's worth from the lane of this number on.
    Align(usize),
    /// The word at each index of the source, for the first lanes. With one lane, it is broadcast.
    Gather {
        origin: Origin,
        lanes: usize,
    },
    /// A gather for all lanes, whose indices are likely to lie close together. The origin has so many words.
    GatherNear {
        origin: Origin,
        words: usize,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Destination {
    Memory(Address),
    Variable(Address),
    Pinned(usize),
    /// Takes the lane of this number alone.
    Lane(Address, usize),
    Quad(Address, usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Condition {
    Less(Int, Int),
    HasAnyBit(Int, u32),
    /// Of a mask.
    AnyLane(Source),
}

#[derive(Debug)]
pub enum Step {
    /// The lanes of the vectors from here on. No value lives across it.
    Width(usize),
    Compute(Value, Operation, SmallVec<[Source; 3]>),
    Store(Destination, Source),
    /// Of indices in the array, and values. It stores so many lanes.
    Scatter([Source; 2], usize),
    /// Sets a counter or a word to the `Add`, `Subtract`, `Multiply`, `Minimum` or `And` of two ints.
    Count(Int, Op, [Int; 2]),
    /// Keeps so many registers from all values, until the next such step.
    Reserve(usize),
    If(Condition),
    Else,
    EndIf,
    Do,
    While(Condition),
}

macro_rules! sources {
    ($step:expr, $one:path, $none:expr) => {
        match $step {
            Step::Compute(_, _, sources) => sources,
            Step::Scatter(sources, _) => sources,
            Step::Store(_, source) | Step::If(Condition::AnyLane(source)) | Step::While(Condition::AnyLane(source)) => {
                $one(source)
            }
            _ => $none,
        }
    };
}

impl Step {
    pub fn sources(&self) -> &[Source] {
        sources!(self, std::slice::from_ref, &[])
    }

    pub fn sources_mut(&mut self) -> &mut [Source] {
        sources!(self, std::slice::from_mut, &mut [])
    }

    /// Those that it reads.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.sources().iter().filter_map(|source| if let Source::Value(value) = *source { Some(value) } else { None })
    }

    pub fn is_control_flow(&self) -> bool {
        matches!(self, Self::If(_) | Self::Else | Self::EndIf | Self::Do | Self::While(_))
    }
}

/// One function.
#[derive(Default)]
pub struct Code {
    pub steps: Vec<Step>,
    pub values: usize,
    pub constants: Vec<[Word; MOST_LANES]>,
    /// A multiple of the widest vector. A back end may use what lies after.
    pub scratch_bytes: usize,
    /// The lanes of the cells, and the notes' rows, that it touches.
    pub notes: usize,
}

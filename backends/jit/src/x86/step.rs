//! What a kernel is made of between the IR and the machine.

use iced_x86::{Code, Instruction, MemoryOperand, Register};
use smallvec::SmallVec;

use super::Vectors;

// What the general registers hold. RAX and R11 are for passing use.
pub(super) const ARGUMENTS: Register = Register::RDI;
pub(super) const BUFFERS: Register = Register::RSI;
pub(super) const ARRAY: Register = Register::RDX;
pub(super) const CELLS: Register = Register::RCX;

pub(super) const ROWS: Register = Register::R8;
/// The present frame's offset in a buffer, in bytes.
pub(super) const FRAME: Register = Register::R9;
/// The present frame's slots, through which loops pass values.
pub(super) const SLOTS: Register = Register::R10;
pub(super) const SCRATCH: Register = Register::RBX;

/// A vector that is defined once.
pub(super) type Value = usize;
pub(super) type Label = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Address {
    /// So many bytes after what a general register points at.
    At(Register, usize),
    /// The same, moved on by the present frame.
    Framed(Register, usize),
    Constant(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    Value(Value),
    Memory(Address),
    /// A register that is reserved.
    Pinned(usize),
}

/// An instruction's encodings for AVX2 and for AVX-512.
pub(super) type Codes = [Code; 2];

#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Move,
    Plain(Codes),
    WithImmediate(Codes, u32),
    /// Gives all ones in the lanes where it holds.
    Compare(Codes, Option<u32>),
    /// Of a mask, the value for its clear lanes, and the value for its set ones.
    Blend,
    /// One word, in every lane.
    Broadcast(MemoryOperand),
    /// The word at each lane's index, counted from an address. The indices lie in scratch memory.
    Gather {
        base: Register,
        offset: usize,
        indices: usize,
        /// While the word at this offset in scratch memory is 0, the lanes lie together at this address instead.
        shortcut: Option<(usize, Address)>,
    },
    /// A gather from the table at `rax`, whose indices are likely to be equal or to count up.
    Scan {
        indices: usize,
    },
}

pub(super) enum Step {
    Compute(Value, Operation, SmallVec<[Source; 3]>),
    Store(Address, Source),
    /// Stores the first lane.
    StoreWord(Address, Source),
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
    pub fn sources(&self) -> &[Source] {
        match self {
            Self::Compute(_, _, sources) => sources,
            Self::Store(_, source) | Self::StoreWord(_, source) | Self::Assign(_, source) | Self::Test(source) => {
                std::slice::from_ref(source)
            }
            _ => &[],
        }
    }

    pub fn sources_mut(&mut self) -> &mut [Source] {
        match self {
            Self::Compute(_, _, sources) => sources,
            Self::Store(_, source) | Self::StoreWord(_, source) | Self::Assign(_, source) | Self::Test(source) => {
                std::slice::from_mut(source)
            }
            _ => &mut [],
        }
    }

    /// Those that it reads.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.sources().iter().filter_map(|source| if let Source::Value(value) = *source { Some(value) } else { None })
    }
}

pub(crate) struct Steps {
    pub(super) vectors: Vectors,
    pub(super) steps: Vec<Step>,
    pub(super) values: usize,
    pub(super) constants: Vec<u32>,
    /// How much of the scratch memory is taken. Spilled values go after it.
    pub(super) scratch_bytes: usize,
    /// The lanes of the cells that it touches.
    pub notes: usize,
    /// The frames that its streams have room for.
    pub longest_run: usize,
}

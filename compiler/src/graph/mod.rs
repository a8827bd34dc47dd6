//! The signal graph: a whole patch as one flat set of nodes, each a single signal.
//!
//! `elaborate` builds it with a `GraphBuilder`, `analyse` checks it and `schedule` orders it. What those three have in common lies here.

pub(crate) mod analysis;
pub(crate) mod dataflow;
pub mod interface;
pub(crate) mod interval;
pub(crate) mod latency;
pub(crate) mod loops;
pub(crate) mod operator;
pub mod origin;
pub mod path;
pub(crate) mod range;
pub(crate) mod types;

use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use syntone_core::rules::CUE_ROWS;
use syntone_core::voice::VoiceSettings;

use self::interface::{Control, Probe};
use self::operator::Operator;
use self::origin::{Origin, Origins};
use self::path::{PathId, Paths};
use crate::constant::{Constant, Data, Type};
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(u32);
entity_impl!(NodeId, "node");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ClockId(u32);
entity_impl!(ClockId, "clock");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TableId(u32);
entity_impl!(TableId, "table");

#[derive(Debug)]
pub struct Node {
    pub kind: Kind,
    pub operands: SmallVec<[NodeId; 3]>,
    /// When it is computed, and whose memory it uses.
    pub clock: ClockId,
    pub origin: Origin,
    /// For a node with memory, the stable name of that memory.
    pub path: PathId,
    pub poison: Poison,
}

/// The comment on each kind lists its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Constant(Constant),
    Input(u32),
    Control(u32),
    Note(NoteInput),
    /// One of the transport's rows.
    Beat(u32),
    /// The tape of the held keys, which the engine writes.
    HeldKeys,
    /// Seconds since the node's clock began: `time` or `age`.
    Elapsed,
    Noise,
    /// Stands for something faulty, or for an argument of a function that is checked without being called.
    Unknown,
    Apply(Operator),
    /// `[signal]`, which must be of this type or a narrower one.
    Expect(Type),
    /// `[signal]`. It was handed out before that signal was finished, which is how cycles are built.
    Alias,
    /// `[signal, one, other]`: the signal, which the library knows to stay within the ranges of the other two.
    Within,
    /// `[time, is too long]`: the time of a delay. There is a warning if it is ever too long for the line.
    DelayTime,
    /// `[signal, is pausing, length]`: a one-shot that lasts at most so many samples. While it pauses, its silence does
    /// not end a note.
    Pause,
    /// `[signal, frames]`: the signal, which is declared to lag by a constant number of the patch's frames.
    Late,
    /// `[count, index, term]`: the sum of the term over so many values of the index, in a loop that runs in each sample.
    Sum,
    /// The index of a `Sum`. It counts from 0.
    Index,
    /// `[index, items...]`
    Choose,
    /// `[index]`
    Lookup(TableId),
    /// `[signal]`
    Previous,
    /// `[signal, amount]`
    Tap,
    /// `[initial]`, or `[initial, next]`, where `next` may be an `Ode`.
    State,
    /// A list state that is written one item at a time: `[index, value, initial items...]`. Only the initial items
    /// that are not in the table are operands.
    Tape {
        length: u32,
        initial: Option<TableId>,
    },
    /// `[tape, index]`
    Read,
    /// `[speed or pitch, step or substeps, section, period, states..., derivatives...]`
    Ode(Solver),
    /// The body of a clock: `[results...]`, and then a `when`'s condition, or a voice's `done`, probes and cues.
    Region(ClockId),
    /// `[region]`
    Result(u32),
    /// `[signal]` of the clock outside, raised to this node's rate.
    Upsample,
}

impl Kind {
    /// Whether the node is a function of the present values of its operands alone.
    pub fn is_pure(self) -> bool {
        use Kind::*;
        matches!(self, Apply(_) | Expect(_) | Alias | Within | DelayTime | Late | Choose | Lookup(_) | Read)
    }
}

/// What the engine tells a note.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NoteInput {
    Key,
    Bend,
    Velocity,
    ReleaseVelocity,
    Pressure,
    Timbre,
    Gate,
    Seed,
}

impl NoteInput {
    pub fn ty(self) -> Type {
        match self {
            Self::Key | Self::Seed => Type::Int,
            Self::Gate => Type::Bool,
            _ => Type::Float,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Solver {
    pub method: Method,
    pub follows_pitch: bool,
    pub has_fixed_substeps: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Method {
    Euler,
    Heun,
    Rk4,
    Symplectic,
    Trapezoid,
}

/// The operands of an `Ode`, by name.
pub struct Equations<'a> {
    pub pace: NodeId,
    pub step: NodeId,
    pub section: NodeId,
    pub period: NodeId,
    pub states: &'a [NodeId],
    pub derivatives: &'a [NodeId],
}

impl<'a> Equations<'a> {
    pub fn of(operands: &'a [NodeId]) -> Self {
        let (states, derivatives) = operands[4..].split_at((operands.len() - 4) / 2);
        Self { pace: operands[0], step: operands[1], section: operands[2], period: operands[3], states, derivatives }
    }
}

/// What a fault has left unknown about a node. It spreads to the nodes that read it, and silences the errors that would
/// only follow from that fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Poison {
    None,
    /// It is one signal, and might have been a constant.
    Value,
    /// It might have been a list or a block.
    Shape,
}

/// A note, a `when` or an `oversample`: a place with its own memory and its own idea of the next sample.
#[derive(Debug)]
pub struct Clock {
    pub kind: ClockKind,
    pub parent: Option<ClockId>,
    /// The most samples that it takes for one of the patch.
    pub speed: u32,
    pub region: Option<NodeId>,
    /// Of an `oversample`: whether any signal enters through its first filter.
    pub has_inputs: bool,
}

impl Clock {
    /// Whether it is an `oversample` that is yet to get inputs for the signals that it reads.
    pub fn interpolates(&self) -> bool {
        matches!(self.kind, ClockKind::Oversample(_)) && !self.has_inputs
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClockKind {
    Top,
    Voice(usize),
    When,
    Oversample(u32),
}

#[derive(Debug)]
pub struct Voice {
    pub name: String,
    pub settings: VoiceSettings,
    /// Their signals follow the results and `done` among the region's operands.
    pub probes: Vec<Probe>,
    /// A bit for each key that it hears.
    pub keys: u128,
    pub choke: Option<i32>,
    /// The gate, the note and the velocity that play it instead of MIDI, as top-level floats. They end the region's
    /// operands, along with those of its choke group, so that all are computed before it.
    pub cues: Option<[NodeId; CUE_ROWS]>,
}

/// What the user has called a signal, and where.
#[derive(Clone, Debug)]
pub struct SignalName {
    pub text: Arc<str>,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct Graph {
    pub sample_rate: u32,
    /// Where `process` is defined. A library has none.
    pub process: Option<Origin>,
    pub nodes: PrimaryMap<NodeId, Node>,
    pub clocks: PrimaryMap<ClockId, Clock>,
    pub tables: PrimaryMap<TableId, Arc<Data>>,
    pub controls: Vec<Control>,
    pub voices: Vec<Voice>,
    pub inputs: usize,
    pub outputs: Vec<NodeId>,
    pub probes: Vec<(Probe, Vec<NodeId>)>,
    /// The user's names for signals, to spell out a cycle.
    pub names: Vec<(NodeId, SignalName)>,
    /// The further names of a delay that several places share.
    pub other_paths: FxHashMap<NodeId, Vec<PathId>>,
    /// For each `Ode`, how many signals each of its equations has.
    pub equation_widths: FxHashMap<NodeId, Vec<usize>>,
    /// False if a limit cut the expansion short.
    pub is_whole: bool,
    pub origins: Origins,
    pub paths: Paths,
}

impl Graph {
    pub const TOP: ClockId = ClockId(0);

    /// A clock and the ones around it, innermost first.
    pub fn enclosing(&self, clock: ClockId) -> impl Iterator<Item = ClockId> {
        std::iter::successors(Some(clock), |&clock| self.clocks[clock].parent)
    }

    /// The voice that a clock is, or is inside.
    pub fn voice_of(&self, clock: ClockId) -> Option<(ClockId, usize)> {
        self.enclosing(clock).find_map(|clock| match self.clocks[clock].kind {
            ClockKind::Voice(index) => Some((clock, index)),
            _ => None,
        })
    }

    /// The operands that a node's value is made of. A result looks through its region.
    pub fn sources<'a>(&'a self, node: &'a Node) -> &'a [NodeId] {
        match node.kind {
            Kind::Result(index) => {
                self.nodes[node.operands[0]].operands.get(index as usize).map_or(&[], std::slice::from_ref)
            }
            _ => &node.operands,
        }
    }

    /// The kind of clock that a `Region` or a `Result` belongs to.
    pub fn region_kind(&self, node: &Node) -> Option<ClockKind> {
        match node.kind {
            Kind::Region(clock) => Some(self.clocks[clock].kind),
            Kind::Result(_) => self.region_kind(&self.nodes[node.operands[0]]),
            _ => None,
        }
    }

    /// The signals that are heard or watched.
    pub fn roots(&self) -> impl Iterator<Item = NodeId> {
        self.outputs.iter().chain(self.probes.iter().flat_map(|(_, signals)| signals)).copied()
    }

    /// The nodes that `roots` need and that are not `seen` yet, each after its operands unless they form a cycle.
    pub fn post_order<'a>(
        &'a self,
        roots: impl IntoIterator<Item = NodeId>,
        seen: &mut cranelift_entity::EntitySet<NodeId>,
        operands: impl Fn(&'a Node) -> &'a [NodeId],
    ) -> Vec<NodeId> {
        let mut order = Vec::new();
        let mut stack = Vec::new();
        for root in roots {
            if seen.insert(root) {
                stack.push((root, operands(&self.nodes[root]).iter()));
            }
            while let Some((node, rest)) = stack.last_mut() {
                match rest.next() {
                    Some(&next) if seen.insert(next) => stack.push((next, operands(&self.nodes[next]).iter())),
                    Some(_) => {}
                    None => {
                        order.push(*node);
                        stack.pop();
                    }
                }
            }
        }
        order
    }
}

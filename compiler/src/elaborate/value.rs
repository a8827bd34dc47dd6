//! What an expression evaluates to.

use std::rc::Rc;
use std::sync::Arc;

use cranelift_entity::entity_impl;
use cranelift_entity::packed_option::PackedOption;

use super::apply::{Argument, Operation};
use super::call::Callee;
use super::chosen::Chosen;
use super::clock::Clocked;
use super::environment::{EnvironmentId, ThunkId};
use super::mapped::Mapped;
use super::table::Table;
use super::wiring::Wiring;
use crate::constant::{Constant, Data, Unit};
use crate::faust::import::Expression;
pub use crate::front::builder::{Site, Term};
use crate::graph::origin::{CallId, Origin};
use crate::graph::path::PathId;
use crate::graph::{ClockId, Graph, NodeId};
use crate::resolve::VariableId;
use crate::source::Span;

#[derive(Clone, Debug)]
pub enum Value {
    Signal(Signal),
    List(List),
    /// Always has at least one input.
    Block(BlockId),
    Text(Text),
}

/// A string. It exists only at compile time.
#[derive(Clone, Debug)]
pub struct Text {
    pub text: Arc<str>,
    /// Where it is written. A path starts from the folder of that file.
    pub origin: Origin,
}

impl Value {
    pub fn constant(&self) -> Option<Constant> {
        if let Self::Signal(signal) = self { signal.constant() } else { None }
    }

    /// A forced list of one or more constants, as a table.
    pub fn constant_table(&self) -> Option<Rc<Table>> {
        let table = match self {
            Self::List(List::Table(table)) => table.clone(),
            Self::List(List::Items { items, .. }) => {
                Table::given(Arc::new(Data::new(&items.iter().map(Self::constant).collect::<Option<Vec<_>>>()?)))
            }
            _ => return None,
        };
        (table.length > 0).then_some(table)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Signal {
    pub term: Term,
    /// Hertz or seconds.
    pub unit: Option<Unit>,
}

impl Signal {
    pub fn constant(self) -> Option<Constant> {
        match self.term {
            Term::Constant(constant) => Some(constant),
            Term::Node(_) => None,
        }
    }

    pub fn node(self) -> Option<NodeId> {
        match self.term {
            Term::Constant(_) => None,
            Term::Node(node) => Some(node),
        }
    }

    pub fn with_unit(self, unit: Option<Unit>) -> Self {
        Self { unit, ..self }
    }
}

impl From<NodeId> for Signal {
    fn from(node: NodeId) -> Self {
        Self { term: Term::Node(node), unit: None }
    }
}

impl<T: Into<Constant>> From<T> for Signal {
    fn from(constant: T) -> Self {
        Self { term: Term::Constant(constant.into()), unit: None }
    }
}

impl From<Signal> for Value {
    fn from(signal: Signal) -> Self {
        Self::Signal(signal)
    }
}

#[derive(Clone, Debug)]
pub enum List {
    /// Consecutive thunks. The length is known before the items, which is what lets a cycle pass through.
    Lazy {
        first: ThunkId,
        length: u32,
    },
    /// Items that are forced all the way down, with the number of inputs that they have together.
    Items {
        items: Rc<[Value]>,
        inputs: usize,
    },
    Table(Rc<Table>),
    Chosen(Rc<Chosen>),
    Mapped(Rc<Mapped>),
    Tape {
        node: NodeId,
        length: u32,
    },
}

impl List {
    pub fn len(&self) -> usize {
        match self {
            Self::Lazy { length, .. } | Self::Tape { length, .. } => *length as usize,
            Self::Items { items, .. } => items.len(),
            Self::Table(table) => table.length,
            Self::Chosen(chosen) => chosen.longest,
            Self::Mapped(mapped) => mapped.length,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BlockId(u32);
entity_impl!(BlockId, "block");

/// A recipe for signals. Each use builds new ones, with their own state.
#[derive(Clone)]
pub struct Block {
    pub kind: BlockKind,
    pub inputs: usize,
    pub origin: Origin,
}

#[derive(Clone)]
pub enum BlockKind {
    Input,
    Cut,
    Function(Callee),
    /// An operation that waits for the inputs of its arguments.
    Apply(Operation, Rc<[Argument]>),
    Wiring(Rc<Wiring>),
    Clocked(Rc<Clocked>),
    Probe(VariableId, Value),
    Faust(Rc<Expression>),
}

/// Where an expression is evaluated.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub environment: EnvironmentId,
    pub call: PackedOption<CallId>,
    pub clock: ClockId,
    pub path: PathId,
    /// The number of calls under way.
    pub depth: u32,
}

impl Frame {
    pub fn top(environment: EnvironmentId) -> Self {
        Self { environment, call: None.into(), clock: Graph::TOP, path: PathId::default(), depth: 0 }
    }

    pub fn site(self, span: Span) -> Site {
        Site { origin: Origin { span, call: self.call }, clock: self.clock, path: self.path, depth: self.depth }
    }
}

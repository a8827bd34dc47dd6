//! The syntax trees of all the files that have been read.

use std::rc::Rc;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use super::number::Number;
use super::primitive::Primitive;
use super::statements::Statement;
use crate::graph::interface::Feed;
use crate::source::Span;

pub type Name = Arc<str>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ExprId(u32);
entity_impl!(ExprId, "expr");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BlockId(u32);
entity_impl!(BlockId, "block");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Composition {
    Sequence,
    Parallel,
    Split,
    Merge,
    Recursion,
}

#[derive(Clone, Copy)]
pub enum Iteration {
    Parallel,
    Sequence,
    Sum,
    Product,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum WidgetKind {
    Button,
    Checkbox,
    Slider,
    Bargraph,
}

pub struct Rule {
    pub patterns: Vec<ExprId>,
    pub body: ExprId,
}

pub enum ExprKind {
    Number(Number),
    Wire,
    Cut,
    Primitive(Primitive),
    Name(Name),
    /// An infix operator is one too: `a + b` is `a, b : +`.
    Compose(Composition, ExprId, ExprId),
    Apply(ExprId, Vec<ExprId>),
    Access(ExprId, Name),
    With(ExprId, BlockId),
    Substitute(ExprId, BlockId),
    /// A `case`, a lambda, or a definition with parameters. All its rules have as many patterns.
    Function(Vec<Rule>),
    Environment(BlockId),
    Library(Name),
    Component(Name),
    Iterate {
        kind: Iteration,
        variable: Name,
        count: ExprId,
        body: ExprId,
    },
    Inputs(ExprId),
    Outputs(ExprId),
    Route {
        inputs: ExprId,
        outputs: ExprId,
        pairs: ExprId,
    },
    Waveform(Rc<[Number]>),
    Widget(WidgetKind, Name, Vec<ExprId>),
    Group(Name, ExprId),
    /// Each target is a widget's label, with the block that changes its value.
    Modulate(Vec<(Name, ExprId)>, ExprId),
    SoundFile(Name, ExprId),
    SampleRate,
    Feed(Feed),
    /// Something of C's. One that Syntone lacks is an error only if it is evaluated, since a library may bind it unused.
    Foreign(Name),
    /// The rules of a library's definition. They are parsed when it is first used.
    Unparsed(Vec<Statement>),
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub struct Definition {
    pub value: ExprId,
    /// Of its name, in its first rule.
    pub span: Span,
}

/// The definitions of a file, a `with` or an environment.
#[derive(Clone, Default)]
pub struct Block {
    pub definitions: FxHashMap<Name, Definition>,
    /// Those whose definitions are yet to be added.
    pub imports: Vec<(Name, Span)>,
}

#[derive(Default)]
pub struct Ast {
    pub exprs: PrimaryMap<ExprId, Rc<Expr>>,
    pub blocks: PrimaryMap<BlockId, Block>,
}

impl Ast {
    pub fn add(&mut self, kind: ExprKind, span: Span) -> ExprId {
        self.exprs.push(Rc::new(Expr { kind, span }))
    }
}

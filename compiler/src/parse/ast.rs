//! The syntax tree of all the files of a patch, in one arena.

use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use crate::constant::{Constant, Unit};
use crate::graph::operator::Operator;
use crate::source::Span;

/// A name in normal form NFC.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Symbol(u32);
entity_impl!(Symbol, "symbol");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ExprId(u32);
entity_impl!(ExprId, "expr");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DefinitionId(u32);
entity_impl!(DefinitionId, "definition");

#[derive(Debug, Default)]
pub struct Ast {
    pub exprs: PrimaryMap<ExprId, Expr>,
    pub definitions: PrimaryMap<DefinitionId, Definition>,
    names: PrimaryMap<Symbol, Arc<str>>,
    symbols: FxHashMap<Arc<str>, Symbol>,
}

impl Ast {
    pub fn intern(&mut self, name: &str) -> Symbol {
        if let Some(symbol) = self.symbol(name) {
            return symbol;
        }
        let name: Arc<str> = name.nfc().collect::<String>().into();
        *self.symbols.entry(name.clone()).or_insert_with(|| self.names.push(name))
    }

    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name).copied()
    }

    pub fn text(&self, symbol: Symbol) -> &Arc<str> {
        &self.names[symbol]
    }

    pub fn add(&mut self, kind: ExprKind, span: Span) -> ExprId {
        self.exprs.push(Expr { kind, span, in_parentheses: false })
    }

    pub fn span(&self, expr: ExprId) -> Span {
        self.exprs[expr].span
    }

    /// The word, if the expression is nothing but a name.
    pub fn word(&self, expr: ExprId) -> Option<&str> {
        match self.exprs[expr].kind {
            ExprKind::Name(symbol) => Some(self.text(symbol)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub symbol: Symbol,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    pub in_parentheses: bool,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// The value is already converted: `10ms` holds 0.01.
    Literal(Constant, Option<Unit>),
    Text(Arc<str>),
    Name(Symbol),
    /// `module.name`, with two names or more.
    Member(Arc<[Name]>),
    /// `_`
    Input,
    /// `!`
    Cut,
    List(Arc<[ExprId]>),
    /// With `end`, a count from `over`. Without it, a walk over the list `over`.
    For {
        variable: Name,
        over: ExprId,
        end: Option<ExprId>,
        item: ExprId,
    },
    Unary(Operator, ExprId),
    Previous(ExprId),
    Binary(Infix, ExprId, ExprId),
    If {
        condition: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    Call(ExprId, Arc<[Argument]>),
    Index(ExprId, ExprId),
    Slice {
        list: ExprId,
        start: Option<ExprId>,
        end: Option<ExprId>,
    },
    Body(Arc<[DefinitionId]>, ExprId),
    When {
        condition: ExprId,
        body: ExprId,
    },
    /// Text that did not parse, with the names that stand in it.
    Broken(Arc<[Symbol]>),
}

impl ExprKind {
    /// The expressions directly inside it, in the order of the text. A body's definitions are not among them.
    pub fn parts(&self) -> Vec<ExprId> {
        match *self {
            Self::Literal(..)
            | Self::Text(_)
            | Self::Name(_)
            | Self::Member(_)
            | Self::Input
            | Self::Cut
            | Self::Broken(_) => Vec::new(),
            Self::List(ref items) => items.to_vec(),
            Self::For { over, end, item, .. } => [over].into_iter().chain(end).chain([item]).collect(),
            Self::Unary(_, only) | Self::Previous(only) | Self::Body(_, only) => vec![only],
            Self::Binary(_, first, second)
            | Self::Index(first, second)
            | Self::When { condition: first, body: second } => vec![first, second],
            Self::Slice { list, start, end } => [list].into_iter().chain(start).chain(end).collect(),
            Self::If { condition, then, otherwise } => vec![condition, then, otherwise],
            Self::Call(callee, ref arguments) => {
                [callee].into_iter().chain(arguments.iter().map(|argument| argument.value)).collect()
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    Operator(Operator),
    Delay,
    Wire(Wire),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wire {
    Sequence,
    Split,
    Merge,
    Feedback,
}

#[derive(Clone, Copy, Debug)]
pub struct Argument {
    pub name: Option<Name>,
    pub value: ExprId,
}

/// One `name = value` or `name = value..end` after `with`.
#[derive(Clone, Copy, Debug)]
pub struct Setting {
    pub name: Name,
    pub value: ExprId,
    pub end: Option<ExprId>,
}

/// What follows the `in` of a `param`.
#[derive(Clone, Copy, Debug)]
pub enum Domain {
    Switch,
    Range(ExprId, ExprId),
    Menu(ExprId),
}

impl Domain {
    pub fn parts(self) -> Vec<ExprId> {
        match self {
            Self::Switch => Vec::new(),
            Self::Range(low, high) => vec![low, high],
            Self::Menu(choices) => vec![choices],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub name: Name,
    pub annotation: Option<Annotation>,
    pub default: Option<ExprId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Annotation {
    Bool,
    Int,
    Float,
    Hertz,
    Seconds,
    List,
    Channels,
    Block,
}

impl Annotation {
    pub const ALL: [(&str, Self); 8] = [
        ("bool", Self::Bool),
        ("int", Self::Int),
        ("float", Self::Float),
        ("hz", Self::Hertz),
        ("seconds", Self::Seconds),
        ("list", Self::List),
        ("channels", Self::Channels),
        ("block", Self::Block),
    ];
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub kind: DefinitionKind,
    pub span: Span,
    pub options: Arc<[Setting]>,
}

#[derive(Clone, Debug)]
pub enum DefinitionKind {
    Value(Name, ExprId),
    Items(Arc<[Name]>, ExprId),
    Function {
        name: Name,
        parameters: Arc<[Parameter]>,
        body: ExprId,
    },
    State(Name, ExprId),
    Next {
        state: Name,
        index: Option<ExprId>,
        value: ExprId,
    },
    Derivative {
        state: Name,
        value: ExprId,
    },
    Ode(Arc<[DefinitionId]>),
    Param {
        name: Name,
        default: ExprId,
        domain: Domain,
    },
    Probe(Name, ExprId),
    Voice(Name, ExprId),
    /// With the name after its `as`.
    Import(ExprId, Option<Name>),
    /// A definition that did not parse. The names that it seems to define cause no further errors.
    Broken {
        names: Arc<[Name]>,
        rest: ExprId,
    },
}

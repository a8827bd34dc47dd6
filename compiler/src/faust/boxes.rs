//! The values of Faust, which calls them boxes: block diagrams, functions and environments.

use std::fmt;
use std::ops::Index;
use std::rc::Rc;

use cranelift_entity::{SecondaryMap, entity_impl};

use super::ast::{Composition, ExprId, Name, WidgetKind};
use super::interner::Interner;
use super::number::Number;
use super::primitive::Primitive;
use super::scope::ScopeId;
use crate::diagnostic::count;
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BoxId(u32);
entity_impl!(BoxId, "box");

/// Stands for the input that a function gets when it is used as a block.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(pub u32);

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Widget {
    pub kind: WidgetKind,
    pub label: Name,
    /// A slider has its default, its least and greatest values, and its step. A bargraph has its range.
    pub numbers: Rc<[Number]>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum BoxKind {
    Number(Number),
    Wire,
    Cut,
    Primitive(Primitive),
    Compose(Composition, BoxId, BoxId),
    /// Each pair is an input and an output, counted from 0.
    Route {
        inputs: usize,
        outputs: usize,
        pairs: Rc<[(usize, usize)]>,
    },
    Waveform(Rc<[Number]>),
    Widget(Widget),
    Group(Name, BoxId),
    Slot(Slot),
    /// Its first input goes to the slot, and the rest to its body.
    Abstraction(Slot, BoxId),
    /// With the arguments that it has had so far. It is not a diagram.
    Function(ExprId, ScopeId, Rc<[BoxId]>),
    /// It is not a diagram.
    Environment(ScopeId),
}

/// What is known of a diagram whose wiring has been checked.
#[derive(Clone, Default)]
pub struct Shape {
    pub inputs: usize,
    pub outputs: usize,
    /// The slots that it reads and does not bind, in order.
    pub free_slots: Rc<[Slot]>,
    pub has_widgets: bool,
    pub has_memory: bool,
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} and {}", count(self.inputs, "input"), count(self.outputs, "output"))
    }
}

#[derive(Default)]
pub struct Boxes {
    kinds: Interner<BoxId, BoxKind>,
    /// Where in the user's text each was first made.
    spans: SecondaryMap<BoxId, Span>,
    /// The first definition whose value it was. That names its state for a reload.
    names: SecondaryMap<BoxId, Option<Name>>,
    shapes: SecondaryMap<BoxId, Option<Shape>>,
}

impl Boxes {
    pub fn add(&mut self, kind: BoxKind, span: Span) -> BoxId {
        let (id, is_new) = self.kinds.intern(kind);
        if is_new {
            self.spans[id] = span;
        }
        id
    }

    pub fn span(&self, id: BoxId) -> Span {
        self.spans[id]
    }

    pub fn name(&self, id: BoxId) -> Option<&Name> {
        self.names[id].as_ref()
    }

    pub fn offer_name(&mut self, id: BoxId, name: &Name) {
        self.names[id].get_or_insert_with(|| name.clone());
    }

    /// Only what `diagram` has given has one.
    pub fn shape(&self, id: BoxId) -> &Shape {
        self.shapes[id].as_ref().expect("its wiring has been checked")
    }

    pub fn set_shape(&mut self, id: BoxId, shape: Shape) {
        self.shapes[id] = Some(shape);
    }

    pub fn number(&self, id: BoxId) -> Option<Number> {
        if let BoxKind::Number(number) = self[id] { Some(number) } else { None }
    }
}

impl Index<BoxId> for Boxes {
    type Output = BoxKind;

    fn index(&self, id: BoxId) -> &BoxKind {
        &self.kinds[id]
    }
}

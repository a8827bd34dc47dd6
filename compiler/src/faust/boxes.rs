//! The values of Faust, which calls them boxes: block diagrams, functions and environments.

use std::fmt;
use std::ops::Index;
use std::rc::Rc;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};

use super::ast::{Composition, ExprId, Name, WidgetKind};
use super::interner::Interner;
use super::number::Number;
use super::primitive::Primitive;
use super::scope::ScopeId;
use crate::constant::Data;
use crate::diagnostic::count;
use crate::graph::NodeId;
use crate::graph::interface::Feed;
use crate::graph::origin::Origin;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BoxId(u32);
entity_impl!(BoxId, "box");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DataId(u32);
entity_impl!(DataId, "data");

/// Stands for the input that a function gets when it is used as a block.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(pub u32);

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Widget {
    pub kind: WidgetKind,
    /// What the name of its control begins with: nothing, or the name of an import and a `.`.
    pub prefix: Name,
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
    Widget(Rc<Widget>),
    Group(Name, BoxId),
    /// Reads a table that has come from a sound file.
    Lookup(DataId),
    Feed(Feed),
    /// A signal of the importing patch.
    OuterNode(NodeId),
    /// A block of the importing patch, by the number that the patch has given it.
    OuterBlock {
        number: usize,
        inputs: usize,
        outputs: usize,
    },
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
    /// Whether a widget is labelled `gate`, which makes it an instrument.
    pub has_gate: bool,
    pub has_memory: bool,
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} and {}", count(self.inputs, "input"), count(self.outputs, "output"))
    }
}

/// The first definition whose value a box was. It names the box's state for a reload.
#[derive(Clone)]
pub struct Naming {
    pub name: Name,
    /// Where that definition was named or called.
    pub origin: Origin,
}

#[derive(Default)]
pub struct Boxes {
    kinds: Interner<BoxId, BoxKind>,
    /// Where each was first made.
    origins: SecondaryMap<BoxId, Origin>,
    namings: SecondaryMap<BoxId, Option<Naming>>,
    shapes: SecondaryMap<BoxId, Option<Shape>>,
    pub data: PrimaryMap<DataId, Arc<Data>>,
    slots: u32,
}

impl Boxes {
    pub fn add(&mut self, kind: BoxKind, origin: Origin) -> BoxId {
        let (id, is_new) = self.kinds.intern(kind);
        if is_new {
            self.origins[id] = origin;
        }
        id
    }

    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    pub fn new_slot(&mut self) -> Slot {
        self.slots += 1;
        Slot(self.slots)
    }

    pub fn origin(&self, id: BoxId) -> Origin {
        self.origins[id]
    }

    pub fn naming(&self, id: BoxId) -> Option<&Naming> {
        self.namings[id].as_ref()
    }

    pub fn offer_naming(&mut self, id: BoxId, name: &Name, origin: Origin) {
        self.namings[id].get_or_insert_with(|| Naming { name: name.clone(), origin });
    }

    /// For a box that is made out of another.
    pub fn pass_naming(&mut self, from: BoxId, to: BoxId) {
        if let Some(Naming { name, origin }) = self.namings[from].clone() {
            self.offer_naming(to, &name, origin);
        }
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

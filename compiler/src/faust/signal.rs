//! Faust's signals: a graph of single values, with its constants folded.

use std::ops::Index;
use std::rc::Rc;

use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use smallvec::SmallVec;

use super::ast::{Name, WidgetKind};
use super::boxes::{DataId, Naming};
use super::interner::Interner;
use super::number::Number;
use super::primitive::Primitive;
use crate::graph::NodeId;
use crate::graph::interface::Feed;
use crate::graph::origin::Origin;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SignalId(u32);
entity_impl!(SignalId, "signal");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct InstanceId(u32);
entity_impl!(InstanceId, "instance");

/// One use of a definition that has memory. Each becomes a path in the graph.
pub struct Instance {
    pub naming: Naming,
    pub parent: PackedOption<InstanceId>,
}

/// A widget in its groups. Equal ones are one control.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct PlacedWidget {
    pub kind: WidgetKind,
    pub prefix: Name,
    pub path: Vec<Name>,
    pub numbers: Rc<[Number]>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Signal {
    Constant(Number),
    Input(usize),
    /// A slot that is not bound, while a diagram is tried for being a constant.
    Unknown,
    Operation(Primitive, SmallVec<[SignalId; 3]>),
    /// The present value of a recursion, by its index in `recursions`. It is read only through a `Mem`.
    Feedback(usize),
    /// Repeats its numbers.
    Waveform(Rc<[Number]>),
    Control(Rc<PlacedWidget>),
    Meter(Rc<PlacedWidget>, SignalId),
    /// With its index.
    Lookup(DataId, SignalId),
    Feed(Feed),
    OuterNode(NodeId),
    /// One output of a block of the importing patch.
    OuterBlock {
        number: usize,
        output: usize,
        inputs: Rc<[SignalId]>,
    },
}

#[derive(Clone, Copy, Default)]
pub struct Place {
    pub origin: Origin,
    pub instance: PackedOption<InstanceId>,
}

#[derive(Default)]
pub struct Signals {
    all: Interner<SignalId, Signal>,
    /// Where each was first made.
    pub places: SecondaryMap<SignalId, Place>,
    pub recursions: Vec<SignalId>,
    pub instances: PrimaryMap<InstanceId, Instance>,
    /// Whether there is a `control` or an `enable` among them.
    pub has_conditions: bool,
}

impl Signals {
    pub fn add(&mut self, signal: Signal, place: Place) -> SignalId {
        let (id, is_new) = self.all.intern(signal);
        if is_new {
            self.places[id] = place;
        }
        id
    }

    pub fn constant(&self, id: SignalId) -> Option<Number> {
        if let Signal::Constant(number) = self[id] { Some(number) } else { None }
    }

    /// Those that it reads while it plays.
    pub fn operands(&self, id: SignalId) -> &[SignalId] {
        match &self[id] {
            Signal::Operation(Primitive::ReadTable | Primitive::WriteTable, inputs) => &inputs[2..],
            Signal::Operation(_, inputs) => inputs,
            Signal::OuterBlock { inputs, .. } => inputs,
            &Signal::Feedback(recursion) => std::slice::from_ref(&self.recursions[recursion]),
            Signal::Meter(_, input) | Signal::Lookup(_, input) => std::slice::from_ref(input),
            _ => &[],
        }
    }

    pub fn operation(&mut self, primitive: Primitive, inputs: &[SignalId], place: Place) -> SignalId {
        if primitive == Primitive::Enable {
            let product = self.operation(Primitive::Multiply, inputs, place);
            return self.operation(Primitive::Control, &[product, inputs[1]], place);
        }
        self.has_conditions |= primitive == Primitive::Control;
        let numbers: Option<SmallVec<[Number; 4]>> = inputs.iter().map(|&input| self.constant(input)).collect();
        if let Some(number) = numbers.and_then(|numbers| primitive.fold(&numbers)) {
            return self.add(Signal::Constant(number), place);
        }
        self.simplified(primitive, inputs)
            .unwrap_or_else(|| self.add(Signal::Operation(primitive, inputs.into()), place))
    }

    /// The input that the result equals, if one does.
    fn simplified(&self, primitive: Primitive, inputs: &[SignalId]) -> Option<SignalId> {
        let number = |index: usize| self.constant(inputs[index]);
        // A float would also change the other input's type.
        let is_int = |index: usize, int: i32| number(index) == Some(Number::Int(int));
        let is_zero = |index: usize| number(index).is_some_and(|number| number.float() == 0.0);
        Some(match primitive {
            Primitive::Add if is_int(0, 0) => inputs[1],
            Primitive::Add | Primitive::Subtract if is_int(1, 0) => inputs[0],
            Primitive::Multiply if is_int(0, 1) || is_zero(1) => inputs[1],
            Primitive::Multiply if is_int(1, 1) || is_zero(0) => inputs[0],
            Primitive::Delay if is_zero(0) || number(1).is_some_and(|frames| frames.int() == 0) => inputs[0],
            Primitive::Mem if is_zero(0) => inputs[0],
            // It never runs, so it stays 0.
            Primitive::Control if is_zero(1) => inputs[1],
            Primitive::Control if number(1).is_some() => inputs[0],
            Primitive::Select2 if number(0)?.int() == 0 => inputs[1],
            Primitive::Select2 => inputs[2],
            Primitive::Select3 => inputs[1 + (number(0)?.int() as u32).min(2) as usize],
            _ => return None,
        })
    }
}

impl Index<SignalId> for Signals {
    type Output = Signal;

    fn index(&self, id: SignalId) -> &Signal {
        &self.all[id]
    }
}

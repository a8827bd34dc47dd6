//! Passes signals through a block diagram, to find those at its outputs.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::ast::{Composition, Name, WidgetKind};
use super::boxes::{BoxId, BoxKind, Boxes, Slot, Widget};
use super::fault::{Fallible, over_budget};
use super::labels;
use super::number::Number;
use super::primitive::Primitive;
use super::signal::{Instance, Place, PlacedWidget, Signal, SignalId, Signals};
use crate::front::budget::{Budget, Overrun};
use crate::graph::origin::Origin;
use crate::limits;

type Bus = SmallVec<[SignalId; 4]>;

/// Copying so many signals counts as a step.
const SIGNALS_IN_A_STEP: usize = 16;

/// All that a diagram's outputs depend on.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    diagram: BoxId,
    /// Its inputs, and then the values of its free slots.
    signals: Bus,
    /// Empty unless it has widgets.
    groups: Vec<Name>,
}

#[derive(Default)]
pub struct Propagator {
    pub signals: Signals,
    known: FxHashMap<Key, Bus>,
}

/// One walk through a diagram.
struct Walk<'a> {
    signals: &'a mut Signals,
    known: &'a mut FxHashMap<Key, Bus>,
    boxes: &'a Boxes,
    budget: &'a mut Budget,
    slots: FxHashMap<Slot, SignalId>,
    groups: Vec<Name>,
}

impl Propagator {
    /// The diagram is fed with `Signal::Input`s.
    pub fn outputs_of(&mut self, diagram: BoxId, origin: Origin, boxes: &Boxes, budget: &mut Budget) -> Fallible<Bus> {
        let place = Place { origin, instance: None.into() };
        let inputs: Bus =
            (0..boxes.shape(diagram).inputs).map(|index| self.signals.add(Signal::Input(index), place)).collect();
        let Self { signals, known } = self;
        Walk { signals, known, boxes, budget, slots: FxHashMap::default(), groups: Vec::new() }
            .through(diagram, &inputs, place)
    }
}

impl Walk<'_> {
    fn through(&mut self, diagram: BoxId, inputs: &[SignalId], mut place: Place) -> Fallible<Bus> {
        let boxes = self.boxes;
        let shape = boxes.shape(diagram);
        self.budget.charge(1 + ((shape.inputs + shape.outputs + shape.free_slots.len()) / SIGNALS_IN_A_STEP) as u64);
        if !self.budget.can_afford(0) {
            return Err(over_budget(Overrun::Steps, place.origin));
        }
        if !matches!(boxes[diagram], BoxKind::Compose(..) | BoxKind::Group(..) | BoxKind::Abstraction(..)) {
            return Ok(self.through_leaf(diagram, inputs, place));
        }
        place.origin = boxes.origin(diagram);
        let mut signals = Bus::from(inputs);
        signals.extend(shape.free_slots.iter().map(|&slot| self.slot(slot, place)));
        let key = Key { diagram, signals, groups: if shape.has_widgets { self.groups.clone() } else { Vec::new() } };
        if let Some(outputs) = self.known.get(&key) {
            return Ok(outputs.clone());
        }
        // `process` gets no instance. So the state of `reverb` has one path in `process = reverb;` and `process = reverb : f;`.
        if let Some(naming) = boxes.naming(diagram).filter(|naming| shape.has_memory && &*naming.name != "process") {
            place.instance =
                self.signals.instances.push(Instance { naming: naming.clone(), parent: place.instance }).into();
        }
        self.budget.enter().map_err(|overrun| over_budget(overrun, place.origin))?;
        let outputs = limits::with_stack(|| self.through_parts(diagram, inputs, place));
        self.budget.leave();
        let outputs = outputs?;
        self.known.insert(key, outputs.clone());
        Ok(outputs)
    }

    fn slot(&mut self, slot: Slot, place: Place) -> SignalId {
        self.slots.get(&slot).copied().unwrap_or_else(|| self.signals.add(Signal::Unknown, place))
    }

    fn through_leaf(&mut self, diagram: BoxId, inputs: &[SignalId], place: Place) -> Bus {
        let signal = match &self.boxes[diagram] {
            BoxKind::Wire => return inputs.into(),
            &BoxKind::Slot(slot) => return smallvec![self.slot(slot, place)],
            &BoxKind::Primitive(primitive) => return smallvec![self.signals.operation(primitive, inputs, place)],
            &BoxKind::Number(number) => Signal::Constant(number),
            &BoxKind::Lookup(data) => Signal::Lookup(data, inputs[0]),
            &BoxKind::Feed(feed) => Signal::Feed(feed),
            &BoxKind::OuterNode(node) => Signal::OuterNode(node),
            &BoxKind::OuterBlock { number, outputs, .. } => {
                let inputs: Rc<[SignalId]> = inputs.into();
                let signal = |output: usize| Signal::OuterBlock { number, output, inputs: inputs.clone() };
                return (0..outputs).map(|output| self.signals.add(signal(output), place)).collect();
            }
            BoxKind::Route { outputs, pairs, .. } => {
                return self.mix(*outputs, pairs.iter().map(|&(from, to)| (inputs[from], to)), place);
            }
            BoxKind::Waveform(numbers) => {
                let length = Signal::Constant(Number::Int(numbers.len() as i32));
                return [length, Signal::Waveform(numbers.clone())]
                    .into_iter()
                    .map(|signal| self.signals.add(signal, place))
                    .collect();
            }
            BoxKind::Widget(widget) => {
                let path = labels::path(&self.groups, &widget.label);
                let Widget { kind, prefix, numbers, .. } = Widget::clone(widget);
                let placed = Rc::new(PlacedWidget { kind, prefix, path, numbers });
                if widget.kind == WidgetKind::Bargraph {
                    Signal::Meter(placed, inputs[0])
                } else {
                    Signal::Control(placed)
                }
            }
            BoxKind::Cut => return Bus::new(),
            _ => unreachable!("any other diagram has parts"),
        };
        smallvec![self.signals.add(signal, place)]
    }

    /// Adds each signal to the output whose index comes with it.
    fn mix(&mut self, outputs: usize, signals: impl Iterator<Item = (SignalId, usize)>, place: Place) -> Bus {
        let mut sums: Bus = smallvec![self.signals.add(Signal::Constant(Number::ZERO), place); outputs];
        for (signal, output) in signals {
            sums[output] = self.signals.operation(Primitive::Add, &[sums[output], signal], place);
        }
        sums
    }

    fn through_parts(&mut self, diagram: BoxId, inputs: &[SignalId], place: Place) -> Fallible<Bus> {
        match &self.boxes[diagram] {
            &BoxKind::Compose(composition, left, right) => self.through_both(composition, left, right, inputs, place),
            BoxKind::Group(label, body) => {
                let inner = labels::path(&self.groups, label);
                let outer = std::mem::replace(&mut self.groups, inner);
                let outputs = self.through(*body, inputs, place);
                self.groups = outer;
                outputs
            }
            &BoxKind::Abstraction(slot, body) => {
                // A diagram cannot be inside itself, so no outer binding is hidden.
                self.slots.insert(slot, inputs[0]);
                self.through(body, &inputs[1..], place)
            }
            _ => unreachable!("any other diagram has no parts"),
        }
    }

    fn through_both(
        &mut self,
        composition: Composition,
        left: BoxId,
        right: BoxId,
        inputs: &[SignalId],
        place: Place,
    ) -> Fallible<Bus> {
        let wanted = self.boxes.shape(right).inputs;
        let between: Bus = match composition {
            Composition::Recursion => return self.through_loop(left, right, inputs, place),
            Composition::Parallel => return self.through_list(left, right, inputs, place),
            Composition::Sequence => self.through(left, inputs, place)?,
            Composition::Split => self.through(left, inputs, place)?.iter().copied().cycle().take(wanted).collect(),
            Composition::Merge => {
                let outputs = self.through(left, inputs, place)?;
                self.mix(wanted, outputs.into_iter().zip((0..wanted).cycle()), place)
            }
        };
        self.through(right, &between, place)
    }

    /// It takes `a, b, c, ...` in one go, since remembering each of its tails would be quadratic. A tail that is a definition
    /// with memory stays one item, so that it gets an instance.
    fn through_list(&mut self, first: BoxId, mut rest: BoxId, mut inputs: &[SignalId], place: Place) -> Fallible<Bus> {
        let mut items = vec![first];
        while let BoxKind::Compose(Composition::Parallel, item, others) = self.boxes[rest]
            && !(self.boxes.naming(rest).is_some() && self.boxes.shape(rest).has_memory)
        {
            items.push(item);
            rest = others;
        }
        let mut outputs = Bus::new();
        for item in items.into_iter().chain([rest]) {
            let (own, others) = inputs.split_at(self.boxes.shape(item).inputs);
            outputs.extend(self.through(item, own, place)?);
            inputs = others;
        }
        Ok(outputs)
    }

    /// The first outputs of `forward` go through a delay of one sample and through `back`, to its first inputs.
    fn through_loop(&mut self, forward: BoxId, back: BoxId, inputs: &[SignalId], place: Place) -> Fallible<Bus> {
        let first = self.signals.recursions.len();
        let count = self.boxes.shape(back).inputs;
        let mut delayed = Bus::new();
        for index in first..first + count {
            let feedback = self.signals.add(Signal::Feedback(index), place);
            self.signals.recursions.push(feedback);
            delayed.push(self.signals.operation(Primitive::Mem, &[feedback], place));
        }
        let mut all_inputs = self.through(back, &delayed, place)?;
        all_inputs.extend_from_slice(inputs);
        let outputs = self.through(forward, &all_inputs, place)?;
        self.signals.recursions[first..first + count].copy_from_slice(&outputs[..count]);
        Ok(outputs)
    }
}

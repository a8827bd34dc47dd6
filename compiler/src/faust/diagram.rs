//! Turns a box into a block diagram, and checks its wiring.
//!
//! A function that is used as a block gets an input for each parameter: `\(x).(x * x)` becomes an abstraction of a slot.

use super::ast::{Composition, WidgetKind};
use super::boxes::{BoxId, BoxKind, Shape, Slot};
use super::evaluate::Evaluator;
use super::number::Number;
use super::{Fallible, fail};
use crate::diagnostic::{Code, Diagnostic, count};
use crate::limits;
use crate::source::Span;

impl Evaluator<'_> {
    pub fn diagram(&mut self, value: BoxId) -> Fallible<BoxId> {
        if let Some(&diagram) = self.diagrams.get(&value) {
            return Ok(diagram);
        }
        let outer = std::mem::replace(&mut self.place, self.boxes.span(value));
        let diagram = self.nested(|this| this.make_diagram(value));
        self.place = outer;
        let diagram = diagram?;
        if let Some(name) = self.boxes.name(value).cloned() {
            self.boxes.offer_name(diagram, &name);
        }
        self.diagrams.insert(value, diagram);
        Ok(diagram)
    }

    pub fn shape_of(&mut self, value: BoxId) -> Fallible<Shape> {
        let diagram = self.diagram(value)?;
        Ok(self.boxes.shape(diagram).clone())
    }

    /// Gives `None` unless it has no input, and all its outputs are constants.
    pub fn constants(&mut self, value: BoxId) -> Fallible<Option<Vec<Number>>> {
        let diagram = self.diagram(value)?;
        if self.boxes.shape(diagram).inputs > 0 {
            return Ok(None);
        }
        let outputs = self.trials.outputs_of(diagram, self.place, &self.boxes, &mut self.budget)?;
        Ok(outputs.into_iter().map(|output| self.trials.signals.constant(output)).collect())
    }

    pub fn constant(&mut self, value: BoxId) -> Fallible<Option<Number>> {
        if let Some(number) = self.boxes.number(value) {
            return Ok(Some(number));
        }
        if self.shape_of(value)?.outputs != 1 {
            return Ok(None);
        }
        Ok(self.constants(value)?.map(|numbers| numbers[0]))
    }

    fn make_diagram(&mut self, value: BoxId) -> Fallible<BoxId> {
        let plain = |inputs: usize, outputs: usize| Shape { inputs, outputs, ..Shape::default() };
        let mut kind = self.boxes[value].clone();
        let shape = match &mut kind {
            BoxKind::Number(_) => plain(0, 1),
            BoxKind::Wire => plain(1, 1),
            BoxKind::Cut => plain(1, 0),
            BoxKind::Primitive(primitive) => {
                Shape { has_memory: primitive.has_memory(), ..plain(primitive.inputs(), 1) }
            }
            BoxKind::Route { inputs, outputs, .. } => plain(*inputs, *outputs),
            BoxKind::Waveform(_) => Shape { has_memory: true, ..plain(0, 2) },
            BoxKind::Widget(widget) => {
                Shape { has_widgets: true, ..plain(usize::from(widget.kind == WidgetKind::Bargraph), 1) }
            }
            BoxKind::Slot(slot) => Shape { free_slots: [*slot].into(), ..plain(0, 1) },
            BoxKind::Group(_, body) => {
                *body = self.diagram(*body)?;
                self.boxes.shape(*body).clone()
            }
            BoxKind::Compose(composition, left, right) => {
                *left = self.diagram(*left)?;
                *right = self.diagram(*right)?;
                let shape = composed(*composition, self.boxes.shape(*left), self.boxes.shape(*right), self.place)?;
                self.spend(shape.free_slots.len() as u64 / 8)?;
                shape
            }
            BoxKind::Abstraction(slot, body) => {
                *body = self.diagram(*body)?;
                let inner = self.boxes.shape(*body);
                let free_slots = inner.free_slots.iter().copied().filter(|free| free != slot).collect();
                Shape { inputs: inner.inputs + 1, free_slots, ..*inner }
            }
            BoxKind::Function(..) => {
                // A function is turned into a diagram only once, so its id makes a slot that no other has.
                let slot = Slot(value.as_u32());
                let argument = self.make(BoxKind::Slot(slot));
                let body = self.apply(value, &[argument])?;
                let abstraction = self.make(BoxKind::Abstraction(slot, body));
                return self.diagram(abstraction);
            }
            BoxKind::Environment(_) => {
                return fail(Code::Shape, self.place, "this is an environment, and a block is needed");
            }
        };
        if shape.inputs.max(shape.outputs) > limits::OPERATIONS {
            return fail(Code::Limit, self.place, format!("this has {shape}, and the limit is {}", limits::OPERATIONS));
        }
        let diagram = self.make(kind);
        self.boxes.set_shape(diagram, shape);
        Ok(diagram)
    }
}

fn composed(composition: Composition, left: &Shape, right: &Shape, span: Span) -> Fallible<Shape> {
    let divides = |part: usize, whole: usize| part > 0 && whole > 0 && whole.is_multiple_of(part);
    let (fits, rule) = match composition {
        Composition::Parallel => (true, ""),
        Composition::Sequence => (left.outputs == right.inputs, "`:` needs as many inputs as outputs"),
        Composition::Split => {
            (divides(left.outputs, right.inputs), "`<:` needs the inputs to be a multiple of the outputs")
        }
        Composition::Merge => {
            (divides(right.inputs, left.outputs), "`:>` needs the outputs to be a multiple of the inputs")
        }
        Composition::Recursion => (
            right.inputs <= left.outputs && right.outputs <= left.inputs,
            "the right side of `~` may have no more inputs than the left has outputs, nor more outputs than it has inputs",
        ),
    };
    if !fits {
        let message = match composition {
            Composition::Recursion => format!("a block with {left} cannot be fed back through one with {right}"),
            _ => format!("{} cannot be wired to {}", count(left.outputs, "output"), count(right.inputs, "input")),
        };
        return Err(Diagnostic::new(Code::Wiring, span, message).help(rule).into());
    }
    let (inputs, outputs) = match composition {
        Composition::Parallel => (left.inputs + right.inputs, left.outputs + right.outputs),
        Composition::Recursion => (left.inputs - right.outputs, left.outputs),
        _ => (left.inputs, right.outputs),
    };
    let mut free_slots = [&left.free_slots[..], &right.free_slots].concat();
    free_slots.sort();
    free_slots.dedup();
    Ok(Shape {
        inputs,
        outputs,
        free_slots: free_slots.into(),
        has_widgets: left.has_widgets || right.has_widgets,
        has_memory: left.has_memory || right.has_memory || composition == Composition::Recursion,
    })
}

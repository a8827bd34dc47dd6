//! Turns a box into a block diagram, and checks its wiring.
//!
//! A function that is used as a block gets an input for each parameter: `\(x).(x * x)` becomes an abstraction of a slot.

use super::ast::{Composition, WidgetKind};
use super::boxes::{BoxId, BoxKind, Shape};
use super::evaluate::Evaluator;
use super::fault::{Fallible, Fault, fail};
use super::labels;
use super::number::Number;
use crate::diagnostic::{Code, count};
use crate::limits;

impl Evaluator<'_> {
    pub fn diagram(&mut self, value: BoxId) -> Fallible<BoxId> {
        if let Some(diagram) = self.diagrams[value] {
            return Ok(diagram);
        }
        if let BoxKind::Environment(_) = self.boxes[value] {
            return Err(Fault::new(Code::Shape, self.place, "this is an environment, and a block is needed")
                .help("name one of its definitions after a `.`"));
        }
        let diagram = self.at(self.boxes.origin(value), |this| this.nested(|this| this.make_diagram(value)))?;
        self.boxes.pass_naming(value, diagram);
        self.diagrams[value] = Some(diagram);
        self.diagrams[diagram] = Some(diagram);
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
            BoxKind::Number(_) | BoxKind::Feed(_) | BoxKind::OuterNode(_) => plain(0, 1),
            BoxKind::Wire | BoxKind::Lookup(_) => plain(1, 1),
            BoxKind::OuterBlock { inputs, outputs, .. } => Shape { has_memory: true, ..plain(*inputs, *outputs) },
            BoxKind::Cut => plain(1, 0),
            BoxKind::Primitive(primitive) => {
                Shape { has_memory: primitive.has_memory(), ..plain(primitive.inputs(), 1) }
            }
            BoxKind::Route { inputs, outputs, .. } => plain(*inputs, *outputs),
            BoxKind::Waveform(_) => Shape { has_memory: true, ..plain(0, 2) },
            BoxKind::Widget(widget) => {
                let has_gate = labels::path(&[], &widget.label).last().is_some_and(|own| labels::title(own) == "gate");
                Shape { has_widgets: true, has_gate, ..plain(usize::from(widget.kind == WidgetKind::Bargraph), 1) }
            }
            BoxKind::Slot(slot) => Shape { free_slots: [*slot].into(), ..plain(0, 1) },
            BoxKind::Group(_, body) => {
                *body = self.diagram(*body)?;
                self.boxes.shape(*body).clone()
            }
            BoxKind::Compose(composition, left, right) => {
                *left = self.diagram(*left)?;
                *right = self.diagram(*right)?;
                let shape = self.composed(*composition, [*left, *right])?;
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
                let slot = self.boxes.new_slot();
                let argument = self.make(BoxKind::Slot(slot));
                // A fault lies where the function is used, and not where it is defined.
                let place = self.boxes.naming(value).map_or(self.place, |naming| naming.origin);
                let body = self.at(place, |this| this.apply(value, &[argument]))?;
                let abstraction = self.make(BoxKind::Abstraction(slot, body));
                return self.diagram(abstraction);
            }
            BoxKind::Environment(_) => unreachable!("`diagram` refuses it"),
        };
        if shape.inputs.max(shape.outputs) > limits::OPERATIONS {
            return fail(Code::Limit, self.place, format!("this has {shape}, and the limit is {}", limits::OPERATIONS));
        }
        let diagram = self.make(kind);
        self.boxes.set_shape(diagram, shape);
        Ok(diagram)
    }

    fn composed(&self, composition: Composition, sides: [BoxId; 2]) -> Fallible<Shape> {
        let [left, right] = sides.map(|side| self.boxes.shape(side));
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
                _ => format!("{} cannot feed {}", count(left.outputs, "output"), count(right.inputs, "input")),
            };
            let help = match composition {
                Composition::Sequence if divides(left.outputs, right.inputs) => {
                    "to copy the outputs into more inputs, use `<:`"
                }
                Composition::Sequence if divides(right.inputs, left.outputs) => {
                    "to add the outputs into fewer inputs, use `:>`"
                }
                _ => rule,
            };
            return Err(Fault::new(Code::Wiring, self.place, message).help(help));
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
            has_gate: left.has_gate || right.has_gate,
            has_memory: left.has_memory || right.has_memory || composition == Composition::Recursion,
        })
    }
}

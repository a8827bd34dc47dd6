//! The boxes and arrows of `syntone graph`, at the level of the user's own definitions.
//!
//! It follows the text, and asks the evaluator only how many inputs and outputs each piece has.

use rustc_hash::FxHashMap;

use super::ast::{Composition, ExprId, ExprKind, Name};
use super::boxes::{BoxId, BoxKind};
use super::evaluate::Evaluator;
use super::fault::Fallible;
use super::labels;
use super::scope::{Meaning, ScopeId};
use crate::limits;
use crate::picture::{LONGEST_LINE, MOST_NODES, Node, Panel, Shape};
use crate::source::{FileId, Files, Sources};

/// The nodes at which a piece takes each of its inputs, and those that give each of its outputs.
#[derive(Clone, Default)]
struct Ports {
    inputs: Vec<usize>,
    outputs: Vec<usize>,
}

struct Builder<'a> {
    evaluator: Evaluator<'a>,
    /// The definitions that get a panel, in the order in which they were met.
    owners: Vec<(Name, ExprId, ScopeId)>,
    panel: Panel,
    /// The named signals of this panel.
    signals: FxHashMap<Name, Ports>,
}

/// One for `process`, and one for each definition of the user's that it leads to. The program must compile.
pub fn panels(root: FileId, sources: &Sources, files: &dyn Files, sample_rate: u32) -> Vec<Panel> {
    let mut evaluator = Evaluator::new(sources, files);
    let context = evaluator.outermost(sample_rate, "");
    let Ok(scope) = evaluator.file_scope(root, context) else { return Vec::new() };
    let mut builder = Builder { evaluator, owners: Vec::new(), panel: Panel::default(), signals: FxHashMap::default() };
    for name in ["process", "effect"] {
        // An `effect` that the program does not use may have errors. It then gets no panel.
        _ = builder.note_owner(&name.into(), &[], scope);
    }
    let mut panels = Vec::new();
    while let Some((name, body, scope)) =
        builder.owners.get(panels.len()).filter(|_| panels.len() < MOST_NODES).cloned()
    {
        builder.signals.clear();
        let ports = builder.expression(body, scope).unwrap_or_default();
        for (number, input) in (1..).zip(ports.inputs) {
            let source = builder.panel.add(Shape::Source, format!("input {number}"));
            builder.panel.connect(&[source], input);
        }
        let output = builder.panel.add(Shape::Output, name.to_string());
        builder.panel.connect(&ports.outputs, output);
        panels.push(Panel { title: name.to_string(), ..std::mem::take(&mut builder.panel) });
    }
    panels
}

impl Builder<'_> {
    fn expression(&mut self, expr: ExprId, scope: ScopeId) -> Fallible<Ports> {
        let node = self.evaluator.ast.exprs[expr].clone();
        let value = self.evaluator.evaluate(expr, scope)?;
        let is_number = self.evaluator.boxes.number(value).is_some();
        limits::with_stack(|| match &node.kind {
            _ if self.panel.nodes.len() > MOST_NODES => Ok(Ports::default()),
            ExprKind::Wire => self.add(Shape::Junction, String::new(), value),
            ExprKind::Compose(..) if let Some(number) = self.evaluator.boxes.number(value) => {
                self.add(Shape::Formula, number.constant().to_string(), value)
            }
            &ExprKind::Compose(composition, left, right) => {
                let left = self.expression(left, scope)?;
                let right = self.expression(right, scope)?;
                Ok(self.wire(composition, left, right))
            }
            &ExprKind::Group(_, body) => self.expression(body, scope),
            &ExprKind::With(body, block) => {
                let inside = self.evaluator.enter(block, scope)?;
                self.expression(body, inside)
            }
            ExprKind::Widget(_, label, _) => self.add(Shape::Control, labels::title(label), value),
            ExprKind::Name(name) if let Some(ports) = self.signals.get(name) => Ok(ports.clone()),
            ExprKind::Name(name) => {
                let shape = if is_number { Shape::Source } else { self.note_owner(name, &[], scope)? };
                let ports = self.add(shape, name.to_string(), value)?;
                if ports.inputs.is_empty() {
                    self.signals.insert(name.clone(), ports.clone());
                }
                Ok(ports)
            }
            ExprKind::Apply(callee, arguments) => self.call(expr, *callee, arguments, scope),
            ExprKind::Access(..) | ExprKind::Component(_) => self.add(Shape::Call, self.text(expr), value),
            _ => self.add(Shape::Formula, self.text(expr), value),
        })
    }

    /// Each argument that is a signal is wired into the box.
    fn call(&mut self, expr: ExprId, callee: ExprId, arguments: &[ExprId], scope: ScopeId) -> Fallible<Ports> {
        let values: Vec<BoxId> =
            arguments.iter().map(|&argument| self.evaluator.evaluate(argument, scope)).collect::<Fallible<_>>()?;
        let shape = match &self.evaluator.ast.exprs[callee].clone().kind {
            ExprKind::Name(name) => self.note_owner(name, &values, scope)?,
            ExprKind::Primitive(_) => Shape::Formula,
            _ => Shape::Call,
        };
        let value = self.evaluator.evaluate(expr, scope)?;
        let node = self.panel.nodes.len();
        let ports = self.add(shape, self.text(expr), value)?;
        for (&argument, value) in arguments.iter().zip(values) {
            let is_function = matches!(self.evaluator.boxes[value], BoxKind::Function(..));
            let is_closed = !is_function && self.evaluator.shape_of(value).is_ok_and(|shape| shape.inputs == 0);
            if is_closed && self.evaluator.constants(value)?.is_none() {
                let outputs = self.expression(argument, scope)?.outputs;
                self.panel.connect(&outputs, node);
            }
        }
        Ok(ports)
    }

    /// The shape of a use of a name. One of the user's own definitions gets a panel, for the arguments of its first use.
    fn note_owner(&mut self, name: &Name, arguments: &[BoxId], scope: ScopeId) -> Fallible<Shape> {
        let evaluator = &mut self.evaluator;
        let Some(Meaning::Definition(definition, mut home)) = evaluator.meaning(name, scope) else {
            return Ok(Shape::Source);
        };
        if evaluator.sources.in_library(definition.span) {
            return Ok(Shape::Call);
        }
        evaluator.look_up(name, scope)?;
        let mut body = definition.value;
        if matches!(evaluator.ast.exprs[body].kind, ExprKind::Widget(..)) {
            return Ok(Shape::Control);
        }
        if let count @ 1.. = evaluator.parameter_count(body) {
            let slots = std::iter::repeat_with(|| {
                let slot = evaluator.boxes.new_slot();
                evaluator.make(BoxKind::Slot(slot))
            });
            let arguments = Vec::from_iter(arguments.iter().copied().chain(slots).take(count));
            (body, home) = evaluator.choose_rule(body, home, &arguments, name)?;
        }
        if self.owners.iter().all(|owner| owner.1 != body) {
            self.owners.push((name.clone(), body, home));
        }
        Ok(Shape::Own)
    }

    fn text(&self, expr: ExprId) -> String {
        let text = self.evaluator.sources.text(self.evaluator.ast.exprs[expr].span);
        // `x'` has the span of the whole, and stands for `mem` here.
        let is_prime = matches!(self.evaluator.ast.exprs[expr].kind, ExprKind::Primitive(_)) && text.ends_with('\'');
        let words = Vec::from_iter(text.split_whitespace().take(LONGEST_LINE));
        if is_prime { "'".into() } else { Node::shortened(words.join(" ")) }
    }

    fn add(&mut self, shape: Shape, line: String, value: BoxId) -> Fallible<Ports> {
        let own = self.evaluator.shape_of(value)?;
        let node = self.panel.add(shape, line);
        Ok(Ports { inputs: vec![node; own.inputs.min(MOST_NODES)], outputs: vec![node; own.outputs.min(MOST_NODES)] })
    }

    fn wire(&mut self, composition: Composition, mut left: Ports, right: Ports) -> Ports {
        let wires = match composition {
            Composition::Parallel => {
                return Ports {
                    inputs: [left.inputs, right.inputs].concat(),
                    outputs: [left.outputs, right.outputs].concat(),
                };
            }
            Composition::Recursion => right.inputs.len(),
            _ => left.outputs.len().max(right.inputs.len()),
        };
        for (&from, &to) in left.outputs.iter().cycle().zip(right.inputs.iter().cycle()).take(wires) {
            self.panel.connect(&[from], to);
        }
        if composition != Composition::Recursion {
            return Ports { inputs: left.inputs, outputs: right.outputs };
        }
        let fed = left.inputs.drain(..right.outputs.len().min(left.inputs.len()));
        for (&from, to) in right.outputs.iter().zip(fed) {
            self.panel.connect(&[from], to);
        }
        left
    }
}

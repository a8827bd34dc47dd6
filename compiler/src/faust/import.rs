//! Faust's definitions, as a `.syn` patch uses them.
//!
//! The patch describes what it has written, such as `faust.fi.lowpass(2, cutoff)`, as an `Expression`. Each use evaluates that
//! at its own sample rate, and gets nodes and memory of its own.

use std::rc::Rc;

use super::FrontEnd;
use super::ast::Name;
use super::boxes::{BoxId, BoxKind, Slot};
use super::evaluate::Evaluator;
use super::fault::{Fallible, Fault};
pub use super::lower::{Lowered, Note, Use};
use crate::diagnostic::Diagnostic;
use crate::front::builder::{GraphBuilder, Term};
use crate::source::{FileId, Span};

pub enum Expression {
    /// The names after that of the import, whose controls have this prefix.
    Member {
        file: FileId,
        prefix: String,
        names: Vec<(Name, Span)>,
    },
    Call {
        callee: Rc<Self>,
        arguments: Vec<Rc<Self>>,
        span: Span,
    },
    Signal(Term),
    /// An argument that is `_`. It is one input, however often the function names its parameter.
    Input,
    /// The patch builds it wherever Faust uses it, and knows it by this number.
    Block {
        number: usize,
        inputs: usize,
        outputs: usize,
    },
    List(Vec<Rc<Self>>),
}

/// An expression whose wiring has been checked.
pub struct Diagram {
    id: BoxId,
    pub inputs: usize,
    pub outputs: usize,
    /// Whether it has a widget `gate`.
    pub is_instrument: bool,
}

type Explained<T> = Result<T, Box<Diagnostic>>;

impl FrontEnd<'_> {
    /// `span` is where the patch has written it.
    pub fn diagram(&mut self, expression: &Expression, sample_rate: u32, span: Span) -> Explained<Diagram> {
        let evaluator = &mut self.evaluator;
        evaluator.place = span.into();
        let value = evaluator.closed_expression(expression, sample_rate);
        let id = value.and_then(|value| evaluator.diagram(value)).map_err(|fault| self.explain(&fault, span))?;
        let shape = self.evaluator.boxes.shape(id);
        Ok(Diagram { id, inputs: shape.inputs, outputs: shape.outputs, is_instrument: shape.has_gate })
    }

    pub fn instantiate(&mut self, diagram: &Diagram, usage: Use, graph: &mut GraphBuilder) -> Explained<Lowered> {
        let span = usage.site.origin.span;
        self.lower(diagram.id, usage, graph).map_err(|fault| self.explain(&fault, span))
    }

    /// An error in the user's own Faust also points at the line of the patch that has led there.
    fn explain(&self, fault: &Fault, span: Span) -> Box<Diagnostic> {
        let diagnostic = self.evaluator.explain(fault);
        let mut spans = diagnostic.related.iter().map(|related| related.0).chain([diagnostic.span]);
        let reaches_patch = spans.any(|own| own.file == span.file);
        Box::new(if reaches_patch { diagnostic } else { diagnostic.related(span, "it is used here") })
    }
}

impl Evaluator<'_> {
    /// Each `Input` among its arguments becomes one of its first inputs.
    fn closed_expression(&mut self, expression: &Expression, sample_rate: u32) -> Fallible<BoxId> {
        let mut slots = Vec::new();
        let value = self.expression(expression, sample_rate, &mut slots)?;
        Ok(slots.into_iter().rfold(value, |body, slot| self.make(BoxKind::Abstraction(slot, body))))
    }

    /// Adds a slot to `slots` for each `Input` among its arguments. `closed_expression` binds them.
    fn expression(&mut self, expression: &Expression, sample_rate: u32, slots: &mut Vec<Slot>) -> Fallible<BoxId> {
        let kind = match expression {
            Expression::Member { file, prefix, names } => {
                let context = self.outermost(sample_rate, prefix);
                let scope = self.file_scope(*file, context)?;
                let file = self.make(BoxKind::Environment(scope));
                let member = |environment: BoxId, (name, span): &(Name, Span)| {
                    self.at((*span).into(), |this| this.access(environment, name))
                };
                return names.iter().try_fold(file, member);
            }
            Expression::Call { callee, arguments, span } => {
                let callee = self.nested(|this| this.expression(callee, sample_rate, slots))?;
                let argument = |argument: &Rc<Expression>| match **argument {
                    Expression::Input => self.expression(argument, sample_rate, slots),
                    _ => self.nested(|this| this.closed_expression(argument, sample_rate)),
                };
                let arguments: Vec<BoxId> = arguments.iter().map(argument).collect::<Fallible<_>>()?;
                return self.at((*span).into(), |this| this.apply(callee, &arguments));
            }
            Expression::List(items) => {
                let item = |item: &Rc<Expression>| self.nested(|this| this.closed_expression(item, sample_rate));
                let items: Vec<BoxId> = items.iter().map(item).collect::<Fallible<_>>()?;
                return Ok(self.parallel(&items));
            }
            Expression::Input => {
                slots.push(self.boxes.new_slot());
                BoxKind::Slot(slots[slots.len() - 1])
            }
            &Expression::Signal(Term::Constant(constant)) => BoxKind::Number(constant.into()),
            &Expression::Signal(Term::Node(node)) => BoxKind::OuterNode(node),
            &Expression::Block { number, inputs, outputs } => BoxKind::OuterBlock { number, inputs, outputs },
        };
        Ok(self.make(kind))
    }
}

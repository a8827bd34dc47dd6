//! The Faust front end. It builds the same graph as `elaborate`, so nothing after it knows of Faust.
//!
//! | Step | Gives | For `f(g) = + ~ *(g); process = f(0.5);` |
//! |---|---|---|
//! | `parse` | An `Ast` | A function `f`, and a call of it |
//! | `evaluate` | A block diagram | `+ ~ (_, 0.5 : *)` |
//! | `diagram` | The same, with its wiring checked | It has one input and one output |
//! | `propagate` | Signals | `y = y' * 0.5 + x` |
//! | `lower` | A `Graph` | Nodes for those signals that reach an output |
//!
//! Diagrams, scopes and signals are hash-consed, and each step remembers its results. So equal work is done once, and equal
//! expressions are one signal. The first error ends the compilation.

mod apply;
mod ast;
mod boxes;
mod controls;
mod diagram;
mod evaluate;
mod interner;
mod labels;
mod libraries;
mod lower;
mod number;
mod parse;
mod primitive;
mod propagate;
mod scope;
mod signal;
mod tables;

use self::evaluate::Evaluator;
use self::propagate::Propagator;
use crate::diagnostic::{Code, Diagnostic};
use crate::front::budget::Overrun;
use crate::graph::Graph;
use crate::limits;
use crate::source::{FileId, Files, Sources, Span};

type Fallible<T> = Result<T, Box<Diagnostic>>;

fn fail<T>(code: Code, span: Span, message: impl Into<String>) -> Fallible<T> {
    Err(Diagnostic::new(code, span, message).into())
}

fn over_budget(overrun: Overrun, span: Span) -> Box<Diagnostic> {
    let help = "look for a very long iteration, or a function that calls itself without end";
    Diagnostic::new(Code::Limit, span, overrun.message()).help(help).into()
}

/// Adds each file that it reads to `sources`.
pub fn build_graph(root: FileId, sources: &mut Sources, files: &dyn Files, sample_rate: u32) -> Fallible<Graph> {
    let mut evaluator = Evaluator::new(sources, files, sample_rate);
    let (process, span) = evaluator.process(root)?;
    let diagram = evaluator.diagram(process)?;
    let shape = evaluator.boxes.shape(diagram).clone();
    if shape.outputs == 0 {
        return fail(Code::Shape, span, "`process` has no output");
    }
    if shape.inputs.max(shape.outputs) > limits::CHANNELS {
        return fail(
            Code::Limit,
            span,
            format!("`process` has {shape}, and the most channels is {}", limits::CHANNELS),
        );
    }
    let mut propagator = Propagator::default();
    let outputs = propagator.outputs_of(diagram, span, &evaluator.boxes, &mut evaluator.budget)?;
    lower::lower(propagator.signals, shape.inputs, &outputs, span, sample_rate, &mut evaluator.budget)
}

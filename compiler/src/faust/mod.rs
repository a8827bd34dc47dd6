//! The Faust front end. It builds the same graph as `elaborate`, so nothing after it knows of Faust.
//!
//! | Step | Gives | For `f(g) = + ~ *(g); process = f(0.5);` |
//! |---|---|---|
//! | `parse` | An `Ast` | A function `f`, and a call of it |
//! | `evaluate` | A block diagram | `+ ~ (_, 0.5 : *)` |
//! | `diagram` | The same, with its wiring checked | It has one input and one output |
//! | `propagate` | Signals | `y = y' * 0.5 + x` |
//! | `lower` | Nodes of the `Graph` | Those for the signals that reach an output |
//!
//! Diagrams, scopes and signals are hash-consed, and each step remembers its results. So equal work is done once, and equal
//! expressions are one signal. The first error ends the work.
//!
//! There are four ways in: `program` compiles a `.dsp` file, `import` serves a `.syn` patch, `catalogue` serves an editor,
//! and `picture` serves `syntone graph`.

mod apply;
mod ast;
mod boxes;
pub mod catalogue;
mod controls;
mod diagram;
mod evaluate;
mod fault;
pub(crate) mod import;
mod interner;
mod labels;
pub mod libraries;
mod lower;
mod modulate;
mod number;
mod parse;
pub mod picture;
mod primitive;
pub(crate) mod program;
mod propagate;
mod scope;
mod signal;
mod sound_file;
mod statements;
mod tables;

use self::evaluate::Evaluator;
use self::propagate::Propagator;
use crate::source::{Files, Sources};

/// All the Faust of one compilation.
pub(crate) struct FrontEnd<'a> {
    evaluator: Evaluator<'a>,
    propagator: Propagator,
    shared: lower::Shared,
}

impl<'a> FrontEnd<'a> {
    /// It adds each file that it reads to `sources`.
    pub fn new(sources: &'a Sources, files: &'a dyn Files) -> Self {
        Self {
            evaluator: Evaluator::new(sources, files),
            propagator: Propagator::default(),
            shared: Default::default(),
        }
    }
}

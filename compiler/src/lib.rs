//! The Syntone compiler: from the text of a patch to IR, with the interpreter that defines what the IR means.
//!
//! It does no I/O and has no globals. [`compile`] is the whole pipeline, and `docs/architecture.md` walks through it.
//! Each module uses only those that are declared above it.
//!
//! This crate is internal to Syntone. Its items may change in any release; programs should use `syntone-runtime`.

#![doc(hidden)]

// What the stages have in common.
pub mod constant;

pub mod audio;

pub mod source;

pub mod diagnostic;

pub mod limits;

pub mod graph;

pub mod ir;

pub mod picture;

pub mod optimise;

mod math;

mod front;

mod scala;

mod fourier;

// The stages. The last three do not use each other.
pub mod parse;

pub mod faust;

pub mod resolve;

mod elaborate;

mod analyse;

mod schedule;

// What is done with their results.
pub mod backend;

pub mod migrate;

pub mod tools;

use std::path::Path;

use self::analyse::analyse;
use self::diagnostic::{Diagnostic, Diagnostics};
use self::elaborate::elaborate;
use self::graph::Graph;
use self::ir::Program;
use self::resolve::resolve;
use self::schedule::schedule;
use self::source::{FileId, Files, Sources};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Something to run, so it must have a `process`.
    Patch,
    /// Diagnostics alone. A file with no `process` is taken for a library.
    Check,
}

#[derive(Debug)]
pub struct Compilation {
    pub sources: Sources,
    /// In the order of the text.
    pub diagnostics: Vec<Diagnostic>,
    /// `None` after an error, and for a library.
    pub program: Option<Program>,
}

/// What a compilation is for.
#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    /// It is clamped to [`limits::SAMPLE_RATES`].
    pub sample_rate: u32,
    pub goal: Goal,
    /// The Scala files that tune every voice with no `tuning` of its own.
    pub scale: Option<&'a Path>,
    pub keymap: Option<&'a Path>,
}

impl Options<'_> {
    pub fn new(sample_rate: u32, goal: Goal) -> Self {
        Self { sample_rate, goal, scale: None, keymap: None }
    }
}

/// Compiles `text`, which stands for the file at `path`. If that ends in `.dsp`, the text is Faust.
pub fn compile(path: &Path, text: &str, files: &dyn Files, options: Options) -> Compilation {
    let sample_rate = options.sample_rate.clamp(*limits::SAMPLE_RATES.start(), *limits::SAMPLE_RATES.end());
    let mut diagnostics = Diagnostics::default();
    let sources = Sources::default();
    let root = sources.add(path.into(), text, false);
    let graph = build_graph(root, &sources, files, Options { sample_rate, ..options }, &mut diagnostics);

    let mut program = None;
    if graph.is_whole && !files.is_abandoned() {
        let analysis = analyse(&graph, &sources, &mut diagnostics);
        if !diagnostics.has_errors() && !files.is_abandoned() {
            program = schedule(graph, &analysis, &sources, &mut diagnostics);
        }
    }
    Compilation { sources, diagnostics: diagnostics.into_sorted(), program }
}

fn build_graph(
    root: FileId,
    sources: &Sources,
    files: &dyn Files,
    options: Options,
    diagnostics: &mut Diagnostics,
) -> Graph {
    let Options { sample_rate, goal, scale, keymap } = options;
    let tuning = scala::common_tuning([scale, keymap], files, sources, diagnostics);
    if source::is_faust(&sources.file(root).path) {
        let may_be_library = goal == Goal::Check;
        let input = faust::program::Input { root, sources, files, sample_rate, tuning, may_be_library };
        return faust::program::build_graph(&input, diagnostics);
    }

    // Files are parsed as their imports are met, and library functions as they are named.
    let resolved = limits::with_stack(|| resolve(root, sources, files, diagnostics));
    resolved.check_process(root, &sources.file(root).text, goal == Goal::Check, diagnostics);

    let input = elaborate::Input { resolved: &resolved, sources, files, sample_rate, tuning, inspected: None };
    elaborate(input, diagnostics).graph
}

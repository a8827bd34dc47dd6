//! The Syntone compiler: from the text of a patch to code that runs.
//!
//! It does no I/O and has no globals. Data flows one way, through the modules `parse`, `resolve`, `elaborate`,
//! `analyse` and `schedule` to the `ir`, which each `backend` runs. `docs/architecture.md` describes them.
//!
//! This crate is internal to Syntone. Its items may change in any release; programs should use `syntone-runtime`.

#![doc(hidden)]

mod analyse;
pub mod backend;
pub mod constant;
pub mod diagnostic;
mod elaborate;
mod faust;
pub mod format;
pub mod graph;
pub mod inspect;
pub mod interface;
pub mod ir;
pub mod limits;
mod math;
pub mod migrate;
mod operator;
mod optimise;
pub mod origin;
pub mod parse;
pub mod path;
pub mod resolve;
mod schedule;
pub mod source;

use std::path::Path;

use self::diagnostic::{Code, Diagnostic, Diagnostics, nearest};
use self::elaborate::Context;
use self::ir::Program;
use self::origin::Origin;
use self::resolve::{Resolved, Role};
use self::source::{FileId, Files, Sources, Span};

/// The sample rates that a patch can be compiled for.
pub const SAMPLE_RATES: std::ops::RangeInclusive<u32> = 1..=768_000;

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

/// Compiles `text`, which stands for the file at `path`. The rate is clamped to [`SAMPLE_RATES`].
pub fn compile(path: &Path, text: &str, files: &dyn Files, sample_rate: u32, goal: Goal) -> Compilation {
    let (mut sources, mut diagnostics) = (Sources::default(), Diagnostics::default());
    let root = sources.add(path.into(), text, false);
    let resolved = limits::with_stack(|| resolve::resolve(root, &mut sources, files, &mut diagnostics));
    if goal == Goal::Patch && resolved.process.is_none() && !diagnostics.has_errors() {
        diagnostics.push(missing_process(&resolved, root, text));
    }
    let slip = resolved.root_variables().iter().find(|&&id| resolved.name(id).eq_ignore_ascii_case("process"));
    if goal == Goal::Check && resolved.process.is_none() && slip.is_some() {
        diagnostics.push(missing_process(&resolved, root, text));
    }
    let sample_rate = sample_rate.clamp(*SAMPLE_RATES.start(), *SAMPLE_RATES.end());
    let context = Context { resolved: &resolved, sources: &sources, files, sample_rate };
    let graph = elaborate::elaborate(context, &mut diagnostics);
    let analysis =
        (graph.is_whole && !files.is_abandoned()).then(|| analyse::analyse(&graph, context, &mut diagnostics));
    let program =
        resolved.process.zip(analysis).filter(|_| !diagnostics.has_errors() && !files.is_abandoned()).and_then(
            |(process, analysis)| {
                let origin = Origin { span: resolved.variables[process].name.span, call: None.into() };
                schedule::schedule(graph, &analysis, origin, context)
                    .map_err(|diagnostic| diagnostics.push(*diagnostic))
                    .ok()
            },
        );
    Compilation { sources, diagnostics: diagnostics.into_sorted(), program }
}

fn missing_process(resolved: &Resolved, file: FileId, text: &str) -> Diagnostic {
    let variables = || resolved.root_variables().iter().map(|&id| (resolved.name(id), &resolved.variables[id]));
    let missing = |span: Span| {
        Diagnostic::new(Code::MissingProcess, span, "this patch has no `process`, so there is nothing to hear")
    };
    if let Some((at, separator)) = text.match_indices(['\u{85}', '\u{2028}', '\u{2029}']).next() {
        let help = "this separator does not end a `//` comment; save the file with ordinary line endings";
        return missing(Span::new(file, at, at + separator.len())).help(help);
    }
    if let Some((_, slip)) = variables().find(|(name, _)| nearest(name, ["process"]).is_some()) {
        return missing(slip.name.span).help("did you mean `process`?").fix(slip.name.span, "process");
    }
    match variables().rfind(|(_, variable)| matches!(variable.role, Role::Voice(..) | Role::Value(_))) {
        Some((name, last)) => missing(last.name.span).help(format!("say what the sound is, as in `process = {name};`")),
        None => missing(Span::new(file, 0, 0)).help("say what the sound is, as in `process = 0.2 * sine(440hz);`"),
    }
}

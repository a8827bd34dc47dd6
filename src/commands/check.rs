//! `syntone check`

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;
use syntone_compiler::diagnostic::{Code, Diagnostic, count};
use syntone_compiler::source::{Files, Sources, Span};
use syntone_compiler::{Compilation, Goal, Options};
use syntone_discovery::budget::Budget;
use syntone_files::Disk;

use crate::console::{self, Exit};
use crate::explain::explain;
use crate::options::{DEFAULT_RATE, parse_rate};

#[derive(clap::Args)]
pub struct Arguments {
    /// A file with no `process` is checked as a library
    #[arg(required = true, value_name = "PATCH")]
    patches: Vec<PathBuf>,
    /// Print one JSON object for each diagnostic to standard output
    #[arg(long)]
    json: bool,
    /// The sample rate to check at
    #[arg(long, value_name = "HZ", value_parser = parse_rate, default_value_t = DEFAULT_RATE)]
    rate: u32,
    /// Also show, by line, what runs in SIMD, what does not and why, and where the cost is
    #[arg(long, conflicts_with_all = ["json", "board"])]
    explain: bool,
    /// Also work out whether each patch fits a board
    #[arg(long, conflicts_with = "rate", ignore_case = true)]
    board: Option<Board>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Board {
    /// The STM32F4-Discovery
    Discovery,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let mut has_errors = false;
    for path in &arguments.patches {
        let mut compilation = compile(path, arguments.rate);
        let is_patch = compilation.program.is_some();
        let budget = arguments.board.and_then(|_| Budget::add_to(&mut compilation));
        let Compilation { sources, diagnostics, program } = compilation;
        let errors = diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
        has_errors |= errors > 0;
        if arguments.json {
            for diagnostic in diagnostics.iter() {
                console::print(to_json(diagnostic, &sources));
            }
            continue;
        }
        for diagnostic in diagnostics.iter() {
            console::say(diagnostic.render(&sources, console::style()));
        }
        let counts =
            [(errors, "error"), (diagnostics.len() - errors, "warning")].into_iter().filter(|&(number, _)| number > 0);
        let counts: Vec<String> = counts.map(|(number, noun)| count(number, noun)).collect();
        let verdict = if counts.is_empty() { "ok".into() } else { counts.join(", ") };
        let kind = if errors == 0 && !is_patch { " (checked as a library, since it has no `process`)" } else { "" };
        console::say(format_args!("{}: {verdict}{kind}", path.display()));
        if let Some(budget) = budget {
            console::say(budget);
        }
        if let Some(program) = program
            && arguments.explain
        {
            let report = explain(&program, &sources).map_err(anyhow::Error::msg)?;
            let heading = if arguments.patches.len() > 1 { format!("\n# {}\n", path.display()) } else { String::new() };
            console::print(heading + &report);
        }
    }
    if has_errors { Err(Exit::Reported.into()) } else { Ok(()) }
}

/// A file that cannot be read gets a diagnostic too, so that `--json` reports it.
fn compile(path: &Path, sample_rate: u32) -> Compilation {
    match Disk.text(path) {
        Ok(text) => syntone_compiler::compile(path, &text, &Disk, Options::new(sample_rate, Goal::Check)),
        Err(reason) => {
            let sources = Sources::default();
            let span = Span::new(sources.add(path.into(), "", false), 0, 0);
            let diagnostic =
                Diagnostic::new(Code::UnreadableFile, span, format!("cannot read {}: {reason}", path.display()));
            Compilation { sources, diagnostics: vec![diagnostic], program: None }
        }
    }
}

fn to_json(diagnostic: &Diagnostic, sources: &Sources) -> serde_json::Value {
    let file = sources.file(diagnostic.span.file);
    let start = file.position(diagnostic.span.start as usize);
    let end = file.position(diagnostic.span.end as usize);
    json!({
        "severity": diagnostic.code.severity().name(),
        "code": diagnostic.code.name(),
        "message": diagnostic.message,
        "file": file.path.to_string_lossy(),
        "line": start.line,
        "column": start.column,
        "end_line": end.line,
        "end_column": end.column,
        "help": diagnostic.help,
    })
}

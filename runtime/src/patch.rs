//! A compiled patch.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use syntone_compiler::backend::{Backend, Executable};
use syntone_compiler::diagnostic::{Diagnostic, Style};
use syntone_compiler::ir::Program;
use syntone_compiler::migrate::{self, Plan, Version};
use syntone_compiler::source::{Files, Sources};
use syntone_compiler::{Compilation, Goal, SAMPLE_RATES};

use crate::files::Disk;

/// A patch that is compiled for one sample rate. It is cheap to clone, and any number of engines can play it.
#[derive(Clone)]
pub struct Patch {
    pub(crate) executable: Arc<Executable>,
    report: Arc<Report>,
}

/// Why there is no patch. It prints as the `syntone` command would print it, without colour.
#[derive(Debug)]
pub struct Error {
    report: Box<Report>,
    /// A reason that has no place in the text.
    reason: Option<String>,
}

/// What a compilation had to say, and the files that it read.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Report {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    /// Every file that matters to the patch, whether or not it could be read.
    pub files: Vec<PathBuf>,
}

impl Patch {
    /// Compiles source text. Paths in it are taken from the current folder.
    pub fn compile(source: &str, sample_rate: u32) -> Result<Self, Error> {
        Self::build(Path::new("patch.syn"), source, sample_rate, Backend::Jit)
    }

    /// Compiles a file.
    pub fn load(path: impl AsRef<Path>, sample_rate: u32) -> Result<Self, Error> {
        Self::load_with(path.as_ref(), sample_rate, Backend::Jit)
    }

    /// The number of input channels.
    pub fn inputs(&self) -> usize {
        self.program().buffers.inputs
    }

    /// The number of output channels, which is at least 1.
    pub fn outputs(&self) -> usize {
        self.program().buffers.outputs
    }
}

#[doc(hidden)]
impl Patch {
    pub fn load_with(path: &Path, sample_rate: u32, backend: Backend) -> Result<Self, Error> {
        let report = || Report { files: vec![path.into()], ..Report::default() };
        let unreadable = |reason| Error {
            report: report().into(),
            reason: Some(format!("cannot read {}: {reason}", path.display())),
        };
        Self::build(path, &Disk::default().text(path).map_err(unreadable)?, sample_rate, backend)
    }

    pub fn build(path: &Path, source: &str, sample_rate: u32, backend: Backend) -> Result<Self, Error> {
        if !SAMPLE_RATES.contains(&sample_rate) {
            let reason = format!("the sample rate must be from {} to {} Hz", SAMPLE_RATES.start(), SAMPLE_RATES.end());
            return Err(Error { report: Box::default(), reason: Some(reason) });
        }
        let disk = Disk::default();
        let Compilation { sources, diagnostics, program } =
            syntone_compiler::compile(path, source, &disk, sample_rate, Goal::Patch);
        let report = Report { sources, diagnostics, files: [vec![path.into()], disk.into_paths()].concat() };
        match program.map(|program| Executable::new(program, backend)) {
            Some(Ok(executable)) => Ok(Self { executable: Arc::new(executable), report: Arc::new(report) }),
            failure => Err(Error { report: report.into(), reason: failure.and_then(Result::err) }),
        }
    }

    /// A patch without its report.
    pub fn interpret(program: Program) -> Option<Self> {
        Some(Self { executable: Executable::new(program, Backend::Interpreter).ok()?.into(), report: Arc::default() })
    }

    pub fn program(&self) -> &Program {
        self.executable.program()
    }

    pub fn executable(&self) -> &Executable {
        &self.executable
    }

    pub fn report(&self) -> &Report {
        &self.report
    }

    /// How to go on from an earlier version of this patch.
    pub fn plan_from(&self, old: &Self) -> Plan {
        let [old, new] = [old, self].map(|patch| Version { program: patch.program(), sources: &patch.report.sources });
        migrate::plan(old, new)
    }

    /// The index of the `param` with this name.
    pub fn control(&self, name: &str) -> Option<usize> {
        self.program().control(name)
    }
}

impl fmt::Debug for Patch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Patch").field("files", &self.report.files).finish_non_exhaustive()
    }
}

impl Report {
    pub fn render(&self, style: Style) -> String {
        self.diagnostics.iter().map(|diagnostic| diagnostic.render(&self.sources, style) + "\n").collect()
    }
}

#[doc(hidden)]
impl Error {
    pub fn report(&self) -> &Report {
        &self.report
    }

    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{}{}",
            self.report.render(Style { colour: false, width: 100 }),
            self.reason().unwrap_or_default()
        )
    }
}

impl std::error::Error for Error {}

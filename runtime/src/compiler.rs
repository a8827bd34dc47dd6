//! From text to a patch.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use syntone_compiler::backend::interpreter::Interpreter;
use syntone_compiler::backend::{Executable, FloatMode, InProcess};
use syntone_compiler::limits::{SAMPLE_RATES, with_stack_of};
use syntone_compiler::source::Files;
use syntone_compiler::{Compilation, Goal, Options};

use crate::files::{Reader, Store};
use crate::{Diagnostic, Error, Patch};

/// What a compilation is given, since the back ends and the decoders do not watch their own stack.
const STACK_BYTES: usize = 2 << 20;

/// Compiles patches for one sample rate. They can read only the files that it has been given, unless it has the disk.
///
/// Compiling takes some milliseconds and allocates, so it is not for the audio thread.
#[derive(Clone)]
pub struct Compiler {
    sample_rate: u32,
    pub(crate) store: Store,
    scale: Option<PathBuf>,
    keymap: Option<PathBuf>,
    pub(crate) backend: Arc<InProcess>,
}

impl Compiler {
    /// A rate outside 1 to 768,000 Hz is an error of each compilation.
    pub fn new(sample_rate: u32) -> Self {
        #[cfg(feature = "jit")]
        let backend = Arc::new(syntone_jit::Jit::default());
        #[cfg(not(feature = "jit"))]
        let backend = Arc::new(Interpreter);
        Self { sample_rate, store: Store::default(), scale: None, keymap: None, backend }
    }

    /// Gives it a file for `import`, `sample` or `scala`. It replaces an earlier one with that path, and hides one on the disk.
    pub fn file(mut self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Self {
        self.store.add(path.as_ref(), contents.as_ref().into());
        self
    }

    /// Lets patches read any file on the disk.
    #[cfg(feature = "files")]
    pub fn with_disk(mut self) -> Self {
        self.store.has_disk = true;
        self
    }

    /// Retunes every voice that has no `tuning`, by a Scala scale and key map. They are read as any other file is.
    /// With a map alone, the scale is twelve equal steps.
    pub fn tuning(self, scale: Option<&Path>, keymap: Option<&Path>) -> Self {
        Self { scale: scale.map(Into::into), keymap: keymap.map(Into::into), ..self }
    }

    /// Makes no native code. The samples are the same, and come far more slowly.
    pub fn interpreted(self) -> Self {
        Self { backend: Arc::new(Interpreter), ..self }
    }

    /// Compiles text as if it were the file at `path`. Messages name that path, and imports are found beside it.
    ///
    /// It needs little of the caller's stack. A fault in Syntone itself is an error too, unless panics abort.
    pub fn compile(&self, path: impl AsRef<Path>, text: &str) -> Result<Patch, Error> {
        let path = path.as_ref();
        let reader = Reader::new(&self.store);
        let guarded = || catch_unwind(AssertUnwindSafe(|| self.compile_with(&reader, path, text)));
        with_stack_of(STACK_BYTES, guarded).unwrap_or_else(|_| {
            let reason = "Syntone failed on this patch, which is a fault in Syntone";
            Err(Error::because(reason.into(), reader.paths_after(path)))
        })
    }

    fn compile_with(&self, reader: &Reader, path: &Path, text: &str) -> Result<Patch, Error> {
        if !SAMPLE_RATES.contains(&self.sample_rate) {
            let reason = format!("the sample rate must be from {} to {} Hz", SAMPLE_RATES.start(), SAMPLE_RATES.end());
            return Err(Error::because(reason, Vec::new()));
        }
        let _mode = FloatMode::standard();
        let options = Options {
            sample_rate: self.sample_rate,
            goal: Goal::Patch,
            scale: self.scale.as_deref(),
            keymap: self.keymap.as_deref(),
        };
        let Compilation { sources, diagnostics, program } = syntone_compiler::compile(path, text, reader, options);
        let sources = Arc::new(sources);
        let diagnostics = diagnostics.into_iter().map(|inner| Diagnostic::new(inner, &sources)).collect();
        let files = reader.paths_after(path);

        match program.map(|program| Executable::new(Arc::new(program), &*self.backend)) {
            Some(Ok(executable)) => Ok(Patch::new(executable, sources, diagnostics, files)),
            Some(Err(reason)) => Err(Error { diagnostics, files, reason: Some(reason) }),
            None => Err(Error { diagnostics, files, reason: None }),
        }
    }

    /// Compiles one of its files.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Patch, Error> {
        let path = path.as_ref();
        match Reader::new(&self.store).text(path) {
            Ok(text) => self.compile(path, &text),
            Err(reason) => Err(Error::because(format!("cannot read {}: {reason}", path.display()), vec![path.into()])),
        }
    }
}

impl fmt::Debug for Compiler {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Compiler").field("sample_rate", &self.sample_rate).finish_non_exhaustive()
    }
}
